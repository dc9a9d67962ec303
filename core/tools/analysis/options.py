"""The parameters that the analyses share. Standard library only."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Sequence
from typing import Any, Callable, TypeVar

from ...base.errors import UserError, require_dates_in_order
from ...base.options import Kind, Options, option, option_set, required
from ...base.text import translatable
from .indices import INDICES

NO_INDEX = "none"
LAYER_EXTENSIONS = ("gpkg", "shp", "geojson", "fgb", "sqlite", "kml")
TABLE_FORMATS = translatable(
    "CSV files (*.csv);;Excel workbooks (*.xlsx);;OpenDocument spreadsheets (*.ods);;"
    "GeoPackages (*.gpkg)"
)

_Dated = TypeVar("_Dated")


@option_set
class SeriesChoice(Options):
    """A folder of dated images, and what to take from it."""

    series_folder: str = required(
        "Folder of dated images",
        "The result of 'Fuse a time series', or any folder of rasters that have their date in "
        "their name or metadata.",
        Kind.FOLDER,
    )
    index: str = option(
        NO_INDEX,
        "Index",
        "A spectral index to work out for each pixel. It needs bands whose colours are known.",
        choices={
            NO_INDEX: "None (the bands as they are)",
            **{key: index.label for key, index in INDICES.items()},
        },
    )
    bands: str | None = option(
        None,
        "Bands to keep",
        "Their names or numbers, such as red,nir or 3,4. Leave empty for all. Not used with an "
        "index.",
        Kind.TEXT,
        advanced=True,
    )
    start_date: str | None = option(
        None, "First date", "Leave empty to start with the first image.", Kind.DATE, advanced=True
    )
    end_date: str | None = option(
        None, "Last date", "Leave empty to end with the last image.", Kind.DATE, advanced=True
    )
    band_colours: str | None = option(
        None,
        "Colours of the bands",
        "For images whose bands have no known names: each band's colour in order, such as "
        "blue,green,red,nir,swir1,swir2. Write - for a band of another kind.",
        Kind.TEXT,
        advanced=True,
    )
    scale: float = option(
        0.0,
        "Factor from values to reflectance (0 finds it)",
        "An index needs reflectance from 0 to 1, which is the value times this factor, plus the "
        "offset. Set it where the images' unit is not recognised.",
        minimum=0,
        advanced=True,
    )
    offset: float = option(
        0.0,
        "Offset from values to reflectance",
        "Added after the factor, if that is set: −0.1 for recent Sentinel-2 numbers, and −0.2 for "
        "those of Landsat Collection 2.",
        advanced=True,
    )

    def check(self) -> None:
        require_dates_in_order(self.start_date, self.end_date)
        if self.offset and not self.scale:
            raise UserError("OFFSET is set but SCALE is not. Set both, or neither.")

    def within_dates(
        self, images: Sequence[_Dated], date_of: Callable[[_Dated], datetime.date]
    ) -> list[_Dated]:
        """Those of the sorted images that lie from START_DATE to END_DATE, one at least."""
        start, end = self.start_date or "0", self.end_date or "A"
        kept = [image for image in images if start <= str(date_of(image)) <= end]
        if not kept:
            raise UserError(
                "No image lies from START_DATE to END_DATE. The images run from {start} to {end}: "
                "choose dates among them.",
                start=date_of(images[0]),
                end=date_of(images[-1]),
            )
        return kept


def id_field_option() -> Any:
    return option(
        None,
        "Attribute that names each field",
        "Leave empty to use the attribute 'name' if it tells the fields apart, or else the "
        "features' numbers.",
        Kind.FIELD,
        parent="fields",
    )


def inner_buffer_option(*, added: bool = False) -> Any:
    return option(
        0.0,
        "Edge of each field to leave out (metres)",
        "Each polygon is shrunk by this distance, so that pixels mixed with roads, hedges and "
        "neighbours do not count. One and a half pixels drop them all.",
        advanced=True,
        minimum=0,
        added=added,
    )


def layer_option(label: str, help: str, *, added: bool = False) -> Any:
    """The output LAYER. QGIS makes it whenever FIELDS is given, unless told not to."""
    return option(
        None, label, help, Kind.VECTOR_OUTPUT, parent="fields", create_by_default=True, added=added
    )


def check_curve_outputs(options: Options, need_fields: Collection[str]) -> None:
    """Refuse a run with no output, or with one that is among those that still ``need_fields``."""
    if name := next((name for name in options.output_paths() if name in need_fields), None):
        raise UserError(
            "{name} holds the results of fields. Give FIELDS, or skip that output.",
            name=name.upper(),
        )
    if not options.output_paths():
        raise UserError("None of OUTPUT, TABLE and LAYER is set. Give a file for at least one.")
