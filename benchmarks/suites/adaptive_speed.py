"""The speed of adaptive fusion, beside ImageFusion's ESTARFM."""

from __future__ import annotations

from collections.abc import Iterator

from ..bench import THREADS, Bench
from ..tables import Table
from .weights_speed import CROP, ESTARFM, IN_TURNS, race


def run(bench: Bench) -> Iterator[Table]:
    side, crop = bench.side(ESTARFM.side), bench.side(CROP)
    settings = {
        "`adaptive`": {},
        "`adaptive` with `UNCERTAINTY`": {"uncertainty": bench.scratch / "uncertainty.tif"},
    }
    theirs, measured, timings = race(bench, ESTARFM, "adaptive", list(settings.values()))
    peer = "ImageFusion ESTARFM, C++" + ("" if measured else " (recorded)")
    rows: list[list[object]] = [[peer, None, theirs, None, None]]
    for label, by_width in zip(settings, timings):
        for bits, ours in by_width.items():
            rows.append([label, bits, ours.seconds, ours.peak_mb, theirs / ours.seconds])
    yield Table(
        "adaptive-speed",
        ["Program", "Vector bits", "Seconds", "Peak MB", "Times as fast"],
        rows,
        f"{side} × {side} × 3 pixels and two pairs. Whole `qgis_process` commands on {THREADS} "
        f"threads. The peer ran on {crop} × {crop} pixels with a window of 51, "
        f"scaled by area. {IN_TURNS} {bench.machine}"
        + ("" if measured else " A recorded time comes from another machine: a rough guide."),
    )
