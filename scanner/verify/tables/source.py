"""A file's lines, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import tempfile
import zlib
from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, NamedTuple

from scanner.verify.tables.hints import TableError

MOST_BYTES = 256 << 20
MOST_LINES = 10_000_000
LONGEST_LINE = 8_000_000

_CHUNK = 1 << 20
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_REFUSED = {
    b"PK\x03\x04": "it is a zip archive or a workbook: unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "it is an Excel workbook: save the sheet as CSV",
    b"SQLite format": "it is a database: make a table of a log with scanner export",
    b"%PDF": "it is a PDF: save the numbers as text",
}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Digits are the same in every code page, so any byte that is not UTF-8 can only be in prose, or
# be one of Windows' own spaces and signs, which arrive as the surrogates here.
_SPACES = "\xa0\u2007\u2009\u202f\udca0"
_GROUPING_SPACE = re.compile(rf"(?<=\d)[{_SPACES}](?=\d{{3}}(?!\d))")
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys(_SPACES + "\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f", "")
    | dict.fromkeys("−–\udc96", "-")
    | dict.fromkeys("“”\udc93\udc94", '"')
    | dict.fromkeys("‘’\udc91\udc92", "'")
    | {"\udcb1": "±"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)


class Line(NamedTuple):
    number: int
    text: str


def read_lines(path: str) -> Generator[Line, None, None]:
    """The lines that are not blank, trimmed and in lower case. `-` is standard input."""
    with tempfile.SpooledTemporaryFile(8 * _CHUNK) as copy:
        try:
            _unpack(path, copy)
        except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
            raise TableError(getattr(error, "strerror", None) or str(error)) from error
        copy.seek(0)
        encoding = _encoding_of(copy.read(4096))
        copy.seek(0)
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        with io.TextIOWrapper(copy, encoding, errors) as text:
            for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE + 2), ""), 1):
                if len(line) > LONGEST_LINE + 1:
                    raise TableError(f"line {number} is longer than {LONGEST_LINE:,} characters")
                if "\0" in line:
                    raise TableError(f"it is not text: line {number} has a null byte")
                if not line.isascii():
                    line = _GROUPING_SPACE.sub("", line).translate(_PLAIN_SIGNS)
                if line := line.strip(" \r\n\f\x1a").rstrip():
                    yield Line(number, line.lower())


def _unpack(path: str, copy: IO[bytes]) -> None:
    """Copying first finds an oversized file before any time goes into parsing it."""
    with ExitStack() as stack:
        file: Any = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).open("rb"))
        head = file.peek(8)
        for magic, decompress in _DECOMPRESSORS.items():
            if head.startswith(magic):
                file = stack.enter_context(decompress(file))
        size = lines = 0
        while chunk := file.read(_CHUNK):
            for magic, refusal in _REFUSED.items() if not size else ():
                if chunk.startswith(magic):
                    raise TableError(refusal)
            size += len(chunk)
            lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
            if size > MOST_BYTES:
                raise TableError(f"it holds more than {MOST_BYTES >> 20} MiB")
            if lines > MOST_LINES:
                raise TableError(f"it has more than {MOST_LINES:,} lines")
            copy.write(chunk)


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
