"""Robust estimates along a series of dates. NaN is missing throughout."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...base.arrays import Array
from ...blocks.robust import mean, median, quantile, rms

_STEPS_AN_OCTAVE = 4


def calmer_side(values: Array) -> Array:
    """The standard deviation from the side of the median that has less, as clouds lie on one."""
    low, middle, high = (quantile(values, share) for share in (0.16, 0.5, 0.84))
    return np.minimum(middle - low, high - middle)


def added(arrays: Sequence[Array]) -> Array:
    """The sum, with only one new array."""
    total = arrays[0].copy() if len(arrays) == 1 else arrays[0] + arrays[1]
    for array in arrays[2:]:
        total += array
    return total


def stepped(scales: Array) -> Array:
    """Positive scales on a ladder, so that one more image seldom changes them."""
    steps = np.round(np.log2(scales) * _STEPS_AN_OCTAVE)
    return np.exp2(steps / _STEPS_AN_OCTAVE).astype(np.float32)


def in_steps(levels: Array, noise: Array) -> Array:
    """Levels rounded to half the noise, for the same reason. A missing one is zero."""
    return np.round(np.nan_to_num(levels) / noise * 2) * noise / 2


def nearest(index: int, candidates: Iterable[int], count: int) -> list[int]:
    """The ``count`` candidates that are closest to ``index`` in the order of dates, without it."""
    others = [other for other in candidates if other != index]
    return sorted(others, key=lambda other: abs(other - index))[:count]


def window(index: int, count: int, reach: int) -> list[int]:
    """Of ``count`` images, ``reach`` on each side of one, and more on one side near the ends."""
    start = max(min(index - reach, count - 2 * reach - 1), 0)
    return [other for other in range(start, min(start + 2 * reach + 1, count)) if other != index]


def sides(index: int, candidates: Sequence[int], count: int) -> tuple[list[int], list[int]]:
    """Up to ``count`` of the sorted candidates before and after ``index``, the nearest first."""
    before = [other for other in candidates if other < index][::-1]
    return before[:count], [other for other in candidates if other > index][:count]


def between(
    before: Iterable[tuple[float, Array]], after: Iterable[tuple[float, Array]], like: Array
) -> tuple[Array, Array, Array]:
    """The line in time through each point's nearest valid values, and those two values.

    Each side gives (days away, image), the nearest first, and is read only as far as needed. The
    first band says what is valid. A point with values on one side only keeps the nearest.
    """
    return line_through(nearest_valid(before, like), nearest_valid(after, like))


def line_through(
    before: tuple[Array, Array], after: tuple[Array, Array]
) -> tuple[Array, Array, Array]:
    """As ``between``, from each side's values and their days away. It fills these in place."""
    (earlier, since), (later, until) = before, after
    np.copyto(earlier, later, where=np.isnan(earlier[0]))
    np.copyto(later, earlier, where=np.isnan(later[0]))
    share = since / np.maximum(since + until, np.float32(1e-6))
    return earlier + share * (later - earlier), earlier, later


def nearest_valid(images: Iterable[tuple[float, Array]], like: Array) -> tuple[Array, Array]:
    """Each point's value in the first of the (days away, image) that has one, and those days."""
    values = np.full(like.shape, np.nan, np.float32)
    days = np.zeros(like.shape[1:], np.float32)
    missing: Array = True  # NumPy then copies the first image without looking at a mask
    for away, image in images:
        np.copyto(values, image, where=missing)
        np.copyto(days, away, where=missing)
        missing = np.isnan(values[0])
        if not missing.any():
            break
    return values, days


def usual_value(values: Array, unit: Array) -> Array:
    """The centre of the closest half of (dates, bands, ...) values, searched from zero.

    These are the concentration steps of least trimmed squares. Starting from zero finds the clear
    dates even where clouds are the majority.
    """
    centre = np.zeros(values.shape[1:], np.float32)
    for _ in range(2):
        distances = rms((values - centre) / unit, 1)
        is_close = distances <= median(distances, 0)
        centre = mean(np.where(is_close[:, None], values, np.nan), 0)
    return centre
