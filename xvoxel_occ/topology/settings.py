"""The arguments of a topology optimisation, checked, and the grid that they lead to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..domain.sizing import Survey
from ..errors import XVoxelError
from ..model.units import quantity, share, whole

_SOLID_CELLS = 12_000  # that the default grid leaves in the result
_DEFAULT_CELLS = 30_000, 150_000  # the least and the most
_FEWEST_CELLS = 500
_MOST_CELLS = 1_000_000
_LARGEST_BOX = 30_000_000
_BYTES_PER_CELL = 8e3
# cells
_WALL = 2.0
_THINNEST_WALL = 1.0
# with less than a voxel, members ripple from one voxel to the next
_MEMBER = 4.0
_THINNEST_MEMBER = 2.5


@dataclass(frozen=True)
class Settings:
    volume_fraction: float
    cell_size: float  # mm, like the next two
    wall: float
    member_size: float
    max_iterations: int


def fraction_of(given: Any) -> float:
    if not 0 < (fraction := share(given)) < 1:
        raise XVoxelError(f"volume_fraction is {given!r}. Give the share of the volume to keep: 0.2 for 20 %.")
    return fraction


def settings_of(
    part: Survey, fraction: float, cell_size: Any, wall: Any, member_size: Any, iterations: Any, memory_limit: float
) -> Settings:
    iterations = whole(iterations, "max_iterations", 1)
    size = _length(cell_size, "cell_size")
    wall = _length(wall, "wall")
    member = _length(member_size, "member_size")
    if size is None:
        cells = min(np.clip(_SOLID_CELLS / fraction, *_DEFAULT_CELLS), 0.8 * memory_limit / _BYTES_PER_CELL)
        size = float(f"{part.size_for(cells):.2g}")
        size = min(size, (wall or np.inf) / _THINNEST_WALL, (member or np.inf) / _THINNEST_MEMBER)
    _check_size(part, size, memory_limit)
    for name, value, least in (("wall", wall, _THINNEST_WALL), ("member_size", member, _THINNEST_MEMBER)):
        if value is not None and value < least * size * (1 - 1e-9):
            raise XVoxelError(
                f"{name} is {value:g} mm, which cells of {size:g} mm cannot show. Make it at least {least * size:g} mm,"
                f" or the cell_size at most {value / least:.3g} mm."
            )
        if value is not None and value > np.ptp(part.bounds, axis=0).max():
            raise XVoxelError(f"{name} is {value:g} mm, which is more than the whole part. Give a smaller length.")
    return Settings(fraction, size, wall or _WALL * size, member or _MEMBER * size, iterations)


def _length(given: Any, name: str) -> float | None:
    if given is not None and not (given := quantity(given, "length", name)) > 0:
        raise XVoxelError(f"{name} is {given:g} mm. Give a positive length, or leave it out.")
    return given


def _check_size(part: Survey, size: float, memory_limit: float) -> None:
    sides = np.ptp(part.bounds, axis=0)
    most = min(_MOST_CELLS, memory_limit / _BYTES_PER_CELL)
    size = max(size, 1e-9 * sides.max())
    if (cells := part.voxels(size)) > most:
        raise XVoxelError(
            f"Cells of {size:.3g} mm give about {cells:,.0f} design cells; the limit is {most:,.0f} with "
            f"{memory_limit / 1e9:.3g} GB of memory. Use a cell_size of {1.06 * part.size_for(most):.2g} mm or more, "
            "and no thinner wall or member_size than that allows."
        )
    if (sides / size).prod() > _LARGEST_BOX:
        raise XVoxelError(
            f"The part spans {' x '.join(f'{side / size:.0f}' for side in sides)} cells of {size:.3g} mm, which is too "
            f"many. Use a cell_size of {1.06 * (sides.prod() / _LARGEST_BOX) ** (1 / 3):.2g} mm or more."
        )
    if cells < _FEWEST_CELLS:
        raise XVoxelError(
            f"Cells of {size:.3g} mm give only about {cells:.0f} design cells, too few for a shape. "
            "Use a smaller cell_size, or leave it out."
        )
