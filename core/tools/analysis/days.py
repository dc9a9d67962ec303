"""Each date of a folder on one grid and in one unit, with the bands that an analysis takes."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import UserError
from ...base.feedback import Feedback
from ...base.scene import Layer
from ...base.text import listed
from ...base.window import Window
from ...blocks.calibration import Calibration
from ...harmonise.cleaning import sharpest_first
from ...harmonise.grid import choose_grid
from ...harmonise.pipeline import harmonise
from ...harmonise.report import report
from ...harmonise.request import Request
from ...ingest.images import open_image
from ...ingest.known.units import Unit
from ...ingest.masks.reading import snow_of
from ...ingest.observation import Observation, Skipped
from ...raster.aligning import align
from ...raster.encoding import Encoding
from ...raster.file_layer import keeping_blocks
from ...raster.grid import Grid
from ...raster.items import GIVEN_ITEM, METHOD_ITEM
from ...raster.mosaics import same_area
from ...raster.raster import Raster
from .folder import LABEL
from .record import SeriesRecord

Chosen = Mapping[Observation, Sequence[int]]  # the bands to take of each image, from 0
# For the images at hand. Each step goes through all dates, so the next would find none of them.
_KEPT_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Day:
    """One date, on the series' grid. Its layers hold the bands that the formula takes."""

    date: datetime.date
    raster: Raster  # the first or only file, with all its bands
    chosen: tuple[int, ...]  # those that are taken, from 0
    is_observed: bool  # by a sensor, as against predicted
    bands: Layer
    is_calibrated: bool = False  # its values are not those that the file declares
    spreads: Layer | None = None  # each value's standard deviation
    observed_map: Layer | None = None  # where only a part was observed: 1 there, 0 elsewhere
    snow: Layer | None = None  # 1 where its masks say snow, and 0 elsewhere
    period: int = 1  # the days that it covers, with ``date`` in their middle

    @property
    def first(self) -> datetime.date:
        return self.date - datetime.timedelta((self.period - 1) // 2)

    @property
    def last(self) -> datetime.date:
        return self.first + datetime.timedelta(self.period - 1)

    @property
    def encoding(self) -> Encoding:
        """One that holds its values exactly."""
        return Encoding() if self.is_calibrated else self.raster.encoding.select(list(self.chosen))

    @property
    def is_partly_observed(self) -> bool:
        """Whether ``observed`` may differ from pixel to pixel."""
        return self.is_observed and bool(self.observed_map or self.spreads)

    def observed(self, window: Window) -> Array:
        """Whether a sensor saw each pixel, as (rows, columns)."""
        if self.observed_map:
            return self.observed_map.read(window)[0] == 1
        if self.spreads and self.is_observed:  # only what was filled is uncertain
            return ~(self.spreads.read(window) > 0).any(axis=0)
        return np.full(window.shape, self.is_observed)

    def calibrated(self, calibration: Calibration) -> Day:
        if not calibration:
            return self
        spreads = self.spreads and Calibration.of(calibration.gain).layer(self.spreads)
        return replace(
            self, bands=calibration.layer(self.bands), spreads=spreads, is_calibrated=True
        )


def common_grid(images: Sequence[Observation]) -> Grid:
    """The union of the images, with the pixels of the grid that most have, or else the finest."""
    counts = Counter(image.raster.grid for image in sharpest_first(images))
    return choose_grid(sorted(counts.elements(), key=lambda grid: -counts[grid]))


def own_days(chosen: Chosen, record: SeriesRecord, grid: Grid, skipped: Skipped) -> list[Day]:
    """The results of a series, which were harmonised when they were made."""

    def on_grid(raster: Raster, nearest: bool = False) -> Layer:
        return raster.layer if raster.grid == grid else align(raster, grid, nearest)

    days = []
    for image, bands in chosen.items():
        date, raster = image.middle, image.raster
        is_real, spread, seen = (
            record.is_real(date),
            record.uncertainty(date),
            record.observed(date),
        )
        try:
            day = Day(date, raster, tuple(bands), is_real, on_grid(raster.select(bands)))
            if spread:
                day = replace(day, spreads=on_grid(open_image(str(spread), LABEL).select(bands)))
            if seen and is_real:
                day = replace(
                    day, observed_map=on_grid(open_image(str(seen), LABEL, codes=True), True)
                )
            days.append(day)
        except UserError as error:
            skipped.add(image, error)
    return days


def composite_days(chosen: Chosen, grid: Grid) -> list[Day]:
    """Our own composites. Harmonising them again would take a small sum or anomaly for a fault."""
    return [
        Day(
            image.middle,
            image.raster,
            tuple(bands),
            METHOD_ITEM not in image.raster.metadata,
            align(image.raster.select(bands), grid),
            period=image.period,
        )
        for image, bands in chosen.items()
    ]


def harmonised_days(
    chosen: Chosen,
    common_names: Sequence[str],
    grid: Grid,
    *,
    is_unit_given: bool,
    threads: int,
    skipped: Skipped,
    feedback: Feedback,
) -> tuple[list[Day], Unit]:
    """Anyone's images, by the pipeline that a fusion takes, and the unit of their first band."""
    originals = {}
    for item, bands in chosen.items():
        raster = replace(item.raster.select(bands), common_names=tuple(common_names))
        if is_unit_given:
            raster = replace(raster, metadata={**raster.metadata, GIVEN_ITEM: "yes"})
        originals[replace(item, raster=raster)] = item
    with keeping_blocks(_KEPT_BYTES):
        found = harmonise(
            list(originals), [], grid, Request(threads=threads, is_fused=False), skipped, feedback
        )
    report(found, feedback)
    _warn_of_mixture([image.observations for image in found.fine], grid, feedback)
    calibrated = {item.observation for item in found.corrections if item.calibration}
    days = []
    for image in found.fine:
        first = originals[image.observations[0]]
        is_changed = not calibrated.isdisjoint(image.observations)
        is_observed = METHOD_ITEM not in first.raster.metadata
        day = Day(image.date, first.raster, tuple(chosen[first]), is_observed, image.layer)
        masks = [mask for it in image.observations for mask in found.masks.get(it, ())]
        snow = snow_of(replace(image.raster, grid=grid), masks)
        days.append(replace(day, is_calibrated=is_changed, snow=snow, period=first.period))
    return days, next(iter(found.units.values()))


def _warn_of_mixture(
    dates: Sequence[Sequence[Observation]], grid: Grid, feedback: Feedback
) -> None:
    """Tiles lie side by side. Images of the same ground may be of two sensors or quantities."""
    rivals = {
        first.middle: (first, other)
        for first, *others in dates
        for other in others
        if same_area(first.raster.grid, other.raster.grid)
    }
    for used, other in list(rivals.values())[:1]:
        feedback.warn(
            "{count} date(s) have several images of the same ground. For example, {used} is used, "
            "and {other} only fills its gaps. If they are of different sensors or quantities, "
            "give a folder with one kind.",
            count=len(rivals),
            used=used.name,
            other=other.name,
        )
    placed = (own[0] for own in dates if own[0].raster.grid.georeferenced and grid.georeferenced)
    if resampled := [it.name for it in placed if not 1 / 1.5 < it.raster.grid.scale_in(grid) < 1.5]:
        feedback.warn(
            "{count} image(s) have another pixel size than most, and are resampled: {names}. If "
            "they are of another sensor, move them out of the folder.",
            count=len(resampled),
            names=listed(resampled),
        )
