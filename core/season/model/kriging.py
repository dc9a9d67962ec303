"""Kernels that share out each cell's change among the nodes that have a like history.

The change at two places x and y has the covariance

    a(x) · a(y) · spherical(distance / RANGE) · (1 / (1 + |z(x) − z(y)|²)² + UNLIKE)

where z holds the principal component scores of a place's history, and a is its amplitude of change.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...blocks.jit import kernel
from ...blocks.simd import (
    LANES,
    Lanes,
    broadcast,
    broadcast_from,
    inlined,
    lane_sum,
    load,
    maximum,
    multiply_add,
    square_root,
    store,
    whole_lanes,
)
from .footprints import REACH, SIDE
from .nodes import NODES

COMPONENTS = 6  # the numbers of z
RADIUS = 7  # nodes
RANGE = RADIUS + 0.5
UNLIKE = 0.05
NEAR = 2  # cells around a cell that inform its change
MARGIN = 16  # nodes of zeros around the arrays, so that no index needs a check
_ROWS, _WIDTH = 2 * RADIUS + 1, 16  # of a place's covariances; the width is in whole vectors
_LAGS = 4 * NEAR + 1
_DISTANCES = np.minimum(np.hypot(*np.indices((_ROWS, _WIDTH)) - RADIUS) / RANGE, 1)
TAPER = (1 - 1.5 * _DISTANCES + 0.5 * _DISTANCES**3).astype(np.float32)  # the spherical model


def padded_nodes(scores: Array, amplitude: Array) -> Array:
    """The nodes' z, then their a, as the kernels take them."""
    return np.pad(np.concatenate([scores, amplitude[None]]), [(0, 0), *[(MARGIN, MARGIN)] * 2])


@inlined
def load_scores(planes: Array, at: int, size: int) -> Lanes:
    """A vector from each of the first COMPONENTS planes of ``size`` values."""
    return (
        load(planes, at),
        load(planes, at + size),
        load(planes, at + 2 * size),
        load(planes, at + 3 * size),
        load(planes, at + 4 * size),
        load(planes, at + 5 * size),
    )


@inlined
def _covariances(nodes: Array, row: int, col: int, taper: Array, out: Array, at: int) -> None:
    """Of a node with those around it, in as many of the last rows as ``taper`` has."""
    line, plane = nodes.shape[2], nodes.shape[1] * nodes.shape[2]
    place = (row + MARGIN) * line + col + MARGIN
    one, unlike = broadcast(np.float32(1)), broadcast(np.float32(UNLIKE))
    amplitude = broadcast_from(nodes, COMPONENTS * plane + place)
    for down in range(len(taper)):
        first = place + (RADIUS + 1 - len(taper) + down) * line - RADIUS
        for right in range(0, _WIDTH, LANES):
            apart = one
            for component in range(COMPONENTS):
                step = load(nodes, component * plane + first + right)
                step = step - broadcast_from(nodes, component * plane + place)
                apart = multiply_add(step, step, apart)
            factor = load(taper, down * _WIDTH + right) * amplitude
            factor = factor * load(nodes, COMPONENTS * plane + first + right)
            store(out, at + down * _WIDTH + right, (one / (apart * apart) + unlike) * factor)


@kernel
def cell_covariances(nodes: Array, footprints: Array, taper: Array) -> Array:
    """Each cell's covariance with those up to 2 × NEAR away, as (rows, columns, lags, lags).

    It is symmetric, so each node is paired only with those below it, and half with those beside it.
    """
    (height, width), size = footprints.shape[:2], (RADIUS + 1) * _WIDTH
    lower = taper[RADIUS:].copy()
    lower[0] /= 2
    # The nodes' covariances are kept only for the rows that the current row of cells sees.
    kept, done = np.empty((SIDE, NODES * width, size), np.float32), 0
    result = np.zeros((height, width, _LAGS, _LAGS), np.float32)
    # Around a cell: each node's covariance with it. Its footprint starts in row 0, at ``left``.
    field, left = np.empty((SIDE + RADIUS, 64), np.float32), 24
    spans, line = _rows_seen(footprints), field.shape[1]
    last = np.zeros(_WIDTH, np.float32)  # to hide what a vector takes beyond a footprint's row
    last[:SIDE] = 1
    padded = np.zeros(footprints.size + _WIDTH, np.float32)
    padded[: footprints.size] = footprints.ravel()
    for row in range(height):
        while done < min(NODES * row + 2 + REACH, NODES * height):
            for x in range(NODES * width):
                _covariances(nodes, done, x, lower, kept, (done % SIDE * NODES * width + x) * size)
            done += 1
        for col in range(width):
            top, bottom = spans[row, col, 0], spans[row, col, 1]
            for place in range(top * line, (bottom + RADIUS) * line, LANES):
                store(field, place, broadcast(np.float32(0)))
            for right in range(SIDE):
                for down in range(top, bottom):
                    if footprints[row, col, down, right] == 0:
                        continue
                    weight = broadcast(footprints[row, col, down, right])
                    y, x = NODES * row + 1 + down - REACH, NODES * col + 1 + right - REACH
                    source = (y % SIDE * NODES * width + x) * size
                    for below in range(RADIUS + 1):
                        for step in range(0, _WIDTH, LANES):
                            place = (down + below) * line + left + right - RADIUS + step
                            values = load(kept, source + below * _WIDTH + step)
                            store(field, place, multiply_add(weight, values, load(field, place)))
            for down in range(max(-2 * NEAR, -row), min(2 * NEAR + 1, height - row)):
                for right in range(max(-2 * NEAR, -col), min(2 * NEAR + 1, width - col)):
                    first = max(spans[row + down, col + right, 0], top - NODES * down)
                    end = min(spans[row + down, col + right, 1], bottom + RADIUS - NODES * down)
                    if first >= end or top == bottom:
                        continue
                    source = ((row + down) * width + col + right) * SIDE * SIDE
                    corner, sums = NODES * (down * line + right) + left, broadcast(np.float32(0))
                    for step in range(0, SIDE, LANES):
                        part = broadcast(np.float32(0))
                        for y in range(first, end):
                            weights = load(padded, source + y * SIDE + step)
                            part = multiply_add(
                                weights, load(field, corner + y * line + step), part
                            )
                        sums = multiply_add(part, load(last, step), sums)
                    half = lane_sum(sums)
                    result[row, col, 2 * NEAR + down, 2 * NEAR + right] += half
                    result[row + down, col + right, 2 * NEAR - down, 2 * NEAR - right] += half
    return result


@kernel
def _rows_seen(footprints: Array) -> Array:
    """For each cell, the first row of its footprint that has any weight, and the end of those."""
    spans = np.zeros((*footprints.shape[:2], 2), np.int64)
    for row, col in np.ndindex(*footprints.shape[:2]):
        for down in range(SIDE):
            is_seen = False
            for right in range(SIDE):
                is_seen |= footprints[row, col, down, right] != 0
            if is_seen:
                spans[row, col, 0] = spans[row, col, 0] if spans[row, col, 1] else down
                spans[row, col, 1] = down + 1
    return spans


def solvers(covariances: Array, noise: Array) -> Array:
    """Each cell's row of the inverse covariance of the cells around it.

    ``noise`` is (rows, columns), and infinite for a cell that says nothing. The result is
    (rows, columns, 2 × NEAR + 1, 2 × NEAR + 1).
    """
    (height, width), side = noise.shape, 2 * NEAR + 1
    margins = (NEAR, NEAR), (NEAR, NEAR + whole_lanes(width) - width)
    noise = np.pad(noise, margins, constant_values=np.inf)
    by_lag = np.zeros((_LAGS, _LAGS, *noise.shape), np.float32)
    by_lag[..., NEAR : NEAR + height, NEAR : NEAR + width] = covariances.transpose(2, 3, 0, 1)
    # With the cell itself last, Cholesky's factor needs only the way back.
    order = np.roll(np.arange(side * side), side * side // 2)
    rows = _solvers(by_lag, noise, *np.divmod(order, side))[np.argsort(order), :, :width]
    return np.ascontiguousarray(rows.transpose(1, 2, 0)).reshape(height, width, side, side)


@kernel
def _solvers(covariances: Array, noise: Array, rows: Array, cols: Array) -> Array:
    """A lane is a cell. One that says nothing gets a pivot of infinity, and so drops out."""
    count, line = len(rows), noise.shape[1]
    result = np.empty((count, noise.shape[0] - 2 * NEAR, line - 2 * NEAR), np.float32)
    lower, solution = (
        np.empty(count * count * LANES, np.float32),
        np.empty(count * LANES, np.float32),
    )
    zero, one, step = broadcast(np.float32(0)), broadcast(np.float32(1)), count * LANES
    for row in range(result.shape[1]):
        for col in range(0, result.shape[2], LANES):
            for j in range(count):  # column by column, so that no sum waits for the one before
                spot, inverse = (row + rows[j]) * line + col + cols[j], zero
                for i in range(j, count):
                    lag = (rows[i] - rows[j] + 2 * NEAR) * _LAGS + cols[i] - cols[j] + 2 * NEAR
                    known = zero
                    for k in range(0, j * LANES, LANES):
                        known = multiply_add(
                            load(lower, i * step + k), load(lower, j * step + k), known
                        )
                    rest = load(covariances, lag * noise.size + spot) - known
                    if i == j:  # the diagonal holds its inverse
                        inverse = one / square_root(maximum(rest, zero) + load(noise, spot))
                    store(lower, i * step + j * LANES, inverse if i == j else rest * inverse)
            solution[:] = 0
            store(solution, step - LANES, load(lower, count * step - LANES))
            for i in range(count - 1, -1, -1):
                value = load(solution, i * LANES) * load(lower, i * (step + LANES))
                for k in range(0, i * LANES, LANES):
                    store(solution, k, load(solution, k) - load(lower, i * step + k) * value)
                store(result, (i * result.shape[1] + row) * result.shape[2] + col, value)
    return result


@kernel
def solve(inverses: Array, cells: Array) -> Array:
    """(rows, columns, fields) cells times the inverse covariance that ``solvers`` gave."""
    height, width, fields = cells.shape
    result = np.empty_like(cells)
    for row in range(height):
        for col in range(width):
            for field in range(0, fields, LANES):
                total = broadcast(np.float32(0))
                for y in range(max(row - NEAR, 0), min(row + NEAR + 1, height)):
                    for x in range(max(col - NEAR, 0), min(col + NEAR + 1, width)):
                        weight = broadcast(inverses[row, col, y - row + NEAR, x - col + NEAR])
                        total = multiply_add(
                            weight, load(cells, (y * width + x) * fields + field), total
                        )
                store(result, (row * width + col) * fields + field, total)
    return result


@kernel
def node_weights(solved: Array, footprints: Array) -> Array:
    """(rows, columns, fields) cells, spread over the nodes that each sees; with MARGIN."""
    height, width, fields = solved.shape
    result = np.zeros((NODES * height + 2 * MARGIN, NODES * width + 2 * MARGIN, fields), np.float32)
    for row in range(height):
        for col in range(width):
            source = (row * width + col) * fields
            for down in range(SIDE):
                y = NODES * row + 1 + down - REACH + MARGIN
                for right in range(SIDE):
                    weight = broadcast(footprints[row, col, down, right])
                    first = (
                        y * result.shape[1] + NODES * col + 1 + right - REACH + MARGIN
                    ) * fields
                    for field in range(0, fields, LANES):
                        values = load(solved, source + field)
                        store(
                            result,
                            first + field,
                            multiply_add(weight, values, load(result, first + field)),
                        )
    return result


@kernel
def node_changes(nodes: Array, weights: Array, wanted: Array, taper: Array) -> Array:
    """At each ``wanted`` node, the sum over nearby nodes of covariance × ``node_weights``."""
    height, width, fields = weights.shape
    result, near = np.zeros_like(weights), np.empty(_ROWS * _WIDTH, np.float32)
    for y in range(MARGIN, height - MARGIN):
        for x in range(MARGIN, width - MARGIN):
            if not wanted[y, x]:
                continue
            _covariances(nodes, y - MARGIN, x - MARGIN, taper, near, 0)
            for field in range(0, fields, LANES):
                a = b = c = broadcast(np.float32(0))  # three sums, so that none waits for another
                for down in range(_ROWS):
                    first = (y - RADIUS + down) * width + x - RADIUS
                    for right in range(0, _ROWS, 3):
                        own, place = down * _WIDTH + right, (first + right) * fields + field
                        a = multiply_add(broadcast_from(near, own), load(weights, place), a)
                        place += fields
                        b = multiply_add(broadcast_from(near, own + 1), load(weights, place), b)
                        place += fields
                        c = multiply_add(broadcast_from(near, own + 2), load(weights, place), c)
                store(result, (y * width + x) * fields + field, a + b + c)
    return result
