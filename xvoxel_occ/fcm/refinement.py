"""Which shape functions are overlaid on the voxels' own. They are named by place, so they outlast edits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Ints
from ..voxels import keys
from .basis import Basis
from .masks import function_bit, has_function


@dataclass(frozen=True, eq=False)
class Refinement:
    basis: Basis
    base: int  # the mask of the functions that every voxel has
    cells: Ints  # sorted keys of the cells that overlaid functions live on, and of their ancestors
    masks: Ints  # the overlaid functions on each

    @classmethod
    def none(cls, basis: Basis, base: int) -> "Refinement":
        return cls(basis, base, np.empty(0, np.int64), np.empty(0, np.int64))

    @cached_property
    def parents(self) -> Ints:
        """The sorted keys of the cells that the field is no single polynomial on."""
        return keys.distinct(keys.ancestor(self.cells[keys.level_of(self.cells) > 0], 1))

    @cached_property
    def _counts(self) -> Ints:
        """The overlaid functions on each cell's lower sides, which counts each function once."""
        lower = np.flatnonzero((self.basis.slots < 2).all(axis=1))
        return has_function(self.masks[:, None], lower).sum(axis=1)

    @property
    def count(self) -> int:
        return int(self._counts.sum())

    def masks_of(self, cells: Ints) -> Ints:
        return np.where(keys.level_of(cells), np.append(self.masks, 0)[keys.find(self.cells, cells)], self.base)

    def plus(self, entities: Ints, kinds: Ints) -> "Refinement":
        """With the functions of these kinds on these vertices, edges, faces or insides of cells."""
        cells = [self.cells]
        masks = [self.masks]
        for function, slot in enumerate(self.basis.slots):
            chosen = entities[kinds == self.basis.kinds[function]]
            indices = ((keys.index_of(chosen, axis) - slot[axis]) // 2 for axis in range(3))
            cells.append(keys.pack(keys.level_of(chosen), *indices))
            masks.append(np.full(len(chosen), function_bit(function)))
        generation = keys.distinct(np.concatenate(cells[1:]))
        while len(generation := keys.distinct(keys.ancestor(generation[keys.level_of(generation) > 0], 1))):
            cells.append(generation)
            masks.append(np.zeros_like(generation))
        listed = np.concatenate(cells)
        merged = keys.distinct(listed)
        union = np.zeros_like(merged)
        np.bitwise_or.at(union, np.searchsorted(merged, listed), np.concatenate(masks))
        return Refinement(self.basis, self.base, merged, union)

    def completed(self, cells: Ints) -> "Refinement":
        """With all functions of these cells."""
        entities = entities_of(self.basis, cells[:, None], np.arange(len(self.basis.shapes)))
        return self.plus(entities.ravel(), np.tile(self.basis.kinds, len(cells)))


def entities_of(basis: Basis, cells: Ints, functions: Ints) -> Ints:
    """The key of the vertex, edge, face or inside that each cell's function belongs to."""
    slots = basis.slots[functions]
    return keys.pack(keys.level_of(cells), *(2 * keys.index_of(cells, axis) + slots[..., axis] for axis in range(3)))
