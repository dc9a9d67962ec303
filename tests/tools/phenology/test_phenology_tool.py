"""Seasons as a raster, for pixels and for fields."""

import datetime
import shutil

import numpy as np
import pytest

from stfusion.core.base.errors import UserError
from stfusion.core.base.feedback import Log
from stfusion.core.ingest.images import open_image
from stfusion.core.raster.encoding import Encoding
from stfusion.core.tools.analysis import memory
from stfusion.core.tools.jobs import run_tool
from support.cases import data_path
from support.dated import box, crop, read_layer, read_table, write_fields, write_folder

DAYS = np.arange(0, 365, 8)
JULY = datetime.date(2020, 7, 1)  # day 183 of a leap year
NAMES = ["start", "peak", "end", "length", "amplitude", "integral"]
WINTER, WATER = crop(DAYS, 150, 240), np.full(len(DAYS), -0.2)
DOUBLE = crop(DAYS, 50, 120) + crop(DAYS, 230, 300, base=0)


def folder_of(path, *curves, days=DAYS, **details):
    """Each curve fills three columns."""
    cube = np.array(curves).T[:, None, None].repeat(4, axis=2).repeat(3, axis=3)
    return write_folder(path / "series", cube, days, start=JULY, **details)


def phenology(folder, log=None, **values):
    output = f"{folder}.tif"
    run_tool("phenology", {"series_folder": folder, "output": output, **values}, log or Log())
    raster = open_image(output, "seasons")
    return dict(zip(raster.band_names, raster.read(raster.grid.window)))


def test_a_season_across_new_year_and_none_on_water(tmp_path):
    folder = folder_of(tmp_path, WINTER * 10000, WATER * 10000, encoding=Encoding("int16"))
    bands = phenology(folder)
    assert list(bands) == NAMES
    assert [bands[name][0, 0] for name in NAMES[:4]] == pytest.approx([333, 12, 57, 90], abs=2)
    assert bands["amplitude"][0, 0] == pytest.approx(6500, rel=0.05)
    assert all(np.isnan(band[:, 3:]).all() for band in bands.values())
    assert 'value="333"' in (tmp_path / "series.qml").read_text()


def test_a_second_crop_has_its_own_bands_whatever_the_windows(tmp_path, monkeypatch):
    folder = folder_of(tmp_path, WINTER, DOUBLE)
    (tmp_path / "series.qml").write_text("the user's")
    bands = phenology(folder)
    assert list(bands) == NAMES + [f"{name}_2" for name in NAMES]
    assert [bands["start"][0, 3], bands["start_2"][0, 3]] == pytest.approx([233, 47], abs=2)
    assert np.isnan(bands["start_2"][0, 0])
    monkeypatch.setattr(memory, "_HELD_VALUES", 1)
    np.testing.assert_allclose(list(phenology(folder).values()), list(bands.values()), 1e-5)
    assert list(phenology(folder, seasons=1)) == NAMES
    assert (tmp_path / "series.qml").read_text() == "the user's"


def test_starts_that_a_gap_hides_are_explained(tmp_path):
    seen, log = (DAYS < 110) | (DAYS > 185), Log()
    folder = folder_of(tmp_path, WINTER[seen], days=DAYS[seen])
    assert np.isnan(phenology(folder, log)["start"]).all()
    assert "100% of the seasons have no start, and 0% no end" in log.warnings[0]
    assert np.isfinite(phenology(folder, max_gap=100)["start"]).all()


def test_several_years_are_told_apart(tmp_path):
    days = np.arange(0, 800, 16)
    curve = crop(days, 100, 200, 12) + crop(days, 480, 580, 12, base=0)
    bands = phenology(folder_of(tmp_path, curve, days=days))
    assert (bands["year"][0, 0], bands["year_2"][0, 0]) == (2020, 2021)


def test_fields_get_the_seasons_of_their_mean(tmp_path):
    folder = folder_of(tmp_path, WINTER, DOUBLE, WATER)
    shapes = [("wheat", box(0, 0, 3, 2)), ("rice", box(3, 0, 6, 2)), ("pond", box(6, 0, 9, 2))]
    fields, table = write_fields(tmp_path / "fields.gpkg", shapes), tmp_path / "seasons.csv"
    bands = phenology(folder, fields=fields, id_field="plot", table=table)
    assert bands["start"][1, [0, 5]] == pytest.approx([333, 233], abs=2)
    assert np.isnan(bands["start"][2:]).all()
    rows = [list(row.values())[:3] for row in read_table(table)]
    assert rows[0] == ["wheat", "1", "2020-11-28"] and rows[3] == ["pond", "", ""]
    assert rows[2][:2] == ["rice", "2"]


def test_several_bands_are_followed_by_their_ndvi_or_refused(tmp_path):
    red = (0.3 * (1 - WINTER) / (1 + WINTER))[:, None, None, None] * np.ones((1, 3, 3))
    cube = np.concatenate([red, 0 * red + 0.3], axis=1)
    named = write_folder(tmp_path / "named", cube, DAYS, ["red", "nir"], start=JULY)
    assert phenology(named)["start"][0, 0] == pytest.approx(333, abs=2)
    raised, log = write_folder(tmp_path / "up", cube + 0.75, DAYS, ["red", "nir"]), Log()
    phenology(raised, log)
    assert "offset" in log.warnings[0]
    with pytest.raises(UserError, match="Choose an INDEX"):
        phenology(write_folder(tmp_path / "bare", cube[:6], DAYS))
    with pytest.raises(UserError, match="at least 5"):
        phenology(named, end_date="2020-07-20")
    log = Log()
    assert np.isnan(phenology(named, log, bands="nir")["peak"]).all()
    assert "No season" in log.warnings[0]


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    """Wheat, rice twice, a pond, a crop that is still green, and a field off the images."""
    work = tmp_path_factory.mktemp("farm")
    names = ["wheat", "rice", "pond", "late", "far"]
    shapes = [(name, box(3 * n, 0, 3 * n + 3, 2)) for n, name in enumerate(names)]
    folder = folder_of(work, WINTER, DOUBLE, WATER, crop(DAYS, 250, 900), names=["NDVI"])
    fields = write_fields(work / "fields.gpkg", shapes)
    return {"series_folder": folder, "fields": fields, "id_field": "plot"}


def test_the_layer_has_dates_and_a_reason_for_every_blank(farm, tmp_path):
    run_tool("phenology", {**farm, "layer": tmp_path / "seasons.gpkg"})
    (wheat, rice, pond, late, far), types = read_layer(tmp_path / "seasons.gpkg")
    assert {types[name] for name in ("start", "end_2", "maturity")} == {"Date"}
    assert (wheat["start"], wheat["start_2"], wheat["reason"]) == ("2020-11-28", None, None)
    assert wheat["end_day"] - wheat["start_day"] == wheat["length"] == 90
    assert wheat["start_day"] == 18594 and 1 <= wheat["start_error"] <= 3
    assert (rice["plot"], rice["seasons"], rice["start_2"]) == ("rice", 2, "2021-02-16")
    assert [it["reason"] for it in (pond, late, far)] == [
        "it lies under water or snow",
        "the series ends before the harvest; it is still green, so its peak may be yet to come",
        "the field lies outside the images",
    ]
    assert late["start"] and (late["peak"], late["end"]) == (None, None)


def test_each_year_has_its_own_result(farm, tmp_path):
    outputs = {"table": tmp_path / "t.csv", "layer": tmp_path / "l.gpkg", "per_year": True}
    folder, others = farm["series_folder"], {"fields": farm["fields"], "id_field": "plot"}
    bands = phenology(folder, **others, **outputs)
    assert list(bands) == [f"{name}_{year}" for year in (2020, 2021) for name in NAMES]
    assert bands["start_2021"][0, [0, 3]] == pytest.approx([333, 47], abs=1)
    rows = [(it["year"], it["season"], it["reason"]) for it in read_table(outputs["table"])]
    assert rows[:2] == [("2020", "", "no whole season peaks in this year"), ("2021", "1", "")]
    assert read_layer(outputs["layer"])[0][1]["start_2020"] == "2020-08-20"
    from_july = phenology(folder, per_year=True, year_start=7)
    assert from_july["start_2020_2"][0, 3] == pytest.approx(47, abs=1) and len(from_july) == 12


def test_further_bands_follow_the_usual_ones(farm):
    bands = phenology(farm["series_folder"], more_bands="errors,stages,running,reason")
    assert list(bands)[:13] == [*NAMES, *(f"{name}_2" for name in NAMES), "greenup"]
    wheat = {name: band[0, 0] for name, band in bands.items()}
    assert wheat["end_day"] - wheat["start_day"] == 90 and wheat["midgreenup"] == wheat["start"]
    assert 1 <= wheat["dormancy_error"] < 5 and bands["reason"][0, ::3].tolist() == [
        0,
        0,
        256,
        1026,
    ]


@pytest.mark.parametrize(
    ("name", "layout"),
    [("c.csv", "long"), ("c.xlsx", "long"), ("c.xlsx", "wide"), ("c.gpkg", "wide")],
)
def test_a_table_of_curves_gives_what_its_images_give(farm, tmp_path, name, layout):
    run_tool(
        "fieldcurves", {**farm, "table": tmp_path / name, "layout": layout, "statistics": "p5"}
    )
    from_table = {**farm, "series_folder": None, "curves": tmp_path / name}
    dates = []
    for given in (farm, from_table):
        rows, _ = read_layer(
            run_tool("phenology", {**given, "layer": tmp_path / "l.gpkg"})["layer"]
        )
        dates.append([[row[key] for key in ("plot", "start", "end", "start_2")] for row in rows])
    assert dates[0] == dates[1] and rows[-1]["reason"] == "CURVES has no curve of this name"


def test_anyones_table_is_read_or_refused_in_words(tmp_path):
    def seasons(heading, line, **values):
        dates = (JULY + datetime.timedelta(int(day)) for day in DAYS)
        path, table = tmp_path / "curves.csv", tmp_path / "seasons.csv"
        path.write_text("\n".join([heading, *map(line, dates, WINTER)]), "gbk")
        run_tool("phenology", {"curves": path, "table": table, **values})
        return [(row["field"], row["start"]) for row in read_table(table)]

    start = "2020-11-28"
    german = "{0:%d.%m.%Y};Süd;{1:.3f}".format
    assert (
        seasons("Date;Schlag;NDVI", lambda *row: german(*row).replace(";0.", ";0,"))[0][1] == start
    )
    assert seasons("system:time_start,EVI", '"{:%b %d, %Y}",{}'.format) == [("1", start)]
    for form in ("%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"):
        title = "Report, of 2021-09-01\nsep=;\n\ndate;ndvi"
        assert seasons(title, f"{{:{form}}};{{}}".format) == [("1", start)]
    grouped = seasons("date,ndvi", lambda date, ndvi: f'{date},"{round(ndvi * 4000):,}"')
    assert grouped == [("1", start)]
    bands = "id,date,red,nir", lambda date, ndvi: f"7,{date},{1 - ndvi},{1 + ndvi}"
    assert seasons(*bands) == [("7", start)]
    for heading, line, values, words in (
        (*bands, {"index": "evi"}, "has the values red, nir"),
        (*bands, {"output": tmp_path / "s.tif"}, "no pixels"),
        (*bands, {"series_folder": tmp_path}, "either SERIES_FOLDER"),
        ("date,ndvi", "{:%m/01/%Y},{}".format, {}, "row 2, has '07/01/2020'"),
        ("when,ndvi", "{},{}".format, {}, "has no dates"),
    ):
        with pytest.raises(UserError, match=words):
            seasons(heading, line, **values)


def test_curves_that_lost_their_names_are_warned_of(tmp_path):
    rows = [f"{JULY + datetime.timedelta(int(day))},{it}" for day, it in zip(DAYS, WINTER)]
    (tmp_path / "curves.csv").write_text("\n".join(["date,ndvi", *rows, *rows]))
    log = Log()
    run_tool("phenology", {"curves": tmp_path / "curves.csv", "table": tmp_path / "a.csv"}, log)
    assert "which are averaged" in log.warnings[0]


def test_snow_that_the_scene_classes_flag_is_not_the_start(tmp_path):
    days = np.arange(2, 365, 10)
    is_white, ndvi = (days < 105) | (days > 315), crop(days, 140, 270, 6, 0.45, 0.4)
    planes = np.where(
        is_white, [[7000], [7500], [11]], [2000 * (1 - ndvi), 2000 * (1 + ndvi), 4 + 0 * ndvi]
    )
    cube = planes.T[..., None, None] * np.ones((6, 6))
    folder = write_folder(
        tmp_path / "s",
        cube,
        days,
        ["B4", "B8", "SCL"],
        Encoding("uint16"),
        start=datetime.date(2021, 1, 1),
    )
    fields = write_fields(tmp_path / "fields.gpkg", [("a", box(0, 0, 4, 4))])
    for bands in (phenology(folder), phenology(folder, fields=fields)):
        assert [bands["start"][0, 0], bands["end"][0, 0]] == pytest.approx([141, 271], abs=2)


def test_a_real_forest_has_one_season_a_year(tmp_path):
    cube = data_path("romania/sentinel2_cube_subset_romania_20m.nc")
    (tmp_path / "forest").mkdir()
    shutil.copy(cube, tmp_path / "forest")
    bands = phenology(tmp_path / "forest", per_year=True)
    assert not any(name.endswith("_2") for name in bands)
    assert np.isfinite([bands[f"amplitude_{year}"] for year in range(2016, 2021)]).mean() > 0.8
    assert 100 < np.nanmedian(bands["start_2018"]) < 125


def test_snow_in_a_fused_series_is_told_by_its_colour(tmp_path):
    days, start = np.arange(2, 365, 16), datetime.date(2021, 1, 1)
    ndvi, is_white = crop(days, 150, 270, 8, 0.45, 0.4), (days < 100) | (days > 320)
    ground = [0.08 + 0 * ndvi, 0.2 * (1 - ndvi), 0.2 * (1 + ndvi), 0.2 + 0 * ndvi]
    planes = np.where(is_white, [[0.55], [0.5], [0.6], [0.1]], ground)
    cube = planes.T[..., None, None] * np.random.default_rng(0).uniform(0.9, 1.1, (24, 24))
    fine = write_folder(
        tmp_path / "fine", cube, days, ["green", "red", "nir", "swir1"], start=start
    )
    run_tool(
        "timeseries", {"fine_folder": fine, "screen": False, "output_folder": tmp_path / "fused"}
    )
    bands = phenology(tmp_path / "fused")
    assert [bands["start"][5, 5], bands["end"][5, 5]] == pytest.approx([151, 271], abs=4)
