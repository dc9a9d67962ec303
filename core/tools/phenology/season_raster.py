"""The raster of the seasons, of pixels or painted on fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.parallel import ordered_map
from ...base.window import Window
from ..analysis.curve_outputs import CurveOutputs, RasterTiles
from ..analysis.fields import RasterisedFields
from ..analysis.raster_style import write_date_style
from .finder import SeasonFinder
from .image_curves import ImageCurves
from .season_columns import USUAL, band_values
from .season_counts import SeasonCounts


@dataclass(frozen=True)
class SeasonRaster:
    """Its bands are known only when ``counts`` has seen every curve."""

    finder: SeasonFinder
    counts: SeasonCounts
    further: Sequence[str]  # the names beyond the usual ones

    def of_pixels(self, curves: ImageCurves, scratch: Path, feedback: Feedback) -> RasterTiles:
        """Find all pixels' seasons, which then wait on disk."""

        def find(window: Window) -> tuple[Array, Array]:
            seasons = self.finder.find(curves.of_pixels(window))
            return seasons, self._values(seasons)

        files = {window: scratch / f"{window.row}-{window.col}.npy" for window in curves.windows()}
        found = ordered_map(find, files, curves.threads, feedback)
        for (seasons, values), file in zip(found, files.values()):
            self.counts.add(seasons)
            np.save(file, values)
        return (
            (window, self._in_bands(np.load(file)).reshape(-1, *window.shape))
            for window, file in files.items()
        )

    def of_fields(self, seasons: Array, fields: RasterisedFields) -> RasterTiles:
        return fields.painted(self._in_bands(self._values(seasons)).T)

    def write(
        self, outputs: CurveOutputs, path: str, tiles: RasterTiles, feedback: Feedback
    ) -> None:
        rules = {**vars(self.finder.rules), "most_seasons": self.finder.most_seasons}
        has_values = outputs.write_raster(path, [*self._bands], tiles, "phenology", rules, feedback)
        starts = has_values[: len(self.counts.endings) * len(USUAL) : len(USUAL)]
        band = int(starts.argmax()) * len(USUAL) + 1
        write_date_style(outputs.files, path, band, *self.counts.usual_starts)

    @property
    def _names(self) -> list[str]:
        return [*USUAL, "year", *self.further]

    @property
    def _bands(self) -> dict[str, tuple[int, int, int]]:
        """Each band's place among the names, years and seasons. Further ones move no usual one."""
        groups = USUAL, ["year"] if self.counts.needs_years else [], self.further
        return {
            name + ending: (self._names.index(name), *place)
            for names in groups
            for place, ending in self.counts.endings.items()
            for name in names
        }

    def _values(self, seasons: Array) -> Array:
        """(names, curves, years, seasons)."""
        return np.array([band_values(name, seasons, self.finder) for name in self._names], "f4")

    def _in_bands(self, values: Array) -> Array:
        """(bands, curves)."""
        bands = np.full((len(self._bands), values.shape[1]), np.nan, np.float32)
        for band, (name, year, season) in zip(bands, self._bands.values()):
            if season < values.shape[-1]:
                band[:] = values[name, :, year, season]
        return bands
