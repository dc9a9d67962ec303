"""What keeps an analysis under 0.8 GB on any computer."""

from __future__ import annotations

from ...base.parallel import thread_count
from ...base.window import Window
from ...raster.grid import Grid
from ...raster.packing import BLOCK

_MOST_THREADS = 6
_HELD_VALUES = 32_000_000  # by all threads together


def few_threads(requested: int) -> int:
    """The threads that were asked for, or else the cores, but not a server's dozens."""
    return requested or min(thread_count(), _MOST_THREADS)


def pixel_windows(grid: Grid, values_each: int, threads: int, most_blocks: int = 8) -> list[Window]:
    """As many whole blocks as fit in memory with so many values a pixel, or else strips of one."""
    rows = max(_HELD_VALUES // (threads * values_each * BLOCK), 1)
    blocks = grid.window.split(BLOCK, BLOCK * min(max(rows // BLOCK, 1), most_blocks))
    strips = -(-BLOCK // rows)
    return [strip for block in blocks for strip in block.split(-(-BLOCK // strips), block.width)]
