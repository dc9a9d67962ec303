"""Walking through the fine images of a tile, and gathering the evidence about each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.window import Window
from ...blocks.cells import repeat_cells
from ...blocks.robust import TO_SIGMA, median, rms
from .appearance import Appearance
from .evidence import grown, mean_around
from .images import ScreenedArea, block_means, coarse_on, seen_within
from .outline import Disagreement, Expected, SameDayImages, outline
from .recent import Recent
from .robust import between, line_through, nearest, nearest_valid, sides, usual_value
from .sample import MOSTLY_VALID
from .thresholds import A_SIDE, HALO, NEAR
from .unpaired import UnpairedTest
from .whole_fine import FineNoise


@dataclass(frozen=True)
class FineTests:
    """What the fine images are judged by. It is a ``PatchFinder``."""

    noise: Sequence[FineNoise]  # of all, or of none if too few have a coarse image
    unpaired: Mapping[int, UnpairedTest]  # of those that have none
    look: Appearance

    def patches(
        self, season: ScreenedArea, cells: Window, indices: Sequence[int]
    ) -> Iterator[tuple[int, Array]]:
        """The Codes, by point, of each of these images that has any in the cells."""
        tile = _FineTile(season, self, cells.grown(HALO).intersection(season.cells))
        core = cells.to_pixels(season.side).within(tile.cells.to_pixels(season.side))
        for index in indices:
            codes = tile.codes(index)
            if codes is not None and codes[core].any():
                yield index, codes[core]
        tile.clear()

    def inputs(self, season: ScreenedArea, index: int) -> list[Any]:
        """All that an image's patches depend on."""
        every = range(len(season.fine))
        if test := self.unpaired.get(index):
            return [test, [[season.fine[i] for i in own] for own in sides(index, every, A_SIDE)]]
        neighbours = sorted(chain([index], *sides(index, every, A_SIDE)))
        further = {other for own in neighbours for other in nearest(own, every, NEAR)}
        return [
            self.look,
            self.noise[index],
            [[self.noise[i].ground for i in own] for own in sides(index, every, 1)],
            [(self.noise[i].cell, season.fine[i].day in season.trusted.fine) for i in neighbours],
            [
                (season.with_coarse(i), self.noise[i].level, self.noise[i].is_clear)
                for i in sorted(further.union(neighbours))
            ],
        ]


class _FineTile:
    def __init__(self, season: ScreenedArea, tests: FineTests, cells: Window) -> None:
        self.cells, self._season, self._side = cells, season, season.side
        self._tests, self._noise = tests, tests.noise
        self._every = range(len(season.fine))
        self._days, self._coarse_days = season.fine_days, season.coarse_days
        self._points = Recent(lambda index: season.read_points(index, cells), NEAR + 2 * A_SIDE + 1)
        self._image = Recent(self._read, NEAR + 2 * A_SIDE + 1)
        self._disagreement = Recent(self._compare_sensors, 2 * A_SIDE + 1)

    def clear(self) -> None:
        """Free the images now. They refer back to the tile, so they would await the collector."""
        for recent in (self._points, self._image, self._disagreement):
            recent.clear()

    def _read(self, index: int) -> SameDayImages:
        season = self._season
        points = self._points(index)
        means = block_means(points, self._side, MOSTLY_VALID)

        def read(other: int) -> Array:
            return season.read_cells(other, self.cells)

        coarse = coarse_on(self._days[index], self._coarse_days, read, means)
        coarse += self._noise[index].level[:, None, None]
        seen = seen_within(self._days[index], 1, self._coarse_days, read, self.cells.shape)
        return SameDayImages(points, coarse, means - coarse, seen)

    def _compare_sensors(self, index: int) -> Disagreement:
        usual = self._noise[index].cell[:, None, None]
        near = nearest(index, self._every, NEAR)
        others = np.array([self._image(other).difference for other in near])
        bias = np.nan_to_num(usual_value(others, usual))
        clear = [self._noise[other].is_clear for other in near]
        scatter = TO_SIGMA * median(np.abs(others[clear if sum(clear) > 2 else ...] - bias), 0)
        scale = np.fmax(np.sqrt(mean_around(np.square(scatter))), usual)
        return Disagreement(rms((self._image(index).difference - bias) / scale), scale)

    def _trusted(self, index: int) -> Array:
        """The points where the sensors agree, and below them the bands of the coarse image."""
        image = self._image(index)
        values = np.concatenate([image.points, repeat_cells(image.coarse, self._side)])
        if self._days[index] not in self._season.trusted.fine:
            found = self._disagreement(index)
            doubted = found.doubted | (np.isnan(found.distance) & grown(found.doubted))
            values[0, repeat_cells(doubted, self._side)] = np.nan
        return values

    def codes(self, index: int) -> Array | None:
        if test := self._tests.unpaired.get(index):
            near = [[*map(self._points, own)] for own in sides(index, self._every, A_SIDE)]
            return test.codes(self._points(index), near, self._side)
        image, found = self._image(index), self._disagreement(index)
        if not found.suspects.any() and not np.isnan(image.points[0]).any():
            return None
        days, bands = self._days, len(image.points)
        neighbours = sides(index, self._every, A_SIDE)
        before, after = (
            ((abs(days[other] - days[index]), self._trusted(other)) for other in side)
            for side in neighbours
        )
        both = np.empty((2 * bands, *image.points.shape[1:]), bool)
        ends = nearest_valid(before, both), nearest_valid(after, both)
        is_between = np.isfinite(ends[0][0][0] + ends[1][0][0])
        line, earlier, later = line_through(*ends)
        line[:, np.isnan(line[0])] = np.nan
        expected = Expected(
            line[:bands],
            line[bands:],
            earlier[:bands],
            later[:bands],
            is_between,
            self._trend(index),
        )
        # A cloudy image would vouch for every cloud that its own overlap.
        neighbours_around = [
            [self._image(other) for other in side if self._noise[other].is_clear]
            for side in neighbours
        ]
        return outline(
            image, found, expected, neighbours_around, self._noise[index], self._tests.look
        )

    def _trend(self, index: int) -> Array:
        """How far the whole coarse image departs from the line through its neighbours."""
        days, own = self._days, self._noise[index].ground[:, None]
        before, after = (
            ((abs(days[other] - days[index]), self._noise[other].ground[:, None]) for other in side)
            for side in sides(index, self._every, 1)
        )
        return (own - between(before, after, own)[0])[..., None]
