"""The speed of adaptive fusion, beside ImageFusion's ESTARFM."""

from __future__ import annotations

from collections.abc import Iterator

from ..bench import THREADS, Bench
from ..tables import Table
from .weights_speed import CROP, ESTARFM, best_times, peer_time


def run(bench: Bench) -> Iterator[Table]:
    side, crop = bench.side(ESTARFM.side), bench.side(CROP)
    theirs, measured = peer_time(bench, ESTARFM)
    peer = "ImageFusion ESTARFM, C++" + ("" if measured else " (recorded)")
    rows: list[list[object]] = [[peer, None, theirs, None, None]]
    for label, options in (
        ("`adaptive`", {}),
        ("`adaptive` with `UNCERTAINTY`", {"uncertainty": bench.scratch / "uncertainty.tif"}),
    ):
        for bits, ours in best_times(bench, "adaptive", side, ESTARFM.pairs, **options):
            rows.append([label, bits, ours.seconds, ours.peak_mb, theirs / ours.seconds])
    yield Table(
        "adaptive-speed",
        ["Program", "Vector bits", "Seconds", "Peak MB", "Times as fast"],
        rows,
        f"{side} × {side} × 3 pixels and two pairs. Whole `qgis_process` commands on {THREADS} "
        f"threads, the best of three. The peer ran on {crop} × {crop} pixels with a window of 51, "
        f"scaled by area. {bench.machine}"
        + ("" if measured else " A recorded time comes from another machine: a rough guide."),
    )
