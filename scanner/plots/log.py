"""A log's zeros in the plane, and their spacings against GUE."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scanner.explore.spacings import LoggedZeros, gue_density, unfolded_spacings
from scanner.functions.catalog import known_mean_gap
from scanner.hankel.arrays import Complexes
from scanner.plots import style
from scanner.text import counted

_CELLS = 1500  # across the plane; one marker in each is as many as can be told apart
_WIDEST_SPACING = 3.5


def draw_log(logged: LoggedZeros) -> Figure:
    multiplicity = logged.atoms.multiplicity
    detail = counted(int(multiplicity[multiplicity > 0].sum()), "zero")
    if logged.unresolved:
        detail += f", {len(logged.unresolved):,} unresolved"
    figure = style.new_figure(logged.function, detail, (11, 7.5))
    plane, spacings = figure.subplots(2)
    _draw_plane(plane, logged)
    _draw_spacings(spacings, logged)
    return figure


def _draw_plane(axes: Axes, logged: LoggedZeros) -> None:
    points, multiplicity, planted = logged.atoms
    origin = style.drawing_origin(logged.origin, points.real)
    shift = logged.origin - origin
    own = (multiplicity > 0) & ~planted
    kinds = (
        (own & (points.imag == 0), "|", style.BLUE, "on the axis"),
        (own & (points.imag != 0), ".", style.RED, "off the axis"),
        (planted, "*", style.GREEN, "planted"),
        (multiplicity < 0, "x", "k", "poles"),
    )
    for chosen, marker, colour, label in kinds:
        if chosen.any():
            some, number = _thinned(points[chosen]) + shift, np.abs(multiplicity[chosen]).sum()
            axes.plot(
                some.real,
                some.imag,
                marker,
                color=colour,
                ms=7 if len(some) < 2000 or marker == "|" else 2,
                label=f"{label} ({number:,})",
                rasterized=len(some) > 5000,
            )
    style.shade(axes, [(start + shift, end + shift) for start, end in logged.unresolved])
    if not len(points):
        style.say(axes, "the log holds no zeros")
    reach = 1.15 * (np.abs(points.imag).max(initial=0) or 0.5)
    axes.set(ylabel="Im t", ylim=(-reach, reach))
    style.label_axis(axes, "Re t", origin)
    style.legend(axes)


def _thinned(points: Complexes) -> Complexes:
    across, up = (
        np.rint(_CELLS * (part - part.min()) / (np.ptp(part) or 1))
        for part in (points.real, points.imag)
    )
    return points[np.unique(across * (_CELLS + 1) + up, return_index=True)[1]]


def _draw_spacings(axes: Axes, logged: LoggedZeros) -> None:
    spacings = unfolded_spacings(logged)
    if len(spacings):
        bins = int(np.clip(2 * len(spacings) ** (1 / 3), 10, 100))
        counts, edges = np.histogram(spacings, bins, (0, _WIDEST_SPACING))
        label = f"{counted(len(spacings), 'gap')} between real zeros"
        if beyond := len(spacings) - int(counts.sum()):
            label += f", {beyond:,} beyond the edge"
        density = counts / (len(spacings) * edges[1])
        axes.stairs(density, edges, fill=True, color=style.BLUE, alpha=0.6, label=label)
    else:
        style.say(axes, "no gaps between real zeros")
    grid = np.linspace(0, _WIDEST_SPACING, 141)
    axes.plot(grid, gue_density(grid), color="k", label="GUE")
    scale = (
        "the mean gap at that height"
        if known_mean_gap(logged.function)
        else "the mean of those near it"
    )
    axes.set(xlabel=f"gap, over {scale}", ylabel="density", xlim=(0, _WIDEST_SPACING))
    axes.set_ylim(bottom=0)
    style.legend(axes)
