"""Against NGSolve on curved tetrahedra, and published benchmarks."""

import json
import os
from pathlib import Path

import pytest
from blocks import holed_plate, le10

import xvoxel_occ as xv

CASES = Path(__file__).parents[1] / "reference"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def solve(path, **options):
    return xv.Simulation(xv.read_study(path).model, **options).solve()


def assert_honest(result, expected, accuracy=0.02):
    error = abs(result.compliance / expected["compliance"] - 1)
    assert error <= accuracy + expected["uncertainty"]
    assert result.estimated_error <= accuracy
    assert error <= 0.002 or error / 3 <= result.estimated_error <= 3 * error
    assert result.max_displacement == pytest.approx(expected["max_displacement"], rel=0.03)


@pytest.mark.parametrize(
    ("name", "size", "tolerance"),
    [
        ("beam", 2.5, 0.01),
        ("l_bracket_r6", 1, 0.01),
        ("l_bracket_r2", 1, 0.01),
        ("pipe_quarter", 2, 0.01),
        ("pump", 6, 0.025),
    ],
)
def test_on_a_uniform_grid(name, size, tolerance):
    result = solve(CASES / f"{name}.toml", cell_size=size)
    assert result.volume == pytest.approx(EXPECTED[name]["volume"], rel=1e-3)
    assert result.compliance == pytest.approx(EXPECTED[name]["compliance"], rel=tolerance)


@pytest.mark.parametrize("name", EXPECTED)
def test_at_default_settings(name):
    result, probes = solve(CASES / f"{name}.toml"), EXPECTED[name]["probes"]
    assert_honest(result, EXPECTED[name])
    stresses = [probe["von_mises"] for probe in probes]
    assert [result.probe(probe["at"]).von_mises for probe in probes] == pytest.approx(
        stresses, abs=0.05 * max(stresses)
    )


@pytest.mark.parametrize("name", ["beam_weight", "l_bracket_r2"])
def test_at_a_finer_accuracy(name):
    assert_honest(solve(CASES / f"{name}.toml", accuracy=0.005), EXPECTED[name], 0.005)


@pytest.mark.skipif("XVOXEL_PARTS" not in os.environ, reason="XVOXEL_PARTS names no folder of real parts")
@pytest.mark.parametrize("name", ["fusion_camera_mount", "sw_tube_flange", "sw_shoulder_link"])
def test_real_parts(name):
    parts = Path(os.environ["XVOXEL_PARTS"])
    assert_honest(solve(parts / "step" / f"{name}.toml"), json.loads((parts / "expected.json").read_text())[name])


def test_the_octree_gives_the_same_answer():
    result = solve(CASES / "l_bracket_r6.toml", cell_size=1, integration="octree")
    assert result.compliance == pytest.approx(EXPECTED["l_bracket_r6"]["compliance"], rel=0.01)


def test_the_end_of_a_slit_is_not_overlooked():
    """The voxels' children bridge it too, so no candidate function sees this error."""
    result = solve(CASES / "slit_fork.toml", cell_size=70 / 13, order=3)
    error = 1 - result.compliance / EXPECTED["slit_fork"]["compliance"]
    assert error / 3 <= result.estimated_error <= 3 * error
    assert any("estimated error" in warning for warning in result.warnings)


def test_nafems_le10():
    assert xv.Simulation(le10()).solve().probe((2000, 0, 300)).stress[1] == pytest.approx(-5.38, rel=0.02)


@pytest.mark.parametrize("radius", [2.0, 3.3, 5.0, 9.0])
def test_the_peak_at_a_hole(radius):
    """Howland's solution for a strip, as Peterson fits it."""
    model, plate, _ = holed_plate(radius)
    model.load(plate.faces(">X"), traction=(50, 0, 0))
    result, rest = xv.Simulation(model).solve(), 1 - radius / 20
    assert result.max_von_mises == pytest.approx(
        50 * (2 + 0.284 * rest - 0.6 * rest**2 + 1.32 * rest**3) / rest, rel=0.03
    )
    assert not result.peak.singular
    assert abs(result.peak.at[1]) == pytest.approx(radius, rel=0.03)


def test_a_peak_at_a_sharp_corner_is_called_singular():
    result = solve(CASES / "link.toml", accuracy=0.1)
    x, y, _ = result.peak.at
    assert result.peak.singular
    assert (x**2 + y**2) ** 0.5 == pytest.approx(16, abs=2)  # where the web meets the large eye
    assert result.regular_von_mises < result.design_stress < result.max_von_mises
    assert any("singular" in warning for warning in result.warnings)
