"""The images of a season as screening reads them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Callable

import numpy as np

from ...base.arrays import Array, read_padded
from ...base.window import Window
from ..images import Dated, Season
from ..statistics import MARGIN
from .robust import added, between
from .thresholds import A_SIDE, HALO

_MOST_POINTS, _FEWEST_POINTS = 10, 4  # along a cell's side
_LARGE_SCENE = 1_000_000  # pixels, from which a cell gets the fewest points
NEAR_DAYS = 3  # within which two images show much the same ground
_LARGEST = 1e15  # what is beyond it cannot be squared in float32


@dataclass(frozen=True)
class Trusted:
    """The days of the images that are evidence about the others, but are left as they are."""

    fine: Collection[int] = ()
    coarse: Collection[int] = ()


@dataclass(frozen=True)
class ScreenedArea:
    """The part of a season that is screened. A *point* is a square of ``step`` fine pixels."""

    fine: Sequence[Dated]
    coarse: Sequence[Dated]
    ratio: int
    bounds: Window  # in fine pixels, and whole cells
    trusted: Trusted
    # The cells of one of the squares in which fine images are read. The others lie side by side.
    piece: Window | None = None

    @classmethod
    def of(cls, season: Season, trusted: Trusted) -> ScreenedArea:
        bounds = season.area.grown(MARGIN).aligned(season.ratio).intersection(season.bounds)
        return cls(season.fine, season.coarse, season.ratio, bounds, trusted)

    @property
    def bands(self) -> int:
        return int((self.fine or self.coarse)[0].layer.bands)

    @cached_property
    def fine_days(self) -> Array:
        return np.array([image.day for image in self.fine], float)

    @cached_property
    def coarse_days(self) -> Array:
        return np.array([image.day for image in self.coarse], float)

    @property
    def cells(self) -> Window:
        return self.bounds.to_cells(self.ratio)

    @cached_property
    def step(self) -> int:
        """Patches are judged by cells, so their outline needs only a few points a cell."""
        steps = [n for n in range(1, self.ratio // _FEWEST_POINTS + 1) if self.ratio % n == 0]
        enough = [step for step in steps if self.ratio // step <= _MOST_POINTS]
        return enough[0] if enough and self.bounds.size < _LARGE_SCENE else max(steps, default=1)

    @property
    def side(self) -> int:
        """The points along a cell's side."""
        return self.ratio // self.step

    @cached_property
    def coarse_spacing(self) -> float:
        return spacing_of(self.coarse_days)

    def with_coarse(self, index: int) -> list[Any]:
        """A fine image, and all that ``coarse_on`` may use for its day."""
        image = self.fine[index]
        before, after = _sides(image.day, self.coarse_days)
        return [image, [self.coarse[i] for i in (*before, *after)], self.coarse_spacing]

    def read_points(self, index: int, cells: Window) -> Array:
        """A fine image. A point is missing, in all bands, if any of its values is."""
        read, step, side = self.fine[index].layer.read, self.step, self.side
        points = np.empty((self.bands, *cells.to_pixels(side).shape), np.float32)
        for part in self._parts(cells):
            values = read_padded(read, self.bounds, self.bands, part.to_pixels(self.ratio))
            if step > 1:
                with np.errstate(over="ignore", invalid="ignore"):
                    values = block_sums(values, step) / np.float32(step**2)
            points[(..., *part.to_pixels(side).within(cells.to_pixels(side)))] = values
        return _tidied(points)

    def _parts(self, cells: Window) -> list[Window]:
        """The cells, cut between the pieces. A halo goes with the piece beside it."""
        if (piece := self.piece) is None:
            return [cells]

        def spans(start: int, end: int, line: int) -> list[tuple[int, int]]:
            inner = range(start + HALO + 1, end - HALO)
            cuts = [at for at in inner if not (at - line) % piece.width]
            return list(zip([start, *cuts], [*cuts, end]))

        return [
            Window.between(top, left, bottom, right)
            for top, bottom in spans(cells.row, cells.end_row, piece.row)
            for left, right in spans(cells.col, cells.end_col, piece.col)
        ]

    def read_cells(self, index: int, cells: Window) -> Array:
        """A coarse image. A cell is missing, in all bands, if any of its values is."""
        read = self.coarse[index].layer.read_cells
        return _tidied(read_padded(read, self.cells, self.bands, cells))


def _tidied(values: Array) -> Array:
    np.minimum(values, np.float32(_LARGEST), out=values)
    np.maximum(values, np.float32(-_LARGEST), out=values)
    if len(values) > 1:
        np.copyto(values, np.nan, where=np.isnan(values.sum(axis=0)))
    return values


def block_sums(values: Array, side: int) -> Array:
    """Sums over squares. Adding slices is quick, and rounds alike wherever a tile starts."""
    rows = added([values[..., start::side, :] for start in range(side)])
    return added([rows[..., start::side] for start in range(side)])


def block_means(values: Array, side: int, least: float) -> Array:
    """Of (bands, rows, columns) points; NaN where less than the share ``least`` is valid."""
    valid = np.isfinite(values[0])
    if valid.all():
        return block_sums(values, side) / np.float32(side**2)
    counts = block_sums(valid.astype(np.float32), side)
    counts[counts < max(least * side**2, 1)] = np.nan
    return block_sums(np.where(valid, values, 0), side) / counts


def seen_within(
    day: float, reach: int, days: Array, read: Callable[[int], Array], shape: tuple[int, ...]
) -> Array:
    """Where an image shows the ground on a day, or up to ``reach`` days after it.

    Only such an image can contradict another. A change may have come since any earlier one.
    """
    seen = np.zeros(shape, bool)
    for index in np.flatnonzero((day <= days) & (days <= day + reach)):
        seen |= np.isfinite(read(index)[0])
    return seen


def coarse_on(day: float, days: Array, read: Callable[[int], Array], like: Array) -> Array:
    """The coarse image of a day: its own or, where that is missing, the line through the nearest.

    It is missing unless an image is within days, or within half their spacing.
    """
    reach = max(NEAR_DAYS, spacing_of(days) / 2)
    if not len(days) or np.abs(days - day).min() > reach:
        return np.full_like(like, np.nan)
    earlier, later = (((abs(days[i] - day), read(i)) for i in own) for own in _sides(day, days))
    return between(earlier, later, like)[0]


def _sides(day: float, days: Array) -> tuple[range, range]:
    """The coarse images that may stand for a day: up to it and after it, the nearest first."""
    split = int(np.searchsorted(days, day, "right"))
    before = range(split - 1, max(split - 2 - A_SIDE, -1), -1)
    return before, range(split, min(split + A_SIDE, len(days)))


def spacing_of(days: Array) -> float:
    return float(np.median(np.diff(days))) if len(days) > 1 else 0.0
