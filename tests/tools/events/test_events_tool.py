"""Events as a raster, a table and a layer, from plain folders and from fused series."""

import shutil

import numpy as np
import pytest

from stfusion.core.base.errors import UserError
from stfusion.core.base.feedback import Log
from stfusion.core.base.window import Window
from stfusion.core.ingest.images import open_image
from stfusion.core.raster.encoding import Encoding
from stfusion.core.raster.gdal_access import close_dataset, gdal
from stfusion.core.tools.analysis import memory
from stfusion.core.tools.jobs import run_tool
from stfusion.core.tools.timeseries.pictures.coarse_file import CoarseFile
from support.cut_farm import day_of
from support.dated import box, grid_of, read_layer, read_table, write_fields, write_folder

DAYS = np.arange(0, 120, 4)  # from day 60 of 2021
FIRST = ["date", "earliest", "latest", "change", "confirmed"]
HARVEST, FOREST = np.where(DAYS < 50, 0.8, 0.2), np.full(len(DAYS), 0.85)
MEADOW = 0.8 - sum(np.where(cut > DAYS, 0, 0.5 * np.exp(-abs(DAYS - cut) / 12)) for cut in (19, 83))


def folder_of(path, *curves, days=DAYS, **details):
    """Each curve fills three columns."""
    cube = np.array(curves).T[:, None, None].repeat(4, axis=2).repeat(3, axis=3)
    return write_folder(path / "series", cube, days, **details)


def events(folder, log=None, **values):
    output = f"{folder}.tif"
    run_tool("events", {"series_folder": folder, "output": output, **values}, log or Log())
    raster = open_image(output, "events")
    return dict(zip(raster.band_names, raster.read(raster.grid.window)))


def test_each_pixel_has_its_dates_sizes_and_count_whatever_the_windows(tmp_path, monkeypatch):
    curves = np.array([HARVEST, MEADOW, FOREST, FOREST * np.nan]) * 10000
    folder = folder_of(tmp_path, *curves, encoding=Encoding("int16"))
    bands = events(folder)
    assert list(bands) == [*FIRST, "count", *(f"{name}_2" for name in FIRST)]
    assert [bands[name][0, 0] for name in FIRST] == [111, 108, 112, -6000, 1]
    np.testing.assert_array_equal(bands["count"][0, ::3], [1, 2, 0, np.nan])
    np.testing.assert_array_equal(bands["latest_2"][0, ::3], [np.nan, 144, np.nan, np.nan])
    assert "singlebandpseudocolor" in (tmp_path / "series.qml").read_text()
    monkeypatch.setattr(memory, "_HELD_VALUES", 1)
    np.testing.assert_array_equal(list(events(folder).values()), list(bands.values()))
    assert "date_2" not in events(folder, events=1)
    assert np.nanmax(events(folder, direction="up")["count"]) == 0
    assert np.nanmax(events(folder, min_change=7000)["count"]) == 0


def test_a_long_series_gives_each_events_year(tmp_path):
    days = np.arange(0, 480, 16)
    bands = events(folder_of(tmp_path, np.where(days < 400, 0.8, 0.2), days=days))
    assert (bands["year"][0, 0], bands["latest"][0, 0]) == (2022, 95)


def test_fields_get_a_table_and_a_layer(tmp_path):
    folder = folder_of(tmp_path, HARVEST, MEADOW, FOREST, FOREST * np.nan)
    names = ["maize", "meadow", "wood", "clouded"]
    shapes = [(name, box(3 * place, 0, 3 * place + 3, 2)) for place, name in enumerate(names)]
    given = {"fields": write_fields(tmp_path / "fields.gpkg", shapes), "id_field": "plot"}
    bands = events(folder, **given, table=tmp_path / "a.csv", layer=tmp_path / "a.gpkg")
    assert bands["date"][1, 0] == 111 and np.isnan(bands["count"][2:]).all()
    rows = read_table(tmp_path / "a.csv")
    assert list(rows[0]) == ["field", "event", *FIRST]
    assert " ".join(rows[0].values()) == "maize 1 2021-04-21 2021-04-18 2021-04-22 -0.6 1"
    assert [row["event"] for row in rows] == ["1", "1", "2", "", ""]
    features, types = read_layer(tmp_path / "a.gpkg")
    assert types["date"] == types["date_2"] == "Date"
    assert [(item["plot"], item["events"]) for item in features] == [*zip(names, [1, 2, 0, None])]
    assert "too few clear dates" in features[3]["reason"]


def test_a_cloud_over_the_green_part_of_a_field_is_no_event(tmp_path):
    green = np.where((DAYS > 40) & (DAYS < 70), np.nan, 0.9)
    folder = folder_of(tmp_path, green, green, FOREST * 0.2)
    fields = write_fields(tmp_path / "fields.gpkg", [("mixed", box(0, 0, 9, 4))])
    assert (events(folder, fields=fields)["count"] == 0).all()


def test_a_window_covers_the_periods_of_composites(tmp_path):
    given = {"series_folder": folder_of(tmp_path, HARVEST), "output_folder": tmp_path / "dekads"}
    bands = events(run_tool("composite", {**given, "period": "dekad"})["output_folder"])
    assert (bands["earliest"][0, 0], bands["latest"][0, 0]) == (101, 120)  # 11 to 30 April


def test_bad_input_names_its_parameter(tmp_path):
    cube = np.random.default_rng(0).uniform(0.2, 0.4, (4, 2, 4, 4))
    folder = write_folder(tmp_path / "series", cube, DAYS)
    for values, message in (
        ({}, "Choose an INDEX"),
        ({"bands": "1", "end_date": "2021-03-06"}, "at least 3"),
        ({"bands": "1", "layer": tmp_path / "a.gpkg"}, "LAYER holds the results of fields"),
    ):
        with pytest.raises(UserError, match=message):
            events(folder, **values)


@pytest.fixture(scope="module")
def fused(tmp_path_factory):
    """Two fields and a tiny patch are cut on day 21. Cloud hides the second on days 18 to 25."""
    work, random = tmp_path_factory.mktemp("fused"), np.random.default_rng(0)
    is_cut = np.zeros((64, 64), bool)
    is_cut[:32, :24] = is_cut[:32, 40:] = is_cut[50:52, 26:28] = True
    days = np.arange(49)
    ground = 0.8 - 0.6 * (is_cut & (days >= 21)[:, None, None, None])
    ground += random.normal(0, 0.02, (64, 64))
    coarse = ground.reshape(-1, 1, 8, 8, 8, 8).mean(axis=(3, 5))
    coarse += random.normal(0, 0.003, coarse.shape)
    coarse[18:26, ..., 4:] = np.nan
    grid = grid_of(ground).coarsened(8)
    given = {
        "fine_folder": write_folder(work / "fine", ground[::16], days[::16], ["NDVI"]),
        "coarse_folder": write_folder(work / "coarse", coarse, days, ["NDVI"], grid=grid),
    }
    run_tool("timeseries", {**given, "step": 1, "output_folder": work / "series"}, Log())
    return work / "series"


def test_a_fused_window_is_as_wide_as_the_real_images_leave_it(fused, tmp_path):
    boxes = {
        "clear": box(0, 0, 24, 32),
        "clouded": box(40, 0, 64, 32),
        "patch": box(26, 50, 28, 52),
    }
    shapes = [*boxes.items(), ("uncut", box(0, 40, 16, 64))]
    fields, table = write_fields(tmp_path / "fields.gpkg", shapes), tmp_path / "a.csv"
    events(fused, fields=fields, id_field="plot", table=table)
    rows = [row for row in read_table(table) if row["event"]]
    assert [row["field"] for row in rows] == list(boxes)
    windows = np.array([[day_of(row["earliest"]), day_of(row["latest"])] for row in rows])
    assert windows.tolist() == [[20, 21], [17, 26], [16, 32]]
    bands = events(fused)
    at = [12, 12], [8, 56]
    np.testing.assert_array_equal(
        [bands["earliest"][at], bands["latest"][at]], windows.T[:, :2] + 60
    )


def test_ground_beside_a_coarse_cloud_is_unseen_but_not_beside_a_lasting_gap(fused, tmp_path):
    path = shutil.copy(fused / "observed/coarse.tif", tmp_path)
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.WriteRaster(0, 0, 1, 2, np.full(2 * dataset.RasterCount, np.nan, np.float32).tobytes())
    close_dataset(dataset)
    coarse = CoarseFile.open(path)
    dates = list(coarse.periods)

    clear = coarse.is_clear([dates[17], dates[18]], Window(0, 0, 1, 64))[:, 0, ::8]

    assert clear.tolist() == [[0, 1, 1, 1, 1, 1, 1, 1], [0, 1, 1, 0, 0, 0, 0, 0]]


def test_a_series_that_has_lost_its_records_is_refused_or_warned_of(fused, tmp_path):
    folder, log = shutil.copytree(fused, tmp_path / "series"), Log()
    (folder / "observed/coarse.tif").unlink()
    events(folder, log)
    assert "windows may be too narrow" in log.warnings[0]
    (folder / "manifest.json").unlink()
    with pytest.raises(UserError, match=r"Keep manifest\.json"):
        events(folder)


def test_a_sharpened_image_narrows_the_window_where_it_is_clear(tmp_path):
    texture = np.random.default_rng(0).normal(0, 0.03, (12, 12)).repeat(3, 0).repeat(3, 1)
    ground = np.where(np.arange(61) < 26, 0.8, 0.2)[:, None, None, None] + texture
    blurred = ground[5::10, :, ::3, ::3].copy()
    blurred[2, ..., 7:] = np.nan  # on day 25
    write_folder(tmp_path / "fine/S2A", ground[::10], range(0, 61, 10), ["NDVI"])
    grid = grid_of(ground).coarsened(3)
    write_folder(tmp_path / "fine/LC08", blurred, range(5, 61, 10), ["NDVI"], grid=grid)
    given = {"fine_folder": tmp_path / "fine", "output_folder": tmp_path / "series"}
    run_tool("timeseries", {**given, "step": 1}, Log())
    bands = events(tmp_path / "series")
    assert (bands["earliest"][18, [6, 30]] - 60).tolist() == [25, 20]
    assert (bands["latest"][18, [6, 30]] - 60).tolist() == [30, 30]


def test_flagged_snow_is_no_event_except_of_the_snow_index(tmp_path):
    summer, winter = [500, 400, 4000, 2000, 4], [8000, 8000, 7500, 500, 11]
    cube = np.where(DAYS[:, None] < 80, summer, winter)[..., None, None] + np.zeros((8, 8))
    cube[:, :4] += np.random.default_rng(0).integers(0, 50, (8, 8))
    names = ["B3", "B4", "B8", "B11", "SCL"]
    folder = write_folder(tmp_path / "series", cube, DAYS, names, Encoding("uint16"))
    assert (events(folder)["count"] == 0).all()
    assert (events(folder, index="ndsi", direction="up")["latest"] == 140).all()
