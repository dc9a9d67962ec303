"""Learning the season model from a bounded sample."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.parallel import ordered_map, shared_cache
from ..images import Dated, Season
from .coarse_model import CoarseModel
from .gaps import GapModel
from .ground import Ground, SampleGround, sample_patches
from .innovations import NodeStack
from .levels import SceneCurve, SceneMeasures, image_levels
from .support import Interval, Intervals, detail_sources, gap_sources
from .temporal import TemporalCovariance

_GAP_MODELS_KEPT = 64
_OWN_LEVEL_DAYS = 7  # over which an image's haze fades from the days around it


class DayModel(NamedTuple):
    """Kriging in time, for one day."""

    weights: Array  # of the interval's fine images
    variance: float  # of its error, as a multiple of each band's scale
    level: Array  # the scene's, by band
    level_variances: Array


@dataclass(frozen=True)
class IntervalModel:
    """All that is learnt for the days of one interval."""

    interval: Interval
    gaps: dict[Dated, GapModel]  # of the interval's ends that have any
    details: dict[Dated, GapModel]  # of those that it uses whose pixels are larger than the grid's
    levels: Array  # (fine images, bands, 1, 1)
    temporal: TemporalCovariance
    days: dict[int, DayModel]
    coarse: CoarseModel | None = None


SeasonModel = dict[int, IntervalModel]


def fit_season(
    season: Season, days: Sequence[int], feedback: Feedback | None = None
) -> SeasonModel:
    """Learn all that ``predict_days`` needs for these days.

    Parameters
    ----------
    season : Season
        The images, with several fine sensors already cross-calibrated.
    days : sequence of int
        The days that will be predicted.
    feedback : Feedback, optional
        Gets the progress.

    Returns
    -------
    SeasonModel
        Plain data. What it holds for a day depends on neither the other days that are asked for
        nor the images that are far from it.
    """
    return Learner(season).fit(days, feedback or Feedback())


class Learner:
    """Keeps the sample and the latest models, so that a season can be learnt piece by piece."""

    def __init__(self, season: Season, threads: int = 1) -> None:
        self._season, self._threads = season, threads
        self.patches = sample_patches(season)
        self._sample = sample = SampleGround(season, self.patches)
        self._gap_model = shared_cache(functools.partial(GapModel.fit, sample), _GAP_MODELS_KEPT)
        self._last: IntervalModel | None = None

    def fit(
        self, days: Iterable[int], feedback: Feedback, without: int | None = None
    ) -> SeasonModel:
        """``without`` is the day of a fine image that the model must not see."""
        season = self._season if without is None else self._season.without(without)
        interval = Intervals(season)
        wanted = {day: interval(day) for day in sorted(days) if not is_copied(season, day)}
        known = {self._last.interval.start: self._last} if self._last and without is None else {}
        new = {it.start: it for it in wanted.values() if it.start not in known}
        fit = functools.partial(self._fit_interval, season)
        known.update(zip(new, list(ordered_map(fit, new.values(), self._threads, feedback))))
        if without is None and wanted:
            self._last = known[wanted[max(wanted)].start]
        return {day: known[it.start] for day, it in wanted.items()}

    def _fit_interval(self, season: Season, interval: Interval) -> IntervalModel:
        sample, images = self._sample, interval.fine
        sources = {image: gap_sources(season, image) for image in interval.ends}
        gaps = {image: self._gap_model(image, own) for image, own in sources.items() if own}
        sources = {it: detail_sources(season, it) for it in set(images).union(*sources.values())}
        details = {image: self._gap_model(image, own) for image, own in sources.items() if own}

        nodes = filled_nodes(sample, images, gaps)
        levels = image_levels(nodes)[..., None, None]
        days = np.array([image.day for image in images])
        temporal = TemporalCovariance.fit(days, sample.points(images) - levels)
        stack = node_stack(sample, images, nodes - levels, temporal)
        clear = stack.clear.sum(axis=(1, 2, 3)) / max(stack.clear.max(axis=0).sum(), 1)
        fine = SceneMeasures(days, levels[..., 0, 0], clear)
        if interval.other_years:
            fine = _with_other_years(fine, sample, stack, interval.other_years)
        coarse = None
        if interval.coarse and stack.known.any():
            coarse, curve = CoarseModel.fit(season, interval, sample, stack, temporal, fine)
        else:
            curve = SceneCurve.fit(fine)
        return IntervalModel(
            interval,
            gaps,
            details,
            levels,
            temporal,
            _day_models(interval, levels, temporal, curve),
            coarse,
        )


def _day_models(
    interval: Interval, levels: Array, temporal: TemporalCovariance, curve: SceneCurve
) -> dict[int, DayModel]:
    """The scene's level leaves a fine image's own level without a step."""
    days, known = np.arange(interval.start, interval.end), temporal.days
    level, variances = curve.on(days)
    for day, step in zip(known, levels[..., 0, 0] - curve.on(known)[0]):
        fading = np.maximum(1 - np.abs(day - days) / _OWN_LEVEL_DAYS, 0)
        level += np.minimum(np.interp(days, known, known == day), fading)[:, None] * step
    return dict(zip(days.tolist(), map(DayModel, *temporal.kriging(days), level, variances)))


def _with_other_years(
    fine: SceneMeasures, sample: Ground, stack: NodeStack, others: Sequence[Dated]
) -> SceneMeasures:
    pattern = np.where(stack.known, stack.anomalies.mean(axis=0), np.float32(np.nan))
    levels = image_levels(np.array([pattern, *map(sample.nodes, others)]))
    return SceneMeasures(
        np.append(fine.days, [image.day for image in others]),
        np.concatenate([fine.values, levels[1:] - levels[0]]),
        np.append(fine.clear, [image.clear for image in others]),
    )


def is_copied(season: Season, day: int) -> bool:
    """Whether a day's result is simply its fine image."""
    image = season.fine_of(day)
    return image is not None and image.pixel == 1 and not gap_sources(season, image)


def filled_nodes(ground: Ground, images: Sequence[Dated], gaps: dict[Dated, GapModel]) -> Array:
    """(images, bands, rows, columns), with the gaps that the models can fill."""
    nodes = np.array([ground.nodes(image) for image in images])
    for own, image in zip(nodes, images):
        if image in gaps and (missing := np.isnan(own)).any():
            sources = [ground.nodes(source) for source in gaps[image].sources]
            places, flat = np.flatnonzero(missing.any(axis=0)), own.reshape(len(own), -1)
            predicted, seen = gaps[image].predict(sources, places)[0], flat[:, places]
            flat[:, places] = np.where(np.isnan(seen), predicted, seen)
    return nodes


def node_stack(
    ground: Ground, images: Sequence[Dated], anomalies: Array, temporal: TemporalCovariance
) -> NodeStack:
    known = temporal.impute(anomalies).any(axis=0)
    return NodeStack.of([ground.nodes(image) for image in images], anomalies, known)
