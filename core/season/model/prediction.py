"""Predicting one tile of a season, day by day."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from ...base.arrays import Array
from ...base.window import Window
from ..images import Dated, Season
from . import seams, sharpening
from .downscaling import CoarseUpdate
from .fitting import IntervalModel, SeasonModel, filled_nodes, node_stack
from .gaps import Filled
from .ground import HALO, TileGround
from .histories import Histories, Update, as_tuple, predict_rows
from .support import dependencies, interval_of
from .uncertainty import ErrorVariances

_TILE_BYTES = 96 * 2**20
_FIELDS_AT_ONCE, _DAYS_AT_ONCE = 24, 16  # days × bands that are predicted together, and days
# The share of its range below which no update darkens a pixel. Even water has that much, and a
# band at 0 would give a flood an NDVI of 1.
_FLOOR = 0.015


def predict_days(
    model: SeasonModel,
    season: Season,
    days: Sequence[int],
    window: Window,
    *,
    uncertainty: bool = False,
) -> Iterator[dict[str, Array]]:
    """Yield the images of each day in a window. The values are the same in any window.

    Parameters
    ----------
    model : SeasonModel
        From ``fit_season``, for these days or more.
    season : Season
        The same that it was given.
    days : sequence of int
        In rising order, days share most of the work.
    window : Window
        The pixels to predict. Memory grows with its size, and not with the number of days.
    uncertainty : bool
        Whether to give the standard deviations too.

    Yields
    ------
    dict
        (bands, rows, columns) arrays: ``"output"``, which is NaN where no nearby fine image shows
        the ground; ``"observed"``, true where that is a fine image's own value; and, if asked for,
        ``"uncertainty"``, which is 0 there.
    """
    tile = _Tile(season, window, uncertainty)
    for _, group in itertools.groupby(days, lambda day: id(model.get(day))):
        same = list(group)
        found = model.get(same[0])
        predictions = tile.predictions(found, same) if found else map(tile.copy, same)
        for day, (values, spread) in zip(same, predictions):
            observed, real = np.zeros(values.shape, bool), season.fine_of(day)
            if real and real.pixel == 1:
                own = tile.core(tile.ground.pixels(real)) if found else values
                observed = np.isfinite(own)
                np.copyto(values, own, where=observed)
            images = {"output": values, "observed": observed}
            if uncertainty:
                images["uncertainty"] = 0 * values if spread is None else spread
                if real:
                    images["uncertainty"][observed] = 0
            yield images


def tile_side(season: Season, *, uncertainty: bool = False) -> int:
    """The side of the windows, in whole cells, that are quick to predict and bounded in memory."""
    bands, ratio = season.bands, season.ratio
    # An image with larger pixels is also held sharpened, with its variances.
    held = {image.day: 1 if image.pixel == 1 else 3 for image in season.fine}
    drawn_on = (dependencies(season, interval_of(season, day))[0] for day in held)
    images = max(sum(held[day] for day in days) for days in drawn_on)
    # The numbers for a pixel, and for a cell of the window or its halo, as measured.
    by_pixel = 26 + (images + 6) * bands + uncertainty * (_FIELDS_AT_ONCE + 12 * bands)
    by_cell = (1100 + 450 * bands) * bool(season.coarse)

    def size(cells: int) -> int:
        return 4 * (by_pixel * (ratio * cells) ** 2 + by_cell * (cells + 2 * HALO) ** 2)

    return ratio * next(cells for cells in itertools.count(1) if size(cells + 1) > _TILE_BYTES)


def _batches(days: Sequence[int], bands: int) -> list[list[int]]:
    """Of about equal size."""
    most = min(max(_FIELDS_AT_ONCE // bands, 1), _DAYS_AT_ONCE)
    return [some.tolist() for some in np.array_split(days, -(-len(days) // most))]


def _limits(season: Season) -> Array:
    """By band: the least value, the greatest, and the floor."""
    limits = np.array([[-np.inf], [np.inf]]) if season.limits is None else season.limits
    low, high = np.broadcast_to(limits, (2, season.bands))
    return np.array([low, high, low + _FLOOR * np.nan_to_num(high - low, posinf=0)], np.float32)


class _Tile:
    """Keeps the images that the next interval needs again."""

    def __init__(self, season: Season, window: Window, uncertainty: bool) -> None:
        self._uncertainty = uncertainty
        largest = max(image.pixel for image in season.fine)
        margin = seams.RADIUS + sharpening.REACH * largest * (largest > 1)
        self._season, self.ground = season, TileGround(season, window, margin)
        self._sharp: dict[Dated, Filled] = {}
        self._filled: dict[Dated, Filled] = {}

    def core(self, values: Array) -> Array:
        """The window's part of some pixels."""
        return values[(..., *self.ground.window.within(self.ground.near))]

    def copy(self, day: int) -> tuple[Array, Array]:
        """A fine image that needs no prediction."""
        return self.ground.window_of(cast(Dated, self._season.fine_of(day))), None

    def predictions(
        self, model: IntervalModel, days: Sequence[int]
    ) -> Iterator[tuple[Array, Array]]:
        """Each day's values, and their standard deviations if they are wanted."""
        season, ground, images = self._season, self.ground, model.interval.fine
        fine, coarse_days = dependencies(season, model.interval)
        ground.keep_only(fine, coarse_days)
        self._sharp = {image: it for image, it in self._sharp.items() if image.day in fine}
        self._filled = {image: it for image, it in self._filled.items() if image in model.gaps}
        filled = [self._fill(model, image) for image in images]
        pixels, cover = [item.values for item in filled], model.coarse and model.coarse.cover
        histories = Histories.of(pixels, model.levels, model.temporal, cover or None)
        coarse = None
        if model.coarse and not all(np.isnan(self.core(it)).all() for it in pixels):
            nodes = filled_nodes(ground, images, model.gaps) - model.levels
            stack = node_stack(ground, images, nodes, model.temporal)
            coarse = CoarseUpdate(model.coarse, season, model.interval, ground, stack)
        errors = None
        if self._uncertainty:
            inherited = [None if it.variances is None else self.core(it.variances) for it in filled]
            errors = ErrorVariances(model, [*map(self.core, pixels)], inherited, coarse)

        # On a fine image's day, the coarse images only help inside its gaps.
        depth = next((it.depth for own, it in zip(images, filled) if own.day in days), None)
        depth = np.zeros(ground.near.shape, np.float32) if depth is None else depth
        for some in _batches(days, season.bands):
            yield from self._batch(model, some, histories, coarse, depth, errors)

    def _batch(
        self,
        model: IntervalModel,
        days: Sequence[int],
        histories: Histories,
        coarse: CoarseUpdate | None,
        depth: Array,
        errors: ErrorVariances | None,
    ) -> Iterator[tuple[Array, Array]]:
        season, window, near = self._season, self.ground.window, self.ground.near
        results = [np.empty((season.bands, *window.shape), np.float32) for _ in days]
        added = np.empty((len(days) * season.bands if errors else 0, *window.shape), np.float32)
        predict_rows(
            histories,
            (int(window.row - near.row), int(window.col - near.col)),
            np.array([model.days[day].weights for day in days], np.float32),
            np.array([model.days[day].level for day in days], np.float32),
            _limits(season),
            coarse.on(days) if coarse else Update.none(),
            (np.array([season.fine_of(day) is not None for day in days]), depth),
            as_tuple(results),
            added,
        )
        for day, update in zip(days, np.split(added, len(days))):
            values = results.pop(0)
            yield values, errors.deviations(day, update, values) if errors else None

    def _sharpen(self, model: IntervalModel, image: Dated) -> Filled:
        own = self.ground.pixels(image)
        if image.pixel == 1:
            return Filled(own)
        if image not in self._sharp:
            found = own * np.nan, np.zeros_like(own[:1])
            if details := model.details.get(image):
                sources = [self.ground.pixels(it) for it in details.sources]
                flat = details.predict(sources, np.arange(own[0].size, dtype=np.intp))
                found = tuple(values.reshape(-1, *own.shape[1:]) for values in flat)
            self._sharp[image] = sharpening.sharpened(image, self.ground.near, own, *found)
        return self._sharp[image]

    def _fill(self, model: IntervalModel, image: Dated) -> Filled:
        if image not in model.gaps:
            return self._sharpen(model, image)
        if image not in self._filled:
            own = self._sharpen(model, image)
            if np.isnan(self.core(own.values)).any():
                gaps = model.gaps[image]
                sources = [self._sharpen(model, it).values for it in gaps.sources]
                own = gaps.fill_pixels(own, sources, self._uncertainty)
            self._filled[image] = own
        return self._filled[image]
