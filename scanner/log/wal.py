"""The frames of a -wal file, as SQLite's file format describes them.

SQLite takes the first frame that fails its checksum for the end of the file, and says nothing.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

HEADER = struct.Struct(">8I")
_FRAME = struct.Struct(">6I")
_MAGIC = 0x377F0682  # plus 1 if the checksums read words big-endian


class Frame(NamedTuple):
    offset: int
    page: int
    pages_after: int
    """The size of the database, if this frame ends a commit; else 0."""


class Wal:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        head = file.read(HEADER.size).ljust(HEADER.size)
        magic, _, self.page_size, _, *salts, sum0, sum1 = HEADER.unpack(head)
        self._order = ">" if magic & 1 else "<"
        self.is_sound = magic & ~1 == _MAGIC and self._sums(head[:24], 0, 0) == (sum0, sum1)
        """Whether the header is. If not, SQLite ignores the whole file."""
        self.frames = list(self._frames(salts)) if self.is_sound else []
        """Those written since the file was last begun anew, up to the last commit."""
        while self.frames and not self.frames[-1].pages_after:
            self.frames.pop()

    def _frames(self, salts: list[int]) -> Iterator[Frame]:
        size, stride = self._file.seek(0, 2), _FRAME.size + self.page_size
        for offset in range(HEADER.size, size - stride + 1, stride):
            page, pages_after, *own, _, _ = _FRAME.unpack(self._read(offset, _FRAME.size))
            if own[0] == salts[0] or own[1] == salts[1]:  # damage may have hit one
                yield Frame(offset, page, pages_after)

    def last_commit_holds(self, mark: bytes) -> bool:
        ends = [at for at, frame in enumerate(self.frames[:-1]) if frame.pages_after]
        # SQLite writes a commit's last pages in order, and the mark is on an early one.
        frames = sorted(self.frames[ends[-1] + 1 if ends else 0 :], key=lambda frame: frame.page)
        return any(
            mark in self._read(frame.offset + _FRAME.size, self.page_size) for frame in frames
        )

    def first_bad_frame(self) -> int | None:
        """Its number, from 1. This is slow."""
        head = self._read(0, HEADER.size)
        stride, sums = _FRAME.size + self.page_size, HEADER.unpack(head)[6:]
        for at, frame in enumerate(self.frames):
            data = self._read(HEADER.size + at * stride, stride)
            sums = self._sums(data[:8] + data[_FRAME.size :], *sums)
            if data[8:16] != head[16:24] or sums != _FRAME.unpack_from(data)[4:] or not frame.page:
                return at + 1
        return None

    def _read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size).ljust(size)

    def _sums(self, data: bytes, first: int, second: int) -> tuple[int, ...]:
        for even, odd in struct.iter_unpack(f"{self._order}2I", data):
            first = (first + even + second) & 0xFFFFFFFF
            second = (second + odd + first) & 0xFFFFFFFF
        return first, second
