"""Patches of one exact value inside an image, which is how exports write what was masked."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.scene import Layer
from ..base.window import Window
from ..raster.raster import Raster
from ..raster.sampling import spread_windows

_SIDE, _MOST_WINDOWS = 256, 16
_MOST_VALUES = 3
_LEAST_REPEATS, _LEAST_REST = 3, 30  # pixels of a stray value, and of all the others
_STANDS_OUT = 4  # times as many flat squares as the fifth commonest value has
_SPIKE, _LEAST_SPIKE = 10, 16  # times as many pixels as the fifth commonest value has; pixels
_LEAST_SQUARES = 4  # of 2 × 2 pixels, as in a patch of 3 × 3; one is enough for 0


@dataclass(frozen=True)
class Flat:
    value: tuple[float, ...]  # one a band; NaN in those that it leaves alone
    band: int  # where it differs most from the rest of the image
    ground: float  # the rest's median in that band; NaN if there is no rest
    spread: float
    is_outlier: bool  # so far from nearly all other values that it is no accident
    counts_alone: bool = False  # even a lone pixel of it
    is_spike: bool = False  # so much commoner than any other value that it is no accident

    @property
    def bands(self) -> list[int]:
        return [band for band, value in enumerate(self.value) if not math.isnan(value)]


def find_flats(raster: Raster, area: Window, only_textured: bool = False) -> list[Flat]:
    """The values whose patches are too flat, and too sharply edged, to be what a sensor saw."""
    images = [raster.read(window) for window in spread_windows(area, _SIDE, _MOST_WINDOWS)]
    values, is_blocky = _flat_values(images)
    if only_textured and (is_blocky or _has_few_values(images[0][0])):
        return []
    flats = [flat for value in values if (flat := _describe(value, images, raster))]
    flats = [flat for flat in flats if not is_blocky or flat.is_outlier or not any(flat.value)]
    spike = None if is_blocky else _spike(images)
    if spike is not None and (flat := _describe(spike, images, raster)):
        others = [item for item in flats if item.value != flat.value]
        flats = [replace(flat, is_spike=True), *others]
    for band, value in _strays(images, flats):
        single = np.full(raster.bands, np.nan, np.float32)
        single[band] = value
        flats += filter(None, [_describe(single, images, raster)])
    return flats


def _has_few_values(band: Array) -> bool:
    """The first row most often tells, which saves sorting the rest."""
    return all(len(np.unique(part)) < _LEAST_REST for part in (band[0], band))


def _flat_values(images: list[Array]) -> tuple[list[Array], bool]:
    """Those with the most flat squares, and whether the image is flat all over, as if enlarged."""
    squares = np.concatenate([_flat_squares(image) for image in images], axis=1)
    if not squares.size:
        return [], False
    _, firsts, counts = np.unique(squares.sum(axis=0), return_index=True, return_counts=True)
    order = np.argsort(-counts)
    usual = counts[order[4]] if len(order) > 4 else 0
    valid = sum(int(np.isfinite(image[0]).sum()) for image in images)
    values = [
        value
        for index in order[:_MOST_VALUES]
        for value in [squares[:, firsts[index]]]
        if counts[index] >= max(_STANDS_OUT * usual, _LEAST_SQUARES if value.any() else 1)
    ]
    return values, bool(counts[order[1:]].sum() > 0.3 * max(valid - counts[order[0]], 1))


def _spike(images: list[Array]) -> Array | None:
    """The value of thin stripes or scattered pixels, which make no flat squares."""
    pixels = np.concatenate([image.reshape(len(image), -1) for image in images], axis=1)
    pixels = pixels[:, :: pixels.shape[1] // 20_000 + 1]
    sums = pixels.sum(axis=0, dtype=np.float64)
    levels, counts = np.unique(sums[np.isfinite(sums)], return_counts=True)
    if len(counts) < _LEAST_REST or counts.max() < max(_SPIKE * np.sort(counts)[-5], _LEAST_SPIKE):
        return None
    return np.median(pixels[:, sums == levels[counts.argmax()]], axis=1)


def _strays(images: list[Array], known: list[Flat]) -> Iterator[tuple[int, float]]:
    """Fills of one band, or of lone pixels: an extreme that repeats far from the rest, or 0."""
    for band in range(len(images[0])):
        values = np.concatenate([image[band].ravel() for image in images])
        taken = [flat.value[band] for flat in known]
        for value in {float(np.fmin.reduce(values)), float(np.fmax.reduce(values)), 0.0}:
            count = np.count_nonzero(values == value)
            if count < _LEAST_REPEATS or value in taken:
                continue
            is_fill = _is_isolated(value, values) and count >= _LEAST_REPEATS * _copies(values)
            if is_fill or (not value and _has_zero_patches(images, band)):
                yield band, value


def _copies(values: Array) -> int:
    """How often even the rarest values come, in a band that was resampled to smaller pixels."""
    counts = np.unique(values[np.isfinite(values)], return_counts=True)[1]
    return int(np.sort(counts)[len(counts) // 20])


def _has_zero_patches(images: list[Array], band: int) -> bool:
    """In one of several bands. Those of a single band are among its flat values already."""
    zeros = (np.where(image[[band]] == 0, 0, np.nan) for image in images if len(image) > 1)
    return sum(_flat_squares(item).size for item in zeros) >= _LEAST_SQUARES


def _is_isolated(value: float, values: Array) -> bool:
    """Whether a value lies well beyond all the others."""
    is_other = np.isfinite(values) & (values != value)
    count = np.count_nonzero(is_other)
    if count < _LEAST_REST:
        return False
    step = count // 20_000 + 1
    sample = values[::step][is_other[::step]]
    low, high = np.percentile(sample if sample.size else values[is_other], (25, 75))
    reach = 0.5 * (high - low)
    near = values <= value + reach, values >= value - reach
    return bool(reach > 0) and not all((is_other & side).any() for side in near)


def _flat_squares(image: Array) -> Array:
    """The (bands, squares) values of the squares of 2 × 2 equal pixels."""
    corner = image[:, :-1, :-1]
    flat = np.ones(corner.shape[1:], bool)
    for band, own in zip(image, corner):
        for other in (band[1:, :-1], band[:-1, 1:], band[1:, 1:]):
            flat &= own == other
            if not flat.any():
                return np.empty((len(image), 0), image.dtype)
    return corner[:, flat]


def _describe(value: Array, images: list[Array], raster: Raster) -> Flat | None:
    """None where the values around run smoothly into it, as they do where they are clipped."""
    same = [_holds(image, value) for image in images]
    others = [image[:, ~own & np.isfinite(image).all(axis=0)] for image, own in zip(images, same)]
    rest = np.concatenate(others, axis=1)
    if not rest.size:
        return Flat(tuple(value.tolist()), int(np.isfinite(value).argmax()), np.nan, 0.0, True)
    lowest, low, middle, high, highest = np.percentile(
        rest[:, :: rest.shape[1] // 20_000 + 1], (0.5, 25, 50, 75, 99.5), axis=1
    )
    band = int(np.nanargmax(np.abs(value - middle) / np.maximum(high - low, 1e-30)))
    rim = np.concatenate([image[band][_beside(own) & ~own] for image, own in zip(images, same)])
    steps = np.abs(rim[np.isfinite(rim)] - value[band])
    spread = float(high[band] - low[band])
    if steps.size and np.median(steps) <= max(0.1 * spread, 2.5 * _step(rest[band], raster)):
        return None
    is_outlier = not lowest[band] - spread <= value[band] <= highest[band] + spread
    is_speckle = sum(int((own & ~_beside(own)).sum()) for own in same) > 0.02 * rest.shape[1]
    alone = is_speckle or (is_outlier and value[band] != 0) or _is_isolated(value[band], rest[band])
    return Flat(tuple(value.tolist()), band, float(middle[band]), spread, is_outlier, alone)


def _step(values: Array, raster: Raster) -> float:
    """The least difference that the sensor tells. Images from 8-bit sensors have wide steps."""
    stored = float(np.abs(raster.encoding.scale).max()) if raster.encoding.is_integer else 0.0
    sample = values[:: values.size // 20_000 + 1]
    levels = np.unique(sample)
    is_stepped = _LEAST_REST <= len(levels) < sample.size / 20
    return max(stored, float(np.median(np.diff(levels))) if is_stepped else 0.0)


def _holds(image: Array, value: Array) -> Array:
    bands = np.isfinite(value)
    return ((image if bands.all() else image[bands]) == value[bands, None, None]).all(axis=0)


def _beside(marked: Array) -> Array:
    around = np.pad(marked, 1)
    return around[:-2, 1:-1] | around[2:, 1:-1] | around[1:-1, :-2] | around[1:-1, 2:]


def read_with_patches(layer: Layer, flat: Flat, window: Window) -> tuple[Array, Array]:
    """The values, and where they are in a patch of the flat one."""
    outer = window.grown(1)
    values = layer.read(outer)
    same = _holds(values, np.array(flat.value, np.float32))
    if not flat.counts_alone:
        same &= _beside(same)
    return values[(..., *window.within(outer))], same[window.within(outer)]


@dataclass(frozen=True, eq=False)
class WithoutFlat:
    """A layer whose patches of one value are missing, but for those in the cells that are kept."""

    source: Layer
    flat: Flat
    side: int  # of a cell, in pixels
    cells: Window  # what ``kept`` covers
    kept: Array

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, window: Window) -> Array:
        values, patches = read_with_patches(self.source, self.flat, window)
        rows, cols = np.nonzero(patches)
        down = (rows + window.row) // self.side - self.cells.row
        across = (cols + window.col) // self.side - self.cells.col
        hidden = ~self.kept[
            down.clip(0, self.cells.height - 1), across.clip(0, self.cells.width - 1)
        ]
        values[np.array(self.flat.bands)[:, None], rows[hidden], cols[hidden]] = np.nan
        return np.ascontiguousarray(values)
