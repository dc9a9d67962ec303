"""STARFM's window loop, for one band of one pair.

Whatever depends on the neighbour alone is computed once, into a record, so the loop has only
comparisons and multiply-adds, and its sums stay in registers.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...blocks.jit import kernel
from ...blocks.simd import (
    LANES,
    Lanes,
    at_most,
    broadcast,
    broadcast_from,
    inlined,
    load,
    multiply_add,
    store,
    where,
)
from ...blocks.window_blocks import (
    BLOCK,
    BLOCK_COLS,
    BLOCK_ROWS,
    BlockWindow,
    block_closeness,
    read_block,
    shortlist,
    write_block,
)

# The record of each neighbour.
RECORD = 5
FINE, SPECTRAL, TEMPORAL, WEIGHT, WEIGHTED = range(RECORD)
# The limits that each pixel sets for its neighbours.
LIMITS = 4
LOWEST, HIGHEST, MOST_SPECTRAL, MOST_TEMPORAL = range(LIMITS)


@kernel
def fill_records(
    fine: Array,
    coarse: Array,
    target: Array,
    level: float,
    floors: tuple[float, float],
    keys: Array,
    records: Array,
) -> None:
    """Describe one pair's neighbours. The key is the fine value, or NaN if any value is missing.

    ``floors`` are added to S and T; an infinite one drops its term from the weight.
    """
    one, missing = np.float32(1), np.float32(np.nan)
    for row in range(fine.shape[0]):
        for col in range(fine.shape[1]):
            known = fine[row, col]
            change = target[row, col] - coarse[row, col]
            spectral, temporal = abs(known - coarse[row, col]), abs(change)
            weight = one / ((one + spectral / floors[0]) * (one + temporal / floors[1]))
            keys[0, row, col] = known if weight > 0 else missing
            records[row, col, FINE] = known
            records[row, col, SPECTRAL] = spectral
            records[row, col, TEMPORAL] = temporal
            records[row, col, WEIGHT] = weight
            records[row, col, WEIGHTED] = weight * (known - level + change)


@inlined
def _find_range(limits: Array, ranges: Array) -> None:
    lowest, highest = np.float32(np.inf), np.float32(-np.inf)
    for lane in range(BLOCK):
        lowest = limits[LOWEST, lane] if limits[LOWEST, lane] < lowest else lowest
        highest = limits[HIGHEST, lane] if limits[HIGHEST, lane] > highest else highest
    ranges[0], ranges[1] = lowest, highest


@inlined
def _limits(limits: Array, lane: int) -> Lanes:
    return (
        load(limits, LOWEST * BLOCK + lane),
        load(limits, HIGHEST * BLOCK + lane),
        load(limits, MOST_SPECTRAL * BLOCK + lane),
        load(limits, MOST_TEMPORAL * BLOCK + lane),
    )


@inlined
def _visit(sums: Lanes, limits: Lanes, neighbour: Lanes, closeness: Lanes) -> Lanes:
    lowest, highest, most_spectral, most_temporal = limits
    fine, spectral, temporal, weight, weighted = neighbour
    better = at_most(spectral, most_spectral) | at_most(temporal, most_temporal)
    near = where(better & (lowest <= fine) & (fine <= highest), closeness, broadcast(np.float32(0)))
    return multiply_add(weight, near, sums[0]), multiply_add(weighted, near, sums[1])


@inlined
def _add_listed(
    records: Array, corner: int, window: BlockWindow, count: int, limits: Array, sums: Array
) -> None:
    limits_0, limits_1 = _limits(limits, 0), _limits(limits, LANES)
    sums_0 = load(sums, 0), load(sums, BLOCK)
    sums_1 = load(sums, LANES), load(sums, BLOCK + LANES)
    for index in range(count):
        number = window.listed[index]
        at = RECORD * (corner + window.offsets[number])
        neighbour = (
            broadcast_from(records, at + FINE),
            broadcast_from(records, at + SPECTRAL),
            broadcast_from(records, at + TEMPORAL),
            broadcast_from(records, at + WEIGHT),
            broadcast_from(records, at + WEIGHTED),
        )
        near_0, near_1 = block_closeness(window, number)
        sums_0 = _visit(sums_0, limits_0, neighbour, near_0)
        sums_1 = _visit(sums_1, limits_1, neighbour, near_1)
    for total in range(2):
        store(sums, total * BLOCK, sums_0[total])
        store(sums, total * BLOCK + LANES, sums_1[total])


@kernel
def add_window_sums(
    keys: Array, records: Array, limits: Array, window: BlockWindow, totals: Array
) -> None:
    """Add one pair's Σ weight and Σ weight × value to the two planes of ``totals``."""
    own_limits, sums = np.empty((LIMITS, BLOCK), np.float32), np.empty((2, BLOCK), np.float32)
    ranges = np.empty(2, np.float32)
    for row in range(0, totals.shape[1], BLOCK_ROWS):
        for col in range(0, totals.shape[2], BLOCK_COLS):
            read_block(limits, row, col, own_limits)
            _find_range(own_limits, ranges)
            count = shortlist(keys, ranges, row, col, window)
            read_block(totals, row, col, sums)
            _add_listed(records, row * keys.shape[2] + col, window, count, own_limits, sums)
            write_block(totals, row, col, sums)
