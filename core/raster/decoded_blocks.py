"""Decoding each block of a file once, however many tiles draw on it.

GDAL decodes a whole block for any part of it, and a row of tiles of a dozen scenes would fill the
memory. So decoded blocks wait on the disk, in small pieces, for the tiles to come. That always pays
for blocks far larger than a tile, such as whole rows or JPEG 2000's squares. For small ones it pays
where tiles have wide halos and many images, as in a series.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.disk_cache import DiskCache
from ..base.window import Window
from .gdal_access import gdal, narrow_cache, read_pixels

LARGE = 640  # pixels on a block's longer side, beyond which it outgrows a tile
_LEAST_ROWS, _PIECE = 64, 256  # of a piece, and its columns
_TILE = 128**2  # pixels. Less is a sample, whose neighbours will not be asked for.
_ROWS_IN_USE = 1280  # by a row of tiles with its halos
_MOST_BYTES = 48 * 2**20  # that are decoded at once
_LEAST_BUDGET = 512 * 2**20

_pieces = DiskCache()
_in_use: dict[Hashable, int] = {}  # the bytes of each file that a row of tiles needs
_askers: list[object] = []


@contextmanager
def keeping_small_blocks() -> Iterator[None]:
    """Meanwhile small blocks go to the disk too, and GDAL needs little memory."""
    _askers.append(None)
    narrow_cache()
    try:
        yield
    finally:
        _askers.pop()


@dataclass(frozen=True, eq=False)
class DecodedBlocks:
    """How to read one dataset through the disk."""

    bounds: Window
    shape: tuple[int, int]  # of the whole blocks that are decoded together
    is_large: bool

    @classmethod
    def of(cls, dataset: Any) -> DecodedBlocks | None:
        """None if that would gain nothing, or if its blocks are too vast even so."""
        if not getattr(dataset, "RasterCount", 0):
            return None
        band, driver = dataset.GetRasterBand(1), dataset.GetDriver().ShortName
        bounds = Window(0, 0, band.YSize, band.XSize)
        # A virtual raster does not tell how its sources are laid out.
        width, height = (2 * _PIECE,) * 2 if driver == "VRT" else band.GetBlockSize()
        is_large = max(width, height) > LARGE
        is_plain = driver == "GTiff" and not dataset.GetMetadataItem(
            "COMPRESSION", "IMAGE_STRUCTURE"
        )
        rows = height * -(-(_LEAST_ROWS if is_large else _PIECE) // height)
        cols = width * -(-_PIECE // width)
        size = rows * cols * dataset.RasterCount * gdal.GetDataTypeSize(band.DataType) // 8
        is_needless = not is_large and (is_plain or max(bounds.shape) <= LARGE)
        return None if is_needless or size > _MOST_BYTES else cls(bounds, (rows, cols), is_large)

    def read(
        self, owner: Hashable, dataset: Any, window: Window, dtype: str, numbers: list[int]
    ) -> Array:
        """As ``read_pixels``. ``owner`` stands for the dataset, which may be opened anew."""
        if not (self.is_large or _askers):
            return read_pixels(dataset, window, dtype, band_list=numbers)
        values, key = np.empty((len(numbers), *window.shape), dtype), (owner, dtype, *numbers)
        for whole, pieces, wanted in self._touched(window):
            found: dict[Window, Array] = {piece: _pieces.get((key, piece)) for piece in wanted}
            if any(kept is None for kept in found.values()):
                if window.size < _TILE or window.width == self.bounds.width:
                    return read_pixels(dataset, window, dtype, band_list=numbers)
                found = {whole: read_pixels(dataset, whole, dtype, band_list=numbers)}
                if key not in _in_use:
                    rows = min(_ROWS_IN_USE + self.shape[0], self.bounds.height)
                    _in_use[key] = rows * self.bounds.width * values.nbytes // window.size
                    _pieces.widen(max(sum(list(_in_use.values())), _LEAST_BUDGET))
                for piece in pieces:
                    _pieces.put((key, piece), found[whole][(..., *piece.within(whole))])
            for place, kept in found.items():
                part = place.intersection(window)
                values[(..., *part.within(window))] = kept[(..., *part.within(place))]
        return values

    def _touched(self, window: Window) -> Iterator[tuple[Window, list[Window], list[Window]]]:
        """What is decoded together, its pieces, and those of them that the window touches."""
        height, width = self.shape
        corner = window.row - window.row % height, window.col - window.col % width
        for part in Window.between(*corner, window.end_row, window.end_col).split(height, width):
            whole = Window(part.row, part.col, height, width).intersection(self.bounds)
            first, end = window.col - whole.col, window.end_col - whole.col
            pieces = whole.split(height, _PIECE)
            yield whole, pieces, pieces[max(first, 0) // _PIECE : -(-end // _PIECE)]


def drop_pieces() -> None:
    _pieces.clear()
    _in_use.clear()
