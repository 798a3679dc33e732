"""The contacts of a design rebuilt nearby, with the touching area held as it is.

What a contact does is not a polynomial, so it would jump if it were integrated at the rebuilt design's own points.
"""

import numpy as np

from ..arrays import TINY, Floats, Ints
from ..cad.surfaces import FREE_FORM
from ..domain.conditions.contact import contact_points, released
from ..domain.conditions.supports import constrain, points_of
from ..domain.solution import CaseSolution, Solution
from ..errors import XVoxelError
from ..fcm import quadrature
from ..fcm.nitsche import Dirichlet
from ..model.design import Design, Support
from ..model.faces.selection import faces_with


def carried_contacts(solution: Solution, moved: Design) -> Dirichlet:
    """The points of the rigid contacts in their own order, each carried along its normal to the moved face.

    A face that only grows does no work, since it does not move where it touches.
    """
    domain = solution.domain
    whole = solution.discretisation.dirichlet
    own = _rigid_contact_points(solution.design, whole)
    parts = []
    for index in np.unique(whole.supports[own]).tolist():
        points = whole.points.take(own[whole.supports[own] == index])
        faces = quadrature.faces_of(domain.tree, points.pieces)
        shifts, turns = np.zeros((2, len(faces), 3))
        for face in np.unique(faces).tolist():
            on = faces == face
            positions = domain.frame.to_world(points.positions[on])
            shifts[on], turns[on] = _motion(solution.design, moved, moved.supports[index], face, positions)
        carried = points._replace(
            positions=points.positions + shifts / domain.frame.size,
            normals=points.normals + turns,
            smooth=points.smooth + turns,
        )
        parts.append(constrain(moved.supports[index], index, carried, domain.frame))
    return Dirichlet.joined(parts)


def _motion(design: Design, moved: Design, support: Support, face: int, positions: Floats) -> tuple[Floats, Floats]:
    """How far points on a face move, in mm, and how the part's outward normal changes there."""
    ids = frozenset([face])
    (old, before), *_ = faces_with(design.tools, ids)
    (new, after), *_ = faces_with(moved.tools, ids) or [(old, before)]
    if np.array_equal(old.surfaces.samples[before], new.surfaces.samples[after]):
        return np.zeros_like(positions), np.zeros_like(positions)
    if old.surfaces.kind[before] == FREE_FORM:
        raise XVoxelError(
            f"There is no gradient by a parameter that changes a free-form face of the contact {support.label}. "
            "Leave that parameter out, or compare designs with a sweep."
        )
    heights, normals = old.surfaces.measure(np.full(len(positions), before), positions)
    shifts = (heights - new.surfaces.measure(np.full(len(positions), after), positions)[0])[:, None] * normals
    turned = new.surfaces.measure(np.full(len(positions), after), positions + shifts)[1]
    is_cut = any(tool.solid is old and tool.nature == "cut" for tool in design.tools)
    return shifts, (normals - turned if is_cut else turned - normals)


def as_they_touch(case: CaseSolution, design: Design, retraced: Dirichlet, carried: Dirichlet) -> Dirichlet:
    """All supports of the moved design. A bedding holds each leaf with the share of it that touches."""
    if not design.has_contact:
        return retraced
    solved = case.discretisation.dirichlet
    rigid = _rigid_contact_points(design, solved)
    bedded = np.setdiff1d(contact_points(design, solved), rigid)
    cells = solved.points.cells[bedded]
    weights = solved.points.weights[bedded]
    count = len(case.discretisation.tree.cells)
    shares = np.bincount(cells, weights * solved.holds[bedded], count) / (np.bincount(cells, weights, count) + TINY)
    others = retraced.take(np.setdiff1d(np.arange(len(retraced.supports)), _rigid_contact_points(design, retraced)))
    on_bedding = contact_points(design, others)
    others.projectors[on_bedding] *= shares[others.points.cells[on_bedding], None, None]
    return Dirichlet.joined([others, released(carried, np.flatnonzero(~solved.holds[rigid]))])


def _rigid_contact_points(design: Design, dirichlet: Dirichlet) -> Ints:
    return np.flatnonzero(points_of(dirichlet, design, lambda support: support.is_contact and support.is_rigid))
