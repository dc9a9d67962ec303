"""The variance of a predicted value's error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.window import Window
from ...blocks.cells import Bilinear
from ...blocks.jit import kernel
from ...blocks.mixing import mix
from .downscaling import CoarseUpdate
from .fitting import IntervalModel

_DEGREES = 3.0  # of Student's distribution: the images' worth of the belief that a pixel is typical
# The weights of the variances below, fitted once to the 90% intervals of all the test seasons.
_KRIGING, _KRIGING_WITH_COARSE = np.float32(0.3), np.float32(0.03)
_LEVEL = 4.5
_UPDATE, _CELL, _MISFIT = np.float32(0.05), np.float32(0.35), 1.0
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
        self._scales = temporal.scales.astype(np.float32)[:, None, None] * ratios
        self._factor = np.float32(1 + _FEW_IMAGES / max(freedom, 0.5))

    def deviations(self, day: int, update: Array, values: Array) -> Array:
        """Of a day's ``values``, to which the coarse images added the ``update``."""
        model, (_, height, width) = self._model, values.shape
        weights, kriging, _, level = model.days[day]
        lag, misfit = int(np.abs(model.temporal.days - day).min()), 0 * level
        if lag and self._coarse and model.coarse:
            around = self._coarse.surroundings(day)
            misfit = _MISFIT * min(lag / _MISFIT_DAYS, 1) * model.coarse.noise
        else:  # as if no coarse image were near
            cells = np.array([*0 * level, lag + 1])[:, None, None]
            around = Bilinear.of(cells, Window(0, 0, height, width), 1)
        # One cloud's filling errs alike on successive dates, so the deviations add up.
        inherited = np.zeros_like(values)
        for index, own in self._inherited:
            inherited += np.float32(abs(weights[index])) * own
        by_band = np.array([_LEVEL * level * (lag > 0), misfit], np.float32)
        about = np.array([kriging, self._factor, 1 / (lag + 1)], np.float32)
        _add_up(inherited, values, update, self._scales, around, by_band, about)
        return inherited


@kernel
def _add_up(
    deviations: Array,
    values: Array,
    update: Array,
    scales: Array,
    around: Bilinear,
    by_band: Array,
    about: Array,
) -> None:
    """Add a day's own errors to the inherited ``deviations``, which become NaN where values are."""
    (bands, height, width), one = values.shape, np.float32(1)
    kriging, factor, per_day = about[0], about[1], about[2]
    seen = np.empty(width, np.float32)  # 1 where a coarse image saw that day, and 0 if none is near
    for row in range(height):
        share, above, below = around.shares[row], around.above[row], around.below[row]
        upper, lower = around.lines[bands, above], around.lines[bands, below]
        for col in range(width):
            seen[col] = one - min((upper[col] + share * (lower[col] - upper[col])) * per_day, one)
        for band in range(bands):
            upper, lower = around.lines[band, above], around.lines[band, below]
            line, own, added, scale = (
                deviations[band, row],
                values[band, row],
                update[band, row],
                scales[band, row],
            )
            level, misfit = by_band[0, band], by_band[1, band]
            for col in range(width):
                total = _UPDATE * added[col] * added[col] + level + misfit * seen[col]
                total += _CELL * (upper[col] + share * (lower[col] - upper[col]))
                part = _KRIGING - (_KRIGING - _KRIGING_WITH_COARSE) * seen[col]
                total = (total + part * kriging * scale[col]) * factor + line[col] * line[col]
                line[col] = np.sqrt(total) if own[col] == own[col] else own[col]
