"""The speed of STARFM, ESTARFM and Fit-FC, beside USDA's and ImageFusion's programs."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from .. import peers
from ..bench import THREADS, Bench
from ..tables import Table
from ..timing import Timing

CROP = 400

_ROUNDS = 5
IN_TURNS = f"All ran in turns, and each time is the median of {_ROUNDS}."


@dataclass(frozen=True)
class Trial:
    method: str
    side: int
    pairs: int
    peer: str
    recorded: float  # the peer's seconds on 400 × 400 × 3 real pixels, on another two-core machine
    options: dict[str, int] = field(default_factory=lambda: {"window": 51})


ESTARFM = Trial("estarfm", 2000, 2, "ImageFusion, C++", 5.9)
TRIALS = (
    Trial("starfm", 3200, 1, "USDA STARFM, C", 4.3),
    ESTARFM,
    # ImageFusion's defaults, so that both do the same work.
    Trial("fitfc", 2000, 1, "ImageFusion, C++", 3.4, {"window": 51, "similar_pixels": 10}),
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
        f"10 similar pixels. Peers ran on {CROP} × {CROP} pixels, scaled by area. {IN_TURNS} "
        f"{bench.machine}"
        + (" A recorded time comes from another machine: a rough guide." if bench.missing else ""),
    )


def _rows(bench: Bench, trial: Trial) -> Iterator[list[object]]:
    side = bench.side(trial.side)
    theirs, is_measured, [timings] = race(bench, trial, trial.method, [trial.options])
    peer = trial.peer if is_measured else f"{trial.peer} (recorded)"
    for bits, ours in timings.items():
        yield [
            *(f"`{trial.method}`", f"{side} × {side} × 3", trial.pairs, bits),
            *(ours.seconds, ours.peak_mb, peer, theirs, theirs / ours.seconds),
        ]


def race(
    bench: Bench, trial: Trial, method: str, settings: Sequence[dict[str, Any]]
) -> tuple[float, bool, list[dict[int, Timing]]]:
    """The peer's seconds for the trial's scene, whether they were measured here, and ours.

    Ours are for each of the ``settings``, by the bits of a vector. A shared machine has slow and
    quick spells, so all take turns.
    """
    side, crop = bench.side(trial.side), bench.side(CROP)
    theirs: list[float] = []
    ours: list[dict[int, list[Timing]]] = [{} for _ in settings]
    for _ in range(1 if bench.quick else _ROUNDS):
        theirs += filter(None, [_peer_seconds(bench, trial, crop)])
        for options, runs in zip(settings, ours):
            for bits in bench.vector_widths():
                timing = bench.fusion(method, side, 3, trial.pairs, **options)
                runs.setdefault(bits, []).append(timing)
    rate = statistics.median(theirs) / crop**2 if theirs else trial.recorded / CROP**2
    middles = [{bits: _middle(timings) for bits, timings in runs.items()} for runs in ours]
    return rate * side**2, bool(theirs), middles


def _middle(timings: list[Timing]) -> Timing:
    return sorted(timings, key=lambda timing: timing.seconds)[len(timings) // 2]


def _peer_seconds(bench: Bench, trial: Trial, crop: int) -> float | None:
    arrays = bench.crop(crop, 3, trial.pairs)
    if trial.method == "starfm":
        done = peers.usda_starfm(bench, arrays)
    else:
        done = peers.imagefusion(bench, trial.method, arrays)
    return done.timing.seconds if done else None
