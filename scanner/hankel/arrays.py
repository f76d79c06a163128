"""Array types, and the layout that all of this package shares.

A block of circles has the moment's degree k on axis 0 and the circles on axis 1, so that a
formula over k works on whole rows. One circle is a plain vector.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Numbers = NDArray[Any]  # real where symmetry allows it, complex otherwise
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]

Table = TypeVar("Table", bound=tuple[Any, ...])
"""A named tuple of arrays whose last axes run over the same items."""

EPSILON = float(np.finfo(np.float64).eps)


def powers(base: Numbers, count: int, first: Numbers | float = 1) -> Numbers:
    """`first` times base^0 .. base^(count-1) along a new first axis: the paper's vector v_m(u)."""
    rows = np.empty((count, *base.shape), base.dtype)
    rows[0] = first
    for k in range(1, count):
        np.multiply(rows[k - 1], base, out=rows[k, ...])
    return rows


def take(table: Table, chosen: Integers | Mask) -> Table:
    indices = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
    return type(table)(*(column.take(indices, axis=-1) for column in table))


def join(tables: Sequence[Table]) -> Table:
    return type(tables[0])(*(np.concatenate(part, axis=-1) for part in zip(*tables, strict=True)))


def exact_product(a: Reals, b: Reals) -> tuple[Reals, Reals]:
    """The rounded product and what rounding lost, by Dekker's splitting."""

    def halves(x: Reals) -> tuple[Reals, Reals]:
        spread = x * 134217729.0
        high = spread - (spread - x)
        return high, x - high

    (a_high, a_low), (b_high, b_low) = halves(a), halves(b)
    product = a * b
    return product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low
