"""The outputs of an analysis that finds dates in the curve of each pixel or field."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.window import Window
from ...raster.writing import Encoding, Outputs
from .field_results import FieldResults
from .fields import RasterisedFields, open_fields
from .series import ImageSeries

RasterTiles = Iterator[tuple[Window, Array]]


@dataclass(frozen=True)
class CurveOutputs:
    """The files that are being written, and the fields, if any, that they are about."""

    series: ImageSeries
    files: Outputs
    results: FieldResults
    scratch: Path  # a folder beside the first output
    fields: RasterisedFields | None

    def write_raster(
        self,
        path: str,
        names: Sequence[str],
        tiles: RasterTiles,
        tool: str,
        settings: Mapping[str, object],
        feedback: Feedback,
    ) -> Array:
        """Write OUTPUT with the tool's settings as metadata. Returns which bands have values."""
        series = self.series
        about = {"curve": series.names[0], "from": series.dates[0], "to": series.dates[-1]}
        items = {f"{tool}_{key}".upper(): value for key, value in {**about, **settings}.items()}
        raster = self.files.raster(path, "OUTPUT", series.grid, names, Encoding(), None, items)
        has_values = np.zeros(len(names), bool)
        for window, values in tiles:
            feedback.progress(window.row / series.grid.height)
            raster.write(window, values)
            has_values |= np.isfinite(values).any(axis=(1, 2))
        return has_values


@contextlib.contextmanager
def curve_outputs(
    options: Any, series: ImageSeries, threads: int, feedback: Feedback
) -> Iterator[CurveOutputs]:
    """Refuse unfit outputs, then open the fields. The files appear when the block ends.

    ``options`` are a tool's, with FIELDS, ID_FIELD, INNER_BUFFER, TABLE and LAYER.
    """
    with Outputs([*options.input_paths(), *series.paths], threads) as files:
        results = FieldResults(files, options.table, options.layer, feedback)
        name, path = next(iter(options.output_paths().items()))
        scratch, fields = files.scratch(path, name.upper()), None
        if options.fields:
            fields = open_fields(
                options.fields, options.id_field, series.grid, feedback, options.inner_buffer
            )
        yield CurveOutputs(series, files, results, scratch, fields)
