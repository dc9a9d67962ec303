"""Open datasets, of which a process may have only so many: 256 files on macOS."""

from __future__ import annotations

import itertools
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable

from .gdal_access import checked, gdal, open_dataset, widen_cache
from .paths import all_sources, on_disk, source_names
from .rpc import needs_rpc, orthorectified

_MOST_OPEN = 100
_TILE_ROWS = 640  # of a tile with its halo
_open: weakref.WeakKeyDictionary[Handle, None] = weakref.WeakKeyDictionary()  # oldest first
_open_lock = threading.Lock()


def open_upright(path: str, dem: str | None = None, codes: bool = False) -> Any:
    """A dataset with a geotransform: one that has only RPC or control points is warped."""
    dataset = open_dataset(path)
    if dataset.RasterCount and needs_rpc(dataset):
        return orthorectified(path, dem, codes)
    # In this order, since counting the control points looks up the coordinate system.
    if dataset.GetGeoTransform(can_return_null=True) is None and dataset.GetGCPCount() >= 3:
        with checked():
            return gdal.Warp("", path, format="VRT", dstAlpha=True)
    return dataset


def _strip_bytes(dataset: Any) -> int:
    """What must stay cached so that a row of tiles decodes each of a file's blocks only once.

    Nothing for a file of small blocks. A VRT does not tell how its sources are laid out.
    """
    if not getattr(dataset, "RasterCount", 0):
        return 0
    band = dataset.GetRasterBand(1)
    width, height = band.GetBlockSize()
    if max(width, height) <= _TILE_ROWS and dataset.GetDriver().ShortName != "VRT":
        return 0
    rows = min(_TILE_ROWS + height, band.YSize)
    return int(rows * band.XSize * dataset.RasterCount * gdal.GetDataTypeSize(band.DataType) // 8)


def close_idle() -> None:
    """Close every file that is not being read. Each opens again when it is needed."""
    with _open_lock:
        for handle in list(_open):
            handle._close_if_idle()


class Handle:
    """A file that is opened when needed. Threads take turns, and so share its cached blocks."""

    def __init__(self, path: str, opener: Callable[[str], Any] = open_upright) -> None:
        self._path, self._opener = path, opener
        self._lock = threading.Lock()
        self._dataset: Any = None
        self._row_bytes = 0

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Handle, (self._path, self._opener)

    def memo_inputs(self) -> tuple[Any, ...]:
        """How it is opened, and the files that are then read."""
        dem = getattr(self._opener, "keywords", {}).get("dem")
        sources = all_sources(self._path) | (all_sources(dem) if dem else set())
        if self._opener is not open_dataset:  # it may be placed by a file beside it
            sources.update(source_names(self._path))
        return self._path, self._opener, [Path(on_disk(name)) for name in sorted(sources)]

    @contextmanager
    def dataset(self) -> Iterator[Any]:
        with self._lock:
            is_new = False
            if self._dataset is None:
                self._dataset = self._opener(self._path)
                self._row_bytes = _strip_bytes(self._dataset)
                is_new = True
            with _open_lock:
                _open.pop(self, None)
                _open[self] = None
                for oldest in list(itertools.islice(_open, max(len(_open) - _MOST_OPEN, 0))):
                    oldest._close_if_idle()
                if is_new and self._row_bytes:
                    widen_cache(sum(handle._row_bytes for handle in _open))
            yield self._dataset

    def _close_if_idle(self) -> None:
        if self._lock.acquire(blocking=False):
            self._dataset = None
            del _open[self]
            self._lock.release()
