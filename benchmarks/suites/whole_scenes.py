"""Whole scenes: peak memory, time, and two threads against one core.

Environment variables choose the work:
STFUSION_BENCH_TOOLS   ids, separated by commas; the table keeps the others' earlier rows
STFUSION_BENCH_SIDE    the large scene's side, for every tool
STFUSION_BENCH_PAIRS   1 or 2, for methods that take either (1)
"""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stfusion.core.base.groups import Group
from stfusion.core.methods.catalog import METHODS
from stfusion.core.raster.reading import open_raster
from stfusion.core.raster.writing import Encoding, Outputs
from stfusion.core.tools.catalog import find_tool
from stfusion.core.tools.fusion.definition import FusionTool

from ..bench import THREADS, Bench
from ..tables import Table
from ..timing import Timing

BANDS = 6
# The dictionary methods and the series have suites of their own.
_METHODS = [method.id for method in METHODS if method.group is not Group.DICTIONARY_LEARNING]
TOOLS = (*_METHODS, "report", "importproduct")

_LANDSAT_SIDE = 7000
_WARM_SIDE = 128  # a tiny scene does not reach every kernel
_LANDSAT_ID = "LC08_L2SP_190026_20210504_20210510_02_T1"
_CLEAR_LAND = 21824  # in QA_PIXEL
_HEADER = (
    "Tool", "Pairs", "Seconds", "Peak MB", "Half the side: seconds", "Peak MB", "Against one core",
    "Cores busy",
)  # fmt: skip


def run(bench: Bench) -> Iterator[Table]:
    chosen = _setting("TOOLS").replace(",", " ").split()
    record = bench.cache / "whole-scenes.json"
    rows = json.loads(record.read_text()) if chosen and record.exists() and not bench.quick else {}
    for tool in chosen or (("starfm", *TOOLS[-2:]) if bench.quick else TOOLS):
        rows[tool] = _row(bench, tool)
        bench.say(Table("", _HEADER, [rows[tool]]).markdown().splitlines()[-1])
        if not bench.quick:
            record.write_text(json.dumps(rows))
    yield Table(
        "whole-scenes",
        _HEADER,
        [rows[tool] for tool in TOOLS if tool in rows],
        f"Whole `qgis_process` commands on synthetic scenes of {_side(bench)} × {_side(bench)} × "
        f"{BANDS}, with default options and {THREADS} threads, one run each. Memory is summed over "
        "QGIS and the worker. The whole scene is set against `THREADS=1` confined to one core, "
        "start included. *Cores busy* is its processor time over its wall time. "
        f"Made by `make bench ARGS=whole_scenes`. {bench.machine}",
    )


def _setting(name: str) -> str:
    return os.environ.get(f"STFUSION_BENCH_{name}", "")


def _side(bench: Bench) -> int:
    return bench.side(int(_setting("SIDE") or _LANDSAT_SIDE))


def _row(bench: Bench, tool_id: str) -> list[object]:
    tool = find_tool(tool_id)
    side = _side(bench)
    pairs = (
        max(tool.method.min_pairs, int(_setting("PAIRS") or 1))
        if isinstance(tool, FusionTool)
        else None
    )
    has_threads = any(parameter.name == "threads" for parameter in tool.parameters)

    def timed(side: int, threads: int = THREADS) -> Timing:
        folder = bench.scratch / "outputs"
        parameters = _parameters(bench, tool_id, side, pairs, folder)
        if has_threads:
            parameters["threads"] = threads
        try:
            return bench.command(tool_id, **parameters)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    timed(_WARM_SIDE)  # fills the kernel cache
    half, large = timed(side // 2), timed(side)
    with bench.on_one_core():
        one_core = timed(side, 1)
    figures = large.seconds, large.peak_mb, half.seconds, half.peak_mb
    gain, busy = one_core.seconds / large.seconds, large.cpu_seconds / large.seconds
    return [f"`{tool_id}`", pairs, *figures, f"{gain:.2f} ×", f"{busy:.2f}"]


def _parameters(
    bench: Bench, tool_id: str, side: int, pairs: int | None, folder: Path
) -> dict[str, Any]:
    folder.mkdir()
    if pairs:
        return {**bench.sample(side, BANDS, pairs), "output": folder / "fused.tif"}
    files = bench.sample_files(side, BANDS)
    if tool_id == "importproduct":
        return {"input": _landsat_download(files["fine_1"]), "output": folder / "imported.tif"}
    images = {"predicted": files["fine_1"], "reference": files["truth"], "ratio": 16}
    return {**images, "report": folder / "report.html", "table": folder / "report.csv"}


def _landsat_download(image: str) -> Path:
    """A synthetic image as the band files of a Landsat product, kept with its scene."""
    folder = Path(image).parents[1] / _LANDSAT_ID
    if any(folder.glob("*.TIF")):
        return folder
    source = open_raster(image, "image")
    names = [*(f"SR_B{number}" for number in range(2, 2 + BANDS)), "QA_PIXEL"]
    stored = Encoding("uint16", nodata=0)
    with Outputs() as outputs:
        files = [
            outputs.raster(folder / f"{_LANDSAT_ID}_{name}.TIF", name, source.grid, [""], stored)
            for name in names
        ]
        for window in source.grid.window.split(1024):
            numbers = (source.read(window) + 0.2) / 2.75e-5
            for file, values in zip(files, [*numbers, np.full_like(numbers[0], _CLEAR_LAND)]):
                file.write(window, values[None])
    return folder
