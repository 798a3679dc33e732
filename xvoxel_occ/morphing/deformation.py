"""Points before and after a deformation, from whatever the user has."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from ..model.model import Model, state_of
from ..model.units import quantity
from .mesh_files import Nodes, read_displaced, read_nodes


class Deformation(NamedTuple):
    """The same points in both shapes."""

    before: Floats  # (N, 3), mm
    after: Floats

    def scaled(self, scale: float) -> "Deformation":
        return Deformation(self.before, self.before + scale * (self.after - self.before))


def deformation_of(part: Any, result: Any, before: Any, after: Any, unit: str) -> Deformation:
    """From the arguments of `morph`."""
    if (result is None) == (before is None) or (before is None) != (after is None):
        raise XVoxelError("Give the deformation in one way: as a result, or as the points both before and after it.")
    try:
        length = quantity(f"1 {unit}", "length", "unit")
    except XVoxelError as error:
        raise XVoxelError(f"unit is {unit!r}. Give a unit of length, such as mm, m or in.") from error
    if result is None:
        start, end = _paired(_nodes(before, "before"), _nodes(after, "after"))
    elif isinstance(result, str | os.PathLike):
        start, end = _paired(*read_displaced(Path(result)))
    else:
        start, end = _of_result(part, result)
        length = 1.0
    if not (np.isfinite(start).all() and np.isfinite(end).all()):
        raise XVoxelError("Some of the points' coordinates are not finite numbers. Check that the solver converged.")
    # Triangles that do not share their corners repeat them, and would pass for more knowledge than there is.
    firsts = np.unique(start.round(9), axis=0, return_index=True)[1]
    return Deformation(length * start[firsts], length * end[firsts])


def _nodes(given: Any, name: str) -> Nodes:
    if isinstance(given, str | os.PathLike):
        return read_nodes(Path(given))
    try:
        points = np.array(given, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 3 or not len(points):
        raise XVoxelError(
            f"{name} is {given!r:.60}. Give a mesh file, or an array with a row (x, y, z) for each point."
        )
    return Nodes(points)


def _paired(before: Nodes, after: Nodes) -> tuple[Floats, Floats]:
    """By their numbers if both have them, else by their order."""
    if before.numbers is not None and after.numbers is not None:
        _, mine, theirs = np.intersect1d(before.numbers, after.numbers, return_indices=True)
        # Solvers leave out of their results the nodes that no element uses.
        if len(mine) == min(len(before.points), len(after.points)):
            return before.points[mine], after.points[theirs]
    elif len(before.points) == len(after.points):
        return before.points, after.points
    raise XVoxelError(
        f"The {len(before.points):,} points before and the {len(after.points):,} after are not the same nodes. "
        "Give one mesh in both shapes, without meshing again."
    )


def _of_result(part: Any, result: Any) -> tuple[Floats, Floats]:
    from ..analyses.static.result import Result, evaluation_of

    if not isinstance(result, Result):
        raise XVoxelError(f"result is {result!r:.60}. Give a Result or a file; for points, use before= and after=.")
    if len(result.cases) > 1:
        raise XVoxelError(
            f"The result has several load cases: {', '.join(result.cases)}. Choose one, with result.cases[name]."
        )
    if isinstance(part, Model):
        for name, value in result.parameters.items():
            if state_of(part).tree.values.get(name, value) != value:
                raise XVoxelError(f"The model's {name!r} has changed since this result. Solve it again.")
    surface = evaluation_of(result).coarse_surface()
    return surface.points, surface.points + surface.displacement
