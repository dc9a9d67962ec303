"""GDAL, used without changing how it behaves for the rest of the process.

``gdal.UseExceptions()`` is global, so failures are collected here instead, in either mode.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from osgeo import gdal, osr

from ..base.arrays import Array
from ..base.errors import UserError
from ..base.window import Window
from .hdf4 import needs_pyhdf, open_hdf4

warnings.filterwarnings("ignore", r"Neither \w+\.UseExceptions", FutureWarning)

_CACHE_BYTES = 48 * 2**20  # the blocks that neighbouring tiles share
_LISTING_OPTION = "GDAL_READDIR_LIMIT_ON_OPEN"
_LEAST_CACHE_BYTES = 12 * 2**20
_MOST_CACHE_BYTES = 400 * 2**20  # a row of tiles of five virtual rasters of untiled Landsat scenes

_listings: dict[object, set[str]] = {}


class GdalError(Exception):
    """GDAL's own words for a failure, to be put in a message that names the file."""


@contextmanager
def checked(*, strict: bool = True) -> Iterator[list[str]]:
    """Keep GDAL quiet, and raise its first failure at the end or, if not strict, only list it."""
    failures: list[str] = []

    def collect(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield failures
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures and strict:
        raise GdalError(" ".join(failures[0].split()).rstrip("."))


@contextmanager
def listing_opened() -> Iterator[set[str]]:
    """Collect the rasters that any thread opens, or tries to."""
    key, paths = object(), set[str]()
    _listings[key] = paths
    try:
        yield paths
    finally:
        del _listings[key]


def open_dataset(path: str) -> Any:
    for paths in list(_listings.values()):
        paths.add(path)
    dataset = None
    with checked(strict=False) as failures:
        if needs_pyhdf(path):
            read = open_hdf4(path)
            dataset = None if failures else read  # a copy that filled the disk still opens
        else:
            dataset = gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
    if dataset is None:
        raise GdalError(" ".join(failures[0].split()).rstrip(".") if failures else path)
    return dataset


def close_dataset(dataset: Any) -> None:
    """Finish its file now. The dataset and its bands must not be used again.

    Dropping the name is not enough: a profiler, as on every Dask worker, can hold a reference.
    """
    if hasattr(dataset, "Close"):  # from GDAL 3.8
        dataset.Close()
    elif dataset is not None:
        type(dataset).__swig_destroy__(dataset)


def require_projections() -> None:
    """Raise a UserError if PROJ lacks its database, as GDAL would fail far from the cause."""
    try:
        with checked():
            osr.SpatialReference().ImportFromEPSG(4326)
    except GdalError as error:
        raise UserError(
            "PROJ cannot use its database of coordinate systems, proj.db ({reason}). It looked in "
            "{folders}. Set the environment variable PROJ_DATA (before PROJ 9.1, PROJ_LIB) to the "
            "folder of the proj.db that came with this GDAL, or remove it if it points elsewhere.",
            reason=error,
            folders=os.pathsep.join(osr.GetPROJSearchPaths() or ["-"]),
        ) from None


def numpy_type(data_type: int) -> str:
    name = gdal.GetDataTypeName(data_type).lower()
    return "uint8" if name == "byte" else str(name)


def gdal_type(dtype: str) -> int:
    return int(gdal.GetDataTypeByName("Byte" if dtype == "uint8" else dtype))


def read_pixels(source: Any, window: Window, dtype: str, **bands: list[int]) -> Array:
    """(bands, rows, columns) of a dataset or band, inside ``checked``.

    Not by ``ReadAsArray``, which breaks when GDAL was built for another NumPy.
    """
    place = (window.col, window.row, window.width, window.height)
    data = source.ReadRaster(*place, buf_type=gdal_type(dtype), **bands)
    if data is None:
        raise RuntimeError(gdal.GetLastErrorMsg())
    return np.frombuffer(data, dtype).reshape(-1, *window.shape)


@contextmanager
def bounded_cache() -> Iterator[None]:
    """Limit GDAL's block cache, which otherwise takes a share of the machine's memory.

    The list of a file's folder, which GDAL keeps for each dataset, is limited too. In a full
    folder, probing for side files by name is quicker.
    """
    before, listed = gdal.GetCacheMax(), gdal.GetConfigOption(_LISTING_OPTION)
    gdal.SetConfigOption(_LISTING_OPTION, listed or "200")
    gdal.SetCacheMax(_CACHE_BYTES)
    try:
        yield
    finally:
        gdal.SetCacheMax(before)
        gdal.SetConfigOption(_LISTING_OPTION, listed)


def narrow_cache() -> None:
    """For the rest of the run, unless it was widened: something else keeps the blocks."""
    if gdal.GetCacheMax() == _CACHE_BYTES:
        gdal.SetCacheMax(_LEAST_CACHE_BYTES)


def widen_cache(extra_bytes: int) -> None:
    """Make room, for the rest of the run, for files whose blocks span many tiles."""
    wanted = min(_CACHE_BYTES + extra_bytes, _MOST_CACHE_BYTES)
    if wanted > gdal.GetCacheMax():
        gdal.SetCacheMax(wanted)
