"""Events as text, JSON lines or CSV."""

import csv
import enum
import io
import re
from collections.abc import Collection, Sequence
from typing import Any

import msgspec

from scanner.decimals import good_digits, point_text, shown
from scanner.errors import InputError
from scanner.events import EVENT_TYPES, Event, Zero, to_json, to_json_lines
from scanner.text import coordinates, describe, printable

Kinds = Collection[type[Event]]


class Format(enum.StrEnum):
    TEXT = "text"
    JSONL = "jsonl"
    CSV = "csv"


def read_kinds(only: str | None, default: Kinds) -> Kinds:
    if only is None:
        return default
    names = [name.strip().lower() for name in only.split(",")]
    for name in names:
        if name not in EVENT_TYPES and name.removesuffix("s") not in EVENT_TYPES:
            raise InputError(f"--only takes {', '.join(EVENT_TYPES)}, not {shown(name)}")
    return [kind for name, kind in EVENT_TYPES.items() if {name, f"{name}s"} & set(names)]


class Renderer:
    def __init__(self, form: Format, kinds: Kinds, *, bare_zeros: bool = False) -> None:
        """With `bare_zeros`, text is a table of index and ordinate."""
        self.kinds = frozenset(kinds)
        self._form, self._bare_zeros = form, bare_zeros
        fields = (field for kind in kinds for field in msgspec.structs.fields(kind))
        self._columns = {"type": "type"} | {field.encode_name: field.name for field in fields}

    def header(self) -> bytes:
        return f"{','.join(self._columns)}\n".encode() if self._form is Format.CSV else b""

    def render(self, events: Sequence[Event]) -> bytes:
        """The events of the chosen kinds."""
        chosen = [event for event in events if type(event) in self.kinds]
        if self._form is Format.JSONL:
            return to_json_lines(chosen)
        if self._form is Format.CSV:
            return self._csv(chosen)
        line = _bare_line if self._bare_zeros else _line
        return "".join(map(line, chosen)).encode(errors="backslashreplace")

    def _csv(self, events: Sequence[Event]) -> bytes:
        text = io.StringIO()
        names = self._columns.values()
        rows = ([_cell(name, getattr(event, name, None)) for name in names] for event in events)
        csv.writer(text, lineterminator="\n").writerows(rows)
        return text.getvalue().encode(errors="backslashreplace")


def _line(event: Event) -> str:
    return f"{describe(event)}\n"


def _bare_line(event: Event) -> str:
    if not isinstance(event, Zero):
        return _line(event)
    index = event.index or "-"
    if event.im or event.multiplicity != 1:
        real, imaginary = coordinates(event)
        return f"{index}\t{real}\t{imaginary}\t{event.multiplicity}\n"
    return f"{index}\t{good_digits(event.re, event.error)}\n"


def _cell(name: str, value: Any) -> Any:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, tuple):
        if name != "planted":
            return to_json(value).decode()
        value = " ".join(point_text(*point) for point in value)
    if not isinstance(value, str):
        return value
    # A spreadsheet runs text that starts like a formula, also after a `;` or a line break.
    return _FORMULA_START.sub("'", printable(value))


_FORMULA_START = re.compile(r"""(?:^|(?<=;))(?=[\s"]*[-=+@＝＋－＠])""")
