"""The speed of STARFM, ESTARFM and Fit-FC, beside USDA's and ImageFusion's programs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .. import peers
from ..bench import THREADS, Bench
from ..tables import Table
from ..timing import Timing

CROP = 400


@dataclass(frozen=True)
class Trial:
    method: str
    side: int
    pairs: int
    peer: str
    recorded: float  # the peer's seconds on 400 × 400 × 3 real pixels, on another two-core machine
    options: dict[str, int] = field(default_factory=dict)


ESTARFM = Trial("estarfm", 2000, 2, "ImageFusion, C++", 5.9)
TRIALS = (
    Trial("starfm", 3200, 1, "USDA STARFM, C", 4.3),
    ESTARFM,
    # ImageFusion's defaults, so that both do the same work.
    Trial("fitfc", 2000, 1, "ImageFusion, C++", 3.4, {"similar_pixels": 10}),
)


def run(bench: Bench) -> Iterator[Table]:
    yield Table(
        "weights-speed",
        [
            *("Method", "Scene", "Pairs", "Vector bits", "Seconds", "Peak MB"),
            *("Peer", "Its seconds", "Times as fast"),
        ],
        [row for trial in TRIALS for row in _rows(bench, trial)],
        f"Whole `qgis_process` commands on {THREADS} threads, with a window of 51 and, for Fit-FC, "
        f"10 similar pixels. Peers ran on {CROP} × {CROP} pixels, scaled by area. Each time is the "
        f"best of three. {bench.machine}"
        + (" A recorded time comes from another machine: a rough guide." if bench.missing else ""),
    )


def _rows(bench: Bench, trial: Trial) -> Iterator[list[object]]:
    side = bench.side(trial.side)
    theirs, is_measured = peer_time(bench, trial)
    peer = trial.peer if is_measured else f"{trial.peer} (recorded)"
    for bits, ours in best_times(
        bench, trial.method, side, trial.pairs, window=51, **trial.options
    ):
        yield [
            *(f"`{trial.method}`", f"{side} × {side} × 3", trial.pairs, bits),
            *(ours.seconds, ours.peak_mb, peer, theirs, theirs / ours.seconds),
        ]


def best_times(
    bench: Bench, method: str, side: int, pairs: int, **options: Any
) -> Iterator[tuple[int, Timing]]:
    """For each width of vectors, its bits and the quickest fusion of three bands."""
    runs: dict[int, list[Timing]] = {}
    for _ in _repeats(bench):  # in turns, so that a slow spell of the machine hits no width alone
        for bits in bench.vector_widths():
            runs.setdefault(bits, []).append(bench.fusion(method, side, 3, pairs, **options))
    for bits, timings in runs.items():
        yield bits, min(timings, key=lambda timing: timing.seconds)


def peer_time(bench: Bench, trial: Trial) -> tuple[float, bool]:
    """The peer's seconds, scaled to the trial's scene, and whether they were measured here."""
    side, crop = bench.side(trial.side), bench.side(CROP)
    times = [_peer_seconds(bench, trial, crop) for _ in _repeats(bench)]
    measured = [seconds for seconds in times if seconds is not None]
    rate = min(measured) / crop**2 if measured else trial.recorded / CROP**2
    return rate * side**2, bool(measured)


def _repeats(bench: Bench) -> range:
    return range(1 if bench.quick else 3)


def _peer_seconds(bench: Bench, trial: Trial, crop: int) -> float | None:
    arrays = bench.crop(crop, 3, trial.pairs)
    if trial.method == "starfm":
        done = peers.usda_starfm(bench, arrays)
    else:
        done = peers.imagefusion(bench, trial.method, arrays)
    return done.timing.seconds if done else None
