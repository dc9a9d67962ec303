"""A cache of arrays in a temporary file, for what is slow to make and too large for memory."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import IO, NamedTuple

import numpy as np

from .arrays import Array

_SHARE_OF_FREE = 0.1  # of the temporary folder's disk, which the results may need too


class _Entry(NamedTuple):
    start: int
    end: int
    shape: tuple[int, ...]
    dtype: str


class DiskCache:
    """Keeps the arrays put last, in the bytes that ``widen`` allows. If the disk fails, fewer.

    The file is written round and round. The system deletes it even after a crash.
    """

    def __init__(self) -> None:
        self._size = self._most = self._end = 0
        self._file: IO[bytes] | None = None
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()  # oldest first
        self._lock = threading.Lock()

    def widen(self, size: int) -> None:
        with self._lock, contextlib.suppress(OSError):
            if self._file is None:
                self._most = int(_SHARE_OF_FREE * shutil.disk_usage(tempfile.gettempdir()).free)
                self._file = tempfile.TemporaryFile(buffering=0, prefix="stfusion-")  # noqa: SIM115
            self._size = max(self._size, min(size, self._most))

    def put(self, key: Hashable, values: Array) -> None:
        values = np.ascontiguousarray(values)
        with self._lock, contextlib.suppress(OSError):
            if not self._file or key in self._entries or values.nbytes > self._size:
                return
            if self._end + values.nbytes > self._size:
                self._forget(self._end, self._size)
                self._end = 0
            start, end = self._end, self._end + values.nbytes
            self._forget(start, end)
            self._file.seek(start)
            if self._file.write(values.data) == values.nbytes:
                self._entries[key] = _Entry(start, end, values.shape, values.dtype.str)
                self._end = end

    def get(self, key: Hashable) -> Array | None:
        with self._lock, contextlib.suppress(OSError):
            if self._file and (entry := self._entries.get(key)):
                self._file.seek(entry.start)
                if (
                    len(content := self._file.read(entry.end - entry.start))
                    == entry.end - entry.start
                ):
                    return np.frombuffer(content, entry.dtype).reshape(entry.shape)
        return None

    def clear(self) -> None:
        with self._lock:
            file, self._file, self._entries = self._file, None, OrderedDict()
            self._size = self._end = 0
            if file:
                file.close()

    def _forget(self, start: int, end: int) -> None:
        """The entries that begin in this range are the oldest."""
        while self._entries:
            key, oldest = next(iter(self._entries.items()))
            if not start <= oldest.start < end:
                return
            del self._entries[key]
