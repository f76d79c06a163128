"""More digits: for all zeros when asked, and for one that is too near an end to place."""

from decimal import ROUND_CEILING, Context, Decimal

from scanner.decimals import EXACT, SMALLEST_ERROR, Point
from scanner.engine.findings import TINY_ZERO_ERRORS, Doubt, Sighting
from scanner.engine.plan import Plan
from scanner.functions.precision import PreciseFunction

_SIDE_PLACES = 30  # beyond an end's own; a zero that still agrees with it is on it
_TINY_ZERO_DIGITS = 16


def refine(plan: Plan, sightings: list[Sighting], ends: list[Decimal]) -> list[Doubt]:
    """Sharpen the sightings in place. Returns doubts about those that would not be sharpened."""
    refiner, digits = _Refiner(plan), plan.settings.digits
    doubts = []
    for sighting in sightings:
        for end in ends:
            is_near = abs(EXACT.subtract(sighting.re, end)) <= 2 * sighting.error
            if is_near and not refiner.place_against(sighting, end):
                doubts.append(_doubt(sighting, f"is too near {end} to tell on which side it lies"))
        sighting.place_error = sighting.error
        if digits is None:
            if 0 < _size(sighting) < TINY_ZERO_ERRORS * sighting.error:
                refiner.to_digits(sighting, _TINY_ZERO_DIGITS)
        elif not refiner.to_digits(sighting, digits):
            doubts.append(_doubt(sighting, f"would not refine to {digits} digits"))
    sightings.sort(key=lambda sighting: (sighting.place, sighting.re, sighting.im))
    return doubts


def _doubt(sighting: Sighting, trouble: str) -> Doubt:
    spread = Decimal(repr(2 * sighting.error))
    what = "zero" if abs(sighting.multiplicity) == 1 else "multiple zero (a cluster?)"
    start, end = EXACT.subtract(sighting.re, spread), EXACT.add(sighting.re, spread)
    return Doubt(start, end, f"the {what} here {trouble}")


def _size(sighting: Sighting) -> Decimal:
    return max(sighting.re.copy_abs(), sighting.im.copy_abs())


class _Refiner:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._precise = PreciseFunction(plan.function, plan.planted)
        self._known: dict[tuple[Point, int], Point | None] = {}

    def place_against(self, sighting: Sighting, end: Decimal) -> bool:
        """Give the zero enough digits to show its side. With doubles alone it is on the end."""
        places = max(-int(end.as_tuple().exponent), -Decimal(sighting.error).adjusted(), 0)
        finer = self._polished(sighting, places + _SIDE_PLACES)
        apart = EXACT.subtract(finer[0] if finer else sighting.re, end)
        if finer and abs(apart.scaleb(places + _SIDE_PLACES, EXACT)) > 2:
            self._round(sighting, finer, max(places, 2 - apart.adjusted()))
            sighting.place = sighting.re
            return True
        moved = 0.0 if finer else float(abs(apart))
        sighting.error = _rounded_up(Decimal(sighting.error + moved))
        sighting.place = sighting.re = end
        return finer is not None or not self._plan.function.has_precision

    def to_digits(self, sighting: Sighting, digits: int) -> bool:
        """Significant digits are those of the larger of the two parts."""
        if _size(sighting) <= 10 * sighting.error:  # find its size first, if it has any
            places = digits + _SIDE_PLACES - Decimal(sighting.error).adjusted()
            if (finer := self._polished(sighting, places)) is None:
                return False
            self._round(sighting, finer, places - 1)
            if not _size(sighting):
                sighting.re = Decimal(0)
                return True
        places = digits - 1 - _size(sighting).adjusted()
        point: Point | None = (sighting.re, sighting.im)
        if Decimal(sighting.error).adjusted() >= -places - 2 or sighting.error <= SMALLEST_ERROR:
            point = self._polished(sighting, max(places, 0) + 3)
        if point is not None:
            self._round(sighting, point, places)
        return point is not None

    def _polished(self, sighting: Sighting, places: int) -> Point | None:
        if not self._plan.function.has_precision:
            return None
        mirrored = sighting.real and sighting.im < 0
        start = (sighting.re, sighting.im.copy_abs() if mirrored else sighting.im)
        if (start, places) not in self._known:
            self._known[start, places] = self._precise.polish(
                start, sighting.error, sighting.multiplicity, places
            )
        if (point := self._known[start, places]) is None:
            return None
        return point[0], point[1].copy_negate() if mirrored else point[1]

    @staticmethod
    def _round(sighting: Sighting, point: Point, places: int) -> None:
        unit = Decimal(1).scaleb(-places, EXACT)
        re, im = (EXACT.plus(part.quantize(unit, context=EXACT)) for part in point)
        if sighting.im and not im:  # however few the digits, it must not pass for real
            im = Context(prec=1).plus(point[1])
        sighting.re, sighting.im = re, im or Decimal(0)
        sighting.error = max(SMALLEST_ERROR, float(unit) * (0.75 if point[1] else 0.52))
        sighting.error = float(f"{sighting.error:.2g}")


def _rounded_up(error: Decimal) -> float:
    return float(Context(prec=2, rounding=ROUND_CEILING).plus(error))
