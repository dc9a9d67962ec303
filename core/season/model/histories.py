"""Predicting pixels from their histories: their values in a few fine images.

All steps run on one row before the next is read, so that nothing between them leaves the
processor's cache and a tile needs no memory but its images and its results.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...blocks.jit import kernel
from ...blocks.mixing import mix_into, new_planes
from .cover import FEATURES, LandCover, add_memberships, add_variances
from .imputing import Patterns, impute, new_patterns
from .kriging import COMPONENTS
from .sharing import NearbyNodes, share_out
from .support import MOST_IMAGES
from .temporal import TemporalCovariance

_BLOCK = 512  # places that are predicted together


def as_tuple(arrays: Sequence[Array]) -> tuple[Array, ...]:
    """Always of one length, as a kernel is compiled anew for each."""
    if len(arrays) > MOST_IMAGES:
        raise ValueError(f"A kernel takes at most {MOST_IMAGES} arrays.")
    return (*arrays, *[arrays[0]] * (MOST_IMAGES - len(arrays)))


class Histories(NamedTuple):
    """Fine images of one window, and what turns them into anomalies and land cover."""

    images: tuple[Array, ...]  # each (bands, rows, columns), with NaN
    levels: Array  # (images, bands)
    precision: Array  # between the images
    axes: Array  # (COMPONENTS, bands × images)
    centres: Array

    @classmethod
    def of(
        cls,
        images: Sequence[Array],
        levels: Array,
        temporal: TemporalCovariance,
        cover: LandCover | None,
    ) -> Histories:
        cover = cover or LandCover.uniform(levels.size)
        axes = cover.axes.reshape(COMPONENTS, len(images), -1).swapaxes(1, 2)
        return cls(
            as_tuple([np.require(image, np.float32, ["C", "W"]) for image in images]),
            levels.reshape(len(images), -1).astype(np.float32),
            temporal.precision,
            np.ascontiguousarray(axes).reshape(COMPONENTS, -1),
            cover.centres,
        )


class Update(NamedTuple):
    """What the coarse images add to some days of a window. A *field* is one band of one day."""

    intercepts: Array  # by field
    slopes: Array  # (fields, FEATURES)
    changes: Array  # (rows, columns, fields), of the nodes
    near: NearbyNodes
    # A pixel's amplitude is √(base + Σ factor × its variance over the images, with these weights).
    base: float
    factors: Array  # by band
    image_weights: Array

    @classmethod
    def none(cls) -> Update:
        """Of the same types, so that the same machine code serves."""
        line, table, cube = (np.zeros((0,) * axes, np.float32) for axes in (1, 2, 3))
        whole = np.zeros(0, np.int64)
        near = NearbyNodes(cube, whole, table, whole, whole, cube)
        return cls(line, table, cube, near, 0.0, np.zeros(0), line)


class _RowBuffers(NamedTuple):
    anomalies: Array  # (bands, images, places)
    blank: Array  # (bands, places): NaN where no image has a value, and else 0
    features: Array
    known: Patterns


@kernel
def _new_buffers(histories: Histories, places: int) -> _RowBuffers:
    images, bands = histories.levels.shape
    anomalies = new_planes(bands * images, places).reshape(bands, images, -1)
    return _RowBuffers(
        anomalies, new_planes(bands, places), new_planes(FEATURES, places), new_patterns(images)
    )


@kernel
def _describe(histories: Histories, buffers: _RowBuffers, with_cover: bool) -> None:
    """Impute the anomalies that were read, and find their land cover."""
    anomalies, blank, features, known = buffers
    impute(anomalies, histories.precision, known, blank)
    if with_cover:
        mix_into(histories.axes, anomalies.reshape(-1, features.shape[1]), features)
        add_memberships(features, histories.centres)


@kernel
def predict_places(
    histories: Histories, places: Array, weights: Array, intercepts: Array, slopes: Array
) -> tuple[Array, Array]:
    """One image and the cover's scores at flat indices, as kriging in time plus a regression."""
    count, bands = histories.levels.shape
    buffers = _new_buffers(histories, _BLOCK)
    kriged, regressed = new_planes(1, _BLOCK), new_planes(bands, _BLOCK)
    values = np.empty((bands, len(places)), np.float32)
    scores = np.empty((COMPONENTS, len(places)), np.float32)
    for start in range(0, len(places), _BLOCK):
        some = places[start : start + _BLOCK]
        for image in range(count):
            for band in range(bands):
                given, own = histories.images[image][band].ravel(), buffers.anomalies[band, image]
                level = histories.levels[image, band]
                for index in range(len(some)):
                    own[index] = given[np.uint64(some[index])] - level
        _describe(histories, buffers, len(some) > 0)
        mix_into(slopes, buffers.features, regressed)
        for band in range(bands):
            mix_into(weights.reshape(1, -1), buffers.anomalies[band], kriged)
            line, blank = values[band, start:], buffers.blank[band]
            for index in range(len(some)):
                line[index] = (
                    kriged[0, index] + regressed[band, index] + blank[index] + intercepts[band]
                )
        for component in range(COMPONENTS):
            line = scores[component, start:]
            for index in range(len(some)):
                line[index] = buffers.features[component, index]
    return values, scores


@kernel
def predict_rows(
    histories: Histories,
    corner: tuple[int, int],
    weights: Array,
    levels: Array,
    limits: Array,
    update: Update,
    fading: tuple[Array, Array],
    results: tuple[Array, ...],
    added: Array,
) -> None:
    """Fill each day's (bands, rows, columns) ``results``, which start at a corner of the images.

    A day is the anomalies kriged with its row of ``weights``, plus its ``levels`` and the update.
    It is held within ``limits``: by band, the least value, the greatest, and a floor below which
    the update does not take it. ``fading`` says on which days the update is multiplied by an image
    of factors, and holds that. ``added`` gets each field's update, unless it is empty.
    """
    (days, count), (bands, height, width), (top, left) = weights.shape, results[0].shape, corner
    buffers, has_update = _new_buffers(histories, width), len(update.slopes) > 0
    kriged, amplitudes = new_planes(days, width), new_planes(1, width)[0]
    totals = new_planes(-(-days * bands // 8) * 8, width)
    for row in range(height):
        for image in range(count):
            for band in range(bands):
                given = histories.images[image][band, top + row, left:]
                own, level = buffers.anomalies[band, image], histories.levels[image, band]
                for col in range(width):
                    own[col] = given[col] - level
        _describe(histories, buffers, has_update)
        if has_update:
            _add_up(update, buffers, row, amplitudes, totals)
        for band in range(bands):
            mix_into(weights, buffers.anomalies[band], kriged)
            blank, low, high, floor = (
                buffers.blank[band],
                limits[0, band],
                limits[1, band],
                limits[2, band],
            )
            for day in range(days):
                field = day * bands + band
                change, own, level = totals[field], kriged[day], levels[day, band]
                if has_update:
                    intercept = update.intercepts[field]
                    for col in range(width):
                        change[col] += intercept
                if fading[0][day]:
                    shares = fading[1][top + row, left:]
                    for col in range(width):
                        change[col] *= shares[col]
                line = results[day][band, row]
                for col in range(width):
                    value = own[col] + level
                    least = max(min(value, floor), low)
                    value += change[col]
                    value = least if value < least else value
                    line[col] = (high if value > high else value) + blank[col]
                if added.size:
                    line = added[field, row]
                    for col in range(width):
                        line[col] = change[col]


@kernel
def _add_up(
    update: Update, buffers: _RowBuffers, row: int, amplitudes: Array, totals: Array
) -> None:
    """One row of each field's update, without its intercept."""
    amplitudes[:] = update.base
    for band, factor in enumerate(update.factors):
        add_variances(buffers.anomalies[band], update.image_weights, factor, amplitudes)
    for col in range(len(amplitudes)):
        amplitudes[col] = np.sqrt(amplitudes[col])
    mix_into(update.slopes, buffers.features, totals)
    totals[len(update.slopes) :] = 0
    share_out(update.near, update.changes, row, buffers.features, amplitudes, totals)
