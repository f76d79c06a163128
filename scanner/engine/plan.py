"""Settings made concrete for one function: the range, the size of the circle, and the blocks.

A block depends on nothing but the plan and its own start. That is why the events are the same
for any number of workers, and after any interruption.
"""

import math
import os
from decimal import Context, Decimal
from typing import Any

from scanner.decimals import EXACT, Point
from scanner.engine.findings import Block
from scanner.engine.limits import check_plan, check_scale
from scanner.errors import InputError, ScanError
from scanner.events import Started
from scanner.functions.catalog import built_in, open_function, probes_along
from scanner.functions.lseries.lfunction import LFunction
from scanner.functions.protocol import Census, Function
from scanner.functions.user.function import UserFunction
from scanner.settings import FunctionSpec, Settings
from scanner.version import VERSION

DEFAULT_ORDER = 8
DEFAULT_STRIP = 0.5
HEADROOM = 1.25  # the radius over the strip
_USUAL_RADIUS = 0.625
_ROOMY_RADIUS = 0.75
_HUGGING_GAPS = 0.55  # the radius; the least work measured
_WATCHED_HEIGHT = 1000
_INDEX_MARGIN = 8  # zeros; the true count has never been seen 4 away from the smooth one
_FINEST_SCALE = 1e-10  # of a circle against its position, when that is a plain double


class Plan:
    def __init__(
        self,
        spec: FunctionSpec,
        settings: Settings,
        until: Decimal | None = None,
        token: str | None = None,
    ) -> None:
        """`until` ends the range early, and changes nothing else about the plan."""
        self.spec, self.settings, self.until = spec, settings, until
        self._token = token or os.urandom(16).hex()
        self.stop = settings.stop
        self.start = settings.start or Decimal(0)
        self.planted = with_mirror_images(settings.planted)

        self.after_index = settings.after_index
        self.horizon = self.stop
        """Where the scan is expected to end."""
        self.function: Function
        self.strip: float
        self.reach: float
        """The largest radius that any block may use."""
        self.limit: Decimal
        """The greatest height at which the function can be evaluated well enough."""
        if (known := built_in(spec)) is None:
            self._fit_unknown_function()
        else:
            self._fit_built_in(known)
        if until is not None and (self.stop is None or until < self.stop):
            self.stop, self.horizon = until, min(until, self.horizon or until)
        self.exact_reach = Decimal(repr(self.reach))
        check_plan(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.spec, self.settings, self.until, self._token)

    def _radius_for(self, strip: float, usual: float) -> float:
        if self.settings.radius is not None:
            return self.settings.radius
        if self.settings.step is not None:
            usual = max(usual, 1.1 * math.hypot(strip, self.settings.step / 2))
        return float(f"{usual:.6g}")

    def _fit_built_in(self, function: LFunction) -> None:
        self.function, self.limit = function, Decimal(function.height_limit)
        self._locate_indices(function)
        self.strip = function.critical_strip if self.settings.strip is None else self.settings.strip
        widest = max(self.strip, function.critical_strip)
        # A roomy circle allows long steps, but rounding errors grow with radius/gap.
        is_high = function.mean_gap(float(self.start)) < 1 / 3
        usual = 1.125 * widest if is_high else max(HEADROOM * widest, _ROOMY_RADIUS)
        self.reach = self._radius_for(widest, math.ceil(32 * usual) / 32)

    def _fit_unknown_function(self) -> None:
        """The circle may be wider than the strip needs, in case the zeros are far apart."""
        self.strip = DEFAULT_STRIP if self.settings.strip is None else self.settings.strip
        start = float(self.start)
        span = 0.0 if self.stop is None else float(EXACT.subtract(self.stop, self.start))
        # A short range far out must not ask for a circle that doubles cannot draw.
        short = min(_USUAL_RADIUS, max(span / 16, 1e-6 * abs(start))) if span else _USUAL_RADIUS
        long = min(span / 2000, 2000 * _USUAL_RADIUS)
        self.reach = self._radius_for(self.strip, max(HEADROOM * self.strip, short, long))
        self.limit = Decimal(repr(self.least_radius / _FINEST_SCALE))
        check_scale(self)
        length = max(span or 100 * self.reach, self.reach)
        self.probes = probes_along(start, length, self.least_radius / HEADROOM)
        self.function = open_function(self.spec, self.probes, self.least_radius)
        if self.after_index:
            raise InputError(
                f"after-index {self.after_index} needs numbered zeros, and those of "
                f"{self.function.name} have no index: give the range by position"
            )
        self.after_index = None

    @property
    def least_radius(self) -> float:
        """The smallest that a user's function gets for having crowded zeros."""
        if self.settings.radius is not None or self.settings.step is not None:
            return self.reach
        return min(self.reach, max(HEADROOM * self.strip, min(_USUAL_RADIUS, self.reach / 64)))

    @property
    def longest_step(self) -> float:
        return widest_step(self.reach, self.strip)

    def _locate_indices(self, census: Census) -> None:
        count = self.settings.count
        if not self.settings.start and count is not None:
            self.after_index = self.after_index or 0
        if self.after_index is None:
            return
        last = self.after_index + (count or 0)
        if (
            last > 1e30
            or (census.height_of(self.after_index) > self.limit)
            or (self.stop is None and census.height_of(last) > self.limit)
        ):
            raise InputError(
                f"zero number {last:,} is past the limit for {self.function.name}, "
                f"t = {self.limit:.3g}"
            )

        def height(index: int) -> Decimal:
            return Decimal(f"{census.height_of(index):.2f}")

        if self.after_index > 2 * _INDEX_MARGIN:
            self.start = height(self.after_index - _INDEX_MARGIN)
        if self.stop is not None and self.stop < self.start:
            raise InputError(
                f"the range is reversed: zero number {self.after_index:,} is near "
                f"t = {self.start}, past its end at {self.stop}"
            )
        if count is not None:
            estimate = height(last + _INDEX_MARGIN)
            self.horizon = estimate if self.stop is None else min(estimate, self.stop)

    @property
    def sought(self) -> float:
        """The strip that circles must cover: for the count's sake, the critical one if they can."""
        census = self.function.census
        if census is None or census.critical_strip <= self.strip:
            return self.strip
        needed = 1.02 * math.hypot(census.critical_strip, (self.settings.step or 0) / 2)
        return census.critical_strip if needed < self.reach else self.strip

    def hugging_radius(self, height: float) -> float | None:
        """Of a circle that keeps to the axis, where a count can vouch for the rest of the strip.

        Low down, where people watch and zeros are few, the circle spans the strip.
        """
        census, settings = self.function.census, self.settings
        if census is None or census.expects_pairs or settings.radius or settings.step:
            return None
        gap = census.mean_gap(height)
        radius = float(f"{_HUGGING_GAPS * gap:.2g}")
        is_watched = abs(height) < _WATCHED_HEIGHT and gap > 0.5
        return None if is_watched or radius > 0.85 * self.reach else radius

    def step_at(self, height: float, radius: float) -> float:
        """The usual step. Where zeros crowd, or a jump is in doubt, steps get shorter."""
        if self.settings.step is not None:
            return self.settings.step
        step = 0.48 * widest_step(radius, self.sought)  # so that any one circle can be left out
        if census := self.function.census:
            # Low down, short steps cost nothing and make the method easy to watch.
            step = min(step, 0.8 * census.mean_gap(height), max(radius / 8, abs(height) / 1500))
        else:
            step = min(step, 0.75 * radius)
        return float(f"{step:.3g}")

    def block_at(self, low: Decimal) -> Block:
        if low >= self.limit and (self.stop is None or low < self.stop):
            raise ScanError(f"reached the limit for {self.function.name}, t = {self.limit:.3g}")
        height = float(low)
        if census := self.function.census:
            length = census.block_length(height, self.hugging_radius(height) or self.reach)
        else:
            assert isinstance(self.function, UserFunction)
            most = 256 if self.function.evaluator.vectorised else 16
            length = min(
                max(16 * self.reach, float(EXACT.subtract(low, self.start))), most * self.reach
            )
            length = min(length, 20_000 * self.least_radius)
        length = min(length, 50_000 * self.step_at(height, self.reach))
        if self.settings.digits:  # a block should not take minutes
            gap = census.mean_gap(height) if census else self.reach
            length = min(length, gap * max(8, 3000 / self.settings.digits))
        length = max(length, 4 * self.reach)
        high = EXACT.add(low, Context(prec=4).create_decimal_from_float(length))
        end = self.horizon if self.horizon is not None and low < self.horizon else self.stop
        if end is not None and float(EXACT.subtract(end, high)) < 2 * self.reach:
            high = end
        return Block(low, high)

    def started(self, seq: int) -> Started:
        by_index = self.after_index is not None
        return Started(
            seq,
            function=self.function.name,
            planted=self.settings.planted,
            from_=None if by_index and self.after_index else self.start,
            to=self.settings.stop,
            after_index=self.after_index,
            count=self.settings.count,
            strip=self.strip,
            radius=self.reach,
            step=self.step_at(float(self.start), self.reach),
            order=self.settings.order or DEFAULT_ORDER,
            digits=self.settings.digits,
            real=self.function.real,
            version=VERSION,
        )


def widest_step(radius: float, strip: float) -> float:
    """Circles this far apart just cover the strip."""
    return 2 * radius * math.sqrt(1 - (strip / radius) ** 2)


def with_mirror_images(planted: tuple[Point, ...]) -> list[Point]:
    return [*planted, *((re, im.copy_negate()) for re, im in planted if im)]


_recent: dict[str, Plan] = {}


def _rebuilt(spec: FunctionSpec, settings: Settings, until: Decimal | None, token: str) -> Plan:
    """A worker gets the plan with every block, and opens its function once."""
    if (plan := _recent.get(token)) is None:
        _recent.clear()
        plan = _recent[token] = Plan(spec, settings, until, token)
    return plan
