"""From weighted nodes to their moments, and back."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scanner.errors import InputError
from scanner.hankel import checks
from scanner.hankel.arrays import EPSILON, Complexes, Numbers, powers
from scanner.hankel.matrices import hankel_matrix, noise_level
from scanner.hankel.recovery import recover_atoms


class Recovery(NamedTuple):
    nodes: Complexes
    """In order of real part, then imaginary part."""
    weights: Complexes
    """The signed multiplicities, not rounded."""
    residual: float
    """The largest part of a moment that these atoms leave unexplained."""


def power_moments(nodes: ArrayLike, weights: ArrayLike = 1, *, order: int) -> Numbers:
    """μ_k = Σ n u^k for k = 0 .. 2m-2: the exact moments of known zeros (Lemma 2.3).

    Parameters
    ----------
    nodes : array_like
        The coordinates u of the zeros.
    weights : array_like, optional
        Their multiplicities, negative for poles or for zeros that leave.
    order : int
        m.

    Returns
    -------
    ndarray
        Real if the atoms are symmetric about the axis, to rounding.
    """
    points, sizes = checks.numbers(nodes, "nodes").ravel(), checks.numbers(weights, "weights")
    if sizes.ndim and sizes.shape != points.shape:
        raise InputError(f"{len(points)} nodes need as many weights, not {sizes.size}")
    terms = powers(points, 2 * checks.whole(order, "order") - 1) * sizes
    moments: Numbers = terms.sum(axis=1)
    is_real = (np.abs(moments.imag) <= 4 * EPSILON * np.abs(terms).sum(axis=1)).all()
    return moments.real if is_real else moments


def recover(matrix: ArrayLike, error: float = 0.0) -> Recovery:
    """The nodes and signed multiplicities of Σ c v_m(u) v_m(u)ᵀ, by the Prony step.

    For one zero this is c = Q_00 and u = Q_10 / Q_00 (Theorem 4.9) in least-squares form. Several
    need m above their number (Theorem 4.12). On a circle the zero is z + ρu (Corollary 4.10).

    Parameters
    ----------
    matrix : array_like
        A jump Q, or H_m itself for all that is inside a contour.
    error : float, optional
        The largest error in an entry. It decides the number of nodes.

    Returns
    -------
    nodes, weights, residual
        A named tuple.

    Raises
    ------
    InputError
        If the matrix is not Hankel, or has full rank.

    Notes
    -----
    Nodes closer than about sqrt(error) merge into one of summed weight. Weights that are not
    near integers mean that the nodes are not to be trusted either.
    """
    array = checks.square(matrix)
    if array.ndim != 2:
        raise InputError(f"recover takes one matrix, not a stack of shape {array.shape}")
    order, level = len(array), float(noise_level(array, error))
    moments = np.concatenate([array[0], array[-1, 1:]])
    if (defect := np.abs(hankel_matrix(moments) - array).max()) > level + 1e-8 * abs(array).max():
        raise InputError(f"the matrix is not Hankel: an antidiagonal varies by {defect:.3g}")
    ranks, _, nodes, weights = recover_atoms(moments[:, None], np.array([level / order]))
    if ranks[0] < 0:
        raise InputError(
            f"the matrix has full rank {order} at an error of {error:g}: "
            "raise the order above the number of nodes, or give the true error"
        )
    residual = np.abs(moments - power_moments(nodes, weights, order=order)).max()
    ordered = np.argsort(nodes)
    return Recovery(nodes[ordered], weights[ordered], float(residual))


def stability_bound(error: float, *, multiplicity: int = 1, u: complex = 1.0) -> float:
    """(1 + |u|) η / (n - η), which bounds the error of Q_10 / Q_00 (Proposition 4.11).

    Parameters
    ----------
    error : float
        η, the Frobenius norm of the error in the jump of one zero.
    multiplicity : int, optional
        n.
    u : complex, optional
        The zero's coordinate, of modulus 1 on a circle. There, ρ times the bound holds for t.

    Returns
    -------
    float
        Infinite if η >= n, where the proposition says nothing.
    """
    if not error >= 0:
        raise InputError(f"error must be zero or more, not {error!r}")
    room = checks.whole(abs(multiplicity), "multiplicity") - error
    return (1 + abs(u)) * error / room if room > 0 else math.inf
