"""Keeping what was read, so that the dates of a series share it."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ..base.array_cache import ArrayCache
from ..base.arrays import Array, read_padded
from ..base.scene import CoarseLayer, Layer
from ..base.window import Window
from ..raster.frame import Frame

# An image up to this size is read whole. A tile draws on up to two dozen, which must all stay.
_SMALL_BYTES = 4 * 2**20
_FOR_IMAGES_BYTES = 96 * 2**20
_FOR_TILES_BYTES = 128 * 2**20  # a large scene needs the rest for reading and writing
_FOR_CELLS_BYTES = 48 * 2**20
_SQUARE = 64  # cells a side


class Cache:
    """Layers that keep what was read last. On another machine they start empty."""

    def __init__(self, frame: Frame, bands: int) -> None:
        self._bounds, self._cells = frame.bounds, frame.bounds.to_cells(frame.ratio)
        self.holds_whole_images = frame.bounds.size * bands * 4 <= _SMALL_BYTES
        self._store = ArrayCache(_FOR_IMAGES_BYTES if self.holds_whole_images else _FOR_TILES_BYTES)
        self._squares = ArrayCache(_FOR_CELLS_BYTES)

    def fine(self, layer: Layer) -> Layer:
        return _Cached(layer, self._store, self._bounds, self.holds_whole_images)

    def coarse(self, layer: CoarseLayer) -> CoarseLayer:
        cells = _Cached(_Cells(layer), self._store, self._cells, self.holds_whole_images)
        return _Coarse(self.fine(layer), cells)

    def shared_by_tiles(self, layer: CoarseLayer) -> CoarseLayer:
        """Each tile needs a few cells of a hundred files, and its neighbours nearly the same."""
        return _Coarse(layer, _InSquares(_Cells(layer), self._squares, self._cells))


@dataclass(frozen=True, eq=False)
class _Cached:
    source: Layer
    store: ArrayCache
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
    store: ArrayCache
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
