"""The paper's scalar indicators of a Hankel matrix, or of a stack of them. The count is μ_0."""

import numpy as np
from numpy.typing import ArrayLike

from scanner.hankel import checks
from scanner.hankel.arrays import Reals
from scanner.hankel.matrices import real_symmetric


def energy(matrix: ArrayLike) -> Reals:
    """E_m = log(1 + ‖H_m‖_F) (Section 5), of a matrix or a stack of them.

    Notes
    -----
    Unlike the count it depends on the coordinate. The paper's fields use (t - z)/ρ.
    """
    value: Reals = np.log1p(np.linalg.norm(checks.square(matrix), axis=(-2, -1)))
    return value


def violation(matrix: ArrayLike) -> Reals:
    """V_m = max(0, -λ_min(H_m)) (Section 5), of a real matrix or a stack of them.

    Once m is at least the number of nodes, it is positive just when a conjugate pair is inside
    (Corollary 3.5).

    Notes
    -----
    The value is raw: up to m times the error of the moments it means nothing. At a lower order a
    positive value still shows a pair, but zero shows nothing. A complex matrix is refused.
    """
    value: Reals = np.maximum(0.0, -np.linalg.eigvalsh(real_symmetric(matrix))[..., 0]) + 0.0
    return value
