import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.model.units import measured, quantity, share, whole


@pytest.mark.parametrize(
    ("kind", "expected", "spellings"),
    [
        ("length", 12.7, ["0.5 in", '0.5"', "1/2 inch", "0,5 Inches", "12.7MM", "1.27 cm", " 12.7 ", "12700 µm"]),
        ("stress", 210e3, ["210 GPa", "210gpa", "2.1e11 Pa", "210000 N/mm2", "210000 N/mm²", "210000 Mpa"]),
        ("stress", 29e6 * 4.4482216 / 25.4**2, ["29 Mpsi", "29 MPSI", "29 Msi", "29000 ksi"]),
        ("density", 7.85e-9, ["7850 kg/m^3", "7850 KG/M3", "7,85 g/cm³", "7850 kg m^-3", "7.85e-9 tonne/mm**3"]),
        ("force", -2000, ["-2 kN", "−2 KN", "-2000\xa0newtons"]),
        ("moment", 5000, ["5 Nm", "5 N·m", "5 N-m", "5 N m", "5000 Nmm", "0.005 kNm"]),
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
