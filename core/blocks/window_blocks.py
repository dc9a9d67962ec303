"""Window loops that serve a small block of pixels at once, one lane a pixel.

The pixels of a block share nearly all their neighbours. A kernel first lists the neighbours whose
values could suit any of them, then loads each of those once and tests it in every lane. Neighbours
come row by row and one that is skipped would have added exactly zero, so a sum does not depend on
where the block starts.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from .neighbourhood import closeness
from .simd import (
    LANES,
    Lanes,
    aligned_zeros,
    append_true,
    broadcast_from,
    inlined,
    load,
    whole_lanes,
)

BLOCK = 2 * LANES  # pixels
BLOCK_ROWS = 4
BLOCK_COLS = BLOCK // BLOCK_ROWS


class BlockWindow(NamedTuple):
    """The union of a block's windows. Its neighbours are numbered row by row."""

    height: int
    width: int  # in whole vectors
    offsets: Array  # each neighbour's place in a plane, from the union's corner
    closeness: Array  # read with ``block_closeness``
    listed: Array  # the numbers of the neighbours that could suit the block


class BlockLayout:
    """The shapes of a kernel's arrays for a tile, rounded up to whole blocks and vectors."""

    def __init__(self, rows: int, cols: int, window: int) -> None:
        self._window = window
        self._union = window + BLOCK_ROWS - 1, whole_lanes(window + BLOCK_COLS - 1)
        self._core = rows + -rows % BLOCK_ROWS, cols + -cols % BLOCK_COLS
        self._outer = self._core[0] + window - 1, self._core[1] + self._union[1] - BLOCK_COLS
        self.core = np.s_[..., :rows, :cols]  # the real pixels of the core planes

    def core_planes(self, count: int, fill: float = 0.0) -> Array:
        """Planes with a value for each pixel to predict."""
        return np.full((count, *self._core), fill, np.float32)

    def outer_planes(self, count: int) -> Array:
        """Planes with a value for each neighbour, which starts as missing."""
        return np.full((count, *self._outer), np.nan, np.float32)

    def outer_records(self, size: int) -> Array:
        """``size`` values for each neighbour, side by side so that they are fetched together."""
        return aligned_zeros(*self._outer, size)

    def block_window(self, outside: float = 0.0) -> BlockWindow:
        """``outside`` is the closeness of a neighbour that is not in a pixel's own window."""
        (height, width), window = self._union, self._window
        # One step to the right is one step along this table, so any run of BLOCK values in it
        # holds one neighbour's closeness to each pixel of the block.
        table = aligned_zeros(height + 1, width, BLOCK_ROWS)
        table.fill(outside)
        columns = slice(BLOCK_COLS - 1, BLOCK_COLS - 1 + window)
        for row in range(BLOCK_ROWS):
            table[row : row + window, columns, row] = closeness(window)
        offsets = np.add.outer(np.arange(height) * self._outer[1], np.arange(width))
        listed = np.zeros(offsets.size + LANES, np.uint32)
        return BlockWindow(height, width, offsets.ravel().astype(np.uint32), table, listed)


@inlined
def block_closeness(window: BlockWindow, neighbour: int) -> Lanes:
    """1 / D from a neighbour to each pixel, as two vectors."""
    at: Any = BLOCK_ROWS * np.intp(neighbour)
    return load(window.closeness, at), load(window.closeness, at + LANES)


@inlined
def _pixel_of(lane: int, row: int, col: int) -> tuple[Any, Any]:
    return np.uintp(row + lane % BLOCK_ROWS), np.uintp(col + BLOCK_COLS - 1 - lane // BLOCK_ROWS)


@inlined
def read_block(planes: Array, row: int, col: int, block: Array) -> None:
    """Copy a block of every plane into the (planes, BLOCK) ``block``, in the order of the lanes."""
    for plane in range(len(planes)):
        for lane in range(BLOCK):
            down, across = _pixel_of(lane, row, col)
            block[plane, lane] = planes[plane, down, across]


@inlined
def write_block(planes: Array, row: int, col: int, block: Array) -> None:
    """The reverse of ``read_block``."""
    for plane in range(len(planes)):
        for lane in range(BLOCK):
            down, across = _pixel_of(lane, row, col)
            planes[plane, down, across] = block[plane, lane]


@inlined
def shortlist(plane: Array, limits: Array, row: int, col: int, window: BlockWindow) -> int:
    """List and count the neighbours that lie within the (lowest, highest) ``limits``."""
    lowest, highest = broadcast_from(limits, 0), broadcast_from(limits, 1)
    count = 0
    for down in range(window.height):
        start = (row + down) * plane.shape[-1] + col
        for across in range(0, window.width, LANES):
            values = load(plane, start + across)
            inside = (lowest <= values) & (values <= highest)
            count = append_true(window.listed, count, inside, down * window.width + across)
    return count
