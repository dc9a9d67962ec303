"""Keeping what was read, so that the dates of a series share it."""

from __future__ import annotations

import functools
import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ...base.arrays import Array, read_padded
from ...base.scene import CoarseLayer, Layer
from ...base.window import Window
from ...raster.frame import Frame

_SMALL_BYTES = 32 * 2**20  # an image up to this size is read whole
_FOR_IMAGES_BYTES = 256 * 2**20
_FOR_TILES_BYTES = 128 * 2**20  # a large scene needs the rest for reading and writing
_FOR_CELLS_BYTES = 64 * 2**20
_SQUARE = 64  # cells a side


class Cache:
    """Layers that keep what was read last. On another machine they start empty."""

    def __init__(self, frame: Frame, bands: int) -> None:
        self._bounds, self._cells = frame.bounds, frame.bounds.to_cells(frame.ratio)
        self.holds_whole_images = frame.bounds.size * bands * 4 <= _SMALL_BYTES
        self._store = _Store(_FOR_IMAGES_BYTES if self.holds_whole_images else _FOR_TILES_BYTES)
        self._squares = _Store(_FOR_CELLS_BYTES)

    def fine(self, layer: Layer) -> Layer:
        return _Cached(layer, self._store, self._bounds, self.holds_whole_images)

    def coarse(self, layer: CoarseLayer) -> CoarseLayer:
        cells = _Cached(_Cells(layer), self._store, self._cells, self.holds_whole_images)
        return _Coarse(self.fine(layer), cells)

    def shared_by_tiles(self, layer: CoarseLayer) -> CoarseLayer:
        """Each tile needs a few cells of a hundred files, and its neighbours nearly the same."""
        return _Coarse(layer, _InSquares(_Cells(layer), self._squares, self._cells))


class _Store:
    """The arrays used last, up to so many bytes."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._arrays: OrderedDict[Hashable, Array] = OrderedDict()
        self._reading: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()
        self._bytes = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return _Store, (self._budget,)

    def get(self, key: Hashable, read: Callable[[], Array]) -> Array:
        """The shared array. Threads that want the same one wait for the first to read it."""
        with self._lock:
            turn = self._reading.setdefault(key, threading.Lock())
        with turn:
            with self._lock:
                if key in self._arrays:
                    self._arrays.move_to_end(key)
                    return self._arrays[key]
            values = read()
            with self._lock:
                self._keep(key, values)
            return values

    def _keep(self, key: Hashable, values: Array) -> None:
        if key not in self._arrays:
            self._arrays[key] = values
            self._bytes += values.nbytes
        while self._bytes > self._budget:
            oldest, dropped = self._arrays.popitem(last=False)
            self._reading.pop(oldest, None)
            self._bytes -= dropped.nbytes


@dataclass(frozen=True, eq=False)
class _Cached:
    source: Layer
    store: _Store
    bounds: Window
    is_whole: bool

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, window: Window) -> Array:
        return read_padded(self._read_inside, self.bounds, self.bands, window)

    def _read_inside(self, window: Window) -> Array:
        kept = self.bounds if self.is_whole else window
        values = self.store.get((self, kept), lambda: self.source.read(kept))
        return values[(..., *window.within(kept))].copy()


@dataclass(frozen=True, eq=False)
class _InSquares:
    source: Layer
    store: _Store
    bounds: Window

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, window: Window) -> Array:
        values = np.full((self.bands, *window.shape), np.nan, np.float32)
        inside = window.intersection(self.bounds)
        for square in inside.aligned(_SQUARE).split(_SQUARE) if inside.size else ():
            square = square.intersection(self.bounds)
            kept = self.store.get((self, square), functools.partial(self.source.read, square))
            part = square.intersection(window)
            values[(..., *part.within(window))] = kept[(..., *part.within(square))]
        return values


@dataclass(frozen=True)
class _Cells:
    source: CoarseLayer

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, window: Window) -> Array:
        return self.source.read_cells(window)


@dataclass(frozen=True)
class _Coarse:
    pixels: Layer
    cells: Layer

    @property
    def bands(self) -> int:
        return self.pixels.bands

    def read(self, window: Window) -> Array:
        return self.pixels.read(window)

    def read_cells(self, cells: Window) -> Array:
        return self.cells.read(cells)
