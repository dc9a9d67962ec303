"""Stopping, going on, changed inputs, the manifest, and files that are not ours."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from stfusion.core.base.errors import Cancelled, UserError
from stfusion.core.running.fitting import fit_method
from stfusion.core.tools.timeseries.manifest import FORMAT_VERSION, Manifest
from support.processes import COMMAND, partials_in, wait_until
from support.series import Midway, day, read, write

SAMPLE = Path(__file__).parents[2] / "formats" / "series-manifest-1.json"
ALL = [0, 8, 16, 24, 32]


def test_a_cancelled_run_goes_on_where_it_stopped(season):
    with pytest.raises(Cancelled):
        season.run(Midway(folder=season.output))
    first = season.written
    assert 0 < len(first) < len(ALL)
    assert partials_in(season.output) == []
    season.run()
    assert first + season.written == ALL


def test_a_killed_run_leaves_whole_files_and_goes_on(season):
    folders = ["--fine-folder", season.fine(0).parent, "--coarse-folder", season.coarse(0).parent]
    words = ["timeseries", *folders, "--output-folder", season.output, "--method", "starfm"]
    with subprocess.Popen([*COMMAND, *words, "--step", "1"], stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: season.fused(3).exists() or process.poll() is not None)
        process.kill()
    left = {path.name: read(path) for path in season.output.glob("*.tif")}
    season.run(step=1)
    assert season.written[0] >= 3
    assert partials_in(season.output) == []
    unbroken = season.run(step=1, output_folder=season.folder / "unbroken")["files"]
    assert len(unbroken) == 33
    for path in map(Path, unbroken):
        np.testing.assert_array_equal(read(season.output / path.name), read(path))
        np.testing.assert_array_equal(left.get(path.name, read(path)), read(path))


def test_only_what_a_change_affects_is_made_again(season):
    season.run()
    assert season.to_make() == []
    assert season.to_make(threads=2, tile_size=16) == []
    assert season.to_make(method_options="window=9") == [8, 24]
    assert season.to_make(method="fitfc") == [8, 24]
    assert season.to_make(step=4) == [4, 12, 20, 28]
    assert season.to_make(extent="500000,500600,5399400,5400000") == ALL

    write(season.coarse(24), read(season.coarse(24)))  # a new file with the same values
    assert season.to_make() == []
    write(season.coarse(24), read(season.coarse(24)) + 0.01)
    assert season.to_make() == [24]
    season.run()
    assert season.written == [24]
    write(season.fine(0), read(season.fine(0)) + 0.01)
    assert season.to_make() == [0, 8]
    season.run()
    write(season.fine(32).with_suffix(".mask.tif"), np.eye(48)[None])
    assert season.to_make() == [24, 32]


def test_a_lost_or_damaged_image_is_made_again(season):
    season.run()
    good = read(season.fused(24))
    season.fused(8).unlink()
    season.fused(24).write_bytes(season.fused(24).read_bytes()[:5000])
    season.fused(32).write_bytes(b"")
    season.run()
    assert season.written == [8, 24, 32]
    np.testing.assert_array_equal(read(season.fused(24)), good)


def test_moving_everything_redoes_nothing(season):
    season.run()
    moved = shutil.copytree(season.folder, season.folder.with_name("moved"))
    season.folder, season.output = moved, moved / "out"
    assert season.to_make() == []


def test_images_of_an_earlier_run_are_kept_and_named(season):
    season.run()
    season.run(method="fitfc", **season.only(8))
    assert season.warned("4 image(s) of an earlier run")
    assert [season.entry(number)["method"] for number in (8, 24)] == ["fitfc", "starfm"]


def test_an_uncertainty_that_no_longer_belongs_goes(season):
    assert (
        len(season.run(method="psrfm", uncertainty=True, **season.only(8))["uncertainty_files"])
        == 1
    )
    season.run(**season.only(8))
    assert not list(season.output.glob("uncertainty*"))


@pytest.mark.parametrize("name", [f"fused_{day(24)}.tif", "manifest.json", "summary.html"])
def test_a_file_of_the_users_is_not_replaced(season, name):
    season.output.mkdir()
    own = season.fine(0).read_bytes() if name.endswith("tif") else b'{"mine": 1}'
    (season.output / name).write_bytes(own)
    with pytest.raises(UserError, match=f"{name} was not written by a time series"):
        season.run()
    assert {path.name: path.read_bytes() for path in season.output.iterdir()} == {name: own}


def test_an_image_that_the_user_put_in_the_place_of_ours_is_not_replaced(season):
    season.run()
    shutil.copy(season.fine(0), season.fused(8))
    with pytest.raises(UserError, match="not written by a time series"):
        season.run()


def test_outputs_among_the_inputs_are_not_read_back(season):
    season.output = season.fine(0).parent
    season.run()
    season.run()
    assert season.written == []
    assert season.log.warnings == []


def test_the_manifest_says_what_each_image_was_made_from(season):
    season.run(validate=True)
    entry, sample = season.entry(8), json.loads(SAMPLE.read_text("utf-8"))
    assert (season.manifest["format"], season.manifest["version"]) == ("stfusion-series", 1)
    assert entry["coarse"]["image"]["files"] == [{"path": str(season.coarse(8))}]
    assert [pair["fine"]["files"][0]["path"] for pair in entry["pairs"]] == [
        str(season.fine(number)) for number in (0, 16)
    ]
    # Whatever version 1 promised is still written.
    assert season.manifest.keys() >= sample.keys()
    assert all(season.manifest["dates"][d].keys() >= e.keys() for d, e in sample["dates"].items())


def test_a_manifest_of_version_1_opens(season):
    season.output.mkdir()
    shutil.copy(SAMPLE, season.output / "manifest.json")
    dates = Manifest(season.output).dates
    assert list(dates) == [str(day(8)), str(day(16))]
    assert dates[str(day(8))]["pairs"][0]["fine"]["date"] == str(day(0))
    season.run()
    assert season.written == ALL


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": FORMAT_VERSION + 1}, "newer version"),
        ({"dates": {"2021-05-28": {"files": 3}}}, "is damaged"),
        (
            {
                "dates": {
                    "../elsewhere": {"files": {}, "fingerprint": "", "means": [], "missing": 0}
                }
            },
            "is damaged",
        ),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(season, change, message):
    season.output.mkdir()
    content = {**json.loads(SAMPLE.read_text("utf-8")), **change}
    (season.output / "manifest.json").write_text(json.dumps(content))
    with pytest.raises(UserError, match=message):
        season.run()


def test_a_methods_warning_is_logged_once_and_outlasts_the_run(season, monkeypatch):
    def fit_and_warn(method, scene, feedback):
        feedback.warn("Haze <b>.")
        return fit_method(method, scene, feedback)

    monkeypatch.setattr("stfusion.core.tools.timeseries.pairwise.fit_method", fit_and_warn)
    dates = {"step": 4, "end_date": str(day(12))}
    season.run(**dates)
    assert season.log.warnings == [f"{day(4)}, from the pairs of {day(0)}, {day(16)}: Haze <b>."]
    (season.output / "summary.html").unlink()
    season.run(**dates)
    assert season.written == []
    assert (season.output / "summary.html").read_text("utf-8").count("Haze &lt;b&gt;.") == 3
