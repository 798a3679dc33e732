"""The design cells as a box of values, in which they are filtered and contoured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..arrays import Floats, Ints
from ..domain.frame import Frame
from ..voxels import keys

# The box has so many empty cells around the part, in which the surface closes.
MARGIN = 3
# The filter ends at so many standard deviations, where its weight is 0.2 % of the greatest.
_FILTER_REACH = 3.5


@dataclass(frozen=True, eq=False)
class DesignGrid:
    """Values are arrays (N,), with one entry for each design cell. A box has an entry for the empty cells too."""

    frame: Frame  # puts the centres of the cells on whole numbers
    shape: tuple[int, int, int]
    places: Ints  # (N,): in the flattened box
    volumes: Floats  # (N,): the share of each that is in the part

    @classmethod
    def of(cls, voxels: Frame, cells: Ints, volumes: Floats) -> "DesignGrid":
        """From the sorted keys of the design cells."""
        indices = np.stack([keys.index_of(cells, axis) for axis in range(3)])
        low = indices.min(axis=1) - MARGIN
        size = voxels.size / 2 ** int(keys.level_of(cells[0]))
        shape = tuple((indices.max(axis=1) + MARGIN + 1 - low).tolist())
        places = np.ravel_multi_index(tuple(indices - low[:, None]), shape)
        return cls(Frame(voxels.origin + (low + 0.5) * size, size), shape, places, volumes)

    def box(self, values: np.ndarray) -> np.ndarray:
        """The values in their places, with zeros around them."""
        box = np.zeros(self.shape, values.dtype)
        box.reshape(-1)[self.places] = values
        return box

    def at_cells(self, box: np.ndarray) -> np.ndarray:
        return box.reshape(-1)[self.places]

    def share(self, densities: Floats) -> float:
        """The share of the part's volume that these densities fill."""
        return float(self.volumes @ densities / self.volumes.sum())

    @cached_property
    def depths(self) -> Floats:
        """A box of how far, in cells, each place is from the nearest design cell."""
        return ndimage.distance_transform_edt(~self.box(np.ones(len(self.places), np.bool_)))

    @cached_property
    def nearby(self) -> Ints:
        """(K, 3): the places that the surface can enclose."""
        return np.argwhere(self.depths < MARGIN)


@dataclass(frozen=True, eq=False)
class DensityFilter:
    """A Gaussian mean over the part alone, so that material can lie flush with its faces."""

    grid: DesignGrid
    deviation: float  # the standard deviation, in cells

    def _blurred(self, values: Floats) -> Floats:
        return ndimage.gaussian_filter(self.grid.box(values), self.deviation, mode="constant", truncate=_FILTER_REACH)

    @cached_property
    def _totals(self) -> Floats:
        return np.maximum(self._blurred(self.grid.volumes), 1e-30)

    def box(self, values: Floats) -> Floats:
        """The mean at every place. It goes on smoothly beyond the part's faces."""
        return self._blurred(self.grid.volumes * values) / self._totals

    def apply(self, values: Floats) -> Floats:
        return self.grid.at_cells(self.box(values))

    def gradient_by_variables(self, gradient: Floats) -> Floats:
        """From a gradient by the filtered values, the one by the variables, for a unit of each cell's volume."""
        return self.grid.at_cells(self._blurred(gradient / self.grid.at_cells(self._totals)))
