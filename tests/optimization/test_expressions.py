import math

import pytest

from xvoxel_occ import XVoxelError
from xvoxel_occ.optimization.expressions.parsing import Vocabulary, parse_constraints, parse_expression
from xvoxel_occ.optimization.expressions.tree import FUNCTIONS, InitialLeaf, ParameterLeaf, ResponseLeaf

NAMES = Vocabulary(
    {"a": 0.3, "b": 0.7, "t": 2.0, "hole1.diameter": 6.0, "tip": (1.0, 2.0, 3.0), "odd name": 1.0},
    cases={"lift", "side load"},
    integrals={"J"},
)
A, B = ParameterLeaf("a"), ParameterLeaf("b")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("8 - 4 - 2", 2),
        ("8 / 4 / 2", 1),
        ("-2^2", -4),
        ("2**3**2", 512),
        ("2^-1 * (1e1 + .5)", 5.25),
        ("0.5 in + 2mm", 14.7),
        ("1/2 in", 12.7),
        ('2 * 1 1/2 in - 1-1/4" + ½ in', 57.15),
        ("12 / 3/2 mm", 2),
        ("1/2 * 4 - 1/4", 1.75),
        ("0.12 GPa", 120),
        ("120 N/mm^2", 120),
        ("3 N m", 3000),
        ("2 kg*cm²", 200),
        ("250 g", 0.25),
        ("2 cm*a", 6),
        ("2 cm/a", 20 / 0.3),
        ("2 cm*sqrt(4)", 40),
        ("110 %", 1.1),
        ("sin(30°) + cos(60) + tan(0.25 * 180)", 2),
        ("sin(1 rad)", math.sin(1)),
        ("atan2(1, -1)", 135),
        ("pi * max(a, b, 0.5)", 0.7 * math.pi),
    ],
)
def test_values(text, value):
    assert parse_expression(text, NAMES).value({A: 0.3, B: 0.7}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "leaf"),
    [
        ("hole1.diameter", ParameterLeaf("hole1.diameter")),
        ("tip.y", ParameterLeaf("tip", 1)),
        ("tip[2]", ParameterLeaf("tip", 2)),
        ('parameters["odd name"]', ParameterLeaf("odd name")),
        ("initial.hole1.diameter", InitialLeaf(ParameterLeaf("hole1.diameter"))),
        ("inertia.zx", ResponseLeaf("inertia.zx")),
        ("J", ResponseLeaf("J")),
        ("displacement(1 cm, -2, 0).z", ResponseLeaf("displacement(10, -2, 0).z")),
        ("cases.lift.center_of_mass.x", ResponseLeaf("center_of_mass.x", "lift")),
        ("initial.cases['side load'].compliance", InitialLeaf(ResponseLeaf("compliance", "side load"))),
    ],
)
def test_names(text, leaf):
    assert parse_expression(text, NAMES).leaves == [leaf]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_derivatives_match_central_differences(name):
    inner = ["a * b", "b - a^2"][: FUNCTIONS[name].arity]
    text = f"{name}({', '.join(inner)})" if name.isalnum() else f"({inner[0]}) {name} ({inner[1]})"
    expression, at = parse_expression(f"initial.a * {text}", NAMES), {A: 0.3, B: 0.7, InitialLeaf(A): 2.0}
    differences = {
        leaf: (expression.value(at | {leaf: at[leaf] + 1e-6}) - expression.value(at | {leaf: at[leaf] - 1e-6})) / 2e-6
        for leaf in (A, B)
    }
    assert expression.partials(at) == pytest.approx(differences, rel=1e-6)


def test_a_chain_is_two_constraints_with_the_constants_as_limits():
    found = parse_constraints("1 mm ≤ a + b <= 2 * initial.a", NAMES)
    assert [(each.value.text, each.relation, each.limit.text) for each in found] == [
        ("a + b", ">=", "1 mm"),
        ("a + b", "<=", "2 * initial.a"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("complaince <= 1", "Did you mean 'compliance'"),
        ("mass < 1", "Write <=, >= or =="),
        ("mass", "compares two values"),
        ("mass <=", "nothing where a number or a name"),
        ("(mass <= 1", "closing bracket"),
        ("mass <= 1,5", "an operator or the end"),
        ("initial.mass <= 1", "No design can change"),
        ("max_von_mises <= 120 mm", "stress and the other length"),
        ("initial.mass + 2 N >= mass", "mass and the other force"),
        ("mass <= 2 bananas", "unit is not known"),
        ("a <= 2 t", r"Write 2 \* t"),
        ("mass <= 0.9 initial.mass", r"Write 0.9 \* initial.mass"),
        ("mass / volume <= 7850 kg/m^3", "plain number"),
        ("sin(pi / 2 * a) <= 1", "takes degrees"),
        ("sqr(a) <= 1", "Did you mean 'sqrt'"),
        ("min(a) <= 1", "two or more"),
        ("tip <= 1", r"tip\[0\] to tip\[2\]"),
        ("tip[3] <= 1", r"tip\[0\] to tip\[2\]"),
        ("a.x <= 1", "no components"),
        ("cases.lif.compliance <= 1", "Did you mean 'lift'"),
        ("displacement(a, 0, 0) <= 1", "fixed point"),
        ("print('run') <= 1", "no function 'print'"),
        ("a.__class__ <= 1", "no response or parameter"),
        pytest.param("(" * 999 + "a" + ")" * 999 + " <= 1", "too deeply nested", id="nested"),
        pytest.param("a + " * 2000 + "a <= 1", "too long", id="long"),
        (5, "not an expression"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(XVoxelError, match=message):
        parse_constraints(text, NAMES)


def test_a_name_with_two_meanings_is_refused():
    with pytest.raises(XVoxelError, match="both a response and a parameter"):
        parse_expression("mass", Vocabulary({"mass": 1.0}))


@pytest.mark.parametrize("text", ["sqrt(-a)", "1 / (a - a)", "(-a)^0.5", "exp(1e4 * a)"])
def test_an_undefined_value_is_an_error(text):
    with pytest.raises(XVoxelError, match=r"no finite value with a = 0\.3"):
        parse_expression(text, NAMES).value({A: 0.3})


SIZES = Vocabulary(
    {"height": 10.0, "fill": 0.4, "gap": 0.5, "cable slot.width": 8.0, "2nd hole.at": (1.0, 2.0, 3.0)},
    kinds={"gap": "length", "cable slot.width": "length"},
)


@pytest.mark.parametrize(
    ("text", "limits", "is_guessed"),
    [
        ("max_displacement <= 110 %", [4.4], False),
        ("110% >= abs(displacement(1, 2, 3).z)", [4.4], False),
        ("90 % <= mass <= 110 %", [3.6, 4.4], False),
        ("compliance * mass <= 50 %", [8], False),
        ("compliance / mass <= 50 %", [0.5], False),
        ("mass <= initial.mass + 10 %", [4.4], False),
        ("mass <= 100 % - 10 %", [3.6], False),
        ("max_displacement <= min(110 %, 5 mm)", [4.4], False),
        ("gap >= 50 %", [2], False),
        ("cable slot.width >= 50 %", [2], False),
        ("max_von_mises <= 50 % * 235", [117.5], False),
        ("mass <= 80 % * initial.mass", [3.2], False),
        ("safety_factor >= 150 %", [1.5], False),
        ("mass / initial.mass <= 80 %", [0.8], False),
        ("max_von_mises / 235 MPa <= 80 %", [0.8], False),
        ("max_von_mises / 235 <= 80 %", [0.8], True),
        ("height >= 80 %", [3.2], True),
        ("fill <= 50 %", [0.5], True),
    ],
)
def test_a_bare_percentage_is_a_share_of_the_first_value_if_that_has_a_unit(text, limits, is_guessed):
    """Every name has the first value 4."""
    found = parse_constraints(text, SIZES)
    assert [each.limit.value(dict.fromkeys(each.limit.leaves, 4.0)) for each in found] == pytest.approx(limits)
    assert all(each.limit.is_constant and bool(each.remark) == is_guessed for each in found)


@pytest.mark.parametrize(
    "text", ["mass <= -10 %", "mass <= +10 %", "mass <= 2 kg + 10 %", "mass - initial.mass <= 10 %", "mass + 10 % <= 2"]
)
def test_an_unclear_percentage_is_refused(text):
    with pytest.raises(XVoxelError, match="percentage"):
        parse_constraints(text, SIZES)


def test_names_with_spaces_need_no_quotes():
    expression = parse_expression("2 mm*cable  slot.width - initial.cable slot.width + 2nd hole.at.y", SIZES)
    width = ParameterLeaf("cable slot.width")
    assert expression.value({width: 5, InitialLeaf(width): 8, ParameterLeaf("2nd hole.at", 1): 20}) == 22
