"""What all analyses of one `Simulation` share: the model, the options, and the design on its grid."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .. import progress_line
from ..arrays import Floats
from ..domain import bridge_nodes, memory
from ..domain.domain import Domain
from ..domain.equilibrium import EquilibriumSolver
from ..domain.frame import Frame
from ..domain.options import options_of
from ..domain.sizing import box_of, survey
from ..domain.subdivision import deepest_level
from ..domain.voxelizer import Voxelizer
from ..errors import XVoxelError
from ..model.design import Design
from ..model.model import Model
from ..voxels import keys

# The grid is chosen again once a side of the part's box has grown or shrunk by this factor.
_RESIZED = 2.5
# It is also chosen again once the part has moved by this many times its size.
_MOVED = 4.0
# The default averaging radius, in mean wall thicknesses.
_AVERAGING_RADIUS = 0.1


class Workspace:
    def __init__(self, model: Model, arguments: dict[str, Any]) -> None:
        self.use(model)
        self.arguments = arguments  # of `Simulation`, as they were given
        self.options = options_of(**arguments)
        self.progress: Callable[[str], None] | None = None  # for a program with a display of its own
        self._solver: EquilibriumSolver | None = None
        self._box = np.zeros((2, 3))  # of the design that the grid was last checked for

    def use(self, model: Model) -> None:
        """Go on with another model, as if it were an edit of this one."""
        if not isinstance(model, Model):
            raise XVoxelError(f"A Simulation needs an xv.Model, not a {type(model).__name__}.")
        self.model = model

    def tell(self, message: str) -> None:
        progress_line.tell(message)
        if self.progress is not None:
            self.progress(message)

    def averaging_radius(self, domain: Domain) -> float:
        """In voxels."""
        given = self.options.averaging_radius
        default = _AVERAGING_RADIUS * domain.thickness
        if given is None:
            return default
        least = min(2 * 0.5 ** deepest_level(domain.tree), default / 2) * domain.frame.size
        if given < least:
            raise XVoxelError(
                f"averaging_radius is {given:.3g} mm, which is below the finest cells that this part can have. Give "
                f"{1.05 * least:.2g} mm or more, or solve a smaller piece of the part."
            )
        return given / domain.frame.size

    def keep_averaging_radius(self, radius: float) -> None:
        """In mm, unless there is one already. The stresses of several designs can then be compared."""
        if self.options.averaging_radius is None:
            self.arguments = self.arguments | {"averaging_radius": radius}
            self.options = replace(self.options, averaging_radius=radius)

    def default_averaging_radius(self, design: Design) -> float:
        """In mm, without a solve."""
        return _AVERAGING_RADIUS * survey(design.tools, self.options.angle).thickness

    @contextmanager
    def restoring_options(self) -> Iterator[None]:
        arguments = self.arguments
        options = self.options
        try:
            yield
        finally:
            self.arguments = arguments
            self.options = options

    def solver_for(self, design: Design) -> EquilibriumSolver:
        """The same one, with its grid and its matrix, for as long as that grid suits the part."""
        options = self.options
        box = box_of(design.tools)
        if self._solver is not None and _are_alike(box, self._box):
            return self._solver
        found = survey(design.tools, options.angle)
        is_cbn = options.method == "cbn"
        size = options.cell_size or (bridge_nodes.voxel_size(found) if is_cbn else found.default_size())
        memory.check_size(found, box, size, options)
        self._box = box
        if self._solver is None or not options.cell_size or _is_out_of_reach(self._solver.voxelizer.frame, box):
            voxelizer = Voxelizer(Frame(found.bounds[0], size), found.thickness, options)
            self._solver = solver_on(voxelizer)
        return self._solver


def solver_on(voxelizer: Voxelizer) -> EquilibriumSolver:
    """Of the method that the options ask for."""
    return (bridge_nodes.BridgeNodeSolver if voxelizer.options.method == "cbn" else EquilibriumSolver)(voxelizer)


def _are_alike(box: Floats, other: Floats) -> bool:
    """Whether two boxes are of about one size, and in about one place."""
    sides = np.ptp(box, axis=0)
    others = np.ptp(other, axis=0)
    return bool(abs(np.log(sides / others)).max() < np.log(_RESIZED) and abs(box - other).max() < _MOVED * others.max())


def _is_out_of_reach(frame: Frame, box: Floats) -> bool:
    return bool(abs(frame.to_grid(box)).max() >= keys.REACH / 8)
