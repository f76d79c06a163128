"""The paper's scalar indicators of a Hankel matrix, or of a stack of them."""

import numpy as np

from scanner.hankel.arrays import Numbers, Reals


def energy(matrix: Numbers) -> Reals:
    """log(1 + ‖H‖_F)."""
    value: Reals = np.log1p(np.linalg.norm(matrix, axis=(-2, -1)))
    return value


def violation(matrix: Numbers) -> Reals:
    """max(0, -λ_min) of a real symmetric H: positive when a conjugate pair is inside."""
    value: Reals = np.maximum(0.0, -np.linalg.eigvalsh(matrix)[..., 0])
    return value
