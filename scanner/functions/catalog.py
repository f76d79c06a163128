"""From what a user names to a function that can be scanned."""

import re

import numpy as np

from scanner.decimals import shown
from scanner.errors import InputError
from scanner.functions.lseries import characters
from scanner.functions.lseries.periodic import PeriodicFunction
from scanner.functions.lseries.xi import Xi
from scanner.functions.protocol import Function
from scanner.functions.user.callables import UserCallable, describe, load_callable, names_callable
from scanner.functions.user.function import UserFunction
from scanner.hankel.arrays import Complexes
from scanner.settings import FunctionSpec


def built_in(spec: FunctionSpec) -> PeriodicFunction | None:
    name = spec.strip().lower() if isinstance(spec, str) else ""
    if name in ("xi", "ξ", "zeta"):
        return Xi()
    if re.fullmatch(r"davenport[-–_ ]heilbronn", name):
        return PeriodicFunction(
            "davenport-heilbronn", characters.davenport_heilbronn_series(), None
        )
    if not re.match(r"dirichlet(:|$)", name):
        return None
    if not (parts := re.fullmatch(r"dirichlet:([0-9]{1,18})\.([0-9]{1,18})", name)):
        raise InputError(f"{shown(spec)} needs a Conrey label, as in dirichlet:5.2")
    modulus, label = int(parts[1]), int(parts[2])
    series = characters.character_series(modulus, label)
    name = f"dirichlet:{modulus}.{label}"
    return Xi(name) if modulus == 1 else PeriodicFunction(name, series, label)


def is_code(spec: FunctionSpec) -> bool:
    """Whether opening this function would run a user's Python."""
    if not isinstance(spec, str) or spec.startswith("<callable "):
        return True
    return names_callable(spec.strip()) and not spec.strip().lower().startswith("dirichlet:")


def open_function(spec: FunctionSpec, probes: Complexes, scale: float) -> Function:
    """`probes` are points where a user's function will be needed, and `scale` a circle's size."""
    if (known := built_in(spec)) is not None:
        return known
    if not isinstance(spec, str) and not callable(spec):
        raise InputError(f"a function is a name, an expression or a callable, not {shown(spec)}")
    if isinstance(spec, str) and not names_callable(spec.strip()):
        from scanner.functions.user.expression import Expression

        return UserFunction(spec, Expression(spec), probes, scale)
    name = spec.strip() if isinstance(spec, str) else describe(spec)
    function = load_callable(name) if isinstance(spec, str) else spec
    return UserFunction(name, UserCallable(function, name, complex(probes[0])), probes, scale)


def probes_along(start: float, length: float, height: float) -> Complexes:
    """Irregular points within `height` of a stretch of the axis, crowded toward its start."""
    irregular = (np.arange(1, 17) * 0.6180339887498949) % 1
    along = np.sort(irregular) * np.r_[1e-4, 1e-3, 1e-2, 0.1, np.ones(12)]
    points: Complexes = start + length * along + 1j * height * (0.2 + 0.6 * irregular)
    return points
