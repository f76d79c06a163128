"""Each value that the paper quotes, beside ours."""

import textwrap
from collections.abc import Sequence

from . import experiments

Cell = str | int | float


def _table(title: str, rows: Sequence[Sequence[Cell]], note: str = "") -> str:
    cells = [[f"{x:.3e}" if isinstance(x, float) else str(x) for x in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  " + "   ".join(map(str.rjust, row, widths)) for row in cells]
    return "\n".join([title, *lines, *textwrap.wrap(note, 96), ""])


def atomic() -> str:
    rows: list[Sequence[Cell]] = [("d", "N", "E_H paper", "ours", "u^N / (1 - u^N)")]
    quoted = ((0.2, 64, "rounding"), (0.1, 64, "6.3e-07"), (0.05, 64, "1.2e-03"))
    for distance, nodes, paper in (*quoted, (0.05, 128, "1.4e-06")):
        power = (1 - distance / experiments.QUADRATURE_RADIUS) ** nodes
        ours = experiments.atomic_error(distance, nodes)
        rows.append((f"{distance:.2f}", nodes, paper, ours, power / (1 - power)))
    return _table("Figure 1. One atom at distance d inside the circle; ρ = 0.5, m = 4", rows)


def quadrature() -> str:
    rows: list[Sequence[Cell]] = [("N", "E_μ paper", "ours", "E_H paper", "ours")]
    quoted = ((16, 2.822e-4, 2.822e-4), (32, 7.959e-8, 7.959e-8), (64, 5.496e-15, 4.759e-15))
    for nodes, moments, matrix in quoted:
        ours = experiments.xi_errors(nodes)
        rows.append((nodes, moments, ours[0], matrix, ours[1]))
    note = "Our choice: the zero is to the right of the centre. The last row is partly rounding."
    return _table("Table 1. The first zero of Ξ; ρ = 0.5, d = 0.2, m = 4", rows, note)


def off_axis() -> str:
    rows: list[Sequence[Cell]] = [("|Im z|", "‖H‖ paper", "ours", "closed form")]
    for height, paper in ((1, "3.3e-14"), (1.5, "4.9e-23"), (2, "9.4e-30")):
        rows.append((str(height), paper, *experiments.off_axis_norms(height)))
    note = (
        "Our choice: N = 64, m = 4, and centres right above the first three zeros, the worst case. "
        "The true norm is 0, so these are quadrature errors, which the closed form gives for our "
        "centres. A sum in doubles stops near 1e-16; the paper's smaller values need a longer one."
    )
    return _table("Empty circles off the axis; ρ = 0.65", rows, note)


def spurious() -> str:
    rows: list[Sequence[Cell]] = [("N", "λ_min paper", "ours", "closed form", "our rank")]
    for nodes, paper in ((32, "-7.5e-08"), (64, "-6.4e-16"), (128, "")):
        rows.append((nodes, paper, *experiments.signature(nodes)))
    note = (
        "Our choice: centre 17.5, radius 5. The negative eigenvalue is the third zero, outside, "
        "with the weight 1 / (1 - u^N) < 0. Its size depends on the circle, which the paper does "
        "not give. The rank, 2 in the paper, is judged against the error of the moments."
    )
    return _table("A spurious negative eigenvalue around the first two zeros; m = 5", rows, note)


def conditioning() -> str:
    radius = experiments.conditioning_radius()
    rows: list[Sequence[Cell]] = [("", "paper", "ours")]
    quoted = (("raw", None, "3.1e+07 to 3.3e+07", "2.5e+34"), ("centred", radius, "below 2.1", "2"))
    for name, scale, condition, entry in quoted:
        ratios, entries = zip(
            *(experiments.conditioning(m, scale) for m in range(2, 11)), strict=True
        )
        rows.append((f"κ_eff, {name}", condition, f"{min(ratios):.3g} to {max(ratios):.3g}"))
        rows.append((f"largest entry, {name}", entry, f"{max(entries):.3g}"))
    note = (
        f"Our choice: m = 2 to 10, the centre between the two zeros, and ρ = {radius:.3f}, half "
        "way from them to the next zero. With nodes at ±u, κ_eff is 1/u² at every even m, so the "
        "paper's 2.1 belongs to a tighter circle, of radius about 1.6."
    )
    return _table("Raw against centred coordinates, for zeros 20 and 21", rows, note)


def flow() -> str:
    rows: list[Sequence[Cell]] = [("", "paper", "ours")]
    rows.append(("max R_flow", 1.71e-15, experiments.flow_residuals()[1].max()))
    note = "Our choice: 11 displacements from 0 to 0.2."
    return _table("Figure 3a. The continuous flow; ρ = 0.6, m = 4, N = 128", rows, note)


def recovery() -> str:
    names = ("E_Q", "σ2/σ1", "E_n", "E_τ")
    rows: list[Sequence[Cell]] = [("h", "N", "", *names)]
    for step, nodes, *paper in (
        (0.20, 128, 3.427e-7, 8.664e-17, 3.427e-7, 3.14e-14),
        (0.15, 256, 1.459e-10, 4.520e-17, 1.459e-10, 3.14e-14),
        (0.10, 512, 4.542e-14, 5.433e-17, 4.952e-14, 3.14e-14),
    ):
        ours = experiments.entering_event(step, int(nodes))[2:]
        rows += [(f"{step:.2f}", nodes, "paper", *paper), ("", "", "ours", *ours)]
    note = "E_τ is measured from the double nearest to the zero, which is 8e-16 away from it."
    return _table("Table 2. Recovery of the first zero as it enters; ρ = 0.6, m = 4", rows, note)


ALL = (atomic, quadrature, off_axis, spurious, conditioning, flow, recovery)
