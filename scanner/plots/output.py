"""Where a picture goes, checked before any time is spent on it."""

import io
import os
import warnings
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from scanner.errors import InputError, ScanError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 140


def prepare(output: str | os.PathLike[str]) -> Path:
    path = Path(output)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"a picture's name must end in .png, .svg or .pdf, not {str(path)!r}")
    try:
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    try:
        import_module("matplotlib.figure")
    except ImportError as error:
        raise InputError("pictures need the extra `plot`: pip install matplotlib") from error
    return path


def save(figure: "Figure", path: Path) -> None:
    """Drawn in memory first, so that an interruption leaves no half of a picture."""
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in the name of a user's function
        figure.savefig(picture, format=path.suffix[1:].lower(), dpi=_DOTS_PER_INCH)
    try:
        path.write_bytes(picture.getvalue())
    except OSError as error:
        raise ScanError(f"cannot write {path}: {error.strerror}") from error
