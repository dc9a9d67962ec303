"""The rate of the main kernels, as a share of the processor's measured limit."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Callable

import numba
import numpy as np

from stfusion.core.base.arrays import Array
from stfusion.core.blocks.footprint import Footprint
from stfusion.core.blocks.simd import LANES, Lanes, inlined, load, multiply_add, store, whole_lanes
from stfusion.core.blocks.similar_pixels import similar_pixel_mean
from stfusion.core.blocks.window_blocks import BLOCK_COLS, BLOCK_ROWS
from stfusion.core.methods.adaptive.bilateral import SPATIAL_WEIGHTS, bilateral_filter
from stfusion.core.methods.adaptive.soft_classes import SoftClasses
from stfusion.core.running.in_memory import fuse_arrays

from ..bench import Bench
from ..stopwatch import Stopwatch
from ..tables import Table

_SIDE, _WINDOW, _BANDS = 512, 51, 3
_CHAINS = 12  # enough independent sums to hide the latency of a multiply-add


@inlined
def _four_steps(sums: Lanes, factor: Lanes) -> Lanes:
    return (
        multiply_add(sums[0], factor, factor),
        multiply_add(sums[1], factor, factor),
        multiply_add(sums[2], factor, factor),
        multiply_add(sums[3], factor, factor),
    )


@inlined
def _four(values: Array, at: int) -> Lanes:
    return (
        load(values, at),
        load(values, at + LANES),
        load(values, at + 2 * LANES),
        load(values, at + 3 * LANES),
    )


@numba.njit
def _multiply_adds(values: Array, rounds: int) -> None:
    factor = load(values, 0)
    a, b, c = _four(values, 0), _four(values, 4 * LANES), _four(values, 8 * LANES)
    for _ in range(rounds):
        a, b, c = _four_steps(a, factor), _four_steps(b, factor), _four_steps(c, factor)
    for index in range(4):
        store(values, index * LANES, a[index] + b[index] + c[index])


def _peak() -> float:
    """Multiply-adds of single numbers a second, on one core."""
    rounds, seconds = 20_000_000, []
    for _ in range(4):
        start = time.thread_time()
        _multiply_adds(np.full(_CHAINS * LANES, 0.5, np.float32), rounds)
        seconds.append(time.thread_time() - start)
    return rounds * _CHAINS * LANES / min(seconds)


def run(bench: Bench) -> Iterator[Table]:
    side, peak = bench.side(_SIDE), _peak()
    rows = []
    for label, name, operations, call in _trials(side):
        call()
        seconds = []
        for _ in range(3):
            with Stopwatch() as watch:
                watch.watch_kernels()
                call()
            seconds.append(watch.seconds[name])
        rate = operations * side**2 / min(seconds)
        rows.append([label, round(operations), rate / 1e9, f"{rate / peak:.0%}"])
    yield Table(
        "kernel-rates",
        ["Kernel", "Operations a pixel", "10⁹ a second", "Share of the limit"],
        rows,
        f"One core, {side} × {side} pixels, the best of three. The limit is {peak / 1e9:.0f} × 10⁹ "
        "multiply-adds a second, measured in a loop that touches no memory. An operation is one "
        "addition, multiply-add, comparison or choice on one number, counted in the inner loops "
        "alone. Processors have further units for some of these, so a share can pass 100%. STARFM "
        f"and ESTARFM get an image in which no neighbour can be skipped. {bench.machine}",
    )


def _trials(side: int) -> Iterator[tuple[str, str, float, Callable[[], object]]]:
    random = np.random.default_rng(0)

    def noise(*shape: int) -> Array:
        return random.random(shape, np.float32)

    # Two values, of which each is within two standard deviations of the other.
    even = np.broadcast_to(np.indices((side, side)).sum(axis=0) % 2, (_BANDS, side, side))
    even = (even + 1 + (np.arange(side) == 0) * 4).astype(np.float32)

    def fuse(method: str, pairs: int) -> Callable[[], object]:
        images = [even] * pairs
        return lambda: fuse_arrays(method, images, images, even + 1, ratio=1, classes=1, threads=1)

    half = _WINDOW // 2
    inside = (1 - half * (half + 1) / (_WINDOW * side)) ** 2  # windows are cut at the edge
    union = (_WINDOW + BLOCK_ROWS - 1) * whole_lanes(_WINDOW + BLOCK_COLS - 1) * inside
    yield "STARFM's window", "add_window_sums", _BANDS * union * 10, fuse("starfm", 1)
    # Two operations for each key and seven to weigh the neighbour, then eight sums a band.
    per_neighbour = 2 * 2 * _BANDS + 7 + 8 * _BANDS
    yield "ESTARFM's window", "_fill_changes", union * per_neighbour, fuse("estarfm", 2)
    wide = noise(_BANDS, side + 2 * half, side + 2 * half)
    yield (
        "Most similar pixels (Fit-FC, FSDAF)",
        "_filter",
        _WINDOW**2 * (2 * _BANDS + 2),
        lambda: similar_pixel_mean(wide, wide, half, _WINDOW, 10),
    )
    six, many = noise(6, side, side), noise(24, side, side)
    yield (
        "Adaptive: noise filter",
        "_smooth",
        SPATIAL_WEIGHTS.size * (2 * 6 + 4 + 6),
        lambda: bilateral_filter(six, six[0], six, 1),
    )
    classes, axes = SoftClasses(noise(24, 6), noise(16, 24), noise(16)), noise(6, 6)
    yield (
        "Adaptive: features",
        "_fill_cover",
        axes.size + 2 * classes.centres.size + 2 * 24 + classes.matrix.size,
        lambda: classes.cover(axes, six),
    )
    footprint = Footprint(16, (0, 0, 0.3, 0.3, 0))
    yield (
        "Adaptive: the sensor's footprint",
        "_weighted_sums",
        len(many) * footprint.stencil[0].size / 16**2,
        lambda: footprint.sums(many),
    )
