"""A series of some fields against that of the scene, and global coarse files against clips."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stfusion.core.raster.gdal_access import close_dataset, gdal

from ..bench import Bench
from ..long_seasons import LongSeason
from ..series_runs import series, warm_up, wide_season
from ..tables import Table

_SHARE = 0.05
_PLOTS = {"one block": 1, "6 farms": 6, "600 scattered fields": 600}
_COLUMNS = 80_000  # around the world, as at 500 m


def run(bench: Bench) -> Iterator[Table]:
    warm_up(bench)
    season = wide_season(bench)
    folders = season.folders(bench.cache)
    whole = series(bench, **folders)
    timings = [(f"{season.name}, all of it", whole, whole)]
    for name, count in _PLOTS.items():
        area = plots(season, count, bench.scratch / f"{count}.geojson")
        timings.append((f"A twentieth, in {name}", series(bench, **folders, area=area), whole))

    farm = LongSeason(128, 128, 2, 33, 3).folders(bench.cache)
    clips, globes = _in_degrees(farm["coarse_folder"], bench.scratch)
    clip, globe = (
        series(bench, fine_folder=farm["fine_folder"], coarse_folder=it) for it in (clips, globes)
    )
    timings.append(("A farm of 128 × 128 × 2, with 33 coarse clips", clip, clip))
    timings.append((f"With global files of {_COLUMNS:,} columns", globe, clip))
    yield Table(
        "season-areas",
        ("Series", "Seconds", "Share", "Peak MB"),
        [
            [name, it.seconds, f"{it.seconds / of.seconds:.0%}", it.peak_mb]
            for name, it, of in timings
        ],
        "Whole `qgis_process` commands. The plots of `AREA` are squares spread over the scene. "
        "The global files are tiled, and empty away from the farm. Made by `make bench "
        f"ARGS=season_areas`. {bench.machine}",
    )


def plots(season: LongSeason, count: int, path: Path) -> Path:
    grid = season.grid
    side = math.sqrt(_SHARE * grid.window.size / count)
    square = side * np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
    features = []
    for index in range(count):  # steps of the golden ratio keep them apart
        col = (index + 0.5) / count * (grid.width - side)
        row = (0.5 + index * 0.6180339887498949) % 1 * (grid.height - side)
        x, across, _, y, _, down = grid.transform
        ring = np.transpose([x + across * (col + square[0]), y + down * (row + square[1])])
        shape = {"type": "Polygon", "coordinates": [ring.tolist()]}
        features.append({"type": "Feature", "properties": {}, "geometry": shape})
    crs = {"type": "name", "properties": {"name": grid.crs}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


def _in_degrees(coarse: Path, scratch: Path) -> tuple[Path, Path]:
    """Folders of the images on a geographic grid: as clips, and within files of the whole world."""
    clips, globes, step = scratch / "clips", scratch / "globes", 360 / _COLUMNS
    clips.mkdir()
    globes.mkdir()
    options = ["TILED=YES", "SPARSE_OK=YES", "COMPRESS=DEFLATE"]
    for path in coarse.iterdir():
        grid = {"dstSRS": "EPSG:4326", "xRes": step, "yRes": step, "targetAlignedPixels": True}
        clip = gdal.Warp(str(clips / path.name), str(path), **grid)
        globe = gdal.GetDriverByName("GTiff").Create(
            str(globes / path.name), _COLUMNS, _COLUMNS // 2, 2, gdal.GDT_Int16, options
        )
        globe.SetGeoTransform((-180, step, 0, 90, 0, -step))
        globe.SetProjection(clip.GetProjection())
        for number in (1, 2):
            globe.GetRasterBand(number).SetNoDataValue(clip.GetRasterBand(number).GetNoDataValue())
            globe.GetRasterBand(number).SetScale(clip.GetRasterBand(number).GetScale())
        west, _, _, north, _, _ = clip.GetGeoTransform()
        corner = round((west + 180) / step), round((90 - north) / step)
        globe.WriteRaster(*corner, clip.RasterXSize, clip.RasterYSize, clip.ReadRaster())
        close_dataset(clip)
        close_dataset(globe)
    return clips, globes
