"""From nodes to pixels: each takes the change of the nodes around it that have a like history.

Kriging every pixel would cost ten times as much, and is no more accurate.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.window import Window
from ...blocks.jit import kernel
from ...blocks.simd import (
    LANES,
    Lanes,
    broadcast,
    broadcast_from,
    inlined,
    load,
    multiply_add,
    store,
    whole_lanes,
)
from ...blocks.unrolled import add_products, run_of
from .kriging import COMPONENTS, MARGIN, load_scores
from .nodes import NODES

AROUND = 2  # nodes on each side of a pixel
FIELDS = max(LANES, 8)  # changes come in multiples of this number
_NO_CHANGE = 0.002  # the weight of no change, which decides for a pixel that is like none of them
_PER_NODE = COMPONENTS + 2


class NearbyNodes(NamedTuple):
    """The nodes around a window's pixels. Their columns are given for each vector of pixels."""

    nodes: Array  # (rows, columns, 8): the scores z, whether the amplitude a is known, and 1 / a
    tops: Array  # by row: the first node
    down: Array  # (rows, nodes): the nearness of that and of the next ones
    lefts: Array  # by vector: the first node,
    counts: Array  # how many there are,
    across: Array  # and their (vectors, nodes, lanes) nearness

    @classmethod
    def of(cls, nodes: Array, window: Window, ratio: int) -> NearbyNodes:
        """``nodes`` are ``kriging.padded_nodes``, from whose corner the window is counted."""
        known = nodes[-1] > 0
        planes = [*nodes[:-1], known, known / np.maximum(nodes[-1], np.float32(1e-6))]
        tops, _, down = _along(window.row + np.arange(window.height)[:, None], ratio)
        cols = np.minimum(np.arange(whole_lanes(window.width)), window.width - 1)
        across = _along(window.col + cols.reshape(-1, LANES), ratio)
        return cls(np.stack(planes, axis=-1), tops, down[..., 0], *across)

    @property
    def used(self) -> tuple[slice, slice]:
        """The rows and columns of the nodes that any pixel draws on."""
        rows = slice(self.tops[0], self.tops[-1] + 2 * AROUND)
        return rows, slice(self.lefts[0], self.lefts[-1] + self.counts[-1])


def _along(pixels: Array, ratio: int) -> tuple[Array, Array, Array]:
    """For groups of pixels on one axis: the first node near each, their number and nearness."""
    places = (2 * pixels.astype(np.int64) + 1) * NODES - ratio  # in nodes, times twice the ratio
    first, last = places[:, 0] // (2 * ratio) + 1 - AROUND, places[:, -1] // (2 * ratio) + AROUND
    counts = last - first + 1
    nodes = first[:, None, None] + np.arange(counts.max())[:, None]
    distances = np.abs(2 * ratio * nodes - places[:, None]) / (2 * ratio * AROUND)
    return first + MARGIN, counts, (np.maximum(1 - distances, 0) ** 2).astype(np.float32)


@kernel
def share_out(
    near: NearbyNodes, changes: Array, row: int, scores: Array, amplitudes: Array, totals: Array
) -> None:
    """Add the nodes' (rows, columns, fields) ``changes`` to one row's (fields, pixels) ``totals``.

    A node's weight is nearness / (1 + |z(x) − z(y)|²)², as a share of all, and its change is scaled
    from its own amplitude to the pixel's. The pixels' arrays are ``new_planes``.
    """
    nodes, tops, down, lefts, counts, across = near
    (_, width, fields), size, most = changes.shape, totals.shape[1], across.shape[1]
    weights, one = np.empty(2 * AROUND * most * LANES, np.float32), broadcast(np.float32(1))
    starts = np.empty(2 * AROUND * most, np.int64)
    for vector in range(len(lefts)):
        at, corner, taps = vector * LANES, tops[row] * width + lefts[vector], 0
        own, total = load_scores(scores, at, size), broadcast(np.float32(_NO_CHANGE))
        for x in range(counts[vector]):
            by_col = load(across, (vector * most + x) * LANES)
            for y in range(2 * AROUND):
                node, apart = (corner + y * width + x) * _PER_NODE, one
                for component in range(COMPONENTS):
                    step = own[component] - broadcast_from(nodes, node + component)
                    apart = multiply_add(step, step, apart)
                share = by_col * broadcast_from(down, row * 2 * AROUND + y) / (apart * apart)
                total = multiply_add(share, broadcast_from(nodes, node + COMPONENTS), total)
                store(weights, taps * LANES, share * broadcast_from(nodes, node + COMPONENTS + 1))
                starts[np.uint64(taps)] = (corner + y * width + x) * fields
                taps += 1
        scale = load(amplitudes, at) / total
        for field in range(0, len(totals), 8):
            first = second = run_of(0)
            for tap in range(taps):
                share, place = load(weights, tap * LANES), starts[tap] + field
                shares = share, share, share, share
                first = add_products(first, shares, _four(changes, place))
                second = add_products(second, shares, _four(changes, place + 4))
            for index in range(4):
                place = (field + index) * size + at
                store(totals, place, multiply_add(first[index], scale, load(totals, place)))
                place += 4 * size
                store(totals, place, multiply_add(second[index], scale, load(totals, place)))


@inlined
def _four(values: Array, at: int) -> Lanes:
    """Four numbers that follow each other, each in every lane of a vector."""
    return (
        broadcast_from(values, at),
        broadcast_from(values, at + 1),
        broadcast_from(values, at + 2),
        broadcast_from(values, at + 3),
    )
