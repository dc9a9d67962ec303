"""Open datasets, of which a process may have only so many: 256 files on macOS."""

from __future__ import annotations

import itertools
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable

from ..base.arrays import Array
from ..base.window import Window
from .decoded_blocks import LARGE, DecodedBlocks
from .gdal_access import GdalError, checked, gdal, open_dataset, read_pixels, widen_cache
from .paths import all_sources, on_disk, source_names
from .rpc import needs_rpc, orthorectified

_MOST_OPEN = 100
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


def _strip_bytes(dataset: Any, decoded: DecodedBlocks | None) -> int:
    """What must stay in GDAL's cache so that a row of tiles decodes each block only once.

    Nothing for a file of small blocks, or one that is read through the disk.
    """
    if not getattr(dataset, "RasterCount", 0) or (decoded and decoded.is_large):
        return 0
    band = dataset.GetRasterBand(1)
    width, height = band.GetBlockSize()
    if max(width, height) <= LARGE and not _hides_large_blocks(dataset):
        return 0
    rows = min(LARGE + height, band.YSize)
    return int(rows * band.XSize * dataset.RasterCount * gdal.GetDataTypeSize(band.DataType) // 8)


def _hides_large_blocks(dataset: Any) -> bool:
    """A virtual raster does not tell how its sources are laid out, so one of them is asked."""
    if dataset.GetDriver().ShortName != "VRT" or dataset.RasterXSize <= LARGE:
        return False
    try:
        source = open_dataset((dataset.GetFileList() or [""])[-1])
    except GdalError:
        return True
    if not source.RasterCount or source.GetDriver().ShortName == "VRT":
        return True
    return bool(max(source.GetRasterBand(1).GetBlockSize()) > LARGE)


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
        self._decoded: DecodedBlocks | None = None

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
                self._decoded, is_new = DecodedBlocks.of(self._dataset), True
                self._row_bytes = _strip_bytes(self._dataset, self._decoded)
            with _open_lock:
                _open.pop(self, None)
                _open[self] = None
                for oldest in list(itertools.islice(_open, max(len(_open) - _MOST_OPEN, 0))):
                    oldest._close_if_idle()
                if is_new and self._row_bytes:
                    widen_cache(sum(handle._row_bytes for handle in _open))
            yield self._dataset

    def read(self, dataset: Any, window: Window, dtype: str, numbers: list[int]) -> Array:
        """Some bands of the ``dataset`` that it has lent, inside ``checked``."""
        if self._decoded:
            return self._decoded.read(self, dataset, window, dtype, numbers)
        return read_pixels(dataset, window, dtype, band_list=numbers)

    def _close_if_idle(self) -> None:
        if self._lock.acquire(blocking=False):
            self._dataset = None
            del _open[self]
            self._lock.release()
