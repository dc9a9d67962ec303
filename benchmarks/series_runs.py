"""Timing whole series, and what they are set against."""

from __future__ import annotations

import shutil
import time
from pathlib import Path
from typing import Any

from stfusion.core.base.parallel import ordered_map
from stfusion.core.raster.packing import pack
from stfusion.core.raster.reading import open_raster
from stfusion.core.raster.writing import Outputs

from .bench import THREADS, Bench
from .long_seasons import LongSeason
from .timing import Timing

HEADER = (
    "Season", "Fine images", "Results", "Seconds", "Peak MB", "One adaptive fusion (s)",
    "A date, in fusions", "Only writing (s)", "Times that", "GDAL's writing (s)",
)  # fmt: skip
_TILE, _MOST_VALUES = 512, 10**8


def wide_season(bench: Bench) -> LongSeason:
    """A strip as wide as a Landsat scene."""
    return LongSeason(bench.side(6912), bench.side(1152), 2, 25 if bench.quick else 65, 9)


def warm_up(bench: Bench) -> None:
    """Fill the kernel cache."""
    warm = LongSeason(128, 128, 4, 19, 3)
    series(bench, **warm.folders(bench.cache))
    bench.command("adaptive", **warm.one_fusion(bench.cache), output=bench.scratch / "fused.tif")


def series(bench: Bench, *, again: bool = False, **parameters: Any) -> Timing:
    """Into an empty folder, or ``again`` into the last one."""
    if not again:
        shutil.rmtree(results_folder(bench), ignore_errors=True)
    options = {"threads": THREADS, "output_folder": results_folder(bench)}
    return bench.command("timeseries", **parameters, **options)


def results_folder(bench: Bench) -> Path:
    return bench.scratch / "series"


def only_writing(bench: Bench) -> float:
    """The seconds that compressing and writing the last series takes, from some of its tiles."""
    paths = sorted(results_folder(bench).glob("fused_*.tif"))
    rasters = [open_raster(str(path), path.name) for path in paths]
    every = [(raster, window) for raster in rasters for window in raster.grid.window.split(_TILE)]
    values = sum(raster.bands * window.size for raster, window in every)
    encoding = rasters[0].encoding
    some = every[:: values // _MOST_VALUES + 1]
    tiles = [encoding.encode(raster.read(window)) for raster, window in some]
    start = time.perf_counter()
    with (bench.scratch / "blocks").open("wb") as file:
        for _, blocks in ordered_map(lambda tile: pack(tile, encoding), tiles, THREADS):
            file.write(blocks)
    return (time.perf_counter() - start) * values / sum(tile.size for tile in tiles)


def gdal_writing(bench: Bench) -> float:
    """The same with GDAL's own compression, as other tools write, from part of one result."""
    paths = sorted(results_folder(bench).glob("fused_*.tif"))
    raster = open_raster(str(paths[len(paths) // 2]), "result")
    whole, encoding = raster.grid.window, raster.encoding
    windows = whole.split(_TILE)[: _MOST_VALUES // (raster.bands * _TILE**2)]
    tiles = [encoding.encode(raster.read(window)) for window in windows]
    with Outputs(threads=THREADS, overviews_from=2**31) as outputs:
        path = bench.scratch / "by_gdal.tif"
        output = outputs.raster(path, path.name, raster.grid, raster.band_names, encoding)
        start = time.perf_counter()
        for window, tile in zip(windows, tiles):
            output.write_stored(window, tile)
        seconds = time.perf_counter() - start
    return seconds * len(paths) * whole.size / sum(window.size for window in windows)


def speed_row(
    bench: Bench, name: str, fine: int, pair: dict[str, Any], **parameters: Any
) -> list[object]:
    """The columns of HEADER. ``pair`` are the images of one fusion, which is timed twice."""
    timing = series(bench, **parameters)
    count, limit = len(list(results_folder(bench).glob("fused_*.tif"))), only_writing(bench)
    options = {"threads": THREADS, "output": bench.scratch / "fused.tif"}
    fusion = min(bench.command("adaptive", **pair, **options).seconds for _ in range(2))
    share = f"{timing.seconds / fusion / count:.3f}"
    against = [limit, timing.seconds / limit, gdal_writing(bench)] if limit > 0.5 else [None] * 3
    return [name, fine, count, timing.seconds, timing.peak_mb, fusion, share, *against]
