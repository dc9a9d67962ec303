"""What one pass over an image finds: where its gaps are, its mean, and a digest of its values."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ..base.arrays import Array
from ..base.window import Window
from .needed_cells import NeededCells

MARGIN = 256  # fine pixels around the area to predict that methods may read
_SMALLEST_BLOCK, _MOST_BLOCKS = 16, 128
_PIECE_VALUES = 1_500_000

PieceStatistics = tuple[bytes, Array, Array]  # a digest, two flags a block, sums and counts


@dataclass(frozen=True)
class ImageStatistics:
    """``gaps`` and ``data`` say for each block whether any of it is missing, and any valid."""

    digest: str  # changes with the values, and with nothing else
    clear: float  # the share of the area to predict that is valid
    means: tuple[float, ...]  # of each band over that area
    gaps: Array
    data: Array
    hidden: float = 0.0  # the share of the area that had data until screening hid it


@dataclass(frozen=True)
class Partition:
    """An image cut into square blocks, and those grouped into pieces that are read at once."""

    extent: Window  # the area to predict
    bounds: Window  # that and its margin
    block: int  # a side, in the image's pixels
    side: int  # of a piece, in blocks
    cell: int  # a cell's side, in the image's pixels
    needed: NeededCells | None = None  # of each piece, only the box around these is read

    @classmethod
    def of(
        cls,
        extent: Window,
        image: Window,
        ratio: int,
        bands: int,
        pixel: int = 1,
        most: int = 0,
        needed: NeededCells | None = None,
    ) -> Partition:
        """The windows are in fine pixels, of which ``pixel`` span one of the image's own.

        Fine and coarse images get the same blocks. A piece is at ``most`` so many cells wide.
        """
        bounds = extent.grown(MARGIN).intersection(image)
        cells = math.ceil(max(_SMALLEST_BLOCK, max(bounds.shape) / _MOST_BLOCKS) / ratio)
        block = cells * ratio // pixel
        side = math.ceil(math.sqrt(_PIECE_VALUES / bands) / block)
        side = min(side, max(most // cells, 1)) if most else side
        return cls(
            extent.to_cells(pixel), bounds.to_cells(pixel), block, side, ratio // pixel, needed
        )

    @property
    def blocks(self) -> Window:
        return self.bounds.to_cells(self.block)

    @cached_property
    def size(self) -> int:
        """The pixels of the area to predict that are read."""
        return sum(self.window_of(it).intersection(self.extent).size for it in self._pieces)

    @cached_property
    def _pieces(self) -> list[Window]:
        return self.pieces_of(self.blocks)

    def pieces_of(self, blocks: Window) -> list[Window]:
        """The pieces of some blocks, without those of which nothing is needed."""
        return [piece for piece in blocks.split(self.side) if self.window_of(piece).size]

    def window_of(self, blocks: Window) -> Window:
        """The pixels of some blocks."""
        window = blocks.to_pixels(self.block).intersection(self.bounds)
        return self.needed.box(window, self.cell) if self.needed else window

    def measure(self, piece: Window, values: Array) -> PieceStatistics:
        """The statistics of one piece, from the values of its pixels."""
        outer, window = piece.to_pixels(self.block), self.window_of(piece)
        values = np.array(values, np.float32, order="C")
        missing = ~np.isfinite(values)
        np.copyto(values, np.nan, where=missing)  # one bit pattern for them all
        digest = hashlib.sha256(values.data).digest()
        np.copyto(values, 0, where=missing)
        flags = np.zeros((2, *outer.shape), bool)
        flags[(..., *window.within(outer))] = missing.any(axis=0), ~missing.all(axis=0)
        flags = flags.reshape(2, piece.height, self.block, -1).any(axis=2)
        inside = window.intersection(self.extent)
        part = (..., *inside.within(window)) if inside.size else np.s_[:, :0]
        sums = values[part].sum(axis=(1, 2), dtype=np.float64)
        counts = [band.size - np.count_nonzero(band) for band in missing[part]]
        return digest, flags.reshape(2, *piece.shape, -1).any(axis=3), np.array([sums, counts])

    def combine(self, found: Mapping[Window, PieceStatistics]) -> ImageStatistics:
        """The statistics of the image, from those of all its pieces."""
        pieces, maps = self._pieces, np.zeros((2, *self.blocks.shape), bool)
        for piece in pieces:
            maps[(..., *piece.within(self.blocks))] = found[piece][1]
        digest = hashlib.sha256(b"".join(found[piece][0] for piece in pieces)).hexdigest()
        sums, counts = np.sum([found[piece][2] for piece in pieces], axis=0)
        means = sums / np.where(counts > 0, counts, np.nan)
        clear = float(counts.mean() / self.size)
        return ImageStatistics(digest, clear, tuple(means.tolist()), maps[0], maps[1])

    def statistics(self, read: Callable[[Window], Array]) -> ImageStatistics:
        """Read a whole image and measure it."""
        return self.combine({p: self.measure(p, read(self.window_of(p))) for p in self._pieces})
