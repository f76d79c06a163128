"""Users' Python functions by name: finding one, and naming one."""

import contextlib
import functools
import importlib
import importlib.util
import reprlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from scanner.errors import InputError


def names_callable(spec: str) -> bool:
    """Whether the text has the form `module:name` or `file.py:name`. Nothing is run."""
    source, _, name = spec.rpartition(":")
    dotted = name if source.endswith(".py") else f"{source}.{name}"
    return all(part.isidentifier() for part in dotted.split("."))


def load_callable(spec: str) -> Callable[..., Any]:
    """Import the function that `module:name` or `file.py:name` names."""
    if not names_callable(spec):
        raise InputError(f"{spec!r} is not of the form module:name or file.py:name")
    source, _, name = spec.rpartition(":")
    path = Path(source)
    try:
        if not source.endswith(".py"):
            with _importable(Path.cwd()):
                found: Any = importlib.import_module(source)
        elif path.expanduser().is_file():
            found = _import_file(path.expanduser().resolve())
        else:
            found = None
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{source}.".startswith(f"{error.name}."):
            raise InputError(f"there is no module named {source!r}") from error
        raise InputError(f"importing {source!r} raised {summary_of(error)}") from error
    if found is None:
        raise InputError(f"there is no file {source!r}")
    try:
        function: Callable[..., Any] = functools.reduce(getattr, name.split("."), found)
    except Exception as error:
        raise InputError(f"cannot find {name!r} in {source!r}: {summary_of(error)}") from error
    if not callable(function):
        raise InputError(f"{spec!r} is not callable: it is {reprlib.repr(function)}")
    return function


@contextlib.contextmanager
def _importable(directory: Path) -> Iterator[None]:
    """Search `directory` first for now, then last, where it cannot shadow our own late imports."""
    entry = str(directory)
    if entry not in sys.path:
        sys.path.append(entry)
    sys.path.insert(0, entry)
    importlib.invalidate_caches()
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # the user's module may have rewritten sys.path
            sys.path.remove(entry)


def _import_file(path: Path) -> ModuleType:
    name = path.stem.replace(".", "_")
    rival = importlib.util.find_spec(name) if name != "__main__" else None
    name_is_free = rival is None or Path(rival.origin or "").resolve() == path
    with _importable(path.parent):
        if name_is_free and name == path.stem and name != "__main__":
            return importlib.import_module(name)
        module = ModuleType(f"{name}_file")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    import cloudpickle

    cloudpickle.register_pickle_by_value(module)  # no worker could import it by this name
    return module


def describe(function: Callable[..., Any]) -> str:
    """A name for the function that is the same in every run, such as `<callable mymod.f>`."""
    if isinstance(function, functools.partial):
        return f"{describe(function.func)[:-1]} (partial)>"
    name = getattr(function, "__qualname__", None) or getattr(function, "__name__", None)
    module = getattr(function, "__module__", None)
    if not isinstance(name, str):
        name, module = type(function).__qualname__, type(function).__module__
    return f"<callable {module}.{name}>" if module else f"<callable {name}>"


def summary_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
