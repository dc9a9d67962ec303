"""Filling the gaps of a fine image from other dates, like pixels, and the pixels around."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...blocks.mixing import mix
from ..images import Dated
from . import seams
from .cover import LandCover, ridge_regression
from .ground import SampleGround
from .histories import Histories, predict_places
from .levels import image_levels
from .support import history_weights
from .temporal import TemporalCovariance

_HALF_TRUSTED = 0.1  # the clear share at which an image's own pixels count half for its gaps
_MOST_POINTS = 3000
_GAP_FACTOR = 0.8  # the variance in a gap, against that of the clear pixels' residuals


@dataclass(frozen=True)
class Filled:
    """A fine image with its gaps predicted. It is NaN where no source shows the ground."""

    values: Array
    variances: Array | None = None  # None if every value is as observed
    depth: Array | None = None  # by pixel: 0 in the clear, rising to 1 well inside a gap


@dataclass(frozen=True)
class GapModel:
    """An image as its sources kriged in time, plus a regression on their land cover."""

    sources: tuple[Dated, ...]
    levels: Array  # (sources, bands, 1, 1)
    temporal: TemporalCovariance
    cover: LandCover
    weights: Array  # of the sources
    intercepts: Array  # by band
    slopes: Array  # (bands, features)
    variances: Array  # by band, of what is left

    @classmethod
    def fit(cls, sample: SampleGround, image: Dated, sources: Sequence[Dated]) -> GapModel:
        images = sorted([image, *sources], key=lambda item: item.day)
        own, days = images.index(image), np.array([item.day for item in images])
        points = sample.points(images)
        levels = image_levels(points)[..., None, None]
        temporal = TemporalCovariance.fit(days, points - levels).without(image.day)
        [weights], [variance] = temporal.kriging(np.array([image.day]))
        levels, anomalies = (np.delete(x, own, axis=0) for x in (levels, points - levels))
        known = temporal.impute(anomalies).all(axis=0)
        cover = LandCover.fit(anomalies[..., known], history_weights(sources, image.day))

        level = np.tensordot(weights, levels, 1)[..., 0]
        clear = known & np.isfinite(points[own]).all(axis=0)
        share = clear.sum() / max(known.sum(), 1)
        clear &= np.cumsum(clear).reshape(clear.shape) % (clear.sum() // _MOST_POINTS + 1) == 0
        history = anomalies[..., clear]
        residuals = points[own][:, clear] - level - np.tensordot(weights, history, 1)
        features = cover.features(cover.scores(history))
        trust = share / (share + _HALF_TRUSTED * (1 - share))
        is_averaged = any(item.pixel > 1 for item in images)  # the points are then nodes
        noise = cover.feature_noise(history, is_averaged * sample.pixel_noise(sources))
        intercepts, slopes = (trust * it for it in ridge_regression(features, residuals, noise))
        left = residuals - intercepts[:, None] - slopes @ features
        variances = trust * (left**2).sum(axis=1) / max(clear.sum(), 1)
        variances += (1 - trust) * (variance * temporal.scales + levels.var(axis=0).ravel() / 4)
        found = intercepts + level[:, 0], slopes, (_GAP_FACTOR * variances).astype(np.float32)
        return cls(tuple(sources), levels, temporal, cover, weights, *found)

    def predict(self, sources: Sequence[Array], places: Array) -> tuple[Array, Array]:
        """At flat indices of its sources' pixels or nodes: the image, and its cover's scores."""
        histories = Histories.of(sources, self.levels, self.temporal, self.cover)
        about = (
            np.ascontiguousarray(x, np.float32)
            for x in (self.weights, self.intercepts, self.slopes)
        )
        return predict_places(histories, places, *about)

    def fill_pixels(self, own: Filled, sources: Sequence[Array], with_variances: bool) -> Filled:
        """The errors at a gap's edge are carried into it, so that no step shows."""
        bands, shape = len(own.values), own.values.shape[1:]
        near = seams.surroundings(np.isnan(own.values).any(axis=0))
        values = own.values.reshape(bands, -1).take(near, axis=1)
        predicted, scores = self.predict(sources, near)
        carried, faded = seams.carried_in(values - predicted, scores, near, shape[1])
        predicted += carried
        filled, depth = own.values.copy(), np.zeros(shape, np.float32)
        variances = None
        if with_variances:
            variances = np.zeros_like(filled) if own.variances is None else own.variances.copy()
        for band in range(bands):
            gaps = np.flatnonzero(np.isnan(values[band]))
            places = near[gaps]
            filled[band].ravel()[places] = predicted[band, gaps]
            depth.ravel()[places] = faded[gaps]
            if variances is not None:
                # Where the nearest images have gaps too, the prediction comes from further away.
                seen = np.array([source[band].take(places) for source in sources])
                unseen = mix(np.abs(self.weights), np.isnan(seen))
                variance = self.variances[band] * (1 + faded[gaps]) / 2 * (1 + unseen)
                variances[band].ravel()[places] = variance
        return Filled(filled, variances, depth)
