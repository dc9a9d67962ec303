"""From a series to the events of each pixel or field."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.text import tr
from ...ingest.known.common_names import SIX
from ...season.events import FEWEST_VALUES, EventRules
from ..analysis.curve_outputs import RasterTiles, curve_outputs
from ..analysis.field_results import FieldResults
from ..analysis.fields import RasterisedFields
from ..analysis.memory import few_threads
from ..analysis.one_curve import open_curve, sample_of, unit_of
from ..analysis.raster_style import write_date_style
from ..analysis.series import ImageSeries
from ..tool import Results
from .definition import EventOptions
from .finder import CurveEvents, EventFinder
from .observations import Overpasses
from .results import EventTally, columns_of

_MOST_EVENTS = 100
# Of the unit. A cut lowers NDVI by 0.2 or more, and a fusion or haze seldom errs by over 0.1.
_LEAST_OF_INDEX, _LEAST_OF_REFLECTANCE = 0.15, 0.1
# A fusion shows only a part of a cut on its day. On synthetic farms, less let in neighbours' cuts.
_FUSED_SHARE = 0.75


def run_events(options: EventOptions, feedback: Feedback) -> Results:
    threads = few_threads(options.threads)
    series = open_curve(options.series, FEWEST_VALUES, threads, feedback.part(0, 0))
    finder = _finder(options, series, threads, feedback)
    tally = EventTally(series.dates[0], series.dates[-1])
    with curve_outputs(options, series, threads, feedback.part(0, 0.1)) as outputs:
        if fields := outputs.fields:
            found = finder.of_fields(fields, outputs.scratch, feedback.part(0.1, 0.9))
            tally.add(found)
            tiles = fields.painted(tally.bands(found).T)
        else:
            tiles = _pixel_tiles(finder, tally, outputs.scratch, feedback.part(0, 0.9))
        if path := options.output:
            rules, ending = vars(finder.rules), feedback.part(0.9, 1)
            outputs.write_raster(path, tally.band_names, tiles, "events", rules, ending)
            write_date_style(outputs.files, path, 1, *tally.usual_dates)
        if fields:
            _write_fields(outputs.results, fields, found)
    tally.report(feedback)
    return {**options.output_paths(), "event_count": tally.most}


def usual_events(
    series: ImageSeries, fields: RasterisedFields, scratch: Path, threads: int, feedback: Feedback
) -> Array:
    """The EVENTs that this tool finds in these fields with its defaults."""
    options = EventOptions.parse({"series_folder": scratch, "output": scratch})
    return _finder(options, series, threads, feedback).of_fields(fields, scratch, feedback).events


def _finder(
    options: EventOptions, series: ImageSeries, threads: int, feedback: Feedback
) -> EventFinder:
    overpasses = Overpasses.of(series, feedback)
    share = _LEAST_OF_REFLECTANCE if series.common_names[0] in SIX else _LEAST_OF_INDEX
    share *= 1 if all(item.is_fine for item in overpasses.items) else _FUSED_SHARE
    least = options.min_change or share * unit_of(sample_of(series))
    feedback.info("An event must be a change of at least {least:g}.", least=least)
    rules = EventRules(options.direction, least, options.max_gap)
    return EventFinder(series, overpasses, rules, options.events or _MOST_EVENTS, threads)


def _write_fields(results: FieldResults, fields: RasterisedFields, found: CurveEvents) -> None:
    counts, columns = columns_of(found)
    reasons = np.where(counts, "", tr("no sudden change was seen"))
    reasons = np.where(found.is_known, reasons, tr("the field has too few clear dates"))
    counts = np.ma.masked_array(counts, ~found.is_known)
    results.write(fields, "event", counts, columns, "date", reasons.astype(object))


def _pixel_tiles(
    finder: EventFinder, tally: EventTally, scratch: Path, feedback: Feedback
) -> RasterTiles:
    """The bands are known only when every pixel is done, so the events wait on disk."""
    files = {window: scratch / f"{window.row}-{window.col}.npz" for window in finder.windows()}
    for found, file in zip(finder.of_pixels(list(files), feedback), files.values()):
        tally.add(found)
        np.savez(file, *found)

    def bands(file: Path) -> Array:
        with np.load(file) as stored:
            return tally.bands(CurveEvents(*stored.values()))

    return ((window, bands(file).reshape(-1, *window.shape)) for window, file in files.items())
