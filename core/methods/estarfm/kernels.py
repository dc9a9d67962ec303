"""ESTARFM's window loop: sums over each pixel's similar neighbours.

For a block of pixels the loop lists the neighbours that could be similar to any of them, finds who
is similar to whom, then sums GROUP terms of their records at a time, in registers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...blocks.jit import kernel
from ...blocks.simd import (
    LANES,
    Lanes,
    aligned_zeros,
    any_lane,
    append_true,
    bitwise_or,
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
    write_block,
)
from .conversion import convert
from .records import GROUP

_BATCH = 128  # neighbours summed at a time, so that their weights stay in the nearest cache


class _Block(NamedTuple):
    """Room for the work on one block. A row of BLOCK values has one for each of its pixels."""

    keys: Array
    ranges: Array  # for ``_shortlist``
    totals: Array  # the number of similar neighbours, and their weight
    sums: Array  # of each term of the records
    changes: Array
    # For each neighbour of a batch that is similar to some pixel:
    places: Array  # where its record starts
    membership: Array  # 1 if similar, else 0
    closeness: Array  # 1 / D if similar, else 0


@inlined
def _find_ranges(centres: Array, ranges: Array) -> bool:
    """Set a middle and a gain that bring each key that could be similar to a pixel within ± 2.

    It returns whether a pixel lacks a key.
    """
    has_gaps = False
    for plane in range(len(centres)):
        lowest, highest, total = np.float32(np.inf), np.float32(-np.inf), np.float32(0)
        for lane in range(BLOCK):
            key = centres[plane, lane]
            lowest, highest, total = min(lowest, key), max(highest, key), total + key
        middle = np.float32((lowest + highest) / 2)
        gain = 1.998 / (max(highest - middle, middle - lowest) + 2)  # under 2, to cover rounding
        ranges[plane, 0] = 0 if np.isnan(total) else middle
        ranges[plane, 1] = 0 if np.isnan(total) else gain
        has_gaps |= np.isnan(total)
    return has_gaps


@kernel(_nrt=False)
def _shortlist(keys: Array, corner: int, ranges: Array, window: BlockWindow) -> int:
    """List and count the neighbours whose keys are all within the ranges."""
    step, two = keys.shape[1] * keys.shape[2], broadcast(np.float32(2))
    count = 0
    for pair in range(len(window.offsets) // (2 * LANES)):  # a union has an even number of rows
        number = 2 * LANES * pair
        first, second = window.offsets[number], window.offsets[number + LANES]
        far_0 = far_1 = broadcast(np.float32(0))
        plane, at = 0, corner
        while True:  # the compiler makes slower code of a loop that is counted or may be skipped
            for index in (plane, plane + 2):
                gain, middle = broadcast_from(ranges, index + 1), broadcast_from(ranges, index)
                far_0 = bitwise_or(far_0, (middle - load(keys, at + first)) * gain)
                far_1 = bitwise_or(far_1, (middle - load(keys, at + second)) * gain)
                at += step
            plane += 4
            if at >= keys.size:
                break
        count = append_true(window.listed, count, abs(far_0) < two, number)
        count = append_true(window.listed, count, abs(far_1) < two, number + LANES)
    return count


@inlined
def _load_pair(values: Array, index: int) -> Lanes:
    return load(values, index * BLOCK), load(values, index * BLOCK + LANES)


@inlined
def _store_pair(values: Array, index: int, pair: Lanes) -> None:
    store(values, index * BLOCK, pair[0])
    store(values, index * BLOCK + LANES, pair[1])


@inlined
def _difference(key: Lanes, own: Lanes, has_gaps: bool) -> Lanes:
    return where(own <= own, key - own, broadcast(np.float32(0))) if has_gaps else key - own


@inlined
def _differences(
    records: Array, at: int, centres: Array, near: Lanes, planes: int, has_gaps: bool
) -> Lanes:
    """A size below 2 if a neighbour is in a pixel's window, and within 2 of all its keys."""
    far_0, far_1 = near  # NaN outside the window, and otherwise below 2
    plane = 0
    while True:
        for index in (plane, plane + 1):
            key, own = broadcast_from(records, at + index), _load_pair(centres, index)
            far_0 = bitwise_or(far_0, _difference(key, own[0], has_gaps))
            far_1 = bitwise_or(far_1, _difference(key, own[1], has_gaps))
        plane += 2
        if plane >= planes:
            return far_0, far_1


@inlined
def _add(sums: Lanes, weights: Lanes, records: Array, at: int) -> Lanes:
    value = broadcast_from(records, at)
    return multiply_add(weights[0], value, sums[0]), multiply_add(weights[1], value, sums[1])


@inlined
def _keep_similar(
    records: Array, block: _Block, window: BlockWindow, numbers: Array, planes: int, has_gaps: bool
) -> int:
    """Each neighbour is compared a turn ahead, so that the processor need not wait for that.

    It reads two places beyond ``numbers``, for which the window's list has room.
    """
    zero, one, two = broadcast(np.float32(0)), broadcast(np.float32(1)), broadcast(np.float32(2))
    keys, first_key, size = block.keys, len(block.sums), len(block.sums) + planes + 1
    members, weight_sum = _load_pair(block.totals, 0), _load_pair(block.totals, 1)
    next_at = size * np.intp(window.offsets[numbers[0]])
    later_at = size * np.intp(window.offsets[numbers[1]])
    next_near = block_closeness(window, numbers[0])
    next_far = _differences(records, next_at + first_key, keys, next_near, planes, has_gaps)
    count = 0
    for index in range(len(numbers)):
        at, near, far = next_at, next_near, next_far
        next_at, later_at = later_at, size * np.intp(window.offsets[numbers[index + 2]])
        next_near = block_closeness(window, numbers[index + 1])
        next_far = _differences(records, next_at + first_key, keys, next_near, planes, has_gaps)
        similar = abs(far[0]) < two, abs(far[1]) < two
        member = where(similar[0], one, zero), where(similar[1], one, zero)
        weight = where(similar[0], near[0], zero), where(similar[1], near[1], zero)
        members = members[0] + member[0], members[1] + member[1]
        weight_sum = _add(weight_sum, weight, records, at + size - 1)
        block.places[np.uintp(count)] = at
        _store_pair(block.membership, count, member)
        _store_pair(block.closeness, count, weight)
        count += any_lane(similar[0] | similar[1])
    _store_pair(block.totals, 0, members)
    _store_pair(block.totals, 1, weight_sum)
    return count


@kernel(_nrt=False)  # not inlined, or its loops would be short of registers
def _choose(
    records: Array, block: _Block, window: BlockWindow, numbers: Array, has_gaps: bool
) -> int:
    """Keep the neighbours that some pixel finds similar, and add up their number and weight.

    The usual numbers of bands each get a loop of their own, which has a third fewer steps.
    """
    planes = 0 if has_gaps else len(block.keys)
    if planes == 2:
        return _keep_similar(records, block, window, numbers, 2, False)
    if planes == 6:
        return _keep_similar(records, block, window, numbers, 6, False)
    if planes == 8:
        return _keep_similar(records, block, window, numbers, 8, False)
    if planes == 12:
        return _keep_similar(records, block, window, numbers, 12, False)
    return _keep_similar(records, block, window, numbers, len(block.keys), True)


@inlined
def _add_group(
    records: Array, first: int, places: Array, weights: Array, count: int, sums: Array
) -> None:
    """Add Σ weight × term over the batch to ``sums``, for GROUP terms from ``first``."""
    sums_0, sums_1 = _load_pair(sums, first), _load_pair(sums, first + 1)
    sums_2, sums_3 = _load_pair(sums, first + 2), _load_pair(sums, first + 3)
    sums_4, sums_5 = _load_pair(sums, first + 4), _load_pair(sums, first + 5)
    for index in range(count):
        weight, at = _load_pair(weights, index), places[index] + first
        sums_0 = _add(sums_0, weight, records, at)
        sums_1 = _add(sums_1, weight, records, at + 1)
        sums_2 = _add(sums_2, weight, records, at + 2)
        sums_3 = _add(sums_3, weight, records, at + 3)
        sums_4 = _add(sums_4, weight, records, at + 4)
        sums_5 = _add(sums_5, weight, records, at + 5)
    _store_pair(sums, first, sums_0)
    _store_pair(sums, first + 1, sums_1)
    _store_pair(sums, first + 2, sums_2)
    _store_pair(sums, first + 3, sums_3)
    _store_pair(sums, first + 4, sums_4)
    _store_pair(sums, first + 5, sums_5)


def fine_changes(own_keys: Array, keys: Array, records: Array, window: BlockWindow) -> Array:
    """Each pair's fine change in each band, or NaN where too few pixels are similar.

    The result is shaped like ``own_keys``. A pixel is matched on those of its keys that it has.
    """
    planes, size = len(keys), records.shape[2]
    block = _Block(
        keys=aligned_zeros(planes, BLOCK),
        ranges=aligned_zeros(planes, 2),
        totals=aligned_zeros(2, BLOCK),
        sums=aligned_zeros(size - planes - 1, BLOCK),
        changes=aligned_zeros(planes, BLOCK),
        places=np.empty(_BATCH, np.intp),
        membership=aligned_zeros(_BATCH, BLOCK),
        closeness=aligned_zeros(_BATCH, BLOCK),
    )
    changes = np.empty_like(own_keys)
    _fill_changes(own_keys, keys, records.ravel(), window, block, changes)
    return changes


@kernel(_nrt=False)
def _fill_changes(
    own_keys: Array, keys: Array, records: Array, window: BlockWindow, block: _Block, changes: Array
) -> None:
    moments, size = GROUP * len(keys) // 2, len(block.sums) + len(keys) + 1
    for row in range(0, own_keys.shape[1], BLOCK_ROWS):
        for col in range(0, own_keys.shape[2], BLOCK_COLS):
            read_block(own_keys, row, col, block.keys)
            has_gaps = _find_ranges(block.keys, block.ranges)
            corner = row * keys.shape[2] + col
            listed, nearby = (
                _shortlist(keys, corner, block.ranges, window),
                records[size * corner :],
            )
            block.totals.fill(0)
            block.sums.fill(0)
            for start in range(0, listed, _BATCH):
                numbers = window.listed[start : min(start + _BATCH, listed)]
                count = _choose(nearby, block, window, numbers, has_gaps)
                for first in range(0, len(block.sums), GROUP):
                    weights = block.membership if first < moments else block.closeness
                    _add_group(nearby, first, block.places, weights, count, block.sums)
            convert(block.keys, block.totals, block.sums, block.changes)
            write_block(changes, row, col, block.changes)
