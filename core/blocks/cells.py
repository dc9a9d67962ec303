"""Converting between fine pixels and cells, the blocks of them that coarse pixels cover."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.window import Window


def cell_sums(values: Array, ratio: int) -> Array:
    """Sums over each cell, in float64. The last two axes hold whole cells."""
    *leading, rows, cols = values.shape
    strips = values.reshape(*leading, rows // ratio, ratio, cols).sum(axis=-2, dtype=np.float64)
    return strips.reshape(*leading, rows // ratio, cols // ratio, ratio).sum(axis=-1)


def cell_means(values: Array, ratio: int, min_share: float = 0.0) -> Array:
    """The mean of each cell's valid pixels; NaN where fewer than ``min_share`` of them are."""
    sums = cell_sums(values, ratio)
    if np.isfinite(sums).all():
        return (sums / ratio**2).astype(np.float32)
    valid = np.isfinite(values)
    counts = cell_sums(valid, ratio)
    means = cell_sums(np.where(valid, values, 0), ratio) / np.maximum(counts, 1)
    return np.where(counts >= max(min_share * ratio**2, 1), means, np.nan).astype(np.float32)


def repeat_cells(cells: Array, ratio: int) -> Array:
    """Each cell's value on all of its pixels."""
    return np.repeat(np.repeat(cells, ratio, axis=-1), ratio, axis=-2)


def interpolate_cells(cells: Array, ratio: int) -> Array:
    """Bilinear interpolation between cell centres that skips missing cells.

    The pixels of a missing cell stay NaN. The outermost half cell has no neighbour beyond it, so
    a tile needs a halo of one cell.
    """
    valid = np.isfinite(cells)
    if valid.all():
        return _bilinear(cells, ratio)
    weights = _bilinear(valid, ratio)
    weights[~repeat_cells(valid, ratio)] = np.nan
    return _bilinear(np.where(valid, cells, 0), ratio) / weights


class Bilinear(NamedTuple):
    """Cells with no NaN, interpolated along their rows only, for a kernel to do the rest."""

    lines: Array  # (planes, rows of cells, columns of pixels)
    above: Array  # by row of pixels: its two lines,
    below: Array
    shares: Array  # and the second one's weight

    @classmethod
    def of(cls, cells: Array, window: Window, ratio: int) -> Bilinear:
        """For a window of pixels, counted from the cells' corner."""

        def between(first: int, count: int, length: int) -> tuple[Array, Array, Array]:
            before, rest = np.divmod(
                2 * np.arange(first, first + count, dtype="i8") + 1 - ratio, 2 * ratio
            )
            ends = before.clip(0, length - 1), (before + 1).clip(0, length - 1)
            return *ends, (rest / (2 * ratio)).astype(np.float32)

        left, right, shares = between(window.col, window.width, cells.shape[2])
        lines = cells.take(left, 2) + shares * (cells.take(right, 2) - cells.take(left, 2))
        return cls(lines.astype(np.float32), *between(window.row, window.height, cells.shape[1]))


def _bilinear(cells: Array, ratio: int) -> Array:
    across = _between_rows(cells.astype(np.float32).swapaxes(-1, -2), ratio)
    return _between_rows(np.ascontiguousarray(across.swapaxes(-1, -2)), ratio)


def _between_rows(values: Array, ratio: int) -> Array:
    *leading, rows, cols = values.shape
    shares = np.abs((np.arange(ratio) + 0.5) / ratio - 0.5).astype(np.float32)[:, None]
    result = np.empty((*leading, rows, ratio, cols), np.float32)
    for side, half in ((-1, slice(ratio // 2)), (1, slice(ratio // 2, None))):
        step = values.take(np.arange(rows) + side, -2, mode="clip") - values
        np.multiply(step[..., None, :], shares[half], out=result[..., half, :])
    result += values[..., None, :]
    return result.reshape(*leading, rows * ratio, cols)
