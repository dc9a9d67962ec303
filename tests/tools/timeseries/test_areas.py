"""A series of a few fields in a large scene reads and screens only the ground near them."""

import dataclasses

import numpy as np

from stfusion.core.tools.sampledata.sample import SyntheticScene
from support.dated import box, write_fields
from support.series import GRID, RATIO, START, Season, day, read, shares_read, write


def test_distant_fields_get_what_screening_all_between_them_gives(tmp_path, monkeypatch):
    monkeypatch.setattr("stfusion.core.harmonise.cache._SMALL_BYTES", 0)
    season, grid = Season(tmp_path, (), ()), dataclasses.replace(GRID, width=1536, height=1024)
    view = SyntheticScene(1536, 1024, 1, RATIO, range(40), str(START), bias=0).view()
    for number in range(0, 33, 8):
        values = view.truth(number)
        values[:, 60:160, 40:110] += 0.5 * (number == 16)
        write(season.fine(number), values, grid)
    for number in range(0, 33, 4):
        write(season.coarse(number), view.coarse(number), grid.coarsened(RATIO))
    fields = [("a", box(20, 30, 90, 100)), ("b", box(1400, 900, 1500, 990))]
    options = {"method": "season", "area": write_fields(tmp_path / "a.gpkg", fields)}
    options |= {"start_date": str(day(0)), "end_date": str(day(20)), "step": 4}

    def run(name):
        shares.clear()
        files = season.run(**options, output_folder=tmp_path / name)["files"]
        assert not season.log.warnings
        hidden = read(tmp_path / name / "screening" / f"fine_{day(16)}.tif")
        return np.array(list(map(read, files))), hidden, shares[str(season.fine(32))]

    shares = shares_read(monkeypatch)
    images, hidden, share = run("near")
    monkeypatch.setattr("stfusion.core.harmonise.season._NEARLY_ALL", 0)
    expected, all_hidden, whole_share = run("all")
    assert share < whole_share - 0.5
    assert np.isfinite(hidden[0, 30:70, 20:70]).all()
    np.testing.assert_array_equal(hidden, all_hidden)
    assert np.isfinite(images).sum() == 6 * (70 * 70 + 100 * 90)
    np.testing.assert_allclose(images, expected, atol=2e-4)
