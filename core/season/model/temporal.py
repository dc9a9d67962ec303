"""How a pixel's values are correlated in time, and kriging between its dates with that."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...blocks.mixing import new_planes, padded_planes
from .imputing import impute, new_patterns
from .variance_components import UNKNOWN_CONSTANT, estimate_variances

YEAR = 365.25
# The share that each part is expected to have in the change from one image to the next, in the
# order of ``_parts``. They were chosen on the real seasons.
_SHARES = np.array([0.1, 0.1, 0.3, 0.4, 0.15, 0.15, 0.3])
_IMAGE_NOISE = 0.02  # the same, of the noise that each image has beyond its sensor's
_STRENGTH, _IMAGE_STRENGTH = 0.3, 0.05  # of these expectations, in dates
_USUAL_GAP = 16.0  # days; it stands in where there is only one image
_CHANGE_OF_ONE = 0.05  # of the variance over the ground, which is then all there is to go by
_MOST_PIXELS = 1000


def matern(lags: Array, length: float) -> Array:
    """The Matérn correlation with ν = 5/2, of a smooth curve."""
    x = np.abs(lags) * (5**0.5 / length)
    return (1 + x + x * x / 3) * np.exp(-x)


def exponential(lags: Array, length: float) -> Array:
    """The correlation of a rough curve. Kriging with a long one draws straight lines."""
    return np.exp(-np.abs(lags) / length)


def periodic(lags: Array, period: float) -> Array:
    """The correlation of a smooth curve that repeats itself."""
    return np.exp(-2 * np.sin(np.pi * lags / period) ** 2)


def _parts(lags: Array) -> Array:
    """Sensor noise, passing and lasting change, growth at three speeds, and the yearly cycle."""
    rough = (exponential(lags, length) for length in (3, 200))
    smooth = (matern(lags, length) for length in (24, 72, 216))
    return np.array([lags == 0, *rough, *smooth, periodic(lags, YEAR) * exponential(lags, 2000)])


@dataclass(frozen=True)
class TemporalCovariance:
    """Of a pixel's values about their images' levels: scale × (Σ θₖ kₖ(lag) + image noise)."""

    days: Array  # of the images
    variances: Array  # θ
    noise: Array  # by image
    scales: Array  # by band

    @classmethod
    def fit(cls, days: Array, anomalies: Array) -> TemporalCovariance:
        """``anomalies`` are (images, bands, ...) values less their levels, with NaN."""
        values = anomalies.reshape(*anomalies.shape[:2], -1)
        values = values[..., np.isfinite(values).any(axis=(0, 1))]
        values = values[..., :: values.shape[-1] // _MOST_PIXELS + 1]
        count, gap = len(days), np.median(np.diff(days)) if len(days) > 1 else _USUAL_GAP
        expected = _SHARES / np.maximum(1 - _parts(np.float64(gap)), 0.02)
        found, scales = np.append(expected, [_IMAGE_NOISE] * count), np.zeros(values.shape[1])
        if values.size:
            parts = np.concatenate([_parts(days[:, None] - days), [*map(np.diag, np.eye(count))]])
            strengths = np.repeat([_STRENGTH, _IMAGE_STRENGTH], [len(expected), count])
            found, scales = estimate_variances(parts, found, strengths, values, 0 * days)
        contrast = np.nansum(values**2, (0, 2), np.float64) / max(values[:, 0].size, 1)
        scales = np.where(scales > 0, scales, _CHANGE_OF_ONE * contrast) + 1e-8 * contrast + 1e-30
        return cls(days, found[:-count], found[-count:], scales)

    def without(self, day: int) -> TemporalCovariance:
        kept = self.days != day
        return TemporalCovariance(self.days[kept], self.variances, self.noise[kept], self.scales)

    @functools.cached_property
    def matrix(self) -> Array:
        """Between the images, with the pixel's unknown mean."""
        return self._at(self.days[:, None] - self.days) + np.diag(self.noise) + UNKNOWN_CONSTANT

    @functools.cached_property
    def precision(self) -> Array:
        return np.linalg.inv(self.matrix)

    def weights(self, days: Array) -> Array:
        """(days, images), of ordinary kriging. On the day of an image it is the image itself."""
        lags = self.days[:, None] - days
        found = np.linalg.solve(self.matrix, self._at(lags) + UNKNOWN_CONSTANT)
        return np.where((lags == 0).any(axis=0), lags == 0, found).T

    def kriging(self, days: Array) -> tuple[Array, Array]:
        """The weights on some days, and the errors' variances as multiples of the scale."""
        weights = self.weights(days)
        explained = (weights * (self._at(self.days - days[:, None]) + UNKNOWN_CONSTANT)).sum(axis=1)
        return weights, np.maximum(self.variances.sum() + UNKNOWN_CONSTANT - explained, 0)

    def impute(self, anomalies: Array) -> Array:
        """Krige each missing value of (images, ...) from the others of its pixel, in place.

        Returns where any image has a value. Elsewhere all become 0.
        """
        values, shape = padded_planes(anomalies), anomalies.shape[1:]
        blank = new_planes(1, anomalies[0].size)
        impute(values[None], self.precision, new_patterns(len(values)), blank)
        anomalies[:] = values[:, : anomalies[0].size].reshape(anomalies.shape)
        return blank[0, : anomalies[0].size].reshape(shape) == 0

    def _at(self, lags: Array) -> Array:
        return np.tensordot(self.variances, _parts(lags), 1)
