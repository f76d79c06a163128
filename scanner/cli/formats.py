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
from scanner.events import EVENT_TYPES, Event, Started, Zero, to_json, to_json_lines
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
        self.digits: int | None = None
        self._form, self._bare_zeros = form, bare_zeros
        fields = (field for kind in kinds for field in msgspec.structs.fields(kind))
        self._columns = {"type": "type"} | {field.encode_name: field.name for field in fields}

    def header(self) -> bytes:
        return f"{','.join(self._columns)}\n".encode() if self._form is Format.CSV else b""

    def render(self, events: Sequence[Event]) -> bytes:
        """The events of the chosen kinds. Pass every `started` too, as it sets the digits."""
        if self._form is Format.TEXT:
            return self._text(events).encode(errors="backslashreplace")
        chosen = [event for event in events if type(event) in self.kinds]
        return to_json_lines(chosen) if self._form is Format.JSONL else self._csv(chosen)

    def _text(self, events: Sequence[Event]) -> str:
        lines = []
        bare = Zero if self._bare_zeros and Zero in self.kinds else None
        for event in events:
            if type(event) is bare:
                lines.append(self._zero_row(event))
                continue
            if isinstance(event, Started):
                self.digits = event.digits
            if type(event) in self.kinds:
                lines.append(f"{describe(event, self.digits)}\n")
        return "".join(lines)

    def _zero_row(self, zero: Any) -> str:
        index = zero.index or "-"
        if zero.im or zero.multiplicity != 1:
            real, imaginary = coordinates(zero, self.digits)
            return f"{index}\t{real}\t{imaginary}\t{zero.multiplicity}\n"
        return f"{index}\t{f'{zero.re:f}' if self.digits else good_digits(zero.re, zero.error)}\n"

    def _csv(self, events: Sequence[Event]) -> bytes:
        text = io.StringIO()
        names = self._columns.values()
        rows = ([_cell(name, getattr(event, name, None)) for name in names] for event in events)
        csv.writer(text, lineterminator="\n").writerows(rows)
        return text.getvalue().encode(errors="backslashreplace")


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
