"""Refusing a grid that cannot fit, before any of it is made."""

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from ..voxels import keys
from .options import Options
from .sizing import Survey

# By order: a voxel's share of the cells, the matrix and the least that a solver needs beside it, in bytes.
_BYTES_PER_VOXEL = {1: 12e3, 2: 45e3, 3: 110e3, 4: 260e3}
_UNKNOWNS_PER_VOXEL = {1: 3, 2: 12, 3: 21, 4: 39}
# In voxels, empty ones too. Finding the filled ones in a larger box would take minutes.
_LARGEST_BOX = 2e9

# With its candidates' cells, and without the factor.
BYTES_PER_OVERLAID_NODE = 25e3


def check_size(found: Survey, box: Floats, size: float, options: Options) -> None:
    order = options.highest_order
    voxels = found.voxels(size)
    sides = np.ptp(box, axis=0) / size + 1
    needed = voxels * _BYTES_PER_VOXEL[order]
    if needed > options.memory_limit:
        fits = found.size_for(0.8 * options.memory_limit / _BYTES_PER_VOXEL[order])
        raise XVoxelError(
            f"Cells of {size:.3g} mm and order {order} give about {voxels * _UNKNOWNS_PER_VOXEL[order]:.2g} unknowns, "
            f"which need about {needed / 1e9:.3g} GB of memory; the limit is {options.memory_limit / 1e9:.3g} GB. "
            f"Use cells of {fits:.2g} mm or more, or raise memory_limit."
        )
    if sides.prod() > _LARGEST_BOX or sides.max() > keys.REACH / 8:
        raise XVoxelError(
            f"The features span {' x '.join(f'{side:.0f}' for side in sides)} cells of {size:.3g} mm, which is too "
            "many. Use larger cells, or make the features no larger than the part needs."
        )
