import pytest

from xvoxel_occ.model.wording import suggestion

KNOWN = ["hole1.diameter", "hole1.x", "hole2.diameter", "width"]


@pytest.mark.parametrize(
    ("word", "offered"),
    [
        ("hole1.radius", "Choose from: hole1.diameter, hole1.x."),
        ("Hole1", "Choose from: hole1.diameter, hole1.x."),
        ("hole2.diamter", "Did you mean 'hole2.diameter'?"),
        ("hoel2.diameter", "Did you mean 'hole2.diameter'?"),
    ],
)
def test_a_features_parameter_is_not_guessed_from_the_features_name(word, offered):
    assert suggestion(word, KNOWN) == offered


def test_a_long_list_is_cut_short():
    assert suggestion("width", "abcdefghijklmn") == "Choose from: a, b, c, d, e, f, g, h, i, j, k, l and 2 more."
