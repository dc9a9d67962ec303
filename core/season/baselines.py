"""Predictions from the fine images alone, which a fusion must beat to be worth its cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.window import Window
from .filling import interpolate, nearest_valid
from .images import Dated
from .whittaker import value_on_day

MOST_A_SIDE = 8  # fine images that a baseline draws on
_STIFFNESSES = tuple(10.0**power for power in range(-1, 7))
_SAMPLE_PIXELS = 2000
_PART_SIDE = 272  # pixels, held of all images at once. Four parts cover a scored tile and its halo.


def around(images: Sequence[Dated], day: int) -> list[Dated]:
    """The images that the baselines of a day draw on, in order of day. Its own is not one."""
    before, after = [i for i in images if i.day < day], [i for i in images if i.day > day]
    return before[-MOST_A_SIDE:] + after[:MOST_A_SIDE]


@dataclass(frozen=True)
class _Baseline:
    """A layer that predicts ``day`` from ``images``, which are of other days and in order."""

    images: Sequence[Dated]
    day: int

    @property
    def bands(self) -> int:
        return int(self.images[0].layer.bands)

    def _first_valid(self, images: Sequence[Dated], window: Window) -> tuple[Array, Array]:
        readers = [(image.layer.read, abs(image.day - self.day)) for image in images]
        return nearest_valid(readers, window, np.ones((self.bands, *window.shape), bool))


class Nearest(_Baseline):
    """Each pixel's clear value that is nearest in time."""

    def read(self, window: Window) -> Array:
        return self._first_valid(sorted(self.images, key=lambda i: abs(i.day - self.day)), window)[
            0
        ]


class Line(_Baseline):
    """Linear interpolation in time between each pixel's clear values, held level beyond them."""

    def read(self, window: Window) -> Array:
        before = [image for image in self.images[::-1] if image.day < self.day]
        after = [image for image in self.images if image.day > self.day]
        return interpolate(self._first_valid(before, window), self._first_valid(after, window))


@dataclass(frozen=True)
class Whittaker(_Baseline):
    """The Whittaker smoother through each pixel's clear values, held level beyond them."""

    stiffness: float  # λ

    @classmethod
    def tuned(cls, images: Sequence[Dated], day: int, sample: Sequence[Window]) -> Whittaker:
        """The smoother whose λ has the least leave-one-out error in the ``sample`` windows."""
        days = np.array([image.day for image in images])
        values = np.array(
            [np.concatenate([i.layer.read(w).ravel() for w in sample]) for i in images]
        )
        values = values[:, :: values.shape[1] // _SAMPLE_PIXELS + 1]

        def error(stiffness: float) -> float:
            total = 0.0
            for left in range(1, len(days) - 1):
                others = np.delete(values, left, axis=0), np.delete(days, left)
                total += np.nansum(
                    (value_on_day(*others, days[left], stiffness) - values[left]) ** 2
                )
            return total

        return cls(images, day, min(_STIFFNESSES, key=error))

    def read(self, window: Window) -> Array:
        days = np.array([image.day for image in self.images])
        result = np.empty((self.bands, *window.shape), np.float32)
        for part in window.split(_PART_SIDE):
            values = np.array([image.layer.read(part).ravel() for image in self.images])
            found = value_on_day(values, days, self.day, self.stiffness)
            result[(..., *part.within(window))] = found.reshape(-1, *part.shape)
        return result
