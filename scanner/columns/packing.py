"""A run's columns as bytes, about a dozen for a zero and both its crossings.

Every column is made of whole numbers. Those that rise become differences, the least is taken off,
and what is left is laid out a byte plane at a time. So a constant column takes no room, and each
plane deflates well.
"""

from typing import Any

import msgspec
import numpy as np

from scanner.columns.exact import ROOM, Decimals, Wholes, constant, plus, times_ten_to, wholes
from scanner.columns.table import NAMES, POSITIONS, ZeroTable
from scanner.columns.timeline import ANNOUNCE, ENTER, LEAVE, Schedule

_ROWS_OF = {"entries": ENTER, "exits": LEAVE, "announcements": ANNOUNCE}
_RISING = frozenset({"place", "re", "index", *_ROWS_OF})


class _Column(msgspec.Struct, array_like=True):
    length: int
    first: bytes | None
    """If there is one, the rest holds the differences from each value to the next."""
    least: bytes
    planes: bytes


class _Packed(msgspec.Struct):
    origins: dict[str, bytes]
    columns: dict[str, _Column]


def pack(schedule: Schedule) -> bytes:
    table, happening, row = schedule
    origins, columns = {}, {"happening": happening}
    columns |= {name: row[happening == what] for name, what in _ROWS_OF.items()}
    for name in NAMES:
        column = getattr(table, name)
        if name in POSITIONS and not (name == "re" and column is table.place):
            origins[name] = _to_bytes(column.origin)
            columns[name], columns[f"{name}_exponent"] = (
                column.in_units(column.finest),
                column.exponent,
            )
        elif name not in POSITIONS:
            columns[name] = column.view(np.int64) if name == "radius" else column
    packed = {name: _packed(values, name in _RISING) for name, values in columns.items()}
    return msgspec.msgpack.encode(_Packed(origins, packed))


def unpack(data: bytes) -> Schedule:
    packed = msgspec.msgpack.decode(data, type=_Packed)
    columns = {name: _unpacked(column) for name, column in packed.columns.items()}
    fields: dict[str, Any] = {name: columns.get(name) for name in NAMES}
    for name, origin in packed.origins.items():
        exponent = columns[f"{name}_exponent"]
        fields[name] = Decimals(
            _from_bytes(origin), _in_own_units(columns[name], exponent), exponent
        )
    fields["re"] = fields["re" if "re" in packed.origins else "place"]
    fields["radius"], fields["real"] = (
        columns["radius"].astype(np.int64).view(float),
        columns["real"] != 0,
    )
    happening = columns["happening"]
    row = np.empty(len(happening), np.intp)
    for name, what in _ROWS_OF.items():
        row[happening == what] = columns[name]
    return Schedule(ZeroTable(**fields), happening, row)


def _in_own_units(in_finest: Wholes, exponent: Wholes) -> Wholes:
    coarser = exponent - exponent.min(initial=0)
    if not (coarser.any() and in_finest.any()):
        return in_finest
    return wholes(in_finest // times_ten_to(constant(1, len(coarser)), coarser))


def _packed(values: Wholes, rising: bool) -> _Column:
    length, first = len(values), None
    if rising and length:
        first, values = _to_bytes(int(values[0])), np.diff(values)
    extremes = values[:1] if values.strides == (0,) else values
    least, most = (int(extremes.min()), int(extremes.max())) if len(values) else (0, 0)
    width = ((most - least).bit_length() + 7) // 8
    if not width:
        planes = b""
    elif values.dtype == object:
        whole = b"".join((value - least).to_bytes(width, "little") for value in values.tolist())
        planes = np.frombuffer(whole, np.uint8).reshape(-1, width).T.tobytes()
    else:
        excess = (values.astype(np.int64, copy=False) - least).astype("<i8", copy=False)
        planes = excess.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
    return _Column(length, first, _to_bytes(least), planes)


def _unpacked(column: _Column) -> Wholes:
    count, least = column.length - (column.first is not None), _from_bytes(column.least)
    if not column.planes:
        values = constant(least, count)
    elif (width := len(column.planes) // count) < 8:
        whole = np.zeros((count, 8), np.uint8)
        for plane in range(width):
            whole[:, plane] = np.frombuffer(column.planes, np.uint8, count, plane * count)
        values = plus(whole.view("<i8")[:, 0], least)
    else:
        rows = np.frombuffer(column.planes, np.uint8).reshape(width, count).T
        values = wholes([int.from_bytes(row.tobytes(), "little") + least for row in rows])
    if column.first is None:
        return values
    first = _from_bytes(column.first)
    fits = (
        values.dtype != object and abs(first) < ROOM and np.abs(values).sum(dtype=float) < 2 * ROOM
    )
    return wholes(
        np.concatenate([np.array([first], np.int64 if fits else object), values]).cumsum()
    )


def _to_bytes(number: int) -> bytes:
    return number.to_bytes(number.bit_length() // 8 + 1, "little", signed=True)


def _from_bytes(data: bytes) -> int:
    return int.from_bytes(data, "little", signed=True)
