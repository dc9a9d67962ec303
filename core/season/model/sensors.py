"""The coarse sensors' errors: each image's gain and offset, each cell's bias, and the noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...blocks.robust import TO_SIGMA, median
from ..images import Dated
from .footprint_prior import weighted_mean
from .innovations import Matches, cell_biases
from .levels import SceneCurve, SceneMeasures

_FEWEST_CELLS, _MOST_CELLS = 3, 600
_HALF_TRUSTED = 30  # cells, with which an image's own gain counts half
_LEAST_SLOPE = 0.25
_OUTLIER = 3.0  # standard deviations, at which a cell counts half
_PASSING_MISFIT = 0.25  # the share of the misfit that is taken for noise, until two dates show it


def follows_ground(coarse: Array, fine: Array, weights: Array) -> bool:
    """False if the slope of the coarse cells on the fine ones is surely near 0 in every band.

    The arrays are (pairs, bands, rows, columns). Over even ground nothing is sure.
    """
    y, x = (item - weighted_mean(item, weights, (2, 3)) for item in (coarse, fine))
    xy, xx, yy = ((weights * it).sum((0, 2, 3), np.float64) for it in (x * y, x * x, y * y))
    count = weights.max(axis=0).sum(axis=(1, 2))
    return bool((xy + 2 * np.sqrt(xx * yy / np.maximum(count, 1)) >= _LEAST_SLOPE * xx).any())


def match_images(
    images: Sequence[Dated], cells: Array, kriged: Array, fine: SceneMeasures
) -> tuple[Matches, SceneCurve]:
    """The correction of each coarse image, and the scene's level through time.

    Each image is regressed on the kriged fine images. The slopes and the means of all are then
    parted into the ground's change, which stays, and the sensor's, which is taken out.

    Parameters
    ----------
    images : sequence of Dated
        The coarse images.
    cells, kriged : (images, bands, cells) arrays
        Their values, and what is expected of them about the scene's level.
    fine : SceneMeasures
        The levels of the fine images.
    """
    step = cells.shape[-1] // _MOST_CELLS + 1
    cells, kriged = (x[..., ::step].astype(np.float64) for x in (cells, kriged))
    counts = np.isfinite(cells).sum(axis=-1).min(axis=-1)
    used = counts >= min(_FEWEST_CELLS, max(cells.shape[-1], 1))
    days, sensors = np.array([i.day for i in images]), np.array([i.sensor for i in images])
    gains, offsets = np.ones(cells.shape[:2]), np.full(cells.shape[:2], np.nan)
    if used.any():
        coarse = SceneMeasures(
            days[used], gains[used], counts[used] / cells.shape[-1], list(sensors[used])
        )
        gains[used], offsets[used], curve = _matched(cells[used], kriged[used], fine, coarse)
    else:
        curve = SceneCurve.fit(fine)
    for sensor in set(sensors[used]):  # an image with too few cells is as its neighbours
        own, others = (sensors == sensor) & used, (sensors == sensor) & ~used
        for band in (*gains.T, *offsets.T):
            band[others] = np.interp(days[others], days[own], band[own])
    parts = (x.astype(np.float32)[..., None, None] for x in (gains, offsets))
    return dict(zip(images, zip(*parts))), curve


def _matched(
    cells: Array, kriged: Array, fine: SceneMeasures, coarse: SceneMeasures
) -> tuple[Array, Array, SceneCurve]:
    """The gains, the offsets and the level. The values of ``coarse`` are found here."""
    logs = np.log(_slopes(cells, kriged))
    contrast = SceneCurve.fit(replace(fine, values=0 * fine.values), replace(coarse, values=logs))
    gains, sensors = np.exp(contrast.on(coarse.days)[0] - logs), np.array(coarse.sensors)
    usual = {name: np.median(gains[sensors == name], axis=0) for name in set(sensors)}
    # The median, so that a flood or a fire is not taken for the sensor's doing.
    means = median(cells - kriged / gains[..., None])
    levels = means * [usual[name] for name in sensors]
    return gains, -means * gains, SceneCurve.fit(fine, replace(coarse, values=levels))


def _slopes(cells: Array, kriged: Array) -> Array:
    """Of each image and band, by a robust regression that is drawn toward 1."""
    valid = np.isfinite(cells)
    slopes, values = np.ones((*cells.shape[:2], 1)), np.where(valid, cells, 0)
    for _ in range(2):
        left = cells - slopes * kriged
        left = np.abs(left - median(left)[..., None])
        limit = _OUTLIER * TO_SIGMA * median(left)[..., None] + 1e-30
        weights = np.nan_to_num(1 / (1 + np.minimum(left / limit, 1e6) ** 4))
        x, y = (item - weighted_mean(item, weights, -1) for item in (kriged, values))
        products = (weighted_mean(x * item, weights, -1) + 1e-30 for item in (y, x))
        count = weights.sum(axis=-1, keepdims=True)
        slopes = np.clip(np.divide(*products), 0.5, 2) ** (count / (count + _HALF_TRUSTED))
    return slopes[..., 0]


def misfit_variances(misfits: Array, weights: Array) -> tuple[Array, Array]:
    """Each band's noise, and the shrinkage for ``cell_biases``, by an analysis of variance."""
    misfits = misfits - weighted_mean(misfits, weights, (2, 3))
    total = weighted_mean(misfits**2, weights, (0, 2, 3)).ravel()
    within = weights * (misfits - cell_biases(misfits, weights, np.float32(1e-6))) ** 2
    dates = weights.sum(axis=0)
    freedom = (dates - (weights**2).sum(axis=0) / (dates + 1e-6)).sum(axis=(1, 2))
    noise = (within.sum(axis=(0, 2, 3)) + _PASSING_MISFIT * total) / (freedom + 1)
    shrinkage = noise / np.maximum(total - noise, 0.05 * noise + 1e-30) + 0.01
    return noise, shrinkage.astype(np.float32)[:, None, None]
