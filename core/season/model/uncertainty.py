"""The variance of a predicted value's error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...blocks.mixing import mix
from .downscaling import CoarseUpdate
from .fitting import IntervalModel

_DEGREES = 3.0  # of Student's distribution: the images' worth of the belief that a pixel is typical
# The weights of the variances below, fitted once to the 90% intervals of all the test seasons.
_KRIGING, _KRIGING_WITH_COARSE = 0.3, 0.03
_LEVEL = 4.5
_UPDATE, _CELL, _MISFIT = 0.05, 0.35, 1.0
_MISFIT_DAYS = 4.0  # from a fine image, in which the misfit between the sensors sets in
_FEW_IMAGES = 0.8  # with n images, the variances are themselves unsure by this over n − 1
_ROWS = 32  # whose anomalies are held at once


class ErrorVariances:
    """Of an interval's days in a window.

    Without coarse images it is the kriging variance in time, scaled by how much each pixel has
    changed. Near a coarse image, that gives way to the size of the change which it shows.
    """

    def __init__(
        self,
        model: IntervalModel,
        images: Sequence[Array],
        inherited: Sequence[Array | None],
        coarse: CoarseUpdate | None,
    ) -> None:
        """``inherited`` has the variances of each fine image's filled or sharpened pixels."""
        self._model, self._coarse = model, coarse
        self._inherited = [(i, np.sqrt(own)) for i, own in enumerate(inherited) if own is not None]
        temporal, freedom = model.temporal, len(images) - 1
        sizes, axes = np.linalg.eigh(temporal.precision)
        whitening, squares = (axes * np.sqrt(np.maximum(sizes, 0))).T, np.empty_like(images[0])
        for row in range(0, squares.shape[1], _ROWS):
            strip = np.s_[:, row : row + _ROWS]
            anomalies = np.subtract([image[strip] for image in images], model.levels)
            temporal.impute(anomalies)
            squares[strip] = mix(np.ones(len(images)), np.square(mix(whitening, anomalies)))
        ratios = mix(1 / temporal.scales / len(squares), squares, _DEGREES) / (freedom + _DEGREES)
        self._scales = _by_band(temporal.scales) * ratios
        self._factor = np.float32(1 + _FEW_IMAGES / max(freedom, 0.5))

    def on(self, day: int, update: Array) -> Array:
        """``update`` is what the coarse images added to that day."""
        model = self._model
        weights, kriging, _, level = model.days[day]
        lag = np.abs(model.temporal.days - day).min()
        share, total = np.float32(_KRIGING), _UPDATE * np.square(update)
        if lag:
            total = total + _by_band(_LEVEL * level)
        if lag and self._coarse and model.coarse:
            squares, distance = self._coarse.surroundings(day)
            seen = 1 - np.minimum(distance / np.float32(lag + 1), 1)
            share = share - (_KRIGING - _KRIGING_WITH_COARSE) * seen
            total += _CELL * squares
            total += _by_band(_MISFIT * min(lag / _MISFIT_DAYS, 1) * model.coarse.noise) * seen
        total = (total + share * np.float32(kriging) * self._scales) * self._factor
        # One cloud's filling errs alike on successive dates, so the deviations add up.
        return total + np.square(
            sum(np.float32(abs(weights[i])) * sd for i, sd in self._inherited), dtype="f4"
        )


def _by_band(values: Array) -> Array:
    return values.astype(np.float32)[:, None, None]
