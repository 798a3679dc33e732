import csv
import math

import cadquery as cq
import pytest

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of
from xvoxel_occ.study.study import settings_of

STUDY = """# Träger
part = "new/beam.step"
material = { youngs_modulus = "70 GPa", poisson_ratio = 0.33 }

[simulation]
accuracy = 0.01

[[support]]
faces = "<X"

[[load]]
faces = [">X", { at = [0, 0, 5] }]
force = [0, 0, "-0.5 kN"]

[[probe]]
at = [40, 5, 0]

[optimize]
minimize = "mass"
subject_to = "compliance <= 3"
"""

SCRIPT = """import cadquery as cq
import xvoxel_occ as xv

model = xv.Model(material="steel")
model.parameter("hole1.diameter", 4.0, min=1)
plate = model.add(lambda: cq.Workplane().box(40, 20, 4), name="plate")
model.cut(lambda diameter: cq.Workplane().cylinder(9, diameter / 2), name="hole1")
model.support(plate.faces("<X"))
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "new").mkdir()
    cq.Workplane().box(100, 10, 10).val().exportStep(str(folder / "new" / "beam.step"))
    (folder / "plate.py").write_text(SCRIPT)

    def read(text, encoding="utf-8"):
        (folder / "study.toml").write_bytes(text.encode(encoding))
        return xv.read_study(folder / "study.toml")

    return read


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        *(("", "", name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        ("\n", "\r\n", "utf-8"),
        ("new/beam.step", r"new\beam.step", "utf-8"),
        ("new/beam.step", r".\\NEW\\Beam.STEP", "utf-8"),
        ("[[load]]", "[Load]", "utf-8"),
        ("youngs_modulus", "Youngs-Modulus", "utf-8"),
        ('"<X"', "“<x”", "utf-8"),
        ("-0.5 kN", "-0,5 KN", "utf-8"),
        ("# Träger", "```toml", "utf-8"),
    ],
)
def test_a_study_as_people_save_it(read, old, new, encoding):
    study = read(STUDY.replace(old, new), encoding)
    design = state_of(study.model).design()
    assert design.tools[0].material.youngs_modulus == 70000
    assert (design.loads[0].value, len(design.loads[0].region.faces), len(design.supports)) == ((0, 0, -500), 2, 1)
    assert (settings_of(study).options, settings_of(study).probes) == ({"accuracy": 0.01}, [(40, 5, 0)])
    assert settings_of(study).optimize == {"minimize": "mass", "subject_to": ["compliance <= 3"]}
    assert [file.name for file in settings_of(study).files] == ["study.toml", "beam.step"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("force", "froce", "Unknown key 'froce' in load 1. Did you mean 'force'"),
        ("[[probe]]", "[[probes]]", "Did you mean 'probe'"),
        ("0.01", "0,01", "line 6.*decimals with a point"),
        ("[40, 5, 0]", "[40,5, 5, 0]", "three numbers"),
        ("[40, 5, 0]", "[40 mm, 5, 0]", "unit in quotes"),
        ("beam.step", "baem.step", "Did you mean 'beam.step'"),
        ("part =", "# =", "names no part"),
        ("material =", "# =", "names no material"),
        ('"<X"', '"top"', "neither a selector"),
        ('faces = "<X"', "", "support 1 has no faces"),
        ('"<X"', "[0, 0, 5]", "at = "),
        ("[optimize]", "[parameters]\nlength = 3\n[optimize]", "no parameter 'length'"),
    ],
)
def test_mistakes_name_their_cause(read, old, new, message):
    with pytest.raises(xv.XVoxelError, match=message):
        read(STUDY.replace(old, new))


@pytest.mark.parametrize("key", ['"hole1.diameter"', "Hole1.Diameter"])
def test_a_study_adds_to_a_script(read, key):
    text = 'part = "plate.py"\n[[load]]\nfaces = "hole1"\nbearing = [1, 0, 0]\n'
    study = read(f"{text}[parameters]\n{key} = {{ value = 6, max = 9 }}")
    design = state_of(study.model).design()
    assert (design.parameters, design.limits) == ({"hole1.diameter": 6}, {"hole1.diameter": (1, 9)})
    assert design.loads[0].region.faces == set(design.tools[1].face_ids)
    assert len(state_of(xv.read_study(settings_of(study).files[1]).model).design().supports) == 1


@pytest.mark.parametrize(
    "line",
    [
        "probe = " + "[" * 5000 + "]" * 5000,
        "probe = " + "[" * 300 + "]" * 300,
        "probe = " + "{ at = " * 5000 + "1" + " }" * 5000,
        "parameters = { " + "a." * 1500 + "b = 1 }",
        "parameters." + "a." * 50000 + "b = 1",
        "[parameters." + "a." * 50000 + "b]",
    ],
    ids=lambda line: f"{line[:16]}{len(line)}",
)
def test_deep_nesting_gives_one_short_error(read, line):
    with pytest.raises(xv.XVoxelError, match=r"nested more than 32 deep.{,100}$"):
        read(f'part = "new/beam.step"\nmaterial = "steel"\n{line}\n')


def test_a_features_name_may_have_spaces(read, tmp_path):
    study = read(
        'part = "new/beam.step"\nmaterial = "steel"\nsimulation = { cell_size = 10, order = 1 }\n'
        'feature = { name = "M6  bolt hole", kind = "hole", at = [30, 0, 5], diameter = "1/4 in" }\n'
        'support = { faces = "<X" }\nload = { faces = "m6 bolt hole", force = [100, 0, 0] }\n'
        'parameters = { "M6\xa0bolt hole.diameter" = 5 }\n'
    )
    name = "M6 bolt hole.diameter"
    assert study.model.parameters[name] == 5
    xv.sweep(study.simulation, {name: [4]}, responses=[f"{name} / initial.{name}"], out=tmp_path)
    with open(tmp_path / "sweep.csv", encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert float(row[name]) == 4 and float(row[f"{name} / initial.{name}"]) == 0.8
    assert float(row["mass"]) == pytest.approx(7.85e-6 * (10000 - 40 * math.pi), rel=1e-3)


def test_a_deeply_nested_selector_is_refused_before_it_is_read(read):
    with pytest.raises(xv.XVoxelError, match="nested more than 4 deep"):
        read(STUDY.replace("<X", "(" * 9 + "<X" + ")" * 9))
