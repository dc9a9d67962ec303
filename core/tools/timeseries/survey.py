"""One pass over an image: where its gaps are, its mean, and a digest of its values."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.window import Window
from ...blocks.cells import cell_sums
from ...raster.file_layer import noting_fills
from ...raster.frame import Frame
from ...running.workers import Threads, Workers

_MARGIN = 256  # fine pixels around the extent that methods may look at
_SMALLEST_BLOCK, _MOST_BLOCKS = 16, 128
_PIECE_VALUES = 1_500_000


@dataclass(frozen=True)
class Survey:
    """``gaps`` and ``data`` say for each block whether any of it is missing, and any valid."""

    digest: str  # changes with the values, and with nothing else
    clear: float  # the share of the extent that is valid
    means: tuple[float, ...]  # of each band over the extent
    gaps: Array
    data: Array


def survey(
    read: Callable[[Window], Array],
    bands: int,
    frame: Frame,
    workers: Workers,
    feedback: Feedback,
    *,
    in_cells: bool = False,
) -> Survey:
    """Fine images and the cells of coarse ones get the same blocks."""
    unit = frame.ratio if in_cells else 1
    extent = frame.to_scene(frame.extent)
    seen = extent.grown(_MARGIN).intersection(frame.to_scene(frame.fine_grid.window))
    side = max(_SMALLEST_BLOCK, max(seen.shape) / _MOST_BLOCKS)
    block = math.ceil(side / frame.ratio) * frame.ratio // unit
    extent, seen = extent.to_cells(unit), seen.to_cells(unit)
    blocks = seen.to_cells(block)
    visit = _Visit(read, block, seen, extent)
    pieces = blocks.split(math.ceil(math.sqrt(_PIECE_VALUES / bands) / block))
    workers = workers if len(pieces) > 1 else Threads(1)
    digest, totals = hashlib.sha256(), np.zeros((2, bands))
    maps = np.zeros((2, *blocks.shape), bool)
    told: set[tuple[str, str]] = set()
    for index, (found, flags, sums, fills) in enumerate(workers.map(visit, pieces, feedback)):
        digest.update(found)
        maps[(..., *pieces[index].within(blocks))] = flags
        totals += sums
        if fills - told and not isinstance(workers, Threads):
            visit(pieces[index])  # a file warns when it is read, and a cluster's worker is mute
            told |= fills
    means = totals[0] / np.where(totals[1] > 0, totals[1], np.nan)
    clear = float(totals[1].mean() / extent.size)
    return Survey(digest.hexdigest(), clear, tuple(means.tolist()), maps[0], maps[1])


@dataclass(frozen=True)
class _Visit:
    """The digest, flags, sums and undeclared fills of a window of blocks."""

    read: Callable[[Window], Array]
    block: int
    seen: Window
    extent: Window

    def __call__(self, piece: Window) -> tuple[bytes, Array, Array, set[tuple[str, str]]]:
        outer = piece.to_pixels(self.block)
        window = outer.intersection(self.seen)
        with noting_fills() as fills:
            values = self.read(window)
        valid = np.isfinite(values)
        values[~valid] = np.nan  # one bit pattern for all that is missing
        flags = np.zeros((2, *outer.shape), np.uint8)
        flags[(..., *window.within(outer))] = ~valid.all(axis=0), valid.any(axis=0)
        inside = window.intersection(self.extent)
        part = (..., *inside.within(window)) if inside.size else np.s_[:, :0]
        sums = values[part].sum(axis=(1, 2), dtype=np.float64, where=valid[part])
        digest = hashlib.sha256(np.ascontiguousarray(values).data).digest()
        counts = valid[part].sum(axis=(1, 2))
        return digest, cell_sums(flags, self.block) > 0, np.array([sums, counts]), fills
