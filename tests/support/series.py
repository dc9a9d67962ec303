"""Small dated images for the tests of time series."""

import collections
import datetime
import json
import re
from pathlib import Path

import numpy as np
from osgeo import gdal

from stfusion.core.base.feedback import Log
from stfusion.core.ingest.images import open_image
from stfusion.core.raster.file_layer import FileLayer
from stfusion.core.raster.grid import Grid
from stfusion.core.raster.writing import Encoding, Outputs
from stfusion.core.tools.jobs import run_tool
from stfusion.core.tools.sampledata.sample import SyntheticScene

START = datetime.date(2021, 5, 20)
SIDE, RATIO = 48, 8
GRID = Grid(SIDE, SIDE, (500_000.0, 30.0, 0.0, 5_400_000.0, 0.0, -30.0), "EPSG:32633")


def day(number):
    return START + datetime.timedelta(number)


def write(path, values, grid=None, names=None, encoding=None):
    """On the fine grid, or the coarse one if that is the array's size."""
    grid = grid or (GRID if values.shape[-1] == SIDE else GRID.coarsened(RATIO))
    with Outputs() as outputs:
        raster = outputs.raster(
            path, "test", grid, names or [""] * len(values), encoding or Encoding()
        )
        raster.write(grid.window, np.asarray(values, np.float32))
    return str(path)


def read(path):
    raster = open_image(str(path), "test")
    return raster.read(raster.grid.window)


def levels(path):
    """The bytes of each band, and then of each band's overviews."""
    dataset = gdal.Open(str(path))
    bands = [dataset.GetRasterBand(index + 1) for index in range(dataset.RasterCount)]
    overviews = [band.GetOverview(n) for band in bands for n in range(band.GetOverviewCount())]
    return [band.ReadRaster() for band in bands + overviews]


def shares_read(monkeypatch):
    """By path, how many times over each file is read from now on."""
    shares, inside = collections.Counter(), FileLayer._read_inside

    def counted(layer, window):
        shares[layer.path] += window.size / layer.bounds.size
        return inside(layer, window)

    monkeypatch.setattr(FileLayer, "_read_inside", counted)
    return shares


class Midway(Log):
    """Acts once, when a third of the work is done. With no action it cancels.

    Given a series' ``folder``, it also waits for the first result there.
    """

    def __init__(self, action=None, folder=None):
        super().__init__()
        self._folder = folder
        self._action, self._is_past = action, False

    def on_progress(self, fraction):
        is_due = not self._folder or any(self._folder.glob("fused_*.tif"))
        if fraction > 0.33 and is_due and not self._is_past:
            self._is_past = True
            if self._action:
                self._action()

    def is_cancelled(self):
        return self._is_past and not self._action


class Season:
    """Folders of fine and coarse images of one landscape. Dates are days after START."""

    def __init__(self, folder, fine=(0, 16, 32), coarse=range(0, 33, 8), bands=2):
        self.folder, self.output = Path(folder), Path(folder) / "out"
        self.view = SyntheticScene(SIDE, SIDE, bands, RATIO, range(200), str(START), bias=0).view()
        for number in fine:
            write(self.fine(number), self.view.truth(number))
        for number in coarse:
            write(self.coarse(number), self.view.coarse(number))

    def fine(self, number):
        return self.folder / "sharp" / f"a_{day(number)}.tif"

    def coarse(self, number):
        return self.folder / "blurred" / f"b_{day(number)}.tif"

    def fused(self, number):
        return self.output / f"fused_{day(number)}.tif"

    def hide(self, number, where):
        values = read(self.fine(number))
        values[(..., *where)] = np.nan
        write(self.fine(number), values)

    def run(self, feedback=None, **values):
        self.log, self._before = feedback or Log(), self._identities()
        defaults = {
            "fine_folder": str(self.folder / "sharp"),
            "coarse_folder": str(self.folder / "blurred"),
            "output_folder": str(self.output),
            "method": "starfm",
            "threads": 1,
        }
        return run_tool("timeseries", {**defaults, **values}, self.log)

    def plan(self, **values):
        """What a dry run says of each day."""
        text = self.run(dry_run=True, **values)["plan"]
        lines = re.findall(r"^(\d{4}-\d\d-\d\d): (.*)", text, re.MULTILINE)
        return {(datetime.date.fromisoformat(date) - START).days: line for date, line in lines}

    def to_make(self, **values):
        return [n for n, line in self.plan(**values).items() if "Already made" not in line]

    @staticmethod
    def only(number):
        return {"start_date": str(day(number)), "end_date": str(day(number)), "step": 1}

    def said(self, text):
        return any(text in message for message in self.log.messages)

    def warned(self, text):
        return any(text in message for message in self.log.warnings)

    def entry(self, number):
        return self.manifest["dates"][str(day(number))]

    @property
    def written(self):
        """The days that the last run made."""
        return [n for n, file in self._identities().items() if file != self._before.get(n)]

    def _identities(self):
        files = {n: self.fused(n).stat() for n in range(200) if self.fused(n).exists()}
        return {n: (file.st_ino, file.st_mtime_ns) for n, file in files.items()}

    @property
    def manifest(self):
        return json.loads((self.output / "manifest.json").read_text("utf-8"))

    @property
    def skipped(self):
        return {Path(item["path"]).name: item["reason"] for item in self.manifest["skipped"]}
