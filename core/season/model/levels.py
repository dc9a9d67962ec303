"""The scene's mean through time, parted from what each sensor adds to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from .temporal import YEAR, exponential, matern, periodic
from .variance_components import UNKNOWN_CONSTANT, estimate_variances

_ORBIT = 16  # days after which MODIS and VIIRS see the ground from the same angle
# The expected variances, against each other. They are weak, and were chosen on the real seasons.
_OF_GROUND = np.array([0.1, 3.0, 0.2, 1.0, 400.0])  # in the order of ``_ground``
_OF_ATMOSPHERE, _OF_IMAGE, _OF_FILLING = 0.12, 0.01, 3.0  # of a fine image
_OF_COARSE = np.array([0.03, 0.01, 0.2, 0.003, 0.01])  # in the order of ``_coarse``
_STRENGTH, _IMAGE_STRENGTH = 0.3, 0.035  # in dates
_ATMOSPHERE_DAYS = 4.0


def _ground(lags: Array) -> Array:
    """Passing and lasting change, quick and slow growth, and the yearly cycle."""
    rough = exponential(lags, 1.5), exponential(lags, 200)
    yearly = periodic(lags, YEAR) * exponential(lags, 5000)
    return np.array([*rough, matern(lags, 24), matern(lags, 100), yearly])


def _coarse(lags: Array, noise: Array) -> Array:
    """Daily noise, weather, drift, and the view angle as a jagged and as a smooth cycle."""
    cycles = lags % _ORBIT == 0, periodic(lags, _ORBIT)
    return np.array([np.diag(noise), exponential(lags, 6), matern(lags, 90), *cycles])


@dataclass(frozen=True)
class SceneMeasures:
    """One number for each image and band, such as its mean."""

    days: Array
    values: Array  # (images, bands)
    clear: Array  # the share of the ground that each is taken from
    sensors: Sequence[str] = ()


@dataclass(frozen=True)
class SceneCurve:
    """The kriged curve of a measure, as the fine sensor would see it.

    fine = ground + atmosphere, and coarse = ground + its sensor's bias + drift + cycle + noise.
    """

    days: Array  # of the fine images, then of the coarse ones
    is_fine: Array
    variances: Array  # of the ground's parts, then of the atmosphere
    precision: Array  # between the images
    first: Array  # the first one's covariance with each
    values: Array  # (images, bands), less ``mean``
    mean: Array
    scales: Array

    @classmethod
    def fit(cls, fine: SceneMeasures, coarse: SceneMeasures | None = None) -> SceneCurve:
        both = [fine, coarse] if coarse else [fine]
        days, values, clear = (
            np.concatenate([getattr(item, name) for item in both]).astype(np.float64)
            for name in ("days", "values", "clear")
        )
        names = list(coarse.sensors) if coarse else []
        groups = np.array([-1] * len(fine.days) + [names.index(name) for name in names])
        is_fine, lags, same = groups < 0, days[:, None] - days, groups[:, None] == groups
        parts = [*_ground(lags), exponential(lags, _ATMOSPHERE_DAYS) * (same & is_fine)]
        expected = [*_OF_GROUND, _OF_ATMOSPHERE]
        if names:
            parts += list(_coarse(lags, 1 / np.maximum(clear, 0.01)) * (same & ~is_fine))
            expected += list(_OF_COARSE)
        strengths = [_STRENGTH] * len(parts) + [_IMAGE_STRENGTH] * len(fine.days)
        parts += map(np.diag, np.eye(len(days))[is_fine])
        expected += list(_OF_IMAGE + _OF_FILLING * (1 - fine.clear) ** 2)
        mean = values[is_fine].mean(axis=0)
        values = values - mean
        for group in set(groups) - {-1}:  # far from 0, even a vast variance would shrink a bias
            values[groups == group] -= values[groups == group].mean(axis=0)
        variances, scales = estimate_variances(
            np.array(parts), np.array(expected), np.array(strengths), values[..., None], groups
        )
        covariance = np.tensordot(variances, parts, 1) + UNKNOWN_CONSTANT * same
        shared, precision = variances[: len(_OF_GROUND) + 1], np.linalg.inv(covariance)
        return cls(days, is_fine, shared, precision, covariance[0], values, mean, scales)

    def on(self, days: Array) -> tuple[Array, Array]:
        """The (days, bands) values, and their variances."""
        lags = self.days - days[:, None]
        shared = np.tensordot(self.variances[:-1], _ground(lags), 1) + self.is_fine * (
            self.variances[-1] * exponential(lags, _ATMOSPHERE_DAYS) + UNKNOWN_CONSTANT
        )
        weights = (shared - self.first) @ self.precision.T  # so the vast variance cancels
        apart = self.variances.sum() + UNKNOWN_CONSTANT + self.first[0] - 2 * shared[:, 0]
        variances = np.maximum(apart - (weights * (shared - self.first)).sum(axis=1), 0)
        return self.mean + self.values[0] + weights @ self.values, variances[:, None] * self.scales


def image_levels(images: Array) -> Array:
    """The mean of each band of (images, bands, ...), as if all showed the same ground.

    These are the row effects of a two-way analysis of variance with missing values.
    """
    values = images.reshape(*images.shape[:2], -1).astype(np.float64)
    valid = np.isfinite(values)
    values, pattern = np.nan_to_num(values), np.zeros(valid.shape[1:])
    for _ in range(1 if (valid == valid[0]).all() else 4):
        levels = ((values - pattern) * valid).sum(axis=2) / np.maximum(valid.sum(axis=2), 1)
        pattern = ((values - levels[..., None]) * valid).sum(axis=0)
        pattern /= np.maximum(valid.sum(axis=0), 1)
    seen = valid.any(axis=2)
    usual = levels.sum(axis=0, where=seen) / np.maximum(seen.sum(axis=0), 1)
    return np.where(seen, levels, usual).astype(np.float32)
