"""A run after a change gives what a first run would, and reads little of the other images."""

import dataclasses
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from stfusion.core.base.bad_values import READ_ERROR
from stfusion.core.base.memo import Memo
from stfusion.core.base.window import Window
from stfusion.core.blocks.array_scene import ArrayLayer
from stfusion.core.raster.reading import open_raster
from stfusion.core.season.screening.verdict import Hidden
from stfusion.core.tools.sampledata.sample import SyntheticScene
from stfusion.core.tools.timeseries.cache_file import CACHE_NAME, CacheFile
from support.series import GRID, RATIO, START, Season, day, levels, read, shares_read, write

SAMPLE = Path(__file__).parents[2] / "formats" / "series-cache-1"


def paint(path, where, value=None):
    """With a fill value, or else with a cloud."""
    values = read(path)
    values[(..., *where)] = values[(..., *where)] + 0.4 if value is None else value
    write(path, values)


def outcome(season, folder, **values):
    """All that a run gives, but for what it says of the dates that were already made."""
    results = season.run(method="season", step=40, output_folder=folder, **values)
    page = (folder / "summary.html").read_text()
    manifest = json.loads((folder / "manifest.json").read_bytes())
    for entry in manifest["dates"].values():
        # A date that is left as it is names the options of the run that made it, in its file too.
        entry.update(options=None, files=list(entry["files"]))
    return {
        "rasters": {path.relative_to(folder): levels(path) for path in folder.rglob("*.tif")},
        "manifest": manifest,
        "pictures": re.findall(r"data:image/(?:png|jpeg)[^\"]+", page),
        "warnings": season.log.warnings,
        "log": [
            text.replace(str(folder), "")
            for text in season.log.messages
            if text not in results["plan"]
        ],
    }


def test_a_run_after_any_change_equals_a_first_run(tmp_path):
    season = Season(tmp_path, fine=range(0, 160, 8), coarse=range(0, 169, 8))
    mask = season.fine(32).with_name(f"a_{day(32)}_mask.tif")
    write(mask, np.tri(48, k=-30)[None])
    for number in (8, 72, 152):
        paint(season.fine(number), np.s_[4:28, 10:34])
    paint(season.coarse(120), np.s_[:3, :3])
    paint(season.fine(16), np.s_[40, 40], -9999)
    paint(season.fine(24), np.s_[20:30, 20:30], 0)
    changes = [
        lambda: write(season.fine(160), season.view.truth(160)),
        lambda: paint(season.fine(80), np.s_[4:28, 10:34]),
        lambda: paint(season.coarse(72), np.s_[:4, 1:5]),
        season.fine(64).unlink,
        lambda: write(mask, np.tri(48, k=-10)[None]),
        lambda: options.update(mask_buffer=3, trusted_images=str(day(152))),
    ]
    options = {}
    first = outcome(season, season.output)
    assert len(season.manifest["screening"]) >= 4
    assert any("fill value" in text and str(day(16)) in text for text in first["warnings"])
    for number, change in enumerate(changes):
        change()
        again = outcome(season, season.output, **options)
        assert again == outcome(season, tmp_path / str(number), **options), number
        assert again != first
        first = again


def test_images_far_from_a_new_one_are_not_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("stfusion.core.harmonise.cache._SMALL_BYTES", 0)
    season, days = Season(tmp_path, (), ()), range(0, 198, 6)
    grid = dataclasses.replace(GRID, width=768, height=512)
    view = SyntheticScene(768, 512, 1, RATIO, range(200), str(START), bias=0).view()
    for number in days:
        values = view.truth(number)
        values[:, 100:200, 100:200] += 0.5 * (number == 48)
        write(season.fine(number), values, grid)
        write(season.coarse(number), view.coarse(number), grid.coarsened(RATIO))
    waiting = season.fine(days[-1]).rename(tmp_path / "waiting")
    season.run(method="season", step=96)
    assert str(day(48)) in [entry["date"] for entry in season.manifest["screening"]]
    waiting.rename(season.fine(days[-1]))

    shares = shares_read(monkeypatch)
    season.run(method="season", step=96)
    assert season.written == [days[-1]]
    assert shares[str(season.fine(days[-1]))] > 1
    assert max(shares[str(season.fine(number))] for number in days[4:12]) < 0.6


def test_a_dry_run_leaves_it_and_a_run_drops_what_it_does_not_use(season):
    cache = season.output / CACHE_NAME
    season.run()
    content = cache.read_bytes()
    for number in (8, 24):
        season.coarse(number).unlink()
    season.run(dry_run=True)
    assert cache.read_bytes() == content
    season.run()
    assert cache.stat().st_size < len(content)


def stored(folder, **entries):
    cache = CacheFile(folder)
    for name, value in entries.items():
        cache.put(name, value)
    cache.save(keep_unused=False)
    cache.close()


def loaded(folder, name):
    cache = CacheFile(folder)
    value = cache.get(name)
    cache.close()
    return value


def test_what_is_damaged_or_of_another_version_is_ignored_and_replaced(tmp_path):
    value = [Hidden(2, {Window(0, 1, 2, 3): b"\xff"}), (0.1, None, "é")]
    path = tmp_path / CACHE_NAME
    stored(tmp_path, own=value)
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 9]) + whole[at + 1 :] for at in range(len(whole))]
    for content in flipped:
        path.write_bytes(content)
        assert loaded(tmp_path, "own") in (None, value)
    for content in (b"", whole[:-30], SAMPLE.read_bytes()):
        path.write_bytes(content)
        assert loaded(tmp_path, "own") is None
        stored(tmp_path, own=value)
        assert loaded(tmp_path, "own") == value


def test_someone_elses_file_is_left_and_the_size_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr("stfusion.core.tools.timeseries.cache_file._MOST_BYTES", 2000)
    stored(tmp_path, large=np.random.default_rng(0).random(1000), small=np.eye(2))
    assert loaded(tmp_path, "large") is None
    assert loaded(tmp_path, "small").tolist() == [[1, 0], [0, 1]]
    (tmp_path / CACHE_NAME).write_text("my notes")
    stored(tmp_path, small=1)
    assert (tmp_path / CACHE_NAME).read_text() == "my notes"


@pytest.mark.parametrize("kind", ["GTiff", "ENVI"])
def test_a_key_follows_the_files_behind_virtual_rasters(tmp_path, kind):
    source, inner, outer = (str(tmp_path / name) for name in ("a.img", "b.vrt", "c.vrt"))
    gdal.Translate(source, write(tmp_path / "own.tif", np.ones((1, 48, 48))), format=kind)
    gdal.BuildVRT(inner, [source])
    gdal.BuildVRT(outer, [inner])

    def digest():
        return Memo(CacheFile(tmp_path)).key(open_raster(outer, "test")).digest

    before = digest()
    assert digest() == before
    shutil.copy(shutil.copy(source, tmp_path / "copy"), source)
    assert digest() != before


def test_nothing_is_kept_of_what_may_change_unseen_or_could_not_be_read(tmp_path):
    memo = Memo(CacheFile(tmp_path))
    assert memo.key(ArrayLayer(np.eye(2))) is None
    assert memo.key(lambda: 0) is None
    assert memo.key(Path("/vsimem/a.tif")) is None
    memo.put(memo.key(1), "whole", [])
    memo.put(memo.key(2), "with a hole", [(READ_ERROR.id, 0)])
    assert [memo.get(memo.key(number)) for number in (1, 2)] == ["whole", None]
