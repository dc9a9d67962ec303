"""SIMD arithmetic on a *run*: four vectors of consecutive pixels, unrolled to hide latency."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.arrays import Array
from .simd import (
    LANES,
    Lanes,
    broadcast,
    broadcast_from,
    inlined,
    load,
    multiply_add,
    square_root,
    store,
)

RUN = 4 * LANES  # pixels


@inlined
def load_run(values: Array, at: int) -> Lanes:
    return (
        load(values, at),
        load(values, at + LANES),
        load(values, at + 2 * LANES),
        load(values, at + 3 * LANES),
    )


@inlined
def store_run(values: Array, at: int, run: Lanes) -> None:
    for index in range(4):
        store(values, at + index * LANES, run[index])


@inlined
def add_products(total: Lanes, first: Lanes, second: Lanes) -> Lanes:
    return (
        multiply_add(first[0], second[0], total[0]),
        multiply_add(first[1], second[1], total[1]),
        multiply_add(first[2], second[2], total[2]),
        multiply_add(first[3], second[3], total[3]),
    )


@inlined
def add_squared_differences(total: Lanes, first: Lanes, second: Lanes) -> Lanes:
    steps = first[0] - second[0], first[1] - second[1], first[2] - second[2], first[3] - second[3]
    return add_products(total, steps, steps)


@inlined
def products(first: Lanes, second: Lanes) -> Lanes:
    return first[0] * second[0], first[1] * second[1], first[2] * second[2], first[3] * second[3]


@inlined
def roots(run: Lanes) -> Lanes:
    return square_root(run[0]), square_root(run[1]), square_root(run[2]), square_root(run[3])


@inlined
def divided(top: Lanes, bottom: Lanes) -> Lanes:
    return top[0] / bottom[0], top[1] / bottom[1], top[2] / bottom[2], top[3] / bottom[3]


@inlined
def run_of(value: Any) -> Lanes:
    lanes = broadcast(np.float32(value))
    return lanes, lanes, lanes, lanes


@inlined
def run_from(values: Array, index: int) -> Lanes:
    """``values.flat[index]`` in every lane."""
    lanes = broadcast_from(values, index)
    return lanes, lanes, lanes, lanes
