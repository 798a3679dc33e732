"""Hooke's law for isotropic materials. No other module knows its form."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, leaf_kernel
from .forms import GRADIENT, BilinearForm

Stress = tuple[float, float, float, float, float, float]  # xx, yy, zz, xy, yz, zx

# The row and the column of each of those six.
VOIGT = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (2, 0))
# Which of the six stands at each place of the 3 x 3 tensor.
FROM_VOIGT = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])

# Hooke's tensor is lambda times the first of these, plus mu times the second.
_DILATATION = np.einsum("ia,jb->iajb", np.eye(3), np.eye(3))
_SYMMETRIC = np.einsum("ij,ab->iajb", np.eye(3), np.eye(3)) + np.einsum("ib,aj->iajb", np.eye(3), np.eye(3))


@dataclass(frozen=True)
class Elasticity:
    """The elastic constants of each material of a part, in MPa."""

    lame: tuple[tuple[float, float], ...]  # lambda and mu

    @classmethod
    def of(cls, constants: Sequence[tuple[float, float]]) -> "Elasticity":
        """From each material's Young's modulus and Poisson's ratio."""
        shears = [(modulus / (2 + 2 * ratio), ratio) for modulus, ratio in constants]
        return cls(tuple((2 * shear * ratio / (1 - 2 * ratio), shear) for shear, ratio in shears))

    def __len__(self) -> int:
        return len(self.lame)

    @cached_property
    def _lambda(self) -> Floats:
        return np.array(self.lame)[:, 0].copy()

    @cached_property
    def shear(self) -> Floats:
        """(materials,): the shear modulus."""
        return np.array(self.lame)[:, 1].copy()

    @cached_property
    def tensor(self) -> Floats:
        """(materials, 3, 3, 3, 3): stress[i, a] is the sum of tensor[i, a, j, b] times du_j / dx_b."""
        return np.multiply.outer(self._lambda, _DILATATION) + np.multiply.outer(self.shear, _SYMMETRIC)

    @property
    def stiffness(self) -> BilinearForm:
        return BilinearForm(GRADIENT, self.tensor)

    def squared_von_mises(self, scales: Floats) -> BilinearForm:
        """Of a field with itself, this is the integral of the squared von Mises stress times each material's scale."""
        return BilinearForm(
            GRADIENT, np.multiply.outer(3 * (scales * self.shear) ** 2, _SYMMETRIC - 2 / 3 * _DILATATION)
        )

    @property
    def traction_bound(self) -> Floats:
        """(materials,): a traction squared is at most this times twice the energy density."""
        return np.maximum(self._lambda + 2 * self.shear, 2 * self.shear)

    @property
    def lateral(self) -> Floats:
        """(materials,): under a strain along one axis alone, the stress across it over the stress along it."""
        return self._lambda / (self._lambda + 2 * self.shear)

    def stress(self, gradients: Floats, materials: Ints) -> Floats:
        """(Q, 3, 3). The law is its own transpose, so this also turns a weight on stress into one on the gradient."""
        flat = gradients.reshape(-1, 9)
        stress = flat @ self.tensor[0].reshape(9, 9)
        for material in range(1, len(self)):
            own = materials == material
            stress[own] = flat[own] @ self.tensor[material].reshape(9, 9)
        return stress.reshape(-1, 3, 3)

    def energy_densities(self, one: Floats, other: Floats) -> Floats:
        """(Q, materials): the stress of one gradient (Q, 3, 3) contracted with another, as in each material."""
        stresses = one.reshape(-1, 9) @ self.tensor.reshape(-1, 9, 9)
        return np.einsum("mqk,qk->qm", stresses, other.reshape(-1, 9))

    def plane_stress(self, gradients: Floats, normals: Floats, materials: Ints) -> Floats:
        """The stress (Q, 3, 3) on a free face, from the strain along it. This too is its own transpose."""
        tangents = np.eye(3) - normals[:, :, None] * normals[:, None]
        stress = self.stress(tangents @ gradients @ tangents, materials)
        across = self.lateral[materials] * np.einsum("qa,qab,qb->q", normals, stress, normals)
        return tangents @ stress @ tangents - across[:, None, None] * tangents


@leaf_kernel
def without_traction(stress: Stress, normal: tuple[float, float, float], lateral: float) -> tuple[Stress, float]:
    """`Elasticity.plane_stress` for kernels: the stress with its traction on a face removed, and that traction's size.

    The strain along the face stays as it is. `normal` is a unit vector, and `lateral` is `Elasticity.lateral`.
    """
    xx, yy, zz, xy, yz, zx = stress
    x, y, z = normal
    a = xx * x + xy * y + zx * z
    b = xy * x + yy * y + yz * z
    c = zx * x + yz * y + zz * z
    traction = np.sqrt(a * a + b * b + c * c)
    across = a * x + b * y + c * z
    along = lateral * across
    half = (across + along) / 2
    a, b, c = a - half * x, b - half * y, c - half * z
    normal_parts = xx - 2 * a * x - along, yy - 2 * b * y - along, zz - 2 * c * z - along
    shear_parts = xy - a * y - b * x, yz - b * z - c * y, zx - c * x - a * z
    return normal_parts + shear_parts, traction


@leaf_kernel
def von_mises(stress: Stress) -> float:
    """The equivalent stress, in the unit of the components."""
    xx, yy, zz, xy, yz, zx = stress
    stretch = ((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2
    return np.sqrt(stretch + 3 * (xy * xy + yz * yz + zx * zx))


def deviator_of(stress: Floats) -> Floats:
    """The stress (Q, 3, 3) less its hydrostatic part."""
    return stress - np.einsum("qii->q", stress)[:, None, None] / 3 * np.eye(3)
