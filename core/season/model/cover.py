"""Land cover as each place's history in a few numbers, so that like places can be pooled."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...blocks.clustering import kmeans
from ...blocks.jit import kernel
from ...blocks.mixing import mix, new_planes, padded_planes
from ...blocks.unrolled import (
    RUN,
    add_products,
    add_squared_differences,
    divided,
    load_run,
    products,
    run_from,
    run_of,
    store_run,
)
from .kriging import COMPONENTS

_ALIKE = 0.8  # the distance between histories, against their spread, at which they stop being so
_CLASSES = 10
FEATURES = COMPONENTS + _CLASSES
_MOST_NODES, _MOST_NOISY = 2000, 500
_PENALTIES = np.logspace(-2, 4, 19)


@dataclass(frozen=True)
class LandCover:
    """The principal components of (images, bands) histories, and soft classes among them."""

    axes: Array  # (COMPONENTS, images × bands)
    centres: Array  # (classes, COMPONENTS)

    @classmethod
    def fit(cls, anomalies: Array, weights: Array) -> LandCover:
        """From (images, bands, places) and each image's weight. All bands count alike."""
        values = anomalies[..., :: anomalies.shape[-1] // _MOST_NODES + 1].astype(np.float64)
        bands, count = values.shape[1:]
        spreads = np.sqrt(weights @ (values**2).sum(axis=-1) / max(count, 1) * bands)
        scales = (np.sqrt(weights)[:, None] / np.where(spreads > 0, spreads, np.inf)).ravel()
        scaled = values.reshape(len(scales), -1) * scales[:, None]
        vectors = np.linalg.eigh(scaled @ scaled.T)[1].T[::-1][:COMPONENTS]
        axes = np.zeros((COMPONENTS, len(scales)), np.float32)
        axes[: len(vectors)] = vectors * scales / _ALIKE
        cover = replace(cls.uniform(len(scales)), axes=axes)
        if not count:
            return cover
        centres = kmeans(cover.scores(values), _CLASSES, iterations=1).astype(np.float32)
        return replace(cover, centres=np.resize(centres, cover.centres.shape))

    @classmethod
    def uniform(cls, values: int) -> LandCover:
        """In which all histories of so many values are alike."""
        return cls(
            *(np.zeros(x, np.float32) for x in ((COMPONENTS, values), (_CLASSES, COMPONENTS)))
        )

    def scores(self, anomalies: Array) -> Array:
        """(COMPONENTS, ...) from (images, bands, ...)."""
        return mix(self.axes, anomalies.reshape(self.axes.shape[1], *anomalies.shape[2:]))

    def features(self, scores: Array) -> Array:
        """The scores z, then each class's membership 1 / (1 + |z − centre|²)²."""
        count = scores[0].size
        features = new_planes(FEATURES, count)
        features[:COMPONENTS, :count] = scores.reshape(COMPONENTS, -1)
        add_memberships(features, self.centres)
        return features[:, :count].reshape(FEATURES, *scores.shape[1:])

    def feature_noise(self, anomalies: Array, noise: Array) -> Array:
        """The features' covariance from each band's pixel noise, at (images, bands, places)."""
        values = anomalies[..., :: anomalies.shape[-1] // _MOST_NOISY + 1]
        noisy = values + noise[:, None] * np.random.default_rng(0).normal(size=values.shape)
        errors = np.subtract(*(self.features(self.scores(item)) for item in (noisy, values)))
        return errors @ errors.T.astype(np.float64) / max(errors.shape[1], 1)


@kernel
def add_memberships(features: Array, centres: Array) -> None:
    """Complete ``new_planes`` of features that so far hold only the scores."""
    size, one = features.shape[1], run_of(1)
    for start in range(0, size - RUN + 1, RUN):
        for kind in range(_CLASSES):
            apart = one
            for component in range(COMPONENTS):
                own = load_run(features, component * size + start)
                centre = run_from(centres, kind * COMPONENTS + component)
                apart = add_squared_differences(apart, own, centre)
            place = (COMPONENTS + kind) * size + start
            store_run(features, place, divided(one, products(apart, apart)))


def variance_over_images(anomalies: Array, weights: Array) -> Array:
    """The weighted variance of (images, ...) values."""
    values, count = padded_planes(anomalies), anomalies[0].size
    variances = np.zeros_like(values[0])
    add_variances(values, weights.astype(np.float32), 1.0, variances)
    return variances[:count].reshape(anomalies.shape[1:])


@kernel
def add_variances(values: Array, weights: Array, factor: float, totals: Array) -> None:
    """Add a multiple of the weighted variance over (images, places) ``new_planes``."""
    size = values.shape[1]
    for start in range(0, size - RUN + 1, RUN):
        mean = squares = zero = run_of(0)
        for image in range(len(values)):
            own = load_run(values, image * size + start)
            mean = add_products(mean, run_from(weights, image), own)
        for image in range(len(values)):
            own = add_squared_differences(zero, load_run(values, image * size + start), mean)
            squares = add_products(squares, run_from(weights, image), own)
        store_run(totals, start, add_products(load_run(totals, start), run_of(factor), squares))


def ridge_regression(
    features: Array, targets: Array, noise: Array | float = 0.0
) -> tuple[Array, Array]:
    """The intercepts and the (..., features) slopes of (..., samples) targets.

    Each target's penalty is averaged over its marginal likelihood, so that features which explain
    little get slopes near 0. Samples are in order of place, and count for less the more their
    residuals are like their neighbours'. ``noise`` is the covariance of errors that the features
    will have where the slopes are used, and do not have here.
    """
    count = max(features.shape[1], 1)
    centre, means = (x.sum(axis=-1, dtype=np.float64) / count for x in (features, targets))
    features, targets = features - centre[:, None], targets - means[..., None]
    sizes, axes = np.linalg.eigh(features @ features.T + count * noise)
    sizes, products = np.maximum(sizes, 0), targets @ features.T @ axes
    left = targets - (products / (sizes + _PENALTIES[6])) @ axes.T @ features
    alike = np.clip((left[..., 1:] * left[..., :-1]).sum() / ((left**2).sum() + 1e-300), 0, 0.9)
    facts = min(count * ((1 - alike) / (1 + alike)) ** 2 + 5, count)
    sizes, penalties = sizes[:, None], _PENALTIES * count / facts
    left = (targets**2).sum(axis=-1, keepdims=True) - products**2 @ (1 / (sizes + penalties))
    costs = facts * np.log(np.maximum(left, 1e-300)) + np.log1p(sizes / penalties).sum(axis=0)
    chances = np.exp((costs.min(axis=-1, keepdims=True) - costs) / 2)
    chances /= chances.sum(axis=-1, keepdims=True)
    slopes = products * (chances @ (1 / (sizes + penalties)).T) @ axes.T
    return (means - slopes @ centre).astype(np.float32), slopes.astype(np.float32)
