"""Supports and loads as shapes in space, which pictures and 3-D pages both draw.

The faces are hatched and outlined, which leaves their stress to be seen. Supports get cones, and loads arrows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, ranges
from .marking import Marking, SamplePoints

MOST_CAPTIONS = 10  # with more labels than this, each has only its name
MOST_LABELS = 40  # more would cover the part
LONGEST_NAME = 32  # letters; a label must leave room for the others
LONGEST_CAPTION = 64

# None of these is on the scale of stress.
_SUPPORT_COLOUR = "#222b38"
_LOAD_COLOURS = ("#d4149b", "#7226d0", "#8c4a12", "#0b6b62")  # one for each set of load cases

# As shares of the part's diagonal:
_ARROW_LENGTH = 0.075
_CONE_LENGTH = 0.026
_LARGE_ARROW_LENGTH = 0.14
_SYMBOL_SPACING = 0.11  # between the cones or arrows on a large face
_HATCH_SPACING = 0.009
_LIFT = 0.0008  # of the hatching, or the faces would hide half of each line
_FARTHEST = 0.7  # a remote point is drawn no farther from its faces, or the part would shrink to a dot

_MASS_BALL = 3.0  # times the ball at a remote force
_HALF_ROUND = 0.7  # the mean normal of half a bore is 2 / pi long, and that of a shallower hollow longer
_FEWEST_SYMBOLS = 4  # symbols on one support or load
_MOST_SYMBOLS = 14
_CANDIDATES = 1500  # the samples among which symbols are placed
_CLUSTER_ROUNDS = 12  # of k-means; the symbols only have to look even
_SIDES = 14  # of a round symbol
# Normals of the planes that cut the hatching: oblique to the axes, and far from each other.
_HATCH_PLANES = np.array([[1, 1, 1], [1, -1, 1], [-1, 1, 1], [1, 1, -1]]) / np.sqrt(3)

# Profiles: the distance along the symbol and the radius, as shares of its length.
_ARROW_PROFILE = np.array([(0, 0), (0, 0.028), (0.66, 0.028), (0.66, 0.11), (1, 0)])
_HEAD_PROFILE = np.array([(0, 0), (0, 0.36), (1, 0)])
_CONE_PROFILE = np.array([(0, 0), (0, 0.46), (0.12, 0.46), (0.12, 0.36), (1, 0)])
_ROD_PROFILE = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])
_BALL_PROFILE = np.array([(0.5 - 0.5 * np.cos(turn), 0.5 * np.sin(turn)) for turn in np.linspace(0, np.pi, 9)])


class Symbol(NamedTuple):
    """All that is drawn for one support or load, in mm."""

    name: str
    caption: str
    colour: str
    outline: Floats  # (S, 2, 3)
    hatching: Floats  # (H, 2, 3): thin lines
    corners: Floats  # (T, 3, 3): the cones or arrows, counter-clockwise from outside
    anchors: Floats  # (A, 3): the places that its label may point at


def symbols_of(markings: Sequence[Marking], points: Floats) -> list[Symbol]:
    """`points` are on the part, and tell its size."""
    box = np.array([points.min(axis=0), points.max(axis=0)])
    groups = list(dict.fromkeys(each.cases for each in markings if each.kind != "support"))
    return [
        _symbol(each, _SUPPORT_COLOUR, box)
        if each.kind == "support"
        else _symbol(each, _LOAD_COLOURS[groups.index(each.cases) % len(_LOAD_COLOURS)], box)
        for each in markings
    ]


def reach_of(symbols: Sequence[Symbol]) -> Floats:
    """The points (N, 3) that a picture needs room for, beside the part's."""
    return np.concatenate([np.zeros((0, 3)), *(symbol.corners.reshape(-1, 3) for symbol in symbols)])


def _symbol(marking: Marking, colour: str, box: Floats) -> Symbol:
    """`box` (2, 3) is the part's. Each maker of shapes below returns its triangles, and the anchors for the label."""
    size = float(np.linalg.norm(box[1] - box[0]))
    samples = marking.samples
    center = np.average(samples.places, axis=0, weights=samples.weights)
    total = np.zeros(3) if marking.total is None else marking.total
    area = np.linalg.norm(_area_vectors(marking.corners), axis=1).sum()
    width = float(np.linalg.norm(np.ptp(samples.places, axis=0)))
    spacing = _SYMBOL_SPACING * size
    count = int(np.clip(max(area / spacing**2, width / spacing), _FEWEST_SYMBOLS, _MOST_SYMBOLS))
    scale = size * np.clip(width / (2 * spacing), 0.55, 1.0)  # symbols on a small face must not cover it
    lifted = marking.corners + _LIFT * size * _unit(_area_vectors(marking.corners))[:, None]
    hatching = _hatching(lifted, np.clip(np.sqrt(area) / 6, _HATCH_SPACING * size / 2, _HATCH_SPACING * size))
    if marking.kind == "support":
        corners, anchors = _cones(_evenly_spread(samples, count), _CONE_LENGTH * scale, box.mean(axis=0))
    elif marking.kind == "acceleration":
        corners, anchors = _gravity_arrow(np.clip(center, *box), _unit(total), box)
    elif marking.kind == "moment":
        corners, anchors = _moment_arrows(center, _unit(total), samples, size)
    elif marking.remote is not None and marking.kind == "spin":
        corners, anchors = _spin_axis(marking.remote, _unit(total), samples, size)
    elif marking.remote is not None:
        arm = marking.remote - center
        remote = center + _unit(arm) * min(float(np.linalg.norm(arm)), _FARTHEST * size)
        corners, anchors = _remote_point(remote, _unit(total), _evenly_spread(samples, count).places, size)
    elif marking.kind in ("force", "bearing") and marking.axis is not None and _is_bore(samples, marking.axis):
        corners, anchors = _pin_in_bore(marking.axis, _unit(total), samples, size)
    else:
        corners, anchors = _arrows(samples, count, _ARROW_LENGTH * scale)
    return Symbol(marking.name, marking.caption, colour, marking.outline, hatching, corners, anchors)


def _cones(samples: SamplePoints, length: float, middle: Floats) -> tuple[Floats, Floats]:
    """A cone for each held direction, with its tip on the surface and its foot outside the part."""
    outside = samples.normals + 0.01 * _unit(samples.places - middle)
    sides = np.where(np.einsum("qka,qa->qk", samples.vectors, outside) < 0, -1.0, 1.0)
    tips = np.repeat(samples.places, samples.vectors.shape[1], axis=0)
    feet = tips + length * (sides[..., None] * samples.vectors).reshape(-1, 3)
    return _revolved(_CONE_PROFILE, feet, tips), samples.places


def _arrows(samples: SamplePoints, count: int, length: float) -> tuple[Floats, Floats]:
    """Arrows as long as the traction is strong. They lie outside the part, whether they push or pull."""
    strengths = np.linalg.norm(samples.vectors[:, 0], axis=1)
    if not strengths.any():
        return np.zeros((0, 3, 3)), _evenly_spread(samples, count).places
    chosen = _evenly_spread(samples._replace(weights=samples.weights * strengths), count)
    vectors = chosen.vectors[:, 0]
    shares = np.linalg.norm(vectors, axis=1, keepdims=True) / np.linalg.norm(vectors, axis=1).max()
    along = _unit(vectors)
    spans = length * np.maximum(shares, 0.4) * along
    leaving = np.einsum("qa,qa->q", along, chosen.normals)[:, None]
    tails = chosen.places - spans * (leaving < 0.01) + 0.1 * length * (1 - abs(leaving)) * chosen.normals
    return _revolved(_ARROW_PROFILE, tails, tails + spans), chosen.places


def _gravity_arrow(center: Floats, down: Floats, box: Floats) -> tuple[Floats, Floats]:
    """An arrow from the outside towards the centre of mass."""
    size = float(np.linalg.norm(box[1] - box[0]))
    exits = (np.where(down < 0, box[1], box[0]) - center)[down != 0] / -down[down != 0]
    tip = center - down * (min(exits, default=0.0) + 0.01 * size)
    tail = tip - _LARGE_ARROW_LENGTH * size * down
    return np.concatenate([_revolved(_ARROW_PROFILE, tail[None], tip[None]), _ball(tail, size)]), tail[None]


def _remote_point(remote: Floats, along: Floats, places: Floats, size: float) -> tuple[Floats, Floats]:
    """Spokes from there to the faces; and an arrow for a force, or a large ball for a mass, which has no direction."""
    spokes = _rods(np.tile(remote, (len(places), 1)), places, 0.0009 * size)
    if not along.any():
        return np.concatenate([_ball(remote, _MASS_BALL * size), spokes]), remote[None]
    arrow = _revolved(_ARROW_PROFILE, remote[None], (remote + _LARGE_ARROW_LENGTH * size * along)[None])
    return np.concatenate([arrow, _ball(remote, size), spokes]), remote[None]


def _spin_axis(through: Floats, axis: Floats, samples: SamplePoints, size: float) -> tuple[Floats, Floats]:
    """A rod that stands out of the part at both ends, with arrows round each."""
    heights = (samples.places - through) @ axis
    ends = through + np.outer([heights.min() - _ARROW_LENGTH * size, heights.max() + _ARROW_LENGTH * size], axis)
    turning = [
        _moment_arrows(end, axis, SamplePoints(end[None], np.ones(1), np.zeros((1, 3)), np.zeros((1, 1, 3))), size)
        for end in ends
    ]
    corners, anchors = map(np.concatenate, zip(*turning, strict=True))
    return np.concatenate([_rods(ends[:1], ends[1:], 0.002 * size), corners]), anchors


def _is_bore(samples: SamplePoints, axis: Floats) -> bool:
    is_hollow = np.einsum("q,qa,qa->", samples.weights, samples.places - axis[0], samples.normals) < 0
    return bool(
        is_hollow and np.linalg.norm(np.average(samples.normals, axis=0, weights=samples.weights)) < _HALF_ROUND
    )


def _pin_in_bore(axis: Floats, along: Floats, samples: SamplePoints, size: float) -> tuple[Floats, Floats]:
    """A rod through a bore with an arrow at each end, since arrows inside the bore could hardly be seen."""
    heights = (samples.places - axis[0]) @ axis[1]
    ends = axis[0] + np.outer([heights.min() - _CONE_LENGTH * size, heights.max() + _CONE_LENGTH * size], axis[1])
    span = 0.75 * _LARGE_ARROW_LENGTH * size * along
    tails = ends - span * ((ends - ends.mean(axis=0)) @ along < -0.3 * np.linalg.norm(ends[1] - ends[0]))[:, None]
    rod = _rods(ends[:1], ends[1:], 0.003 * size)
    return np.concatenate([rod, _revolved(_ARROW_PROFILE, tails, tails + span)]), ends


def _moment_arrows(center: Floats, axis: Floats, samples: SamplePoints, size: float) -> tuple[Floats, Floats]:
    """Two arrows that run round the moment's axis, just clear of the faces. The part hides at most one head."""
    arms = samples.places - center
    radius = max(1.1 * np.linalg.norm(np.cross(arms, axis), axis=1).max(), 0.04 * size)
    first, second = (each[0] for each in _perpendiculars(axis[None]))
    turns = (np.linspace(0, 0.68, 16) + np.arange(2)[:, None])[..., None] * np.pi
    lift = 0.02 * size * np.average(samples.normals, axis=0, weights=samples.weights)
    paths = center + lift + radius * (np.cos(turns) * first + np.sin(turns) * second)
    heads = _revolved(_HEAD_PROFILE, paths[:, -1], paths[:, -1] + 0.035 * size * _unit(paths[:, -1] - paths[:, -2]))
    arcs = _rods(paths[:, :-1].reshape(-1, 3), paths[:, 1:].reshape(-1, 3), 0.0035 * size)
    return np.concatenate([arcs, heads]), paths[:, ::5].reshape(-1, 3)


def _ball(center: Floats, size: float) -> Floats:
    half = np.array([[0, 0, 0.009 * size]])
    return _revolved(_BALL_PROFILE, center - half, center + half)


def _rods(starts: Floats, ends: Floats, radius: float) -> Floats:
    return _revolved(_ROD_PROFILE, starts, ends, radius)


def _revolved(profile: Floats, starts: Floats, ends: Floats, scale: float | None = None) -> Floats:
    """The triangles (T, 3, 3) of a profile turned about each line. Radii are in units of `scale`, or of its length."""
    spans = ends - starts
    first, second = _perpendiculars(_unit(spans))
    turns = np.linspace(0, 2 * np.pi, _SIDES + 1)[:, None]
    units = np.linalg.norm(spans, axis=1)[:, None, None] if scale is None else scale
    rings = units * (np.cos(turns) * first[:, None] + np.sin(turns) * second[:, None])
    along, radii = profile.T[:, :, None, None]
    grid = starts[:, None, None] + along * spans[:, None, None] + radii * rings[:, None]  # (line, profile, turn, 3)
    a, b, c, d = grid[:, :-1, :-1], grid[:, :-1, 1:], grid[:, 1:, 1:], grid[:, 1:, :-1]
    corners = np.concatenate([np.stack(each, axis=-2).reshape(-1, 3, 3) for each in ((a, b, c), (a, c, d))])
    return corners[_area_vectors(corners).any(axis=1)]


def _perpendiculars(axes: Floats) -> tuple[Floats, Floats]:
    """Two unit vectors that make a right-handed frame with each axis."""
    first = _unit(np.cross(axes, np.eye(3)[abs(axes).argmin(axis=1)]))
    return first, np.cross(axes, first)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _area_vectors(corners: Floats) -> Floats:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _evenly_spread(samples: SamplePoints, count: int) -> SamplePoints:
    """The samples nearest to the centres of k-means clusters, which start from the points that are farthest apart."""
    weights = np.maximum(samples.weights, 0)
    drawn = np.random.default_rng(0).choice(len(weights), _CANDIDATES, p=weights / weights.sum())
    places = samples.places[drawn]

    def distances(centers: Floats) -> Floats:
        return np.linalg.norm(places[:, None] - centers, axis=2)

    centers = places[[distances(places.mean(axis=0)).argmax()]]
    while len(centers) < count:
        centers = np.vstack([centers, places[distances(centers).min(axis=1).argmax()]])
    for _ in range(_CLUSTER_ROUNDS):
        owners: Ints = distances(centers).argmin(axis=1)
        centers = np.array([places[owners == owner].mean(axis=0) for owner in np.unique(owners)])
    chosen = np.unique(drawn[distances(centers).argmin(axis=0)])
    return SamplePoints(*(column[chosen] for column in samples))


def _hatching(corners: Floats, spacing: float) -> Floats:
    """The lines (H, 2, 3) in which evenly spaced planes cut the triangles."""
    if not len(corners):
        return np.zeros((0, 2, 3))
    # The planes that lie least along the faces.
    areas = _area_vectors(corners)
    normal = _HATCH_PLANES[np.argmin(np.linalg.norm(areas, axis=1) @ (_unit(areas) @ _HATCH_PLANES.T) ** 8)]
    heights = corners @ normal / spacing
    order = np.argsort(heights, axis=1)
    heights = np.take_along_axis(heights, order, axis=1)
    corners = np.take_along_axis(corners, order[..., None], axis=1)
    firsts = np.floor(heights[:, 0]).astype(np.int64) + 1
    counts = np.maximum(np.ceil(heights[:, 2]).astype(np.int64) - firsts, 0)
    cut = np.repeat(np.arange(len(corners)), counts)
    levels = ranges(firsts, counts)

    def crossing(low: Ints | int, high: Ints | int) -> Floats:
        shares = (levels - heights[cut, low]) / (heights[cut, high] - heights[cut, low])
        return corners[cut, low] + shares[:, None] * (corners[cut, high] - corners[cut, low])

    short_side = (levels > heights[cut, 1]).astype(np.int64)
    return np.stack([crossing(0, 2), crossing(short_side, short_side + 1)], axis=1)
