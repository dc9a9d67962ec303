"""Files that are read through a cache on the disk."""

import tempfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stfusion.core.base.disk_cache import DiskCache
from stfusion.core.base.window import Window
from stfusion.core.raster import decoded_blocks
from stfusion.core.raster.file_layer import release_files
from stfusion.core.raster.gdal_access import bounded_cache, close_dataset, gdal
from stfusion.core.raster.reading import open_raster

VALUES = np.random.default_rng(0).integers(1, 9000, (2, 330, 1500), np.int16)
LAYOUTS = {
    "rows": [],
    "strips": ["BLOCKYSIZE=50", "INTERLEAVE=BAND"],
    "squares": ["TILED=YES", "BLOCKXSIZE=704", "BLOCKYSIZE=208"],
}


def written(path, options):
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), 1500, 330, 2, gdal.GDT_Int16, ["COMPRESS=DEFLATE", *options]
    )
    dataset.SetGeoTransform((0, 30, 0, 0, 0, -30))
    dataset.WriteRaster(0, 0, 1500, 330, VALUES.tobytes())
    close_dataset(dataset)
    return str(path)


def read_all(raster):
    bounds = raster.grid.window
    for window in (tile.grown(20).intersection(bounds) for tile in bounds.split(165, 300)):
        np.testing.assert_array_equal(raster.read(window), VALUES[(..., *window.within(bounds))])


@pytest.fixture
def decoded(monkeypatch):
    """The windows that GDAL was asked for, but for small samples."""
    windows, read = [], decoded_blocks.read_pixels

    def listed(dataset, window, *about, **bands):
        windows.extend([window] * (window.width > 48))
        return read(dataset, window, *about, **bands)

    monkeypatch.setattr(decoded_blocks, "read_pixels", listed)
    yield windows
    release_files()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_overlapping_tiles_decode_each_block_once_and_take_no_memory(tmp_path, decoded, layout):
    with bounded_cache():
        before = gdal.GetCacheMax()
        read_all(open_raster(written(tmp_path / "a.tif", LAYOUTS[layout]), "FINE"))
        assert gdal.GetCacheMax() == before
    assert sum(window.size for window in decoded) == VALUES[0].size


@pytest.mark.parametrize("is_virtual", [False, True])
def test_small_blocks_are_kept_only_when_asked(tmp_path, decoded, is_virtual):
    path = written(tmp_path / "a.tif", ["TILED=YES", "BLOCKXSIZE=96", "BLOCKYSIZE=144"])
    if is_virtual:
        close_dataset(gdal.BuildVRT(str(tmp_path / "a.vrt"), [path]))
    raster = open_raster(str(tmp_path / "a.vrt") if is_virtual else path, "FINE")
    read_all(raster)
    assert sum(window.size for window in decoded) > VALUES[0].size
    decoded.clear()
    with decoded_blocks.keeping_small_blocks():
        read_all(raster)
    assert sum(window.size for window in decoded) == VALUES[0].size


@pytest.mark.parametrize("fault", ["small", "missing"])
def test_without_room_on_the_disk_it_is_only_slower(tmp_path, monkeypatch, decoded, fault):
    release_files()
    monkeypatch.setattr("stfusion.core.base.disk_cache._SHARE_OF_FREE", 1e-7)
    if fault == "missing":
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    read_all(open_raster(written(tmp_path / "a.tif", []), "FINE"))
    assert sum(window.size for window in decoded) > VALUES[0].size


@pytest.mark.parametrize(("options", "widens"), [([], True), (["TILED=YES"], False)])
def test_a_virtual_raster_takes_memory_only_if_its_source_needs_it(tmp_path, options, widens):
    release_files()
    close_dataset(gdal.BuildVRT(str(tmp_path / "a.vrt"), [written(tmp_path / "a.tif", options)]))
    with bounded_cache():
        before = gdal.GetCacheMax()
        open_raster(str(tmp_path / "a.vrt"), "FINE").read(Window(0, 0, 200, 200))
        assert (gdal.GetCacheMax() > before) == widens


@given(st.lists(st.integers(1, 120), max_size=40))
def test_the_cache_gives_what_was_put_or_nothing(sizes):
    cache = DiskCache()
    for key, size in enumerate(sizes):
        cache.widen(400 + key // 10 * 300)
        cache.put(key, np.full(size, key, np.int32))
        assert (cache.get(key) is None) == (size > 100 + key // 10 * 75)
        for earlier in range(key + 1):
            kept = cache.get(earlier)
            assert kept is None or kept.tolist() == [earlier] * sizes[earlier]
    cache.clear()
