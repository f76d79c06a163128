"""Riemann's Ξ, which above a low floor has an evaluator and a count of its own."""

import math
from decimal import Decimal
from functools import partial

from scanner.decimals import EXACT, offset_from
from scanner.functions import taylor
from scanner.functions.lseries.characters import zeta_series
from scanner.functions.lseries.hardy import by_reflection
from scanner.functions.lseries.periodic import PeriodicFunction
from scanner.functions.lseries.riemann_siegel import RiemannSiegel
from scanner.functions.lseries.turing import turing_count, turing_span
from scanner.functions.window import Window

_BLOCK_ZEROS = 6000


class Xi(PeriodicFunction):
    def __init__(self, name: str = "xi") -> None:
        super().__init__(name, zeta_series(), 1)

    @property
    def height_limit(self) -> int:
        return 10**14

    def block_length(self, height: float, radius: float) -> float:
        size = abs(height)
        if size <= RiemannSiegel.FLOOR:
            return super().block_length(height, radius)
        terms = math.sqrt(size / (2 * math.pi))
        length = min(max(_BLOCK_ZEROS, terms / 50), 10 * _BLOCK_ZEROS) * self.mean_gap(size)
        length = min(length, (1.5 if height > 0 else 0.6) * size)
        if taylor.suits(self._grid_spacing(size + length), radius):
            return length
        return min(length, 32 * radius)

    def _grid_spacing(self, farthest: float) -> float:
        """Of samples that fix Z up to this height; few bits keep the grid exact."""
        spacing = self.mean_gap(1.05 * farthest + 100) / taylor.OVERSAMPLING
        return math.floor(spacing * 1024) / 1024

    def window(self, low: Decimal, high: Decimal, radius: float) -> Window:
        origin = int(EXACT.add(low, high)) // 2
        half = max(offset_from(origin, high), -offset_from(origin, low)) + radius
        if abs(origin) - half <= RiemannSiegel.FLOOR:
            return super().window(low, high, radius)
        half += turing_span(abs(origin))
        spacing = self._grid_spacing(abs(origin) + half)
        window: Window
        if taylor.suits(spacing, radius):
            half_count = math.ceil(half / spacing) + taylor.TAPS
            hardy = RiemannSiegel(origin, spacing, half_count * spacing)
            bias = 2 * hardy.sum.noise_on_grid + hardy.rest_noise
            window = taylor.TaylorWindow(origin, hardy.on_grid(half_count), spacing, radius, bias)
        else:
            hardy = RiemannSiegel(origin, 1.0, math.hypot(half, radius + 2.5))
            sample = partial(by_reflection, hardy.below_axis)
            bias = 2 * hardy.sum.noise_around + hardy.rest_noise
            window = Window(origin, sample, tolerance=1e-7, bias=bias, mirrored=True)
        gap = self.mean_gap(origin)
        window.count = partial(turing_count, window.sample, hardy.theta, origin, gap=gap)
        return window
