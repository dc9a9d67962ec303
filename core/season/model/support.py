"""Which images a day depends on. They are few, so that a new image changes only nearby days."""

from __future__ import annotations

import bisect
import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ..images import Dated, Season, helpful
from .temporal import YEAR

# Fine images on each side, counted by their clear share: of an interval, and of an image's gaps.
_CLEAR_A_SIDE, _CLEAR_A_SIDE_OF_GAPS = 3.5, 2.5
_CLOUDY_A_SIDE = 3  # that may be taken beyond that number
_FURTHER_A_SIDE = 4  # beyond those, for gaps that none of them shows
# That a pixel is ever predicted from: the sources of a gap, which outnumber an interval's images.
MOST_IMAGES = 2 * (int(_CLEAR_A_SIDE_OF_GAPS) + _CLOUDY_A_SIDE + 1 + _FURTHER_A_SIDE)
_COARSE_A_SIDE = 5  # that may stand in for the gaps of a fine image's coarse one
_FADING = 0.7  # an image's weight in a history, against that of the next nearer one
_LONG_GAP, _YEARS, _OF_OTHER_YEARS = 32, 4.5, 16  # a gap of so many days draws on other years too
_LONGEST = 64  # days; a longer time between fine images is cut into several intervals
_BEFORE, _AFTER = 48, 16  # days around an interval, which show how its coarse sensors behave


@dataclass(frozen=True)
class Interval:
    """The days from one fine image up to the next, and the images that they are kriged from."""

    start: int
    end: int  # the first day after it
    fine: tuple[Dated, ...]
    coarse: tuple[Dated, ...]
    paired: tuple[tuple[Dated, ...], ...]  # for each fine image, the coarse ones of its day
    other_years: tuple[Dated, ...]  # fine images that show the scene's level at this time of year

    @property
    def ends(self) -> list[Dated]:
        """The nearest fine image on each side, whose gaps matter most and get a GapModel."""
        before, after = _sides(self.fine, self.start + 0.5)
        return before[:1] + after[:1]


def interval_of(season: Season, day: int) -> Interval:
    """The interval that holds a day."""
    before, after = _sides(season.fine, day + 0.5)
    origin = (before or after)[0].day
    start = origin + (day - origin) // _LONGEST * _LONGEST
    end = min([start + _LONGEST, *(image.day for image in after[:1])])
    fine = _enough(before, after, _CLEAR_A_SIDE, further=0)
    coarse = set(coarse_between(season, start - _BEFORE, end + _AFTER))
    paired = tuple(tuple(coarse_near(season, image.day)) for image in fine)
    coarse.update(*paired)
    ordered = tuple(sorted(coarse, key=lambda image: image.day))
    gap = after[0].day - origin if before and after else _LONGEST
    is_blind = gap >= _LONG_GAP and not coarse_between(season, start, end)
    others = _of_other_years(season, (start + end) / 2, fine) if is_blind else ()
    return Interval(start, end, fine, ordered, paired, others)


class Intervals:
    """``interval_of`` for many days of one season."""

    def __init__(self, season: Season) -> None:
        self._season, self._of_day = season, dict[int, Interval]()

    def __call__(self, day: int) -> Interval:
        if day not in self._of_day:
            found = interval_of(self._season, day)
            self._of_day.update(dict.fromkeys(range(found.start, found.end), found))
        return self._of_day[day]


def _of_other_years(season: Season, day: float, near: Sequence[Dated]) -> tuple[Dated, ...]:
    """The clear images of the years around that are nearest to a day's time of year."""

    def apart(image: Dated) -> float:
        return abs((image.day - day + YEAR / 2) % YEAR - YEAR / 2)

    found = [it for it in season.fine if YEAR / 2 < abs(it.day - day) < _YEARS * YEAR]
    found = [it for it in found if it not in near and it.clear > 0.5]
    return tuple(sorted(found, key=apart)[:_OF_OTHER_YEARS])


def gap_sources(season: Season, image: Dated) -> tuple[Dated, ...]:
    """The fine images that fill the gaps of one."""
    if not np.any(image.gaps):
        return ()
    return _enough(*_sides(season.fine, image.day), _CLEAR_A_SIDE_OF_GAPS)


def detail_sources(season: Season, image: Dated) -> tuple[Dated, ...]:
    """The fine images that sharpen one whose pixels are larger than the grid's."""
    if image.pixel == 1:
        return ()
    sharp = [other for other in season.fine if other.pixel == 1]
    return _enough(*_sides(sharp, image.day), _CLEAR_A_SIDE_OF_GAPS)


def coarse_between(season: Season, first: int, last: int) -> Sequence[Dated]:
    days = season.coarse_days
    return season.coarse[bisect.bisect_left(days, first) : bisect.bisect(days, last)]


def coarse_near(season: Season, day: int) -> list[Dated]:
    """The coarse images that say what a day looked like, in order of day."""
    reach = max(season.max_gap, 2 * season.tolerance)
    nearby = coarse_between(season, day - reach, day + reach)
    own = [image for image in nearby if image.day == day]
    gaps = own[0].gaps if own else np.True_
    before, after = (
        helpful(gaps, side, _COARSE_A_SIDE, lambda it: it) for side in _sides(nearby, day)
    )
    return [*before[::-1], *own, *after]


def history_weights(images: Sequence[Dated], day: float) -> Array:
    """How much each image says of the ground on a day, by its nearness and its clear share."""
    weights: dict[Dated, float] = {}
    for side in _sides(images, day):
        clear = np.array([image.clear for image in side])
        weights.update(zip(side, (clear + 0.01) * _FADING ** (np.cumsum(clear) - clear)))
    found = np.array([weights[image] for image in images])
    return found / found.sum()


def dependencies(season: Season, interval: Interval) -> tuple[list[int], list[int]]:
    """The days of the fine and of the coarse images that shape an interval."""
    fine = set(interval.fine).union(*(gap_sources(season, image) for image in interval.ends))
    fine.update(*[detail_sources(season, image) for image in fine])
    fine.update(interval.other_years)
    return sorted(image.day for image in fine), [image.day for image in interval.coarse]


def _sides(images: Sequence[Dated], day: float) -> tuple[list[Dated], list[Dated]]:
    """Those before and those after the day, the nearest first."""
    return [i for i in images[::-1] if i.day < day], [i for i in images if i.day > day]


def _enough(
    before: list[Dated], after: list[Dated], clear: float, further: int = _FURTHER_A_SIDE
) -> tuple[Dated, ...]:
    """The nearest of each side, in order of day."""

    def nearest(side: list[Dated]) -> list[Dated]:
        seen = np.cumsum([image.clear for image in side[: int(clear) + _CLOUDY_A_SIDE]])
        near = side[: (seen < clear).sum() + 1]
        gaps = functools.reduce(operator.and_, (image.gaps for image in near), np.True_)
        return near + helpful(gaps, side[len(near) :], further, lambda image: image)

    return (*nearest(before)[::-1], *nearest(after))
