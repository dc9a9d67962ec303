"""The pixels of a file that GDAL reads."""

from __future__ import annotations

import copy
import functools
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..base.array_cache import ArrayCache
from ..base.arrays import Array, read_padded
from ..base.bad_values import READ_ERROR, BadValues
from ..base.errors import UserError
from ..base.feedback import Feedback
from ..base.window import Window
from .decoded_blocks import drop_pieces
from .encoding import Encoding
from .fills import Fills, suspect_fills
from .gdal_access import GdalError, checked, gdal, read_pixels
from .handles import Handle, close_idle
from .paths import source_files

_PROBE = 48  # the side of the samples that show which fills a file has
_VAST = 30_000  # columns, as of a global file, whose rows may each have to be decoded whole
_SMALL = 100_000  # values; a read costs more than so few pixels do, so they are read at once
_BLOCK, _ONE_BLOCK = 256, 640**2  # pixels: a side, and the most of an image that is read whole
_CACHE_BYTES, _IDLE_CACHE_BYTES = 192 * 2**20, 24 * 2**20

_blocks = ArrayCache(_CACHE_BYTES)
_keepers: list[int] = []  # the bytes that each has asked for


@contextmanager
def keeping_blocks(size: int = _CACHE_BYTES) -> Iterator[None]:
    """Keep up to ``size`` bytes of what is read in memory, so that several steps share it."""
    _keepers.append(size)
    try:
        yield
    finally:
        _keepers.remove(size)
        _trim_blocks()


def _trim_blocks() -> None:
    _blocks.shrink(max(_keepers, default=_IDLE_CACHE_BYTES))


def unreadable(name: str, reason: object) -> UserError:
    return UserError(
        "{name} cannot be read to its end: it is cut off or damaged ({reason}). Download or export "
        "it again.",
        name=name,
        reason=reason,
    )


def warn_of_fill(feedback: Feedback, name: str, fill: float) -> None:
    feedback.warn(
        "{name} holds {fill:g}, which looks like a fill value but is not declared as no data. "
        "Those pixels are treated as missing.",
        name=name,
        fill=fill,
    )


class FileLayer:
    """Some bands of a file."""

    def __init__(
        self,
        path: str,
        name: str,
        bounds: Window,
        numbers: Sequence[int],
        encoding: Encoding,
        nodata: Sequence[Sequence[float | None]],
        *,
        has_masks: bool = False,
        alpha: int = 0,
        fills: Fills | None = None,
        feedback: Feedback | None = None,
        handle: Handle | None = None,
        bottom_up: bool = False,
    ) -> None:
        """``numbers`` and ``alpha`` count bands from 1. Without ``fills``, they are looked for.

        A file that is ``bottom_up`` starts with its southern row, and is turned over.
        ``nodata`` lists what each band of the file declares: asking GDAL again is slow.
        """
        self.path, self.name, self.bounds, self.encoding = path, name, bounds, encoding
        self.bands = len(numbers)
        self._numbers, self._alpha, self._fills = list(numbers), alpha, fills
        self._given_fills, self._bottom_up = fills, bottom_up
        self._nodata, self._has_masks = nodata, has_masks
        self._valid: tuple[float, float] | None = None
        self.undeclared_fills = BadValues()  # shared by all selections of the file's bands
        if feedback:
            self.undeclared_fills.listen(functools.partial(warn_of_fill, feedback, name))
        self._lock = threading.Lock()
        self._handle = handle or Handle(path)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())

    def memo_inputs(self) -> tuple[Any, ...]:
        """All that shapes its values. GDAL's masks may lie in a file of their own."""
        masks = source_files(self.path) if self._has_masks else []
        place = self._handle, masks, self.bounds, self._bottom_up, self._numbers, self._alpha
        nodata = [self._nodata[number - 1] for number in self._numbers]
        missing = nodata, self._valid, self._given_fills, self.undeclared_fills
        return *place, self.encoding, *missing

    def select(self, bands: list[int]) -> FileLayer:
        layer = self.reread(self.encoding.select(bands), None, self._valid)
        layer._numbers, layer.bands = [self._numbers[band] for band in bands], len(bands)
        return layer

    def reread(
        self, encoding: Encoding, fills: Fills | None, valid: tuple[float, float] | None
    ) -> FileLayer:
        """The same bands in another encoding. Stored numbers outside ``valid`` are missing."""
        layer = copy.copy(self)
        layer.encoding, layer._valid = encoding, valid
        layer._fills = layer._given_fills = fills or self._given_fills
        return layer

    def read(self, window: Window) -> Array:
        return read_padded(self._read_inside, self.bounds, self.bands, window)

    def _read_inside(self, window: Window) -> Array:
        fills = self._find_fills()
        # Whether a single band's zero is a fill depends on its neighbours.
        outer = window.grown(fills.zeros and self.bands == 1).intersection(self.bounds)
        stored, missing = self._stored(outer)
        for fill in fills.find(stored, missing):
            self.undeclared_fills.add(fill)
        values = self.encoding.decode(stored)
        np.copyto(values, np.nan, where=missing)
        return values[(..., *window.within(outer))]

    def _stored(self, window: Window) -> tuple[Array, Array]:
        """The stored numbers, and where the file or its product says that they are missing."""
        stored = self._read_stored(window, self._numbers)
        is_integer = self.encoding.is_integer
        missing = np.zeros(stored.shape, bool) if is_integer else ~np.isfinite(stored)
        for index, number in enumerate(self._numbers):
            for value in self._nodata[number - 1]:
                if value is not None and self.encoding.holds(value):
                    missing[index] |= stored[index] == stored.dtype.type(value)
        if self._has_masks or self._alpha:
            missing |= self._read_stored(window, []) == 0
        if self._valid:
            missing |= (stored < self._valid[0]) | (stored > self._valid[1])
        return stored, missing

    def _read_stored(self, window: Window, numbers: list[int]) -> Array:
        """The numbers of these bands, which must not be changed. With none, GDAL's masks."""
        is_small = self.bounds.size * self.bands <= _SMALL
        if not (is_small or _keepers):
            return self._read_file(window, numbers)

        def block(place: Window) -> Array:
            key = self._handle, tuple(self._numbers), bool(numbers), place
            values = _blocks.get(key, lambda: self._read_file(place, numbers))
            _trim_blocks()
            return values

        if self.bounds.size <= _ONE_BLOCK:
            return block(self.bounds)[(..., *window.within(self.bounds))]
        if self.bounds.width >= _VAST:
            return block(window)
        values = np.empty((self.bands, *window.shape), self.encoding.dtype if numbers else "uint8")
        for place in window.aligned(_BLOCK).split(_BLOCK):
            place, part = place.intersection(self.bounds), place.intersection(window)
            values[(..., *part.within(window))] = block(place)[(..., *part.within(place))]
        return values

    def _read_file(self, window: Window, numbers: list[int]) -> Array:
        if self._bottom_up:
            window = window.moved(self.bounds.height - window.end_row - window.row, 0)
        try:
            with self._handle.dataset() as dataset, checked():
                if numbers:
                    values = self._handle.read(dataset, window, self.encoding.dtype, numbers)
                else:
                    values = self._read_masks(dataset, window)
        except GdalError as error:
            READ_ERROR.add(0)
            raise unreadable(self.name, error) from None
        return values[:, ::-1] if self._bottom_up else values

    def _read_masks(self, dataset: Any, window: Window) -> Array:
        """0 where a band's mask, the file's mask or its alpha band hides a value."""
        shown = np.ones((self.bands, *window.shape), bool)
        for index, number in enumerate(self._numbers if self._has_masks else ()):
            band = dataset.GetRasterBand(number)
            flags = band.GetMaskFlags()
            if not flags or (flags == gdal.GMF_PER_DATASET and not index):
                mask = read_pixels(band.GetMaskBand(), window, "uint8")[0]
                shown[... if flags else index] &= mask > 0
        if self._alpha:
            shown &= self._handle.read(dataset, window, "uint8", [self._alpha]) > 0
        return shown

    def _find_fills(self) -> Fills:
        """Sample the corners, edges and centre. This also finds a file that is cut off."""
        with self._lock:
            if self._fills is None:
                height, width = self.bounds.shape
                if max(height, width) <= 2 * _PROBE:
                    whole = self._stored(self.bounds)[0]
                    sides = whole[:, 0], whole[:, -1], whole[:, :, 0], whole[:, :, -1]
                    self._fills = suspect_fills([whole], np.concatenate(sides, axis=1))
                    return self._fills
                samples, edges = [], []
                rows = _PROBE if width < _VAST else 2
                cols = _PROBE**2 // rows
                for row in (0, 1, 2):
                    for col in (0, 1, 2):
                        top, left = row * (height - rows) // 2, col * (width - cols) // 2
                        window = Window(top, left, rows, cols).intersection(self.bounds)
                        samples.append(self._stored(window)[0])
                        edges += [samples[-1][:, -row // 2]] if row != 1 else []
                        edges += [samples[-1][:, :, -col // 2]] if col != 1 else []
                self._fills = suspect_fills(samples, np.concatenate(edges, axis=1))
            return self._fills


def drop_blocks() -> None:
    """Free what was kept, before work that needs the memory and reads other parts."""
    _blocks.shrink(0)


def release_files() -> None:
    """End a run in a process that lives on: its files may then be replaced, and are read anew."""
    drop_blocks()
    drop_pieces()
    close_idle()
    gdal.VSICurlClearCache()
