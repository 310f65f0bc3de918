"""A sequence kept in a temporary file, so that memory does not depend on its length."""

import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import Generic, TypeVar

Item = TypeVar("Item")
_LENGTH_BYTES = 4


class Spool(Generic[Item]):
    """Items are copied as they are appended. Any number of readers may be at work at once."""

    def __init__(self) -> None:
        self.count = 0
        self.end = 0  # the place of the next item
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, item: Item) -> None:
        data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        length = len(data).to_bytes(_LENGTH_BYTES)
        self._file.seek(self.end)
        self.end += self._file.write(length + data + length)
        self.count += 1

    def forward(self, start: int = 0, end: int | None = None) -> Iterator[Item]:
        """`start` and `end` are values that `self.end` has had."""
        while start < (self.end if end is None else end):
            length = int.from_bytes(self._read(start, _LENGTH_BYTES))
            yield pickle.loads(self._read(start + _LENGTH_BYTES, length))
            start += length + 2 * _LENGTH_BYTES

    def backward(self) -> Iterator[Item]:
        end = self.end
        while end:
            length = int.from_bytes(self._read(end - _LENGTH_BYTES, _LENGTH_BYTES))
            end -= length + 2 * _LENGTH_BYTES
            yield pickle.loads(self._read(end + _LENGTH_BYTES, length))

    def _read(self, start: int, count: int) -> bytes:
        self._file.seek(start)
        return self._file.read(count)
