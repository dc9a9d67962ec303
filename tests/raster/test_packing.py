"""Blocks that are compressed apart from their file give the file that GDAL would write."""

import sys

import numpy as np
import pytest

from stfusion.core.base.feedback import Feedback
from stfusion.core.raster import geotiff
from stfusion.core.raster.encoding import Encoding
from stfusion.core.raster.grid import Grid
from stfusion.core.raster.writing import Outputs
from stfusion.core.running import assembly
from stfusion.core.running.workers import Threads
from support.series import levels


def write_packed(raster, windows, values):
    with assembly.Assembly(raster) as parts:
        for index, window in enumerate(windows):
            stored = raster.encoding.encode(values[(..., *window.within(raster.layout.bounds))])
            packed = assembly.Packed.of(raster.layout, window, stored)
            parts.add(packed.appended(raster.layout) if index % 2 else packed)
        assembly.assemble([parts], Threads(2), Feedback())


@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize(
    ("dtype", "bands", "rows", "cols"),
    [
        ("uint8", 1, 40, 30),
        ("float32", 1, 300, 30),
        ("int16", 3, 530, 777),
        ("int16", 2, 9, 4100),
        ("float32", 2, 9001, 270),
        ("uint8", 1, 4101, 4099),
    ],
)
def test_packed_windows_equal_plain_ones(dtype, bands, rows, cols, big, tmp_path, monkeypatch):
    monkeypatch.setattr(assembly, "_COPY_BYTES", 500_000)
    if big:
        options = geotiff.block_options
        monkeypatch.setattr(geotiff, "block_options", lambda item: [*options(item), "BIGTIFF=YES"])
    values = np.random.default_rng(0).uniform(0, 200, (bands, rows, cols)).astype(np.float32)
    grid = Grid(cols, rows, (0, 30, 0, 0, 0, -30), "")
    windows = grid.window.split(768 if rows > 4096 else 512)
    with Outputs() as outputs:
        plain, packed = (
            outputs.raster(tmp_path / name, name, grid, [""] * bands, Encoding(dtype))
            for name in ("plain.tif", "packed.tif")
        )
        windows = windows[::-1][: max(len(windows) - 1, 1)]  # out of order, and one left out
        for window in windows:
            plain.write(window, values[(..., *window.within(grid.window))])
        write_packed(packed, windows, values)
    assert levels(tmp_path / "packed.tif") == levels(tmp_path / "plain.tif")
    assert (tmp_path / "packed.tif").read_bytes()[2] == (43 if big else 42)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["packed.tif", "plain.tif"]


def test_a_users_settings_for_overviews_do_not_spoil_packed_ones(tmp_path, monkeypatch):
    settings = {
        "GDAL_TIFF_OVR_BLOCKSIZE": "64",
        "COMPRESS_OVERVIEW": "LZW",
        "PREDICTOR_OVERVIEW": "1",
        "INTERLEAVE_OVERVIEW": "PIXEL",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    values = np.random.default_rng(0).integers(1, 200, (2, 20, 4200)).astype("int16")
    grid = Grid(4200, 20, (0, 30, 0, 0, 0, -30), "")
    with Outputs() as outputs:
        raster = outputs.raster(tmp_path / "a.tif", "a", grid, ["", ""], Encoding("int16"))
        write_packed(raster, grid.window.split(512), values.astype(np.float32))
    overviews = [band[::step, ::step].tobytes() for band in values for step in (4, 8, 16)]
    assert levels(tmp_path / "a.tif")[2:] == overviews


def test_files_are_whole_under_a_profiler_that_keeps_frames(tmp_path):
    """As a Dask worker's does. A kept frame of a dataset's method keeps the dataset open."""
    values = np.random.default_rng(0).integers(1, 200, (2, 300, 300)).astype("int16")
    grid, frames = Grid(300, 300, (0, 30, 0, 0, 0, -30), ""), []
    sys.setprofile(lambda frame, *_: frames.append(frame))
    try:
        with Outputs() as outputs:
            raster = outputs.raster(tmp_path / "a.tif", "a", grid, ["", ""], Encoding("int16"))
            write_packed(raster, [grid.window], values.astype(np.float32))
    finally:
        sys.setprofile(None)
    assert levels(tmp_path / "a.tif") == [band.tobytes() for band in values]
