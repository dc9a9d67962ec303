"""Which coarse images do not belong as a whole, and how far the others swing and scatter."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...blocks.robust import TO_SIGMA, median, quantile, rms, spread
from .faults import is_elsewhere
from .images import spacing_of
from .jumps import FEWEST_IMAGES, JumpTest
from .robust import in_steps, stepped, window
from .sample import SeasonSample, contrasts
from .thresholds import (
    A_SIDE,
    NEAR,
    NOISE_FLOOR,
)
from .verdict import Verdict
from .whole_fine import Agreement

_CYCLE = 16  # days after which the view angles of MODIS and VIIRS repeat
_MOST_SWING = 0.25  # of a typical value: from one side of a wide swath to the other


@dataclass(frozen=True)
class CoarseNoise:
    """What is ordinary for one coarse image, by band."""

    level: Array  # its difference from its background
    cell: Array  # the scatter of that difference


def fine_images_near(day: float, fine_days: Array, spacing: float) -> list[int]:
    """The fine images to which this day's coarse image is the nearest, at their usual spacing."""
    reach = max(spacing / 2, 1)
    return [int(index) for index in np.flatnonzero(np.abs(fine_days - day) <= reach)]


def swing_of(sample: SeasonSample, sensors: int) -> Array:
    """By band, how far the coarse images' level may be off for reasons of their own.

    View angles and drift show as departures of the level from its running mean. Clouds do so too,
    which is why it is bounded. Several ``sensors`` may differ by as much as that bound.
    """
    images, days = sample.coarse, sample.coarse_days
    if len(images) < FEWEST_IMAGES:
        return np.zeros(images.shape[1], np.float32)
    most = _MOST_SWING * np.nan_to_num(median(median(np.abs(images)), 0))
    steps = np.nan_to_num(median(np.diff(images, axis=0, prepend=images[:1])))
    levels = np.cumsum(steps, axis=0)
    departures = []
    for level, day in zip(levels, days):
        reach = min(_CYCLE / 2, day - days[0], days[-1] - day)
        departures.append(np.abs(level - levels[np.abs(days - day) <= reach].mean(axis=0)))
    swing = 2.5 * np.max(departures, axis=0)  # from one extreme to the other, and a margin
    return stepped(np.fmax(most if sensors > 1 else np.fmin(swing, most), 1e-12))


def judge_coarse(agreement: Agreement, trusted: Collection[int]) -> list[Verdict]:
    sample = agreement.sample
    series = JumpTest(sample.coarse, sample.coarse_days, agreement.swing)
    return series.verdicts(trusted, partial(_is_doubted, agreement))


def _is_doubted(agreement: Agreement, run: list[int]) -> bool | None:
    """What the fine images say of a run of coarse ones, if anything."""
    if not agreement.is_enough:
        return None
    sample = agreement.sample
    days, (first, last) = sample.fine_days, sample.coarse_days[[run[0], run[-1]]]
    within = [i for i in agreement.judged if first <= days[i] <= last]
    if within and all(not agreement.is_ordinary(i) and agreement.blames_coarse(i) for i in within):
        return True
    if within:
        return None if all(map(agreement.is_off, within)) else False
    image = sample.coarse[run[0]]
    for fine in set(fine_images_near(first, days, spacing_of(sample.coarse_days))) & set(
        agreement.judged
    ):
        left = agreement.residuals[fine] + agreement.coarse[fine] - image
        tolerance = agreement.tolerance[fine]
        is_level = (median(np.abs(left)) <= tolerance).all()
        if is_level and not is_elsewhere(image + left, image, tolerance / 2):
            return False
    return None


def coarse_noise(sample: SeasonSample) -> list[CoarseNoise]:
    """Of images that all belong, though they may have clouds."""
    images, count = sample.coarse, len(sample.coarse)
    left = images - np.array([median(images[window(i, count, A_SIDE)], 0) for i in range(count)])
    levels, spreads = median(left), spread(left)
    near = np.array([window(index, count, NEAR) for index in range(count)]).T
    floor = NOISE_FLOOR * median(contrasts(images)[near], 0)
    usual = np.fmax(np.fmax(quantile(spreads[near], 0.4, 0), floor), np.float32(1e-12))
    cell = stepped(np.fmin(np.fmax(spreads, usual), 2 * usual))
    limit = np.fmax(3 * TO_SIGMA * quantile(np.abs(levels[near]), 0.4, 0), cell)
    is_tight = rms(spreads / usual, 1)[:, None] <= 2
    levels = in_steps(np.where(is_tight, levels, np.clip(levels, -limit, limit)), cell)
    return [CoarseNoise(*pair) for pair in zip(levels, cell)]
