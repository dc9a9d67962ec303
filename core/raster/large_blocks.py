"""Reading tiles of a file whose blocks are far larger, such as whole rows or JPEG 2000's squares.

GDAL decodes a whole block for any part of it, and a row of tiles of a dozen scenes would fill the
memory. So a block is decoded once, and waits in small pieces on the disk for the tiles to come.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.disk_cache import DiskCache
from ..base.window import Window
from .gdal_access import gdal, read_pixels

LARGE = 640  # pixels on a block's longer side, beyond which it outgrows a tile
_LEAST_ROWS, _PIECE_COLUMNS = 64, 256
_TILE = 128**2  # pixels. Less is a sample, whose neighbours will not be asked for.
_MOST_BYTES = 48 * 2**20  # that are decoded at once
_pieces = DiskCache(2 * 2**30)


def decoded_shape(dataset: Any) -> tuple[int, int] | None:
    """The whole blocks to decode together; None if they are small, unknown or vast."""
    if not getattr(dataset, "RasterCount", 0) or dataset.GetDriver().ShortName == "VRT":
        return None
    band = dataset.GetRasterBand(1)
    width, height = band.GetBlockSize()
    rows = height * -(-_LEAST_ROWS // height)
    size = rows * width * dataset.RasterCount * gdal.GetDataTypeSize(band.DataType) // 8
    return (rows, width) if max(width, height) > LARGE and size <= _MOST_BYTES else None


def read_through_disk(
    owner: Hashable,
    dataset: Any,
    shape: tuple[int, int],
    window: Window,
    dtype: str,
    numbers: list[int],
) -> Array:
    """As ``read_pixels``. ``owner`` stands for the dataset, whose ``decoded_shape`` is given."""
    bounds = Window(0, 0, dataset.RasterYSize, dataset.RasterXSize)
    if window.size < _TILE or window.width == bounds.width:
        return read_pixels(dataset, window, dtype, band_list=numbers)
    values, key = np.empty((len(numbers), *window.shape), dtype), (owner, dtype, *numbers)
    corner = window.row - window.row % shape[0], window.col - window.col % shape[1]
    for corners in Window.between(*corner, window.end_row, window.end_col).split(*shape):
        whole = Window(corners.row, corners.col, *shape).intersection(bounds)
        pieces = whole.split(shape[0], _PIECE_COLUMNS)
        first, end = window.col - whole.col, window.end_col - whole.col
        wanted = pieces[max(first, 0) // _PIECE_COLUMNS : -(-end // _PIECE_COLUMNS)]
        found: dict[Window, Array] = {piece: _pieces.get((key, piece)) for piece in wanted}
        if any(kept is None for kept in found.values()):
            found = {whole: read_pixels(dataset, whole, dtype, band_list=numbers)}
            for piece in pieces:
                _pieces.put((key, piece), found[whole][(..., *piece.within(whole))])
        for place, kept in found.items():
            part = place.intersection(window)
            values[(..., *part.within(window))] = kept[(..., *part.within(place))]
    return values


def drop_pieces() -> None:
    _pieces.clear()
