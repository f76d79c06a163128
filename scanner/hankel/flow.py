"""The drift: how moments change when the circle moves and no zero crosses it."""

import numpy as np

from scanner.hankel.arrays import Numbers, powers


def transport(moments: Numbers, scale: Numbers | complex, shift: Numbers | complex) -> Numbers:
    """The moments of the same zeros in the coordinate scale·u + shift.

    This is the congruence H -> Φ H Φᵀ, carried out on the 2m - 1 moments of H. Errors grow like
    (|scale| + |shift|)^k, so K_m cannot keep one anchor for long.
    """
    scales = np.broadcast_to(np.asarray(scale) * 1.0, moments.shape[1:])
    moved: Numbers = moments * powers(scales, len(moments))
    moved = moved.astype(np.result_type(moved, shift), copy=False)
    for k in range(1, len(moved)):
        moved[k:] += shift * moved[k - 1 : -1]
    return moved


def reframe(
    moments: Numbers,
    centre: Numbers | complex,
    radius: Numbers | float,
    anchor: Numbers | complex,
    anchor_radius: Numbers | float,
) -> Numbers:
    """The moments of K_m: those of a circle, seen in the coordinate of an anchor circle."""
    return transport(moments, radius / anchor_radius, (centre - anchor) / anchor_radius)
