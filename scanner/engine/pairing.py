"""Matching each entry with its exit, and saying where a zero could have been missed."""

import math
from typing import NamedTuple

import numpy as np

from scanner.engine.sweep import Crossings
from scanner.hankel.arrays import Integers, Mask, take

Stretch = tuple[float, float]


class Pairing(NamedTuple):
    entries: Crossings
    exits: Crossings
    """Item for item the same zeros, in order of the real part."""
    orphans: Crossings


def pair_up(crossings: Crossings) -> Pairing:
    ordered = take(crossings, np.argsort(crossings.point.real, kind="stable"))
    entries, exits = np.flatnonzero(ordered.entering), np.flatnonzero(~ordered.entering)
    point, error, multiplicity = ordered.point, ordered.error, ordered.multiplicity

    def agree(entry: Integers, exit_: Integers) -> Mask:
        near: Mask = np.abs(point[entry] - point[exit_]) <= error[entry] + error[exit_]
        near &= multiplicity[entry] == multiplicity[exit_]
        return near

    if len(entries) == len(exits) and agree(entries, exits).all():
        return Pairing(take(ordered, entries), take(ordered, exits), take(ordered, entries[:0]))

    slack = error[entries] + error.max(initial=0)
    firsts = np.searchsorted(point.real[exits], point.real[entries] - slack)
    lasts = np.searchsorted(point.real[exits], point.real[entries] + slack, "right")
    partner = np.full(len(point), -1)
    for entry, first, last in zip(entries.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
        free = exits[first:last]
        free = free[(partner[free] < 0) & agree(np.array([entry]), free)]
        if len(free):
            nearest = free[np.argmin(np.abs(point[free] - point[entry]))]
            partner[entry], partner[nearest] = nearest, entry
    matched = entries[partner[entries] >= 0]
    return Pairing(
        take(ordered, matched), take(ordered, partner[matched]), take(ordered, partner < 0)
    )


def blind_stretches(bad_steps: list[Stretch], radius: float, strip: float) -> list[Stretch]:
    """Where a zero of the strip could both enter and leave during steps that were not read."""
    narrowest = math.sqrt(radius**2 - strip**2)
    entering = merge([(start + narrowest, end + radius) for start, end in bad_steps])
    leaving = merge([(start - radius, end - narrowest) for start, end in bad_steps])
    overlaps = [(max(a, c), min(b, d)) for a, b in entering for c, d in leaving]
    return [(start, end) for start, end in overlaps if start <= end]


def merge(stretches: list[Stretch], gap: float = 0.0) -> list[Stretch]:
    merged: list[Stretch] = []
    for start, end in sorted(stretches):
        if merged and start <= merged[-1][1] + gap:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged
