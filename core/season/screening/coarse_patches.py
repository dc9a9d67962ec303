"""The cells of coarse images whose change is gone on the next dates, and in no fine image."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.window import Window
from ...blocks.robust import TO_SIGMA, median, rms
from .appearance import Appearance, Cover
from .evidence import around, mean_around, overlap, patch_codes, seen_share, spread_into
from .images import NEAR_DAYS, ScreenedArea, block_means, coarse_on, seen_within
from .recent import Recent
from .robust import nearest, sides, usual_value, window
from .sample import MOSTLY_VALID
from .thresholds import A_SIDE, CERTAIN, DOUBTFUL, HALO, LASTS, SEEN, SPREAD
from .whole_coarse import CoarseNoise, fine_images_near


@dataclass(frozen=True)
class CoarseTests:
    """What the coarse images are judged by. It is a ``PatchFinder``."""

    noise: Sequence[CoarseNoise]
    look: Appearance

    def patches(
        self, season: ScreenedArea, cells: Window, indices: Sequence[int]
    ) -> Iterator[tuple[int, Array]]:
        """The Codes of each of these images that has any in the cells."""
        tile = _CoarseTile(season, self.noise, cells.grown(HALO).intersection(season.cells))
        for index in indices:
            codes = tile.codes(index, self.look)
            if codes is not None and (codes := codes[cells.within(tile.cells)]).any():
                yield index, codes
        tile.clear()

    def inputs(self, season: ScreenedArea, index: int) -> list[Any]:
        """All that an image's patches depend on."""
        every = range(len(season.fine))
        own = fine_images_near(season.coarse[index].day, season.fine_days, season.coarse_spacing)
        fine = [[*map(season.with_coarse, [i, *nearest(i, every, A_SIDE)])] for i in own]
        coarse = [season.coarse[i] for i in window(index, len(season.coarse), A_SIDE)]
        return [self.look, self.noise[index], coarse, fine]


class _CoarseTile:
    def __init__(self, season: ScreenedArea, noise: Sequence[CoarseNoise], cells: Window) -> None:
        self.cells, self._season, self._noise = cells, season, noise
        self._days = season.coarse_days
        self._fine_days = season.fine_days
        self._image = Recent(lambda index: season.read_cells(index, cells), 2 * A_SIDE + 2)
        self._difference = Recent(self._sensor_difference, A_SIDE + 2)

    def clear(self) -> None:
        """Free the images now. They refer back to the tile, so they would await the collector."""
        self._image.clear()
        self._difference.clear()

    def codes(self, index: int, look: Appearance) -> Array | None:
        count, image = len(self._days), self._image(index)
        near = window(index, count, A_SIDE)
        others = np.array([self._image(other) for other in near])
        level, usual = (
            item[:, None, None] for item in (self._noise[index].level, self._noise[index].cell)
        )
        background = median(others, 0)
        change = image - background - level
        if not (rms(change / usual) > CERTAIN).any():
            return None
        scatter = TO_SIGMA * median(np.abs(others - background), 0)
        scale = np.fmax(np.sqrt(mean_around(np.square(scatter))), usual)
        change /= scale
        distance = rms(change)
        distance[np.isfinite(others[:, 0]).sum(axis=0) < 3] = np.nan
        seeds = distance > CERTAIN
        if not seeds.any():
            return None
        is_real = np.zeros_like(seeds)
        for side in sides(index, near, 2):
            if side:
                adjacent = np.where(
                    np.isnan(self._image(side[0])), self._image(side[-1]), self._image(side[0])
                )
                other = (adjacent - background) / scale
                is_real |= overlap(change, other, lambda values: around(values, 2)) > LASTS
        if not (seeds & ~is_real).any():
            return None
        day = self._days[index]
        can_tell = seen_within(day + 1, NEAR_DAYS - 1, self._days, self._image, seeds.shape)
        for fine in fine_images_near(day, self._fine_days, self._season.coarse_spacing):
            other = (self._as_coarse(fine, usual) - background) / scale
            is_real |= seen_share(change, other) > SEEN
            can_tell |= np.isfinite(other[0]) & (self._fine_days[fine] >= day)
        cover = Cover.THIN if 0 < index < count - 1 else Cover.THICK
        can_tell |= look.is_cloud(image, background, background, cover)
        odd = (distance > DOUBTFUL) & ~is_real
        hidden = spread_into(seeds & can_tell, odd, SPREAD)
        codes = patch_codes(hidden, change.sum(axis=0) > 0, seeds & odd, 1)
        return codes * np.isfinite(image[0])

    def _as_coarse(self, fine: int, unit: Array) -> Array:
        """A fine image as the coarse sensor would see it."""
        means, _ = self._difference(fine)
        near = nearest(fine, range(len(self._fine_days)), A_SIDE)
        if not near:
            return means
        differences = np.array([self._difference(other)[1] for other in near])
        return means - np.nan_to_num(usual_value(differences, unit))

    def _sensor_difference(self, fine: int) -> tuple[Array, Array]:
        season = self._season
        means = np.empty((season.bands, *self.cells.shape), np.float32)
        for piece in self.cells.split(max(512 // season.ratio, 1)):
            points = season.read_points(fine, piece)
            means[(..., *piece.within(self.cells))] = block_means(points, season.side, MOSTLY_VALID)

        def read(index: int) -> Array:
            return season.read_cells(index, self.cells)

        return means, means - coarse_on(self._fine_days[fine], self._days, read, means)
