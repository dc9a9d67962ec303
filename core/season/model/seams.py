"""Blending the prediction of a gap into the clear pixels around it."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter

from ...base.arrays import Array
from ...blocks.cells import repeat_cells
from ...blocks.jit import kernel
from ...blocks.simd import LANES, any_lane, broadcast, load, multiply_add, store
from .kriging import COMPONENTS, load_scores

RADIUS = 13  # pixels
_DENSE = 2  # beyond this, every second row and column stands for its neighbours too
_SQUARE = 4
_NO_ERROR = 0.02  # the weight of the belief that the prediction is right as it is
_STEPS = np.argwhere(np.ones((2 * RADIUS + 1,) * 2)) - RADIUS
_STEPS = _STEPS[(np.abs(_STEPS).max(axis=1) <= _DENSE) | (_STEPS % 2 == 0).all(axis=1)]
_STEPS = _STEPS[(np.hypot(*_STEPS.T) > 0) & (np.hypot(*_STEPS.T) < RADIUS)]
_WEIGHTS = (
    np.where(np.abs(_STEPS).max(axis=1) <= _DENSE, 1, 4)
    * (1 / np.hypot(*_STEPS.T) - 1 / RADIUS) ** 2
)


def surroundings(gaps: Array) -> Array:
    """The flat indices of the pixels that the gaps draw on, those themselves, and a few more."""
    (height, width), reach = gaps.shape, -(-_STEPS.max() // _SQUARE)
    fours = np.pad(gaps, [(0, -side % _SQUARE) for side in gaps.shape]).view(np.uint32)
    squares = fours.reshape(-1, _SQUARE, fours.shape[1]).any(axis=1)
    near = repeat_cells(maximum_filter(squares, 2 * reach + 1), _SQUARE)
    return np.flatnonzero(near[:height, :width])


def carried_in(errors: Array, scores: Array, places: Array, width: int) -> tuple[Array, Array]:
    """In a gap, the weighted mean of the nearby ``errors`` of pixels with like ``scores``.

    All is given at the ``surroundings`` in an image of this width. The gaps are where an error is
    NaN, and elsewhere the result has no meaning. The mean meets the errors at a gap's edge, and
    fades to 0 within RADIUS. The second array says how far it has faded.
    """
    line = width + 2 * RADIUS + LANES
    rows = places // width
    spots = places + (rows - rows[0] + RADIUS) * line - rows * width + RADIUS
    size = ((rows[-1] - rows[0] + 1 + 2 * RADIUS) * line) | 16  # planes must not share cache sets
    planes = np.zeros((COMPONENTS + 1 + len(errors), size), np.float32)
    _lay_out(errors, scores, spots, planes)
    found = _carry(planes, spots, _STEPS @ [line, 1], _WEIGHTS.astype(np.float32))
    return found[1:, : len(places)], found[0, : len(places)]


@kernel
def _lay_out(errors: Array, scores: Array, spots: Array, planes: Array) -> None:
    """As padded images: the scores, 1 where all errors are known, and those errors."""
    start = 0
    while start < len(spots):
        end = start + 1
        while end < len(spots) and spots[end] == spots[end - 1] + 1:
            end += 1
        clear = planes[COMPONENTS, spots[start] : spots[start] + end - start]
        clear[:] = 1
        for band in range(len(errors)):
            given = errors[band, start:]
            for index in range(len(clear)):
                clear[index] = clear[index] if given[index] == given[index] else 0
        for band in range(len(errors)):
            given, line = errors[band, start:], planes[COMPONENTS + 1 + band, spots[start] :]
            for index in range(len(clear)):
                line[index] = given[index] if clear[index] else 0
        for component in range(COMPONENTS):
            given, line = scores[component, start:], planes[component, spots[start] :]
            for index in range(len(clear)):
                line[index] = given[index]
        start = end


@kernel
def _carry(planes: Array, spots: Array, steps: Array, weights: Array) -> Array:
    """The depth, then each band's mean, at those spots that are not clear."""
    bands, plane, count = len(planes) - COMPONENTS - 1, planes.shape[1], len(spots)
    result = np.zeros((1 + bands, count + LANES), np.float32)
    shares, used = np.empty(len(steps) * LANES, np.float32), np.empty(len(steps), np.int64)
    zero, one, four = broadcast(np.float32(0)), broadcast(np.float32(1)), broadcast(np.float32(4))
    rest, index = broadcast(np.float32(_NO_ERROR)), 0
    while index < count:
        spot = spots[index]
        if planes[COMPONENTS, spot]:
            index += 1
            continue
        own, total, found = load_scores(planes, spot, plane), rest, 0
        for step in range(len(steps)):  # most of a wide gap has no clear pixel nearby
            used[np.uint64(found)] = step
            found += any_lane(zero < load(planes, COMPONENTS * plane + spot + steps[step]))
        for at in range(found):
            taken = np.uint64(used[at])
            other, squares = spot + steps[taken], zero
            for component in range(COMPONENTS):
                difference = load(planes, component * plane + other) - own[component]
                squares = multiply_add(difference, difference, squares)
            apart = multiply_add(four, squares, one)
            share = load(planes, COMPONENTS * plane + other) * broadcast(weights[taken])
            share = share / (apart * apart)
            store(shares, at * LANES, share)
            total, used[at] = total + share, other
        store(result, index, rest / total)
        for band in range(1, 1 + bands):
            sums, first = zero, (COMPONENTS + band) * plane
            for at in range(found):
                sums = multiply_add(load(shares, at * LANES), load(planes, first + used[at]), sums)
            store(result, band * result.shape[1] + index, sums / total)
        first = index
        while index < min(first + LANES, count) and spots[index] - spot == index - first:
            index += 1
    return result
