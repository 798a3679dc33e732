"""Integrals over the part's volume, from the moments."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from ..voxels import keys
from .domain import Domain

# In a tonne, which is the unit of mass that goes with newtons and millimetres.
KILOGRAMS = 1000.0

Integrand = Callable[[Floats, Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class MassProperties:
    """Of each material, in mm."""

    volumes: Floats  # (materials,)
    centers: Floats  # (materials, 3)
    spreads: Floats  # (materials, 3, 3): the integral of r r^T about the material's own centre

    def center(self, densities: Floats) -> Floats:
        return densities * self.volumes @ self.centers / (densities @ self.volumes)

    def inertia(self, densities: Floats) -> Floats:
        """The tensor about the centre of mass."""
        arms = self.centers - self.center(densities)
        spread = np.tensordot(
            densities, self.spreads + self.volumes[:, None, None] * arms[:, :, None] * arms[:, None], 1
        )
        return np.trace(spread) * np.eye(3) - spread


def mass_properties_of(domain: Domain) -> MassProperties:
    tree = domain.tree
    size = domain.frame.size
    steps = np.eye(3, dtype=np.int64)
    powers = np.vstack([np.zeros(3, np.int64), steps, (steps[:, None] + steps).reshape(9, 3)])
    means = tree.moments_of(np.arange(tree.root_count), powers).swapaxes(0, 1)
    shares = means[..., 0]
    firsts = means[..., 1:4] / 2
    seconds = means[..., 4:].sum(axis=1).reshape(-1, 3, 3) / 4
    volumes = shares.sum(axis=1)
    middles = keys.centers(tree.keys[: tree.root_count])
    centers = (shares @ middles + firsts.sum(axis=1)) / np.maximum(volumes, 1e-300)[:, None]
    arms = middles - centers[:, None]
    mixed = np.einsum("mca,mcb->mab", arms, firsts + shares[..., None] * arms / 2)
    spreads = seconds + mixed + mixed.transpose(0, 2, 1)
    return MassProperties(volumes * size**3, domain.frame.to_world(centers), spreads * size**5)


def densities_of(domain: Domain) -> Floats | None:
    """In kg/mm^3, if every material has one."""
    densities = [material.density for material in domain.tessellation.materials]
    return None if None in densities else KILOGRAMS * np.array(densities)


def call(function: Integrand, points: Floats) -> Floats:
    """A user's function of (x, y, z) at the points (Q, 3)."""
    try:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(np.asarray(function(*points.T), np.float64), len(points))
    except Exception as error:
        raise XVoxelError(f"The integrand failed: {error!r}. It must take arrays x, y, z and return one.") from error
    if not np.isfinite(values).all():
        raise XVoxelError("The integrand is not finite. It must be, in the part and within a voxel of it.")
    return values


def integral_of(function: Integrand, domain: Domain) -> float:
    """The function is fitted by a polynomial on each leaf, which the moments then integrate."""
    tree = domain.tree
    (nodes, fitting) = _fitting(domain.tree.exponents.tobytes())
    leaves = np.flatnonzero(tree.is_leaf)
    total = 0.0
    for batch in np.array_split(leaves, len(leaves) // 2000 + 1):
        sizes = 0.5 ** tree.levels[batch]
        points = keys.centers(tree.keys[batch])[:, None] + sizes[:, None, None] / 2 * nodes
        values = call(function, domain.frame.to_world(points.reshape(-1, 3))).reshape(len(batch), -1)
        total += np.einsum(
            "cm,cm,c->", values @ fitting.T, tree.moments[tree.cells["moments"][batch]].sum(axis=1), sizes**3
        )
    return float(total * domain.frame.size**3)


@cache
def _fitting(packed: bytes) -> tuple[Floats, Floats]:
    """Gauss points (K, 3) of a cell, and the matrix (M, K) that turns values there into monomial coefficients."""
    exponents = np.frombuffer(packed, np.int64).reshape(-1, 3)
    line, weights = np.polynomial.legendre.leggauss(exponents.max() + 1)
    nodes = np.stack(np.meshgrid(line, line, line), axis=-1).reshape(-1, 3)
    roots = np.sqrt(np.prod(np.meshgrid(weights, weights, weights), axis=0)).ravel()
    return nodes, np.linalg.pinv(roots[:, None] * (nodes[:, None] ** exponents).prod(axis=-1)) * roots
