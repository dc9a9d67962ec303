"""Kriging the missing values of a pixel's history from its valid ones."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...blocks.jit import kernel
from ...blocks.simd import LANES, Lanes, any_lane, broadcast, inlined, load, store, where
from ...blocks.unrolled import RUN, add_products, load_run, run_from, run_of

_PATTERNS = 251  # of valid and missing images, whose weights are kept; a prime spreads them well

Patterns = tuple[Array, Array]


@kernel
def new_patterns(images: int) -> Patterns:
    """Room for the patterns that were met and their (missing, valid) weights."""
    return np.zeros(_PATTERNS, np.int64), np.empty((_PATTERNS, images, images), np.float32)


@kernel
def impute(values: Array, precision: Array, known: Patterns, blank: Array) -> None:
    """Replace each NaN of (bands, images, pixels) ``new_planes`` by a sum over the other images.

    ``precision`` is the inverse covariance of at most 24 images. Where no image has a value all
    become 0, and the (bands, pixels) ``blank`` is set to NaN; elsewhere that is set to 0.
    """
    (bands, count, size), (patterns, weights) = values.shape, known
    zero, system = broadcast(np.float32(0)), np.empty((count, count))
    codes = np.empty(bands * RUN, np.float32)  # of each value: a bit for each image that lacks it
    for start in range(0, size - RUN + 1, RUN):
        for band in range(bands):
            _find_gaps(values, band, start, codes, blank)
        for first in range(0, len(codes), LANES):
            while any_lane(zero < load(codes, first)):
                lane = first
                while not codes[lane]:
                    lane += 1
                missing = np.int64(codes[lane])
                slot = np.uint32(missing) % np.uint32(_PATTERNS)
                if patterns[slot] != missing:
                    patterns[slot] = missing
                    _solve(precision, missing, system, weights, slot)
                _fill(values, start, codes, missing, weights, slot)


@inlined
def _find_gaps(values: Array, band: int, start: int, codes: Array, blank: Array) -> None:
    """Set a run's codes and ``blank``, and its NaN to 0."""
    _, count, size = values.shape
    zero, nothing, found = broadcast(np.float32(0)), broadcast(np.float32(np.nan)), run_of(0)
    for image in range(count - 1, -1, -1):
        at = (band * count + image) * size + start
        bits = (
            _zeroed(values, at),
            _zeroed(values, at + LANES),
            _zeroed(values, at + 2 * LANES),
            _zeroed(values, at + 3 * LANES),
        )
        found = add_products(bits, found, run_of(2))
    for index in range(4):
        is_known = found[index] < broadcast(np.float32((1 << count) - 1))
        store(blank, band * size + start + index * LANES, where(is_known, zero, nothing))
        store(codes, band * RUN + index * LANES, where(is_known, found[index], zero))


@inlined
def _zeroed(values: Array, at: int) -> Lanes:
    """Set a vector's NaN to 0. Gives 1 in their lanes, and 0 in the others."""
    own, zero = load(values, at), broadcast(np.float32(0))
    store(values, at, where(own <= own, own, zero))
    return where(own <= own, zero, broadcast(np.float32(1)))


@inlined
def _fill(values: Array, start: int, codes: Array, missing: int, weights: Array, slot: int) -> None:
    """Impute the values of a run that have one pattern, as most bands do, and clear their codes."""
    bands, count, size = values.shape
    code, zero = broadcast(np.float32(missing)), broadcast(np.float32(0))
    for image in range(count):
        for band in range(bands if missing >> image & 1 else 0):
            total, first = run_of(0), (np.int64(slot) * count + image) * count
            for other in range(count):
                own = load_run(values, (band * count + other) * size + start)
                total = add_products(total, run_from(weights, first + other), own)
            for index in range(4):
                same = abs(load(codes, band * RUN + index * LANES) - code) <= zero
                at = (band * count + image) * size + start + index * LANES
                store(values, at, where(same, total[index], load(values, at)))
    for at in range(0, len(codes), LANES):
        store(codes, at, where(abs(load(codes, at) - code) <= zero, zero, load(codes, at)))


@inlined
def _solve(precision: Array, missing: int, system: Array, weights: Array, slot: int) -> None:
    """The conditional mean is −Pₘₘ⁻¹ Pₘᵥ xᵥ, here by Gauss–Jordan elimination."""
    count = len(precision)
    for row in range(count):
        for col in range(count):
            system[row, col] = precision[row, col]
    for pivot in range(count):
        for row in range(count if missing >> pivot & 1 else 0):
            if row != pivot and missing >> row & 1:
                factor = system[row, pivot] / system[pivot, pivot]
                for col in range(count):
                    system[row, col] -= factor * system[pivot, col]
    for row in range(count):
        for col in range(count):
            is_used = missing >> row & 1 and not missing >> col & 1
            weights[slot, row, col] = -system[row, col] / system[row, row] if is_used else 0
