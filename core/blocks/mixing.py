"""Weighted sums of image planes, in one order everywhere. BLAS would round by place in the tile."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from .jit import kernel
from .unrolled import RUN, add_products, load_run, run_from, run_of, store_run


def mix(weights: Array, planes: Array, offset: Array = 0.0) -> Array:
    """``weights @ planes + offset`` over the planes' first axis. A weight of 0 hides a NaN."""
    matrix = np.ascontiguousarray(weights, np.float32).reshape(-1, len(planes))
    flat = np.ascontiguousarray(planes, np.float32).reshape(len(planes), -1)
    count = flat.shape[1]
    if count < RUN:
        flat = np.pad(flat, [(0, 0), (0, RUN - count)])
    mixed = np.empty((len(matrix), flat.shape[1]), np.float32)
    _mix(matrix, flat, np.full(len(matrix), offset, np.float32), mixed)
    shape = *np.shape(weights)[:-1], *planes.shape[1:]
    return np.ascontiguousarray(mixed[:, :count]).reshape(shape)


def padded_planes(planes: Array) -> Array:
    """A copy of (planes, ...) values in the form of ``new_planes``."""
    flat = planes.reshape(len(planes), -1)
    padded = new_planes(*flat.shape)
    padded[:, : flat.shape[1]] = flat
    return padded


@kernel
def new_planes(count: int, places: int) -> Array:
    """Zeros with room for whole runs, and a cache line more, so that no two planes share a set."""
    return np.zeros((count, -(-places // RUN) * RUN + 16), np.float32)


@kernel
def mix_into(matrix: Array, planes: Array, mixed: Array) -> None:
    """``matrix @ planes`` for ``new_planes`` that have no NaN. Two rows share each load."""
    size = planes.shape[1]
    for start in range(0, size - RUN + 1, RUN):
        for row in range(0, len(matrix), 2):
            other = min(row + 1, len(matrix) - 1)
            first = second = run_of(0)
            for col in range(len(planes)):
                values = load_run(planes, col * size + start)
                first = add_products(first, run_from(matrix, row * len(planes) + col), values)
                second = add_products(second, run_from(matrix, other * len(planes) + col), values)
            store_run(mixed, row * size + start, first)
            store_run(mixed, other * size + start, second)


@kernel
def _mix(matrix: Array, planes: Array, offsets: Array, mixed: Array) -> None:
    count = planes.shape[1]
    # Planes of a round size fall on the same lines of the cache, so a run is copied out first.
    near = np.empty((len(planes), RUN), np.float32)
    for first in range(0, count, RUN):
        start = min(first, count - RUN)
        for col in range(len(planes)):
            store_run(near, col * RUN, load_run(planes, col * count + start))
        for row in range(len(matrix)):
            total = run_of(offsets[row])
            for col in range(len(planes)):
                if matrix[row, col] != 0:
                    weight = run_of(matrix[row, col])
                    total = add_products(total, weight, load_run(near, col * RUN))
            store_run(mixed, row * count + start, total)
