"""From a series or a table of curves to the seasons of each pixel or field."""

from __future__ import annotations

from ...base.feedback import Feedback
from ...raster.writing import Outputs
from ...season.phenology.seasons import FEWEST_VALUES, joined
from ..analysis.curve_outputs import curve_outputs
from ..analysis.field_results import FieldResults
from ..analysis.fields import fields_by_name
from ..analysis.memory import few_threads
from ..analysis.one_curve import open_curve, sample_of
from ..tool import Results
from .definition import PhenologyOptions
from .field_seasons import write_season_layer, write_season_table
from .image_curves import ImageCurves
from .rules import season_finder
from .season_columns import further_names
from .season_counts import SeasonCounts
from .season_raster import SeasonRaster
from .snow import with_snow
from .table_curves import read_curves

_UNSTATED_SPREAD = 0.04  # of the unit: about what a fused NDVI is off by, between fine dates


def run_phenology(options: PhenologyOptions, feedback: Feedback) -> Results:
    counts = (_of_table if options.curves else _of_images)(options, feedback)
    counts.report(feedback)
    return {**options.output_paths(), "season_count": counts.most}


def _of_images(options: PhenologyOptions, feedback: Feedback) -> SeasonCounts:
    threads = few_threads(options.threads)
    series = with_snow(open_curve(options.series, FEWEST_VALUES, threads, feedback.part(0, 0)))
    finder = season_finder(options, series.dates, series.names[0], sample_of(series), feedback)
    curves = ImageCurves(series, threads, _UNSTATED_SPREAD * finder.rules.unit)
    if not series.has_uncertainty and not all(day.is_observed for day in series.days):
        feedback.info(
            "The series has no uncertainty, so its fused values are taken to be off by {spread:g}. "
            "For truer errors of the dates, fuse it with UNCERTAINTY ticked.",
            spread=curves.unstated_spread,
        )
    counts = SeasonCounts(finder)
    raster = SeasonRaster(finder, counts, further_names(options.more_bands))
    with curve_outputs(options, series, threads, feedback.part(0, 0.1)) as outputs:
        if fields := outputs.fields:
            means = curves.of_fields(fields, outputs.scratch, feedback.part(0.1, 0.9))
            seasons = joined(list(map(finder.find, means)))
            counts.add(seasons)
            tiles = raster.of_fields(seasons, fields)
        else:
            tiles = raster.of_pixels(curves, outputs.scratch, feedback.part(0, 0.9))
        if options.output:
            raster.write(outputs, options.output, tiles, feedback.part(0.9, 1))
        if fields and options.table:
            write_season_table(outputs.results, fields.names, seasons, finder)
        if fields and options.layer:
            write_season_layer(outputs.results, fields, seasons, finder, counts)
    return counts


def _of_table(options: PhenologyOptions, feedback: Feedback) -> SeasonCounts:
    table = read_curves(str(options.curves), options.series, options.id_field, feedback)
    finder = season_finder(options, table.dates, table.band, table.curves.values, feedback)
    counts = SeasonCounts(finder)
    with Outputs(options.input_paths()) as outputs:
        results = FieldResults(outputs, options.table, options.layer, feedback)
        seasons = finder.find(table.curves)
        counts.add(seasons)
        write_season_table(results, table.names, seasons, finder)
        if options.fields and options.layer:
            fields = fields_by_name(options.fields, options.id_field, table.names, feedback)
            rows = {name: row for row, name in enumerate(table.names)}
            seasons = seasons[[rows[name] for name in fields.names]]
            write_season_layer(results, fields, seasons, finder, counts)
    return counts
