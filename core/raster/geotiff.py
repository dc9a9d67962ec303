"""Writing a tiled, compressed GeoTIFF from windows that come in any order and size."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.window import Window
from .encoding import Encoding
from .gdal_access import checked, close_dataset, gdal, gdal_type
from .grid import NO_TRANSFORM, Grid
from .packing import BLOCK, block_options

_FIRST_OVERVIEW = 4  # pixels of the image to one of it
OVERVIEWS_FROM = 4096  # pixels on the longer side; smaller images draw fast enough without


def create_dataset(
    driver: str,
    path: str,
    grid: Grid,
    band_names: Sequence[str],
    encoding: Encoding,
    options: Sequence[str] = (),
) -> Any:
    data_type = gdal_type(encoding.dtype)
    count = len(band_names)
    dataset = gdal.GetDriverByName(driver).Create(
        path, grid.width, grid.height, count, data_type, list(options)
    )
    if dataset is None:
        raise RuntimeError(gdal.GetLastErrorMsg())
    if grid.georeferenced:
        dataset.SetGeoTransform(grid.transform)
    elif tuple(grid.transform) != NO_TRANSFORM:
        # Part of an image that has no georeferencing, put where QGIS draws it.
        x, a, b, y, c, d = grid.transform
        dataset.SetGeoTransform((x, a, b, -y, -c, -d))
    if grid.crs:
        dataset.SetProjection(grid.wkt)
    scales, offsets = (np.broadcast_to(item, count) for item in (encoding.scale, encoding.offset))
    for index, name in enumerate(band_names):
        band = dataset.GetRasterBand(index + 1)
        band.SetDescription(name)
        band.SetNoDataValue(encoding.nodata)
        if encoding.is_scaled:
            band.SetScale(float(scales[index]))
            band.SetOffset(float(offsets[index]))
    return dataset


@dataclass(frozen=True)
class TiffLayout:
    """What another machine must know to make a GeoTIFF's blocks."""

    path: str
    bands: int
    bounds: Window
    encoding: Encoding
    factors: list[int]  # 1, and those of the overviews


class GeoTiff:
    """A GeoTIFF that is being written, with its overviews. GDAL's failures are GdalErrors.

    ``dataset`` is open for colour tables and the like until closed.
    """

    def __init__(
        self,
        path: str,
        grid: Grid,
        band_names: Sequence[str],
        encoding: Encoding,
        metadata: Mapping[str, str],
        threads: int = 1,
        overviews_from: int = OVERVIEWS_FROM,
    ) -> None:
        options = [*block_options(encoding), "PHOTOMETRIC=MINISBLACK", "BIGTIFF=IF_SAFER"]
        if len(band_names) == 1:
            options.remove("PHOTOMETRIC=MINISBLACK")  # it may get a colour table
        if threads > 1:
            options.append(f"NUM_THREADS={threads}")
        side = max(grid.width, grid.height)
        factors = [_FIRST_OVERVIEW << power for power in range(7)]
        factors = [factor for factor in factors if side // factor >= BLOCK]
        factors = [1, *factors] if side >= overviews_from else [1]
        self.layout = TiffLayout(path, len(band_names), grid.window, encoding, factors)
        self._levels: list[_Level] = []
        with checked():
            self.dataset = create_dataset("GTiff", path, grid, band_names, encoding, options)
            self.dataset.SetMetadata(dict(metadata))

    def write(self, window: Window, stored: Array) -> None:
        """Write a window's stored numbers."""
        with checked():
            for factor, level in zip(self.layout.factors, self._levels or self._make_levels()):
                rows, cols = -window.row % factor, -window.col % factor
                thinned = stored[:, rows::factor, cols::factor]
                corner = (window.row + rows) // factor, (window.col + cols) // factor
                level.write(Window(*corner, *thinned.shape[1:]), thinned)

    def _make_levels(self) -> list[_Level]:
        """Make empty overviews, to be filled as the image is, which saves reading it again."""
        factors, encoding = self.layout.factors[1:], self.layout.encoding
        if factors:
            with _overviews_like_image(encoding):
                self.dataset.BuildOverviews("NONE", factors)
        bands = [self.dataset.GetRasterBand(n + 1) for n in range(self.dataset.RasterCount)]
        self._levels = [_Level(bands, encoding)] + [
            _Level([band.GetOverview(index) for band in bands], encoding)
            for index in range(len(factors))
        ]
        return self._levels

    def close(self, *, finish: bool) -> None:
        with checked(strict=finish):
            try:
                is_open = finish and self.dataset is not None
                for level in (self._levels or self._make_levels()) if is_open else []:
                    level.finish()
            finally:
                dataset, self._levels, self.dataset = self.dataset, [], None
                close_dataset(dataset)


@contextmanager
def _overviews_like_image(encoding: Encoding) -> Iterator[None]:
    """Give overviews the image's compression and blocks, whatever the user's GDAL settings."""
    pairs = (option.split("=") for option in block_options(encoding))
    settings = {f"{name}_OVERVIEW": value for name, value in pairs}
    settings["GDAL_TIFF_OVR_BLOCKSIZE"] = str(BLOCK)
    before = {name: gdal.GetThreadLocalConfigOption(name, None) for name in settings}
    try:
        for name, value in settings.items():
            gdal.SetThreadLocalConfigOption(name, value)
        yield
    finally:
        for name, value in before.items():
            gdal.SetThreadLocalConfigOption(name, value)


class _Level:
    """Holds each block back until it is whole: a compressed block cannot be rewritten in place."""

    def __init__(self, bands: list[Any], encoding: Encoding) -> None:
        self._bands, self._encoding = bands, encoding
        self._bounds = Window(0, 0, bands[0].YSize, bands[0].XSize)
        self._waiting: dict[Window, tuple[Array, int]] = {}

    def write(self, window: Window, stored: Array) -> None:
        for block in window.intersection(self._bounds).aligned(BLOCK).split(BLOCK):
            block = block.intersection(self._bounds)
            part = block.intersection(window)
            if not part.size:
                continue
            begun = block in self._waiting
            values, filled = self._waiting.pop(block) if begun else (self._empty(block), 0)
            values[(..., *part.within(block))] = stored[(..., *part.within(window))]
            if filled + part.size < block.size:
                self._waiting[block] = values, filled + part.size
            else:
                self._store(block, values)

    def finish(self) -> None:
        for block, (values, _) in self._waiting.items():
            self._store(block, values)

    def _empty(self, block: Window) -> Array:
        shape = (len(self._bands), *block.shape)
        return np.full(shape, self._encoding.nodata, self._encoding.dtype)

    def _store(self, block: Window, values: Array) -> None:
        for band, band_values in zip(self._bands, values):
            band.WriteRaster(block.col, block.row, block.width, block.height, band_values.tobytes())
            band.FlushCache()  # on this thread, so that a full disk is noticed
