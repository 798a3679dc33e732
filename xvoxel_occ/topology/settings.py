"""The arguments of a topology optimisation, checked, and the grid that they lead to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..domain.sizing import Survey
from ..errors import XVoxelError
from ..model.units import quantity, share, whole

# The default grid leaves about so many cells solid in the result, which is enough to show its members.
_SOLID_CELLS = 12_000
# The least and the most cells of the default grid.
_DEFAULT_CELLS = 30_000, 150_000
# The default grid takes at most this share of the memory limit, since its cell size is rounded afterwards.
_DEFAULT_MEMORY_SHARE = 0.8
# Fewer cells cannot show a shape.
_FEWEST_CELLS = 500
# The limit whatever the memory, because each iteration factorises the whole matrix.
_MOST_CELLS = 1_000_000
# The filter works on the part's whole bounding box, with the empty cells in it.
_LARGEST_BOX = 30_000_000
_BYTES_PER_CELL = 8e3
# In cells, like the next three.
_WALL = 2.0
# A thinner wall could fall between the centres of the cells.
_THINNEST_WALL = 1.0
# This is one voxel. Thinner members ripple from one voxel to the next.
_MEMBER = 4.0
# The filter's standard deviation is then one cell.
_THINNEST_MEMBER = 2.5
# A cell size that a message suggests is this much larger than needed, so that it still fits when it is rounded.
_ROUNDING_MARGIN = 1.06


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


def checked_settings(
    part: Survey, fraction: float, cell_size: Any, wall: Any, member_size: Any, iterations: Any, memory_limit: float
) -> Settings:
    iterations = whole(iterations, "max_iterations", 1)
    size = _length(cell_size, "cell_size")
    wall = _length(wall, "wall")
    member = _length(member_size, "member_size")
    if size is None:
        cells = min(
            np.clip(_SOLID_CELLS / fraction, *_DEFAULT_CELLS), _DEFAULT_MEMORY_SHARE * memory_limit / _BYTES_PER_CELL
        )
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
    if given is None:
        return None
    length = quantity(given, "length", name)
    if not length > 0:
        raise XVoxelError(f"{name} is {length:g} mm. Give a positive length, or leave it out.")
    return length


def _check_size(part: Survey, size: float, memory_limit: float) -> None:
    sides = np.ptp(part.bounds, axis=0)
    most = min(_MOST_CELLS, memory_limit / _BYTES_PER_CELL)
    size = max(size, 1e-9 * sides.max())
    cells = part.voxels(size)
    if cells > most:
        fitting = _ROUNDING_MARGIN * part.size_for(most)
        raise XVoxelError(
            f"Cells of {size:.3g} mm give about {cells:,.0f} design cells; the limit is {most:,.0f} with "
            f"{memory_limit / 1e9:.3g} GB of memory. Use a cell_size of {fitting:.2g} mm or more, "
            "and no thinner wall or member_size than that allows."
        )
    if (sides / size).prod() > _LARGEST_BOX:
        fitting = _ROUNDING_MARGIN * (sides.prod() / _LARGEST_BOX) ** (1 / 3)
        raise XVoxelError(
            f"The part spans {' x '.join(f'{side / size:.0f}' for side in sides)} cells of {size:.3g} mm, which is too "
            f"many. Use a cell_size of {fitting:.2g} mm or more."
        )
    if cells < _FEWEST_CELLS:
        raise XVoxelError(
            f"Cells of {size:.3g} mm give only about {cells:.0f} design cells, too few for a shape. "
            "Use a smaller cell_size, or leave it out."
        )
