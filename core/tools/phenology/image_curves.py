"""Reading the curves of pixels or of fields from images, a bounded number at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.parallel import ordered_map
from ...base.window import Window
from ...season.curves import FieldSums
from ...season.phenology.seasons import DatedCurves
from ..analysis.days import Day
from ..analysis.fields import RasterisedFields
from ..analysis.memory import pixel_windows
from ..analysis.series import ImageSeries
from ..analysis.store import FieldStore
from ..fieldcurves.measuring import error_shares


@dataclass(frozen=True)
class ImageCurves:
    """The curves of a series with one band or index."""

    series: ImageSeries
    threads: int
    unstated_spread: float  # taken for a predicted date that has no uncertainty

    def windows(self) -> list[Window]:
        """Whole blocks where all their dates fit in memory, or else strips of one."""
        days = self.series.days
        arrays = 1 + self.series.has_uncertainty + any(day.snow for day in days) / 4
        # One block at most, since the seasons that are found take memory too.
        return pixel_windows(self.series.grid, round(len(days) * arrays), self.threads, 1)

    def of_pixels(self, window: Window) -> DatedCurves:
        days, formula = self.series.days, self.series.formula
        values = np.empty((len(days), window.size), np.float32)
        spreads = np.empty((len(days), window.size if self.series.has_uncertainty else 1), "f4")
        snow = np.zeros((len(days), window.size if any(day.snow for day in days) else 1), bool)
        for row, day in enumerate(days):
            bands = day.bands.read(window)
            values[row] = formula.values(bands).ravel()
            spreads[row] = self._unstated(day)
            if day.spreads:
                spreads[row] = formula.spread(bands, day.spreads.read(window)).ravel()
            if day.snow:
                snow[row] = day.snow.read(window).ravel() == 1
        return DatedCurves(values.T, spreads.T, snow.T)

    def of_fields(
        self, fields: RasterisedFields, scratch: Path, feedback: Feedback
    ) -> Iterator[DatedCurves]:
        """The means of the pixels without snow. A field that is mostly under snow has none."""
        shares = error_shares(self.series, fields, self.threads, feedback.part(0, 0.1))[:, 0]
        by_date = ordered_map(
            lambda day: self._means(day, fields, shares),
            self.series.days,
            self.threads,
            feedback.part(0.1, 1),
        )
        for _, block in FieldStore(scratch, by_date).blocks():
            yield DatedCurves(block[..., 0], block[..., 1], block[..., 2] == 1)

    def _means(self, day: Day, fields: RasterisedFields, shares: Array) -> Array:
        means, spreads, snow = (FieldSums(len(fields.names), 1) for _ in range(3))
        formula = self.series.formula
        for cover in fields.covers:
            bands = day.bands.read(cover.window)
            values = formula.values(bands)
            if day.snow:
                is_snow = day.snow.read(cover.window) == 1
                snow.add(cover, np.where(is_snow, np.float32(1), np.float32(np.nan)))
                values = np.where(is_snow, np.float32(np.nan), values)
            means.add(cover, values)
            if day.spreads:
                spreads.add(cover, formula.spread(bands, day.spreads.read(cover.window)))
        spread = shares * np.nan_to_num(spreads.mean[:, 0]) + self._unstated(day)
        return np.column_stack([means.mean, spread, snow.pixels > means.pixels])

    def _unstated(self, day: Day) -> float:
        return 0 if day.is_observed or day.spreads else self.unstated_spread
