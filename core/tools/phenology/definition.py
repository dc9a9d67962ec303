"""The tool that finds the growing seasons."""

from __future__ import annotations

from ...base.errors import UserError
from ...base.groups import Group
from ...base.options import Kind, Options, group, option, option_set, same_as
from ...base.text import tr
from ...running.options import RunOptions
from ..analysis.options import (
    TABLE_FORMATS,
    SeriesChoice,
    check_curve_outputs,
    id_field_option,
    inner_buffer_option,
    layer_option,
)
from ..result_layer import Look, ResultLayer
from ..tool import Result, Results, Tool


@option_set
class OptionalSeries(SeriesChoice):
    series_folder: str = same_as(SeriesChoice, "series_folder", required=False)


@option_set
class PhenologyOptions(Options):
    series: OptionalSeries = group(OptionalSeries)
    curves: str | None = option(
        None,
        "Table of curves, in place of images",
        "A table of 'Curves of fields', or any with the columns field, date and value, or with a "
        "column for each date.",
        Kind.FILE,
        file_filter="Tables (*.csv *.tsv *.txt *.xlsx *.ods *.gpkg)",
        added=True,
        advanced=True,
    )
    threshold: float = option(
        0.5,
        "Threshold (share of the season's height)",
        "A season starts when the curve has made this share of its rise, and ends when only this "
        "share is left. With 0.5 these are the middles of green-up and ripening; 0.2 is nearer "
        "emergence and harvest.",
        minimum=0.01,
        maximum=0.99,
    )
    smoothing: int = option(
        30,
        "Smoothing (days)",
        "Ups and downs that take less time than this are damped. Use more for noisy images. Below "
        "20, each cut of a meadow ends a season.",
        minimum=0,
        maximum=366,
        advanced=True,
    )
    fields: str | None = option(
        None,
        "Fields",
        "Polygons or points. Each then gets the seasons of its mean curve, and all other pixels "
        "get no data.",
        Kind.VECTOR,
        points=True,
    )
    id_field: str | None = id_field_option()
    inner_buffer: float = inner_buffer_option(added=True)
    per_year: bool = option(
        False,
        "A result for each year",
        "Seasons are numbered within the year of their peak, as start_2021 and start_2021_2, so "
        "that one band holds the same year everywhere.",
        added=True,
        advanced=True,
    )
    more_bands: tuple[str, ...] = option(
        (),
        "Further bands",
        "They follow the raster's usual bands. The table and the layer always have them.",
        Kind.CHOICES,
        choices={
            "errors": "Errors of the dates (± days)",
            "stages": "Stages of growth, as in MCD12Q2",
            "running": "Running day numbers, which can be subtracted across New Year",
            "reason": "Reason for a blank, as a code",
        },
        added=True,
        advanced=True,
    )
    seasons: int = option(
        0,
        "Most seasons to keep (0 keeps all)",
        "The strongest are kept, in order of time. With 1, each pixel has only its main season.",
        minimum=0,
        maximum=100,
        advanced=True,
    )
    year_start: int = option(
        1,
        "Month in which a year starts",
        "Where seasons peak around New Year, set it to a month without growth, such as 7. The year "
        "from July 2021 to June 2022 is then called 2021.",
        minimum=1,
        maximum=12,
        advanced=True,
        added=True,
    )
    min_amplitude: float = option(
        0.0,
        "Least rise and fall of a season (0 chooses)",
        "In the unit of the values. Left at 0, it is 0.1 for an index or reflectance, and 1000 "
        "for those × 10000.",
        minimum=0,
        advanced=True,
    )
    max_gap: int = option(
        64,
        "Longest gap to trust (days)",
        "A start, peak or end that falls between two values further apart than this is a guess, "
        "and gets no data.",
        minimum=1,
        maximum=366,
        advanced=True,
    )
    threads: int = same_as(RunOptions, "threads")
    output: str | None = option(
        None,
        "Seasons",
        "The bands start, peak and end (days of the year), length (days), amplitude and "
        "integral. A second season has the bands start_2 and so on.",
        Kind.RASTER_OUTPUT,
        parent="series_folder",
        create_by_default=True,
    )
    table: str | None = option(
        None,
        "Table of the fields' seasons",
        "A row for each field and season, with full dates, their errors in days, the stages of "
        "growth and the reason for any blank. It needs the fields, or a table of curves.",
        Kind.FILE_OUTPUT,
        file_filter=TABLE_FORMATS,
    )
    layer: str | None = layer_option(
        "Fields with their seasons",
        "Each field with its own attributes and the table's columns. A second season has the "
        "columns start_2 and so on. It needs the fields.",
        added=True,
    )

    def check(self) -> None:
        if bool(self.series.series_folder) == bool(self.curves):
            raise UserError("Give either SERIES_FOLDER, for images, or CURVES, for a table.")
        if self.curves and self.output:
            raise UserError("OUTPUT is a raster, and CURVES has no pixels. Ask for TABLE instead.")
        need_fields = ("layer",) if self.curves else ("table", "layer")
        check_curve_outputs(self, () if self.fields else need_fields)


def _layers(results: Results) -> list[ResultLayer]:
    return [
        ResultLayer(results.get("output"), tr("Start of the season"), Look.SAVED),
        ResultLayer(results.get("layer"), tr("Seasons of the fields"), Look.SAVED),
    ]


PHENOLOGY = Tool(
    "phenology",
    "Phenology (start, peak and end of seasons)",
    Group.ANALYSIS,
    "Finds when each pixel or field greened, peaked and was cut or ripened. It handles several "
    "crops a year, and seasons that cross New Year. Where the series does not show a date, it "
    "gives no data, and says why.\n\n"
    "It follows one curve: an index, or one band. Images with several bands are followed by "
    "their NDVI unless you choose otherwise.",
    PhenologyOptions,
    "tools.phenology.run:run_phenology",
    (Result("season_count", Kind.INTEGER, "Most seasons of any pixel"),),
    tags=("phenology", "green-up", "harvest", "growing season", "sos", "eos", "timesat", "crop"),
    layers=_layers,
)
