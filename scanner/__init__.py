"""Zeros of Riemann's Ξ, and of other functions, from the jumps of a moving contour's Hankel matrix.

The names in `__all__` here and in `scanner.hankel` are public. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scanner.errors import InputError, ScanError, ScannerError, UnresolvedWarning, WriterGoneError
from scanner.events import Crossing, Event, Finished, Pole, Started, Unresolved, Zero
from scanner.version import VERSION as __version__

if TYPE_CHECKING:
    from scanner.explore.inspection import inspect
    from scanner.explore.paths import trace_path
    from scanner.functions.lseries.data.lfunction import LFunction
    from scanner.log.following import follow
    from scanner.log.view import Log
    from scanner.stream.collect import zeros, zeros_array
    from scanner.stream.progress import Progress
    from scanner.stream.scan import Scan

__all__ = [
    "Crossing",
    "Event",
    "Finished",
    "InputError",
    "LFunction",
    "Log",
    "Pole",
    "Progress",
    "Scan",
    "ScanError",
    "ScannerError",
    "Started",
    "Unresolved",
    "UnresolvedWarning",
    "WriterGoneError",
    "Zero",
    "__version__",
    "follow",
    "inspect",
    "trace_path",
    "zeros",
    "zeros_array",
]

# Loaded on first use: the command must limit BLAS threads before numpy is imported.
_HOMES = {
    "LFunction": "scanner.functions.lseries.data.lfunction",
    "Log": "scanner.log.view",
    "Progress": "scanner.stream.progress",
    "Scan": "scanner.stream.scan",
    "follow": "scanner.log.following",
    "inspect": "scanner.explore.inspection",
    "trace_path": "scanner.explore.paths",
    "zeros": "scanner.stream.collect",
    "zeros_array": "scanner.stream.collect",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'scanner' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
