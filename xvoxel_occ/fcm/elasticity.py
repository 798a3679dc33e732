"""Hooke's law for isotropic materials. `lame` is an array (..., 2) of (lambda, mu)."""

import numpy as np

from ..arrays import Floats, leaf_kernel
from .basis import VOIGT


def lame_of(youngs_modulus: float, poisson_ratio: float) -> tuple[float, float]:
    shear = youngs_modulus / (2 + 2 * poisson_ratio)
    return 2 * shear * poisson_ratio / (1 - 2 * poisson_ratio), shear


def stress_of(gradients: Floats, lame: Floats) -> Floats:
    """(Q, 3, 3). The law is its own transpose, so this also turns a weight on stress into one on the gradient."""
    stress = (gradients + gradients.transpose(0, 2, 1)) * lame[:, 1, None, None]
    stress.reshape(-1, 9)[:, ::4] += (lame[:, 0] * np.einsum("qii->q", gradients))[:, None]
    return stress


def energy_terms(one: Floats, other: Floats) -> Floats:
    """(Q, 2): what multiplies lambda and mu in the stress of one gradient, contracted with another."""
    shear = np.einsum("qij,qij->q", one, other) + np.einsum("qij,qji->q", one, other)
    return np.stack([np.einsum("qii->q", one) * np.einsum("qii->q", other), shear], axis=1)


def deviator_of(stress: Floats) -> Floats:
    return stress - np.einsum("qii->q", stress)[:, None, None] / 3 * np.eye(3)


@leaf_kernel
def stress_polynomials(slopes: Floats, first: float, shear: float, stress: Floats) -> None:
    """The coefficients (6, n) of the stress, from those (9, n) of the gradient."""
    for index in range(slopes.shape[1]):
        pressure = first * (slopes[0, index] + slopes[4, index] + slopes[8, index])
        for entry, (i, j) in enumerate(VOIGT):
            stress[entry, index] = shear * (slopes[3 * i + j, index] + slopes[3 * j + i, index]) + pressure * (i == j)
