"""What is learnt on the sample for updating the ground with the coarse images."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...blocks.robust import spread
from ..images import Season
from .cover import LandCover, ridge_regression, variance_over_images
from .footprint_prior import FootprintPrior
from .footprints import observe
from .ground import SampleGround
from .innovations import CoarseViews, Matches, NodeStack, cell_biases
from .levels import SceneCurve, SceneMeasures
from .sensors import follows_ground, match_images, misfit_variances
from .smoothing import Smoother
from .support import Interval, history_weights
from .temporal import TemporalCovariance

# Days beyond an interval whose innovations count: past a clear fine image, and otherwise.
_BEYOND, _MARGIN = 4, 16
_STIFFEST = 30.0  # it smooths daily values over about ±3 days
_LEAST_LEFT = 0.15  # the share of a cell's noise that smoothing in time leaves, at least
_LEAST_STEP = 0.2  # of the noise's variance; a product that is smoothed already has tiny steps
_MOST_CELLS = 1000  # that a variance is taken from
_UNPAIRED_NOISE = 0.25  # the share of the innovations taken for noise where no pair shows it


@dataclass(frozen=True)
class CoarseModel:
    """Arrays that vary in time are given on ``days``, between which they are linear."""

    prior: FootprintPrior
    matches: Matches
    shrinkage: Array  # of the cells' biases
    weights: Array  # (days, fine images), of the kriging in time
    smoother: Smoother
    noise: Array  # by band: the variance of a smoothed innovation's error
    cover: LandCover
    image_weights: Array  # in a place's history
    change: Array  # by band: the usual variance of a node over the images
    intercepts: Array  # (days, bands), of the innovations' regression on the cover
    slopes: Array  # (days, bands, features)
    energy: Array  # by band: the largest mean square of a day's residuals from that

    @classmethod
    def fit(
        cls,
        season: Season,
        interval: Interval,
        sample: SampleGround,
        stack: NodeStack,
        temporal: TemporalCovariance,
        fine: SceneMeasures,
    ) -> tuple[CoarseModel | None, SceneCurve]:
        """The model, if the coarse images show this ground at all, and the scene's level."""
        pairs = stack.pairs(season, interval, sample.cells)
        prior = FootprintPrior.fit(pairs)
        footprints = prior.footprints(pairs)
        views = CoarseViews(sample, stack, footprints, {})
        if not follows_ground(pairs.cells, views.fine, pairs.weights):
            return None, SceneCurve.fit(fine)
        seen = views.is_seen
        weights = temporal.weights(np.array([image.day for image in interval.coarse]))
        cells = np.array([sample.cells(image)[:, seen] for image in interval.coarse])
        kriged = np.tensordot(weights, views.fine[..., seen], 1)
        matches, curve = match_images(interval.coarse, cells, kriged, fine)
        views.matches = matches
        misfits = views.misfits(season, interval)
        noise, shrinkage = misfit_variances(*misfits)

        days = _days_of(interval)
        weights = temporal.weights(days)
        values = views.innovations(days, weights, cell_biases(*misfits, shrinkage))
        values = values[..., seen]
        image_weights = history_weights(interval.fine, interval.start + 0.5)
        history = stack.anomalies[..., stack.known]
        cover = LandCover.fit(history, image_weights)
        change = variance_over_images(history, image_weights).mean(axis=-1)
        change = change + 1e-3 * temporal.scales + 1e-20

        hinges = np.isin(days, temporal.days)
        variance = _variance(values, ~hinges)
        noise = np.where(noise > 0, noise, _UNPAIRED_NOISE * variance) + 1e-6 * change
        smoother = _smoother(days, hinges, values, variance, noise)
        curves = smoother(values, stack.clear[..., seen])
        features = observe(cover.features(cover.scores(stack.anomalies)), footprints)[:, seen]
        intercepts, slopes = ridge_regression(
            features, curves, cover.feature_noise(history, sample.pixel_noise(interval.fine))
        )
        local = curves - intercepts[..., None] - slopes @ features
        energy = _mean_square(local).max(axis=0)
        removed = _variance(values - curves, ~hinges)
        noise = np.maximum(noise - removed, _LEAST_LEFT * noise)
        about = cover, image_weights, change, intercepts, slopes, energy
        return cls(prior, matches, shrinkage, weights, smoother, noise, *about), curve

    @property
    def days(self) -> Array:
        return self.smoother.days

    def on(self, day: int, values: Array) -> Array:
        """Values that are given on ``days``, on any day."""
        place = np.interp(day, self.days, range(len(self.days)))
        first, share = int(place), np.float32(place % 1)
        return (
            values[first] + share * (values[first + 1] - values[first]) if share else values[first]
        )


def _days_of(interval: Interval) -> Array:
    """Its images' days, and those beside it as far as a clear fine image or the margin."""
    start, end = interval.start, interval.end
    clear = [image.day for image in interval.fine if not np.any(image.gaps)]
    first = max([start - _MARGIN, *(day - _BEYOND for day in clear if day <= start)])
    last = min([end + _MARGIN, *(day + _BEYOND for day in clear if day >= end)])
    coarse = [image.day for image in interval.coarse if first <= image.day <= last]
    return np.unique([start, *coarse, *(image.day for image in interval.fine)])


def _smoother(days: Array, hinges: Array, values: Array, variance: Array, noise: Array) -> Smoother:
    """Its stiffness is the noise over the variance of the bends.

    A curve's variance is about that of its bends times r³ / 3, where 1 / r = 1 / back + 1 / ahead
    and these are the days to the fine images on each side.
    """
    lags = days[:, None] - days[hinges]
    back, ahead = (np.where(x > 0, x, np.inf).min(axis=1) for x in (lags, -lags))
    reach = 1 / (1 / back + 1 / ahead)[~hinges]
    growth = np.mean(reach**3) / 3 if len(reach) else 1
    stiffness = np.minimum(growth * noise / (variance + 1e-3 * noise), _STIFFEST)
    steps = np.diff(values[np.isfinite(values).any(axis=(1, 2))], axis=0)
    usual = _variance(steps, np.ones(len(steps), bool)) if np.isfinite(steps).any() else 2 * noise
    return Smoother(days, hinges, stiffness, np.sqrt(usual + _LEAST_STEP * noise))


def _variance(values: Array, chosen: Array) -> Array:
    """Each band's, robustly, over the chosen days of (days, bands, cells)."""
    values = values[..., :: values.shape[-1] // _MOST_CELLS + 1]
    counts = np.isfinite(values).sum(axis=-1) * chosen[:, None]
    return (np.nan_to_num(spread(values)) ** 2 * counts).sum(0) / np.maximum(counts.sum(0), 1)


def _mean_square(values: Array) -> Array:
    return np.square(values).sum(axis=-1) / max(values.shape[-1], 1)
