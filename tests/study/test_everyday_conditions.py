"""A study with each kind of support and load gives what the same calls do."""

from pathlib import Path

from pytest import approx

import xvoxel_occ as xv

PART = Path(__file__).parents[2] / "samples" / "step_bracket.step"
STUDY = """
part = "PART"
material = "aluminium"
bodies = ["solid1"]

[simulation]
cell_size = 14
order = 1
inertia_relief = true

[[support]]
faces = "hole5"
fix = "yz"
mean = true

[[support]]
faces = "hole1"
stiffness = [0, "1.5 kN/mm", 2000.5]

[[support]]
faces = "hole6"
fix = "contact"
stiffness = "2 kN/mm"

[[mass]]
name = "motor"
faces = "hole6"
mass = "1.5 kg"
at = [105, 40, 15]

[[load]]
spin = "300 rpm"
axis = [0, 0, 1]
at = [0, 0, 0]

[[load]]
faces = "<X"
within = { min = [-11, -10.5, 0], max = [0, 10, 40] }
pressure = { density = "1000 kg/m3", surface = [0, 0, 80], acceleration = [0, 0, "-1 g"] }

[[load]]
faces = { at = [60, -5, 15] }
within = { center = [70, -5, 18], radius = 6 }
force = [0, 50, 0]
"""


def test_the_keys_of_a_study_are_the_arguments_of_the_calls(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.replace("PART", PART.as_posix()))
    read = xv.read_study(tmp_path / "study.toml").simulation.solve()
    model = xv.read_model(PART, material="aluminium")
    model.support(model.faces("hole5"), "yz", mean=True)
    model.support(model.faces("hole1"), stiffness=(0, 1500, 2000.5))
    model.support(model.faces("hole6"), "contact", stiffness=2000)
    model.mass(model.faces("hole6"), 1.5, at=(105, 40, 15))
    model.load(spin=300, axis=(0, 0, 1), at=(0, 0, 0))
    water = {"density": 1e-9, "surface": (0, 0, 80), "acceleration": (0, 0, -9806.65)}
    model.load(model.faces("<X"), pressure=water, within={"min": (-11, -10.5, 0), "max": (0, 10, 40)})
    model.load(model.faces(at=(60, -5, 15)), force=(0, 50, 0), within={"center": (70, -5, 18), "radius": 6})
    called = xv.Simulation(model, cell_size=14, order=1, inertia_relief=True).solve()
    assert read.compliance == approx(called.compliance, 1e-6)
    assert [each.force for each in read.reactions.values()] == [
        approx(each.force) for each in called.reactions.values()
    ]
