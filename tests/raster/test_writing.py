import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal

from stfusion.core.base.errors import Cancelled
from stfusion.core.base.partials import RUN_ID_VARIABLE, make_staging_folder, remove_partials
from stfusion.core.raster.grid import Grid
from stfusion.core.raster.writing import Encoding, Outputs


def write(path, values, side, threads=1):
    grid = Grid(values.shape[2], values.shape[1])
    with Outputs(threads=threads) as outputs:
        raster = outputs.raster(path, "OUTPUT", grid, [""] * len(values), Encoding("int16"))
        for window in reversed(grid.window.split(side)):
            raster.write(window, values[(..., *window.within(grid.window))])
    return gdal.Open(str(path))


@settings(max_examples=5)
@given(st.integers(37, 700))
@pytest.mark.parametrize("threads", [1, 3])
def test_any_pieces_and_threads_give_the_same_file(tmp_path_factory, threads, side):
    folder = tmp_path_factory.mktemp("writing")
    values = np.random.default_rng(0).integers(0, 99, (2, 301, 4203)).astype(np.float32)
    dataset = write(folder / "pieces.tif", values, side, threads)
    write(folder / "whole.tif", values, 5000)
    np.testing.assert_array_equal(dataset.ReadAsArray(), values)
    overview = dataset.GetRasterBand(2).GetOverview(1).ReadAsArray()
    np.testing.assert_array_equal(overview, values[1, ::8, ::8])
    assert (folder / "pieces.tif").stat().st_size == (folder / "whole.tif").stat().st_size


def test_statistics_and_overviews_of_the_earlier_image_go_with_it(tmp_path):
    path = tmp_path / "fused.tif"
    dataset = write(path, np.ones((1, 40, 40), np.float32), 40)
    dataset.GetRasterBand(1).ComputeStatistics(False)
    dataset.BuildOverviews("NEAREST", [2])
    del dataset
    assert len(list(tmp_path.iterdir())) == 3
    write(path, np.zeros((1, 40, 40), np.float32), 40)
    assert list(tmp_path.iterdir()) == [path]


def test_no_output_appears_unless_all_are_whole(tmp_path):
    with pytest.raises(Cancelled), Outputs() as outputs:
        outputs.file(tmp_path / "table.csv", "TABLE").write_text("done")
        outputs.raster(tmp_path / "fused.tif", "OUTPUT", Grid(9, 9), [""], Encoding())
        raise Cancelled
    assert not list(tmp_path.iterdir())


def test_only_the_killed_runs_partials_are_removed(tmp_path, monkeypatch):
    monkeypatch.setenv(RUN_ID_VARIABLE, "other")
    kept = make_staging_folder(tmp_path / "a.tif")
    monkeypatch.setenv(RUN_ID_VARIABLE, "killed")
    make_staging_folder(tmp_path / "b.tif")
    remove_partials([str(tmp_path)], "killed")
    assert list(tmp_path.iterdir()) == [kept]
