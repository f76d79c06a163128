"""The messages that carry a task to any worker, and its result back."""

import io
import pickle
import sys
import threading
import traceback
from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import CodeType, ModuleType
from typing import Any

from scanner.errors import InputError, ScanError, ScannerError
from scanner.version import VERSION
from scanner.workers.blas import run_on_one_core

Precisions = dict[tuple[str, str], int]
"""Bits, by the module and the name of a global context."""

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_CONTEXTS = (("mpmath", "mp"), ("flint", "ctx"))
_USUAL_BITS = 53

_this_thread = threading.local()


def precisions() -> Precisions:
    """Those that the caller has changed. A user's function may rely on them."""
    contexts = {place: getattr(sys.modules.get(place[0]), place[1], None) for place in _CONTEXTS}
    return {
        place: context.prec
        for place, context in contexts.items()
        if context is not None and context.prec != _USUAL_BITS
    }


def packed(task: Callable[[], Any], bits: Precisions) -> bytes:
    try:
        pickler = _pickler()(body := io.BytesIO())
        pickler.dump(task)
    except Exception as error:
        raise InputError(
            f"the function cannot be sent to a worker ({error}): use one worker, "
            "or name the function as module:name"
        ) from error
    # Any release can read this much, and so say that it is the wrong one.
    return pickle.dumps((VERSION, (_PYTHON if pickler.has_code else None, bits, body.getvalue())))


@cache
def _pickler() -> Any:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        has_code = False

        def reducer_override(self, item: Any) -> Any:
            """mpmath's functions and constants hold its global context, so they go by name."""
            self.has_code |= isinstance(item, CodeType)
            if isinstance(item, ModuleType) and type(item) is not ModuleType:  # as mpmath 1.4 is
                return import_module, (item.__name__,)
            if hasattr(sys.modules.get("mpmath"), "mp") and (way := _in_mpmath().get(id(item))):
                return getattr, way
            return super().reducer_override(item)

    return Pickler


@cache
def _in_mpmath() -> dict[int, tuple[Any, str]]:
    import mpmath

    return {
        id(item): (owner, name)
        for owner in (mpmath.fp, mpmath.mp, mpmath)
        for name, item in vars(owner).items()
        if (callable(item) or name in ("mp", "fp", "iv"))
        and str(getattr(item, "__module__", "")).startswith("mpmath")
    }


def is_in_worker() -> bool:
    return getattr(_this_thread, "is_performing", False)


def perform(message: bytes) -> bytes:
    """Run a packed task, and pack its result or its failure."""
    outcome: tuple[bool, Any]
    _this_thread.is_performing = True
    try:
        outcome = True, _run(*pickle.loads(message))
    except ScannerError as error:
        outcome = False, error
    except Exception as error:
        failure = ScanError(f"a worker raised {type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
        outcome = False, failure
    finally:
        _this_thread.is_performing = False
    return pickle.dumps(outcome)


def _run(version: str, contents: tuple[str | None, Precisions, bytes]) -> Any:
    if version != VERSION:
        raise ScanError(f"a worker has hankel-scanner {VERSION}, but the scan has {version}")
    python, bits, task = contents
    if python not in (None, _PYTHON):  # its bytecode would crash this interpreter
        raise ScanError(
            f"a worker has Python {_PYTHON}, but the function was compiled by Python {python}: "
            "use one version, or name the function as module:name"
        )
    for (module, name), wanted in bits.items():
        getattr(import_module(module), name).prec = wanted
    return run_on_one_core(pickle.loads(task))


def unpacked(reply: bytes) -> Any:
    succeeded, outcome = pickle.loads(reply)
    if not succeeded:
        raise outcome
    return outcome
