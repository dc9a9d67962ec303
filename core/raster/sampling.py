"""Bounded looks at images of any size."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..base.arrays import Array
from ..base.errors import UserError
from ..base.feedback import Feedback
from ..base.text import tr
from ..base.window import Window
from .raster import Raster

_BLOCK = 256  # the usual side of a tiled file's blocks
_SOME, _MANY = (
    3,
    36,
)  # pieces a side and in all, among which the few cut ones at the edge do not matter
_LARGE = 64 * _BLOCK**2  # pixels


def spread_windows(area: Window, size: int, most: int | None = None) -> list[Window]:
    """An area's pieces, or the first ``most``, from the middle in an order that spreads them."""
    down, across = (max(round(side / size), 1) for side in area.shape)
    if down == across == 1 and area.size:
        return [area]
    cut, sides = area, (-(-area.height // down) or 1, -(-area.width // across) or 1)
    if min(down, across) >= _SOME and down * across >= _MANY and not size % _BLOCK:
        # A piece that straddles a tiled file's blocks costs four of them.
        cut, sides, (down, across) = area.aligned(size), (size, size), area.to_cells(size).shape
    rows, cols = (-(-length // side) for length, side in zip(cut.shape, sides))
    first = Window(cut.row, cut.col, *sides)
    # A global image has so many pieces that only those are made which are asked for.
    return [
        first.moved(index // cols * sides[0], index % cols * sides[1]).intersection(area)
        for index in _spread_order(rows * cols, down // 2 * across + across // 2)[:most].tolist()
    ]


def small_windows(area: Window, most: int) -> list[Window]:
    """Pieces of half a block's side. In a large area they lie in the blocks that others sample."""
    if area.size < _LARGE:
        return spread_windows(area, _BLOCK // 2, most)
    return [block.split(_BLOCK // 2)[0] for block in spread_windows(area, _BLOCK, most)]


@functools.lru_cache(8)
def _spread_order(count: int, middle: int) -> Array:
    return np.argsort((np.arange(count) - middle) * 0.6180339887498949 % 1)


def windows_with_data(
    valid: Callable[[Window], Array], area: Window, size: int, enough: int, feedback: Feedback
) -> Iterator[Window]:
    """Pieces in which ``valid`` is true somewhere, until it was so ``enough`` times."""
    for window in spread_windows(area, size):
        feedback.progress(0)
        count = int(np.count_nonzero(valid(window)))
        if count:
            yield window
        enough -= count
        if enough <= 0:
            return


def has_data(raster: Raster, area: Window, feedback: Feedback) -> bool:
    def valid(window: Window) -> Array:
        return np.isfinite(raster.read(window))

    return area.size > 0 and any(windows_with_data(valid, area, 256, 1, feedback))


class NoValidPixel(UserError):
    """An image is missing all over."""


def require_data(raster: Raster, feedback: Feedback, area: Window | None = None) -> None:
    """Refuse an image that has no valid pixel, or none in ``area``."""
    if not has_data(raster, area or raster.grid.window, feedback):
        raise no_valid_pixel(raster.name)


def no_valid_pixel(name: str) -> NoValidPixel:
    return NoValidPixel(
        tr(
            "{name} has no valid pixel in the area: all of it is no data, fill or masked. Choose "
            "another image or area, or check its nodata value and its mask.",
            name=name,
        )
    )
