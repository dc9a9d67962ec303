"""The same run again reads no image, and any change is noticed. So is a disk that is too small."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from osgeo import gdal

from stfusion.core.base.errors import UserError
from stfusion.core.tools.timeseries.cache_file import CACHE_NAME
from support.series import day, read, write


@pytest.fixture
def is_planned(season, monkeypatch):
    """Runs the season, and says whether that got as far as looking for its images."""

    class Planned(BaseException):
        pass

    def refuse(*_):
        raise Planned

    def run(**values):
        with monkeypatch.context() as patch:
            patch.setattr("stfusion.core.tools.timeseries.run.plan_series", refuse)
            try:
                season.run(**values)
            except Planned:
                return True
        return False

    return run


def test_the_record_changes_neither_results_nor_log(season, is_planned):
    season.coarse(40).write_text("no image")
    season.run(validate=True)
    assert not is_planned(validate=True, threads=2)
    repeated, log = season.run(validate=True), season.log
    (season.output / CACHE_NAME).unlink()
    assert season.run(validate=True) == repeated
    assert (season.log.messages, season.log.warnings) == (log.messages, log.warnings)
    assert log.warnings


def test_any_change_is_noticed(season, is_planned):
    changes = [
        lambda: write(season.coarse(24), read(season.coarse(24)) + 0.01),
        lambda: write(season.coarse(4).parent / "new" / f"b_{day(4)}.tif", season.view.coarse(4)),
        lambda: write(season.fine(32).with_suffix(".mask.tif"), np.eye(48)[None]),
        season.coarse(8).unlink,
        season.fused(24).unlink,
        (season.output / "summary.html").unlink,
    ]
    for change in changes:
        season.run()
        assert not is_planned()
        change()
        assert is_planned()
    season.run()
    assert is_planned(step=4)


def test_the_file_behind_a_virtual_raster_counts(season, is_planned):
    source = season.folder / "elsewhere" / "source.tif"
    write(source, read(season.coarse(8)))
    season.coarse(8).unlink()
    gdal.Translate(str(season.coarse(8).with_suffix(".vrt")), str(source), format="VRT")
    season.run()
    assert not is_planned()
    write(source, read(source) + 0.01)
    assert is_planned()


def test_a_run_that_cannot_fit_says_so_first_with_its_size(season, monkeypatch):
    files = season.run(step=2, output_folder=season.folder / "roomy")["files"]
    size = sum(Path(file).stat().st_size for file in files)
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=size // 2))
    with pytest.raises(UserError, match="The 17 images to make need about") as refusal:
        season.run(step=2)
    needed = float(str(refusal.value).split("about ")[1].split()[0]) * 1e6
    assert needed == pytest.approx(size * 1.2, rel=0.3)
    assert not season.output.exists()
    season.run(step=2, dry_run=True)
    assert season.warned("need about")
