"""Hankel matrices, with rank and inertia judged against the error of their moments."""

import numpy as np

from scanner.hankel.arrays import EPSILON, Integers, Numbers, Reals


def hankel_matrix(moments: Numbers, order: int | None = None) -> Numbers:
    """H_m = (μ_(i+j)), of the largest order the moments allow unless one is given.

    A block of circles gives a stack of matrices, one per circle along axis 0.
    """
    moments = np.asarray(moments)
    rows = np.arange((len(moments) + 1) // 2 if order is None else order)
    return np.moveaxis(moments, 0, -1)[..., rows[:, None] + rows]


def noise_level(matrix: Numbers, error: Reals | float) -> Reals:
    """How far an eigenvalue or singular value can move if each moment is off by `error`."""
    size = np.abs(matrix).max(axis=(-2, -1))
    level: Reals = matrix.shape[-1] * (error + 8 * EPSILON * size)
    return level


def rank(matrix: Numbers, error: Reals | float = 0.0) -> Integers:
    """The number of singular values that stand above the error of the moments."""
    singular = np.linalg.svd(matrix, compute_uv=False)
    above: Integers = (singular > noise_level(matrix, error)[..., None]).sum(axis=-1)
    return above


def inertia(matrix: Numbers, error: Reals | float = 0.0) -> Integers:
    """(n+, n-, n0) of a real symmetric matrix. An eigenvalue within the error counts as zero."""
    eigenvalues = np.linalg.eigvalsh(matrix)
    level = noise_level(matrix, error)[..., None]
    positive, negative = (eigenvalues > level).sum(axis=-1), (eigenvalues < -level).sum(axis=-1)
    return np.stack([positive, negative, matrix.shape[-1] - positive - negative], axis=-1)
