"""The cells of a scene that are needed, where those are only some of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.window import Window
from ..blocks.cells import repeat_cells


@dataclass(frozen=True, eq=False)
class NeededCells:
    flags: Array  # (rows, columns), for each cell from the scene's corner
    ratio: int

    def grown(self, cells: int) -> NeededCells:
        from scipy.ndimage import maximum_filter

        return NeededCells(maximum_filter(self.flags, 2 * cells + 1), self.ratio)

    def box(self, window: Window, side: int) -> Window:
        """The least part of a window that holds its needed cells, of ``side`` pixels a side."""
        cells = window.to_cells(side).intersection(self._bounds)
        flags = self.flags[cells.within(self._bounds)]
        rows, cols = (np.flatnonzero(flags.any(axis=axis)).tolist() for axis in (1, 0))
        if not rows:
            return Window(window.row, window.col, 0, 0)
        box = Window.between(rows[0], cols[0], rows[-1] + 1, cols[-1] + 1)
        return box.moved(cells.row, cells.col).to_pixels(side).intersection(window)

    def mask(self, window: Window, side: int) -> Array:
        """Whether each pixel of a window within the scene is needed."""
        cells = window.to_cells(side)
        flags = repeat_cells(self.flags[cells.within(self._bounds)], side)
        return flags[window.within(cells.to_pixels(side))]

    def layer(self, source: Any) -> Any:
        """A Layer or CoarseLayer that is missing elsewhere, and is not read there."""
        return _OnlyNeeded(source, self)

    @property
    def _bounds(self) -> Window:
        return Window(0, 0, *self.flags.shape)


@dataclass(frozen=True)
class _OnlyNeeded:
    source: Any
    needed: NeededCells

    @property
    def bands(self) -> int:
        return int(self.source.bands)

    def read(self, window: Window) -> Array:
        return self._read(self.source.read, window, self.needed.ratio)

    def read_cells(self, cells: Window) -> Array:
        return self._read(self.source.read_cells, cells, 1)

    def _read(self, read: Any, window: Window, side: int) -> Array:
        values = np.full((self.bands, *window.shape), np.nan, np.float32)
        if (box := self.needed.box(window, side)).size:
            inside = values[(..., *box.within(window))]
            np.copyto(inside, read(box), where=self.needed.mask(box, side))
        return values
