"""The coarse series as it was used, in one small file, for the dock and for events.

It is a GeoTIFF with a pixel a cell, in the fine images' unit and band order. Its bands go date by
date, and an item of its metadata lists the dates.
"""

from __future__ import annotations

import datetime
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ....base.arrays import Array, read_padded
from ....base.errors import UserError
from ....base.feedback import Feedback
from ....base.window import Window
from ....raster.encoding import Encoding
from ....raster.file_layer import unreadable
from ....raster.frame import Frame
from ....raster.gdal_access import GdalError, checked, close_dataset, open_dataset, read_pixels
from ....raster.geotiff import create_dataset
from ....raster.handles import Handle
from ....raster.writing import Outputs
from ..manifest import OBSERVED_FOLDER

if TYPE_CHECKING:  # the dock reads this file inside QGIS, without numba
    from ....harmonise.images import Image

COARSE_FILE = f"{OBSERVED_FOLDER}/coarse.tif"
_VERSION_ITEM, _VERSION = "STFUSION_COARSE_VERSION", "1"
_DATES_ITEM, _PLACE_ITEM = "STFUSION_DATES", "STFUSION_FIRST_PIXEL"
_PERIODS_ITEM = "STFUSION_PERIODS"  # files of the first release lack it
_MOST_BANDS = 65_535  # of a GeoTIFF
_OPTIONS = ["INTERLEAVE=BAND", "PHOTOMETRIC=MINISBLACK", "BIGTIFF=IF_NEEDED"]


def write_cells(folder: Path, frame: Frame, coarse: Sequence[Image], feedback: Feedback) -> None:
    images = {image.date: image.layer for image in coarse}
    path, cells = folder / COARSE_FILE, frame.area.to_cells(frame.ratio)
    names = [f"{date} {band + 1}" for date, layer in images.items() for band in range(layer.bands)]
    if path.exists() and not _is_own(path):
        return
    if not 0 < len(names) <= _MOST_BANDS:
        path.unlink(missing_ok=True)  # an earlier run's would pass for this one's
        return
    grid, corner = frame.grid.coarsened(frame.ratio).part(cells), frame.to_output(frame.area)
    with Outputs() as outputs:
        draft = str(outputs.file(path, "OUTPUT_FOLDER"))
        with checked():
            dataset = create_dataset(
                "GTiff", draft, grid, names, Encoding().with_nodata(), _OPTIONS
            )
            try:
                dataset.SetMetadata(
                    {
                        _VERSION_ITEM: _VERSION,
                        _DATES_ITEM: ",".join(map(str, images)),
                        _PERIODS_ITEM: ",".join(str(image.period) for image in coarse),
                        _PLACE_ITEM: f"{corner.col},{corner.row},{frame.ratio}",
                    }
                )
                for index, layer in enumerate(images.values()):
                    feedback.progress(index / len(images))
                    bands = [index * layer.bands + band + 1 for band in range(layer.bands)]
                    values = np.asarray(layer.read_cells(cells), np.float32).tobytes()
                    dataset.WriteRaster(0, 0, cells.width, cells.height, values, band_list=bands)
            finally:
                close_dataset(dataset)


@dataclass(frozen=True)
class CoarseFile:
    """That file, open for reading. Windows are of the series' grid."""

    handle: Handle
    periods: dict[datetime.date, int]  # the days that each image covers, by its middle day
    bands: int  # of each image
    cells: Window
    corner: tuple[int, int]  # the pixel at which the first cell starts, as (row, column)
    ratio: int

    @classmethod
    def open(cls, path: Path) -> CoarseFile | None:
        """None if the file is missing or unfit."""
        handle = Handle(str(path))
        try:
            with handle.dataset() as dataset, checked():
                items, count = dataset.GetMetadata(), dataset.RasterCount
                cells = Window(0, 0, dataset.RasterYSize, dataset.RasterXSize)
            if items[_VERSION_ITEM] != _VERSION:
                return None
            dates = list(map(datetime.date.fromisoformat, items[_DATES_ITEM].split(",")))
            stated = items.get(_PERIODS_ITEM)
            periods = dict(zip(dates, map(int, stated.split(",")) if stated else [1] * len(dates)))
            left, top, ratio = map(int, items[_PLACE_ITEM].split(","))
            return cls(handle, periods, count // len(dates), cells, (top, left), ratio)
        except (GdalError, KeyError, ValueError):
            return None

    def read(self, dates: Sequence[datetime.date], cells: Window) -> Array:
        """(dates, bands, rows, columns) values of some cells, which are NaN outside the file."""
        places = {date: place for place, date in enumerate(self.periods)}
        bands = [places[date] * self.bands + n + 1 for date in dates for n in range(self.bands)]

        def inside(window: Window) -> Array:
            try:
                with self.handle.dataset() as dataset, checked():
                    return read_pixels(dataset, window, "float32", band_list=bands)
            except GdalError as error:
                raise unreadable(COARSE_FILE, error) from None

        values = read_padded(inside, self.cells, len(bands), cells)
        return values.reshape(len(dates), self.bands, *cells.shape)

    def is_clear(self, dates: Sequence[datetime.date], window: Window) -> Array:
        """Whether each pixel's cell is clear and off a cloud's edge, as (dates, rows, columns).

        A fusion draws on the eight cells around too, and errs where cloud hides several. One that
        is always missing, as the sea may be, is no cloud.
        """
        from scipy.ndimage import correlate

        pixels = window.moved(-self.corner[0], -self.corner[1])
        cells = pixels.to_cells(self.ratio)
        around = cells.grown(1)
        valid = np.isfinite(self.read(dates, around)).all(axis=1)
        is_ground = (
            read_padded(
                lambda part: self._ever_valid[(..., *part.within(self.cells))],
                self.cells,
                1,
                around,
            )
            == 1
        )
        clouded = correlate((~valid & is_ground).astype(np.uint8), np.ones((1, 3, 3)))
        clear = (valid & (clouded <= 1))[(..., *cells.within(around))]
        clear = clear.repeat(self.ratio, axis=2).repeat(self.ratio, axis=1)
        return clear[(..., *pixels.within(cells.to_pixels(self.ratio)))]

    @functools.cached_property
    def _ever_valid(self) -> Array:
        """1 where a cell has its values on some date, as (1, rows, columns)."""
        by_date = (np.isfinite(self.read([date], self.cells)).all(axis=1) for date in self.periods)
        return functools.reduce(np.logical_or, by_date).astype(np.float32)

    def is_all_clear(self, date: datetime.date) -> bool:
        return bool(np.isfinite(self.read([date], self.cells)).all())


def read_cell(path: Path, point: tuple[float, float], bands: int) -> dict[datetime.date, Array]:
    """The bands by date at a (column, row) of the series' grid. Nothing if the file is unfit."""
    file = CoarseFile.open(path)
    if file is None or file.bands != bands:
        return {}
    row, col = (
        math.floor((at - first) / file.ratio) for at, first in zip(point[::-1], file.corner)
    )
    try:
        return dict(
            zip(file.periods, file.read(list(file.periods), Window(row, col, 1, 1))[..., 0, 0])
        )
    except UserError:
        return {}


def _is_own(path: Path) -> bool:
    try:
        return _VERSION_ITEM in open_dataset(str(path)).GetMetadata()
    except GdalError:
        return False
