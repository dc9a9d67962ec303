"""The hidden file in which a series keeps what it has learnt of its images, for the next run.

After a line with its format and version it is a zip archive, with one entry of compressed JSON for
each name. What is damaged, or was written by other code or libraries, counts as absent.
"""

from __future__ import annotations

import base64
import contextlib
import dataclasses
import functools
import json
import threading
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import UserError
from ...base.verdict import RunVerdict
from ...base.window import Window
from ...harmonise.flats import Flat
from ...raster.gdal_access import gdal
from ...raster.writing import Outputs
from ...season.screening.verdict import Hidden
from ...season.statistics import ImageStatistics
from .recipes import fingerprint

CACHE_NAME = ".stfusion-cache"
FORMAT, FORMAT_VERSION = b"stfusion-cache ", 1
_MOST_BYTES = 128 * 2**20
_RECORDS = {kind.__name__: kind for kind in (Flat, Hidden, ImageStatistics, RunVerdict, Window)}
_DAMAGE = (OSError, EOFError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


class CacheFile:
    """A ``Store``. Nothing is written before ``save``."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / CACHE_NAME
        versions = FORMAT_VERSION, _engine_print(), gdal.VersionInfo(), np.__version__
        self._heading = FORMAT + " ".join(map(str, versions)).encode() + b"\n"
        self._new: dict[str, bytes] = {}
        self._used: set[str] = set()
        self._archive, self._lock = self._open(), threading.Lock()

    def get(self, name: str) -> Any:
        packed = self._packed(name)
        if packed is None:
            return None
        self._used.add(name)
        return json.loads(zlib.decompress(packed), object_hook=_decoded)

    def put(self, name: str, value: Any) -> None:
        self._new[name] = zlib.compress(json.dumps(_encoded(value)).encode(), 1)
        self._used.add(name)

    def save(self, *, keep_unused: bool) -> None:
        """If not all fits, the largest entries go. A file of someone else's is left alone."""
        stored = self._archive.infolist() if self._archive else []
        sizes = {entry.filename: entry.file_size for entry in stored}
        sizes.update((name, len(packed)) for name, packed in self._new.items())
        names = sorted(sizes, key=lambda name: (name not in self._used, sizes[name]))
        names = names if keep_unused else [name for name in names if name in self._used]
        count = np.count_nonzero(np.cumsum([sizes[name] for name in names]) <= _MOST_BYTES)
        with contextlib.suppress(OSError, UserError):  # the results are whole without it
            if self._path.exists() and not FORMAT.startswith(self._start(len(FORMAT))):
                return
            with Outputs() as outputs:
                with outputs.file(self._path, "OUTPUT_FOLDER").open("wb") as file:
                    file.write(self._heading)
                    with zipfile.ZipFile(file, "w") as archive:
                        for name in names[:count]:
                            if packed := self._packed(name):
                                archive.writestr(zipfile.ZipInfo(name), packed)
                self.close()  # Windows replaces no open file
            self._new, self._archive = {}, self._open()

    def close(self) -> None:
        if self._archive:
            self._archive.close()
        self._archive = None

    def _start(self, size: int) -> bytes:
        with self._path.open("rb") as file:
            return file.read(size)

    def _open(self) -> zipfile.ZipFile | None:
        with contextlib.suppress(*_DAMAGE):
            if self._start(len(self._heading)) == self._heading:
                return zipfile.ZipFile(self._path)
        return None

    def _packed(self, name: str) -> bytes | None:
        with self._lock, contextlib.suppress(*_DAMAGE):  # the archive checks each entry's CRC
            return self._new.get(name) or (self._archive.read(name) if self._archive else None)
        return None


@functools.cache
def _engine_print() -> str:
    """Any change to the code may change what is found, whether or not the version was raised."""
    files = map(Path.stat, sorted(Path(__file__).parents[2].rglob("*.py")))
    return fingerprint([(file.st_size, file.st_mtime_ns) for file in files])


def _encoded(value: Any) -> Any:
    """What JSON lacks becomes an object whose only key is its kind."""
    if isinstance(value, list):
        return list(map(_encoded, value))
    if isinstance(value, tuple):
        return {"tuple": _encoded(list(value))}
    if isinstance(value, dict):
        return {"dict": _encoded([list(pair) for pair in value.items()])}
    if isinstance(value, bytes):
        return {"bytes": base64.b64encode(value).decode()}
    if isinstance(value, np.ndarray):
        return {"array": [value.dtype.str, value.shape, _encoded(value.tobytes())]}
    if type(value) in _RECORDS.values():
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return {type(value).__name__: _encoded(fields)}
    return value.item() if isinstance(value, np.generic) else value


def _decoded(encoded: dict[str, Any]) -> Any:
    [(kind, content)] = encoded.items()
    if kind == "array":
        return np.frombuffer(content[2], content[0]).reshape(content[1]).copy()
    if kind in _RECORDS:
        return _RECORDS[kind](*content)
    return (
        base64.b64decode(content)
        if kind == "bytes"
        else {"tuple": tuple, "dict": dict}[kind](content)
    )
