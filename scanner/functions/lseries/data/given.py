"""A user's coefficients, from a list or from a function that makes them."""

import hashlib
import math
from collections.abc import Callable, Generator, Iterable
from typing import Any

import numpy as np

from scanner.errors import InputError, ScanError, ScannerError
from scanner.functions.lseries.coefficients import MOST_PRECISE_TERMS, Stored
from scanner.functions.lseries.data.lfunction import first_coefficients
from scanner.functions.lseries.data.values import Given
from scanner.hankel.arrays import Integers, Numbers


class GivenCoefficients(Stored):
    least_batch = 1 << 8

    def __init__(
        self, name: str, source: Given | Callable[[int], Iterable[Any]], weight: float, least: int
    ) -> None:
        """A function is asked for `least` at first, from which their kind is judged."""
        super().__init__(name)
        self.weight, self.is_for_digits = weight, False
        self._make = None if isinstance(source, Given) else source
        least = max(least, self.least_batch)
        given = self._given = source if isinstance(source, Given) else self._asked_for(least)
        if self._make is None:
            self.available, self.is_given = len(given.values), True
        self.first = int(np.flatnonzero(given.values)[0]) + 1
        self.is_real, self.is_exact = not np.iscomplexobj(given.values), given.is_exact
        self._scale = math.sqrt(self.first) ** (1 + weight) / abs(given.values[self.first - 1])

    def __getstate__(self) -> dict[str, Any]:
        """Workers never get the user's function, and only for digits more than is in use."""
        given = self._given.first(MOST_PRECISE_TERMS) if self.is_for_digits else Given(np.zeros(0))
        return super().__getstate__() | {"_make": None, "_given": given}

    def __call__(self, n: Integers) -> Numbers:
        """Scaled so that the first term has size 1, as the bounds on errors take it to."""
        values: Numbers = self._scale * super().__call__(n)
        return values

    def _asked_for(self, count: int) -> Given:
        if self._make is None:
            raise ScanError(f"a worker was sent fewer than {count:,} coefficients of {self.name}")
        try:
            made = self._make(count)
            made = list(made) if isinstance(made, Generator | map) else made
            given = first_coefficients(made, count)
        except ScannerError:
            raise
        except Exception as error:
            raise ScanError(
                f"the function for the coefficients of {self.name} raised "
                f"{type(error).__name__} when asked for {count:,}: {error}"
            ) from error
        if len(given.values) < count:
            raise InputError(
                f"the function for the coefficients of {self.name} gave {len(given.values):,} "
                f"when asked for {count:,}"
            )
        return given

    def fill(self, values: Numbers, had: int) -> Generator[int, None, None]:
        count = len(values) - 1
        if len(self._given.values) < count:
            self._given = self._asked_for(count)
        later = self._given.values[had:count]
        if self.is_real and np.iscomplexobj(later) and later.imag.any():
            n = had + 1 + int(np.flatnonzero(later.imag)[0])
            raise InputError(f"a({n}) of {self.name} is complex, though the first were all real")
        values[had + 1 :] = later.real if self.is_real else later
        yield count

    def exact(self, count: int) -> list[Any]:
        from flint import acb

        self.supply(count)
        if integers := self._given.integers:
            return integers[:count]
        return list(map(acb, self.made[1 : count + 1].tolist()))

    def digest(self, count: int, *also: object) -> str:
        self.supply(count)
        values = self.made[1 : count + 1].astype("<c16") + 0  # without any -0.0
        return hashlib.sha256(repr(also).encode() + values.tobytes()).hexdigest()[:32]
