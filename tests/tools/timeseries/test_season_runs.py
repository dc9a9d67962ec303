"""Whole runs by the season model: dividing the work, going on, the log and the lock."""

import functools
import json
import subprocess

import numpy as np
import pytest

from stfusion.core.base.errors import Cancelled, UserError
from stfusion.core.base.feedback import Log
from stfusion.core.tools.jobs import run_tool
from stfusion.core.tools.timeseries.lock import LOCK_NAME
from support import cases
from support.processes import COMMAND, partials_in, wait_until
from support.series import Midway, Season, day, read, write


def seasonal(folder, **dates):
    season = Season(folder, **dates)
    season.run = functools.partial(season.run, method=None)
    return season


@pytest.fixture
def season(tmp_path):
    season = seasonal(tmp_path)
    season.hide(16, np.s_[10:30, 20:44])
    return season


def assert_same(one, other, kind="files"):
    assert len(one[kind]) == len(other[kind]) > 0
    for first, second in zip(one[kind], other[kind]):
        np.testing.assert_array_equal(read(first), read(second))


def test_tiles_and_threads_change_nothing(season):
    whole = season.run(uncertainty=True)
    assert season.manifest["method"] == "season"
    tiled = season.run(uncertainty=True, tile_size=24, threads=2, output_folder=season.folder / "b")
    assert_same(whole, tiled)
    assert_same(whole, tiled, "uncertainty_files")
    observed = read(season.output / "observed" / f"{day(16)}.tif")[0]
    np.testing.assert_array_equal(observed == 1, np.isfinite(read(season.fine(16))[0]))


def test_a_cancelled_run_goes_on_to_the_same_images(season, monkeypatch):
    monkeypatch.setattr("stfusion.core.tools.timeseries.seasonal._MOST_DATES_A_PASS", 1)
    with pytest.raises(Cancelled):
        season.run(Midway(folder=season.output))
    first = season.written
    monkeypatch.undo()
    resumed = season.run()
    assert first and first + season.written == [0, 8, 16, 24, 32]
    assert_same(resumed, season.run(output_folder=season.folder / "unbroken"))


def test_a_new_image_redoes_only_nearby_dates_and_names_them(tmp_path):
    season = seasonal(tmp_path, fine=range(0, 161, 16), coarse=range(0, 177, 8), bands=1)
    season.run()
    write(season.fine(176), season.view.truth(176))
    updated, redone = season.run(), season.written
    assert min(redone) > 80 and {168, 176} <= set(redone)
    [line] = [text for text in season.log.messages if "of the earlier run change" in text]
    assert line.startswith(f"{len(redone)} date(s)")
    assert str(day(redone[0])) in line and str(day(176)) in line
    assert_same(updated, season.run(output_folder=season.folder / "anew"))


def test_validation_never_sees_the_image_and_scores_the_baselines(season):
    results = season.run(validate=True)
    measures, real = season.entry(16)["validation"]["measures"], read(season.fine(16))
    line = (read(season.fine(0)) + read(season.fine(32))) / 2
    assert measures["rmse_of_line"] == pytest.approx(cases.rmse(line, real), rel=1e-3)
    assert measures["rmse_of_whittaker"] == pytest.approx(measures["rmse_of_line"], rel=1e-3)
    assert results["rmse"] < min(results["rmse_line"], results["rmse_whittaker"])
    assert season.said("A straight line in time gives")
    season.fine(16).unlink()
    season.run(output_folder=season.folder / "without", screen=False)
    without = read(season.folder / "without" / season.fused(16).name)
    assert measures["rmse"] == pytest.approx(cases.rmse(without, real), rel=1e-3)


def test_two_sensors_are_levelled_unless_that_is_switched_off(tmp_path):
    season = seasonal(tmp_path, fine=range(0, 41, 8), coarse=range(0, 41, 4), bands=1)
    for number in (4, 12, 20, 28, 36):
        write(season.fine(number), season.view.truth(number) + 0.01)

    def lift(**values):
        season.run(**values)
        return (read(season.fused(20)) - season.view.truth(20)).mean()

    assert lift() == pytest.approx(0, abs=0.002)
    assert season.said("are cross-calibrated to")
    assert str(day(20)) in season.manifest["levelling"][0]["dates"]
    assert lift(level_sensors=False, screen=False) == pytest.approx(0.01, abs=1e-4)


def test_it_takes_no_options_of_another_method(season):
    with pytest.raises(UserError, match="METHOD_OPTIONS holds 'WINDOW=9', but season has no"):
        season.run(method_options="WINDOW=9")


@pytest.mark.parametrize(("site", "warnings"), [("salton", ["Set aside"]), ("slovenia", [])])
def test_the_log_of_a_real_season_is_short(tmp_path, site, warnings):
    log = Log()
    folders = {f"{kind}_folder": cases.data_path(site, kind) for kind in ("fine", "coarse")}
    results = run_tool("timeseries", {**folders, "output_folder": tmp_path}, log)
    assert len(log.messages) <= 8 and "\n" not in results["plan"]
    *faults, ends = log.warnings
    assert [text[:9] for text in faults] == warnings
    assert "lie outside the dates of the clear fine images" in ends


def test_a_second_run_into_a_folder_is_refused_and_a_killed_one_blocks_none(season):
    folders = ["--fine-folder", season.fine(0).parent, "--coarse-folder", season.coarse(0).parent]
    words = [*COMMAND, "timeseries", *folders, "--output-folder", season.output, "--step", "1"]

    def second_run():
        refused = subprocess.run(words, capture_output=True, text=True)
        assert refused.returncode and "Another run is writing" in refused.stderr
        tried.append(True)

    tried = []
    season.run(Midway(second_run))
    assert tried and not season.fused(1).exists()
    assert not (season.output / LOCK_NAME).exists()

    with subprocess.Popen(words, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: partials_in(season.output) or process.poll() is not None)
        process.kill()
    assert (season.output / LOCK_NAME).exists()
    assert season.run(step=1)["dates"] == 33
    assert partials_in(season.output) == []


def test_validation_scores_the_same_dates_whatever_the_step(season):
    expected = season.run(validate=True)["rmse"]
    folder = season.folder / "weekly"
    assert season.run(validate=True, step=7, output_folder=folder)["rmse"] == expected
    manifest = folder / "manifest.json"
    content = json.loads(manifest.read_text())
    assert str(day(16)) not in content["dates"]
    content["other_validations"][str(day(16))]["measures"]["rmse"] *= 2
    manifest.write_text(json.dumps(content))
    assert season.run(validate=True, step=7, output_folder=folder)["rmse"] > expected  # not redone
