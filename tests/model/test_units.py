import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of
from xvoxel_occ.model.units import measured, quantity, share, whole

LBF = 4.4482216152605


@pytest.mark.parametrize(
    ("kind", "expected", "spellings"),
    [
        ("length", 12.7, ["0.5 in", '0.5"', "1/2 inch", "0,5 Inches", "12.7MM", "1.27 cm", " 12.7 ", "12700 µm"]),
        ("stress", 210e3, ["210 GPa", "210gpa", "2.1e11 Pa", "210000 N/mm2", "210000 N/mm²", "210000 Mpa"]),
        ("stress", 29e6 * 4.4482216 / 25.4**2, ["29 Mpsi", "29 MPSI", "29 Msi", "29000 ksi"]),
        ("density", 7.85e-9, ["7850 kg/m^3", "7850 KG/M3", "7,85 g/cm³", "7850 kg m^-3", "7.85e-9 tonne/mm**3"]),
        ("force", -2000, ["-2 kN", "−2 KN", "-2000\xa0newtons"]),
        ("moment", 5000, ["5 Nm", "5 N·m", "5 N-m", "5 N m", "5000 Nmm", "0.005 kNm"]),
        ("length", 38.1, ["1 1/2 in", '1-1/2"', "1½ in", "1 ½″", "1 1⁄2 in.", "1.5''", "1/8 ft", "+ 1 1/2in"]),
        ("length", -469.9, ["-18 1/2 in", "-1' 6 1/2\"", "-1'-6.5\"", "-1 ft 6-1/2 in", "−1′6½″"]),
        ("stress", 100 * LBF / 25.4**2, ["100 psig", "100 PSI(g)", "100 lb/sq in", "14400 psf", "100 lbs per sq. in."]),
        ("stress", 0.6, ["6 barg", "6 bar g", "600 kPag", "6000 hPa", "6x10^5 Pa", "0.6 N/(mm2)"]),
        ("stress", 0.0980665, ["1 kgf/cm2", "1 kg/cm²", "1 kp/cm2", "10 mH2O"]),
        ("force", 2000 * LBF, ["2 kip", "2 kips", "2000 lbs.", "2000 lb", "32000 oz"]),
        ("force", 9806.65, ["1000 kgf", "1 tf", "980.665 daN"]),
        ("moment", 304.8 * LBF, ["1 ft-lb", "1 ft.-lbs.", "1 lbft", "12 in-lbf", "12 inlb", "0.001 kip-ft"]),
        ("density", 0.45359237e-3 / 25.4**3, ["1 lb/in3", "1 lbm/cu in", "1728 pcf"]),
        ("acceleration", 19613.3, ["2 g", "2 G", "2 gs", "19.6133 m/s/s"]),
        ("angle", 180, ["180°", "180 deg", "3.14159265359 rad"]),
    ],
)
def test_spellings(kind, expected, spellings):
    assert [quantity(text, kind, "It") for text in spellings] == pytest.approx([expected] * len(spellings))


def test_any_unit_goes_to_the_units_of_results():
    found = [measured(text, "It")[0] for text in ("500 g", "2 cm^3", "1 J", "1 kg*m^2")]
    assert found == pytest.approx([0.5, 2000, 1000, 1e6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,500 N", "1500 or 1.500"),
        ("1 500 N", "separators"),
        ("1.500,5 N", "separators"),
        ("1'500 N", "separators"),
        ("1 3/2 N", "separators"),
        ("30 psia", "absolute pressure"),
        ("5 blips", "not known"),
        ("5 N/", "not known"),
        ("5 kg", "measures mass, not force"),
        ("heavy", "one number"),
        ("1e999 N", "finite"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(xv.XVoxelError, match=message):
        quantity(text, "force", "It")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"youngs_modulus": 2.1e11}, r'"2.1e\+11 Pa"'),
        ({"youngs_modulus": 210, "yield_strength": 235}, '"210 GPa"'),
        ({"youngs_modulus": 210, "density": "7850 kg/m^3"}, '"210 GPa"'),
        ({"youngs_modulus": 0}, "above zero"),
        ({"density": 7850}, r'"7850 kg/m\^3"'),
        ({"density": 7.85e-6}, r'kg/mm\^3"'),
        ({"density": 0.284}, r'"0.284 lb/in\^3"'),
        ({"youngs_modulus": 10e6}, r'"1e\+07 psi"'),
        ({"youngs_modulus": 29e6}, r'"2.9e\+07 psi"'),
        ({"yield_strength": 36000}, '"36000 psi"'),
        ({"poisson_ratio": 0.5}, "below 0.5"),
    ],
)
def test_impossible_materials(change, message):
    with pytest.raises(xv.XVoxelError, match=message):
        xv.Material(**{"youngs_modulus": 2e5, "poisson_ratio": 0.3} | change)


def test_materials_are_values():
    assert len({xv.Material(youngs_modulus=modulus, poisson_ratio=0.3) for modulus in (7e4, "70 GPa")}) == 1
    with pytest.raises(xv.XVoxelError, match="Did you mean 'steel'"):
        xv.Model(material="steal")


def test_shares():
    assert [share(each) for each in (0.025, "0,025", "2.5%", " 2,5\xa0% ")] == pytest.approx([0.025] * 4)
    assert np.isnan([share(bad) for bad in (True, None, "%", "inf", "2 mm", "2 %%")]).all()


def test_whole_numbers():
    assert whole(np.int64(3), "It", 3, 9) == 3
    for bad in (True, 2.5, "3", 0, 10):
        with pytest.raises(xv.XVoxelError, match="from 1 to 9"):
            whole(bad, "It", 1, 9)


def notes_on(material, **load):
    model = xv.Model(material)
    bar = model.add(lambda: cq.Workplane().box(10, 2, 2), name="bar")
    if load:
        model.load(None if "acceleration" in load else bar.faces(">X"), **load)
    return state_of(model).design().notes


@pytest.mark.parametrize(
    ("properties", "unit"),
    [
        ({"youngs_modulus": 330e3, "density": "1060 kg/m3"}, "psi"),
        ({"youngs_modulus": 29000, "density": "0.284 lb/in3"}, "ksi"),
        ({"youngs_modulus": 29000}, "ksi"),
        ({"youngs_modulus": 10000, "density": "0.0975 lb/in3"}, "ksi"),
        ({"youngs_modulus": "29000 ksi", "yield_strength": 36}, "ksi"),
        ({"youngs_modulus": "1600 ksi", "yield_strength": 5000}, "psi"),
        ({"youngs_modulus": "1.3 GPa", "density": 0.9e-6}, "kg/mm^3"),
    ],
)
def test_an_unlikely_plain_property_is_remarked_until_it_has_a_unit(properties, unit):
    (remark,) = notes_on(xv.Material(poisson_ratio=0.3, **properties))
    assert f"If you mean {unit}," in remark
    name = remark.split()[0]
    for written in (unit, "t/mm3" if name == "density" else "MPa"):
        assert not notes_on(xv.Material(poisson_ratio=0.3, **properties | {name: f"{properties[name]} {written}"}))


@pytest.mark.parametrize(
    "properties",
    [
        {"youngs_modulus": 30000, "poisson_ratio": 0.2},  # concrete
        {"youngs_modulus": 28000, "poisson_ratio": 0.4},  # carbon-filled PEEK
        {"youngs_modulus": 10000, "poisson_ratio": 0.35},  # glass-filled nylon
        {"youngs_modulus": 17000, "poisson_ratio": 0.3},  # bone
        {"youngs_modulus": 45000, "poisson_ratio": 0.29},  # magnesium
        {"youngs_modulus": 29000, "poisson_ratio": 0.3, "density": "1400 kg/m3"},  # an aramid laminate
    ],
)
def test_real_materials_in_mpa_are_not_taken_for_ksi(properties):
    assert not notes_on(xv.Material(**properties))


def test_ordinary_materials_and_loads_pass_unremarked():
    for name in ("steel", "stainless steel", "aluminium", "titanium", "abs", "pla"):
        assert not notes_on(name)
    for size in (981, 5000, 9810, 3 * 9810, "386.1 in/s2", "0.01 g"):
        assert not notes_on("steel", acceleration=(0, 0, size))
    assert xv.Material(youngs_modulus="1e7 MPa", poisson_ratio=0.3).youngs_modulus == 1e7


@pytest.mark.parametrize(("size", "unit"), [(9.81, "m/s"), (32.2, "ft/s"), (386, "in/s"), (386.4, "in/s")])
def test_gravity_in_other_units_is_refused(size, unit):
    for acceleration in [(0, 0, -size), (0.3 * size, 0, -size), (0.6 * size, 0.8 * size, 0)]:
        with pytest.raises(xv.XVoxelError, match=f'"{size} {unit}'):
            notes_on("steel", acceleration=acceleration)


@pytest.mark.parametrize(
    ("load", "unit"),
    [
        ({"acceleration": (0, 0, -3 * 386.1)}, "in/s^2"),
        ({"acceleration": (0, 0, -49.05)}, "m/s^2"),
        ({"acceleration": (0, 0, -1)}, "or g"),
        ({"pressure": 3000}, "psi"),
        ({"traction": (0, 1e6, 0)}, "Pa"),
    ],
)
def test_an_unlikely_plain_load_is_remarked(load, unit):
    (remark,) = notes_on("steel", **load)
    assert unit in remark
