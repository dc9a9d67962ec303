"""Smoothing each cell's series of innovations in time, without blurring a sudden change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...blocks.jit import kernel
from ...blocks.mixing import mix
from .temporal import exponential

_SUDDEN = 2.0  # times the usual step between two values, at which a step is smoothed half as much
_PASSING = 0.4  # the share of a step that counts if the next value, or the one before, undoes it
_PIN = 3.0  # the weight of the belief that the sensors agree on a fine image's day
_MISFIT_DAYS = 20.0  # for which a misfit lasts
_TENSION = 0.01  # a day⁻²: a slope is carried on for about ten days


@dataclass(frozen=True)
class Smoother:
    """A cubic smoothing spline under slight tension, which breaks where the values jump.

    It minimises Σ (u − value)² + Σ pin u² + λ ∫ ρ (u″² + τ u′²). The weight ρ is 1 / (1 + s⁶),
    where s is the step between two values against the ``usual_step``, over all bands.
    """

    days: Array
    hinges: Array  # by day: those of the fine images, where kriging in time has a corner
    stiffness: Array  # by band: λ
    usual_step: Array  # by band

    def __call__(self, values: Array, clear: Array) -> Array:
        """The change that (days, bands, ...) innovations show. They may have NaN.

        ``clear`` is the share that each hinge's fine image saw. There the ground is known, so the
        curve's value is a misfit between the sensors, and is taken out of the days around.
        """
        pins = np.zeros_like(values)
        pins[self.hinges] = _PIN * clear**2
        flat, pins = (np.ascontiguousarray(x).reshape(*x.shape[:2], -1) for x in (values, pins))
        links = _links(flat, (_SUDDEN * self.usual_step) ** -2.0 / len(self.usual_step), _PASSING)
        about = np.diff(self.days).astype(float), self.hinges, self.stiffness, _TENSION
        curves = _smooth(flat, pins, links, *about).reshape(values.shape)
        shared = exponential(self.days[self.hinges, None] - self.days, _MISFIT_DAYS)
        weights = np.linalg.solve(shared[:, self.hinges], shared).T
        return curves - mix(weights * (weights > 1e-6), curves[self.hinges] * clear)


@kernel
def _links(values: Array, weights: Array, passing: float) -> Array:
    """(days − 1, cells): ρ between each day and the next. A step spans the missing values."""
    count, bands, cells = values.shape
    # Along each cell's series: the nearest valid value on each side of a link, and the next.
    ahead = np.empty((2, count + 1, bands, cells), np.float32)
    ahead[:, count] = np.nan
    for day in range(count - 1, -1, -1):
        _step(values[day], ahead[0, day + 1], ahead[1, day + 1], ahead[0, day], ahead[1, day])
    behind = np.full((2, 2, bands, cells), np.nan, np.float32)
    links = np.zeros((max(count - 1, 0), cells))
    for day in range(count - 1):
        old, new, squares = behind[day % 2], behind[1 - day % 2], links[day]
        _step(values[day], old[0], old[1], new[0], new[1])
        for band in range(bands):
            early, before = new[0, band], new[1, band]
            late, after = ahead[0, day + 1, band], ahead[1, day + 1, band]
            for cell in range(cells):
                step = abs(late[cell] - early[cell])
                onward, backward = abs(after[cell] - early[cell]), abs(late[cell] - before[cell])
                least = onward if onward < step else step
                step = max(backward if backward < least else least, passing * step)
                squares[cell] += weights[band] * step * step if step == step else 0
        for cell in range(cells):
            squares[cell] = 1 / (1 + squares[cell] ** 3) + 1e-6
    return links


@kernel
def _step(values: Array, nearest: Array, second: Array, new: Array, new_second: Array) -> None:
    """The two latest values of (bands, cells), after one more day. Its first band decides."""
    for band in range(len(values)):
        for cell in range(values.shape[1]):
            is_valid = values[0, cell] == values[0, cell]
            own, last, other = values[band, cell], nearest[band, cell], second[band, cell]
            new[band, cell], new_second[band, cell] = (own, last) if is_valid else (last, other)


@kernel
def _smooth(
    values: Array,
    pins: Array,
    links: Array,
    steps: Array,
    hinges: Array,
    stiffness: Array,
    tension: float,
) -> Array:
    """Solves the pentadiagonal system of each band and cell."""
    count, bands, cells = values.shape
    result, curve = np.empty_like(values), np.zeros((count + 2, cells))
    system = np.empty((3, count + 2, cells))
    for band in range(bands):
        system[:] = 0
        for day in range(count):
            for cell in range(cells):
                value = values[day, band, cell]
                system[0, day, cell] = (value == value) + pins[day, band, cell] + 1e-4
                curve[day, cell] = value if value == value else 0
        for day in range(count - 1):
            factor = stiffness[band] * tension / steps[day]
            for cell in range(cells):
                weight = factor * links[day, cell]
                system[0, day, cell] += weight
                system[0, day + 1, cell] += weight
                system[1, day, cell] -= weight
        for day in range(1, count - 1):
            back, ahead = 1 / steps[day - 1], 1 / steps[day]
            factor = 0 if hinges[day] else stiffness[band] * 2 / (steps[day - 1] + steps[day])
            for cell in range(cells):
                weight = factor * min(links[day - 1, cell], links[day, cell])
                system[0, day - 1, cell] += weight * back * back
                system[0, day, cell] += weight * (back + ahead) ** 2
                system[0, day + 1, cell] += weight * ahead * ahead
                system[1, day - 1, cell] -= weight * back * (back + ahead)
                system[1, day, cell] -= weight * ahead * (back + ahead)
                system[2, day - 1, cell] += weight * back * ahead
        _solve(system, curve)
        result[:, band] = curve[:count]
    return result


@kernel
def _solve(system: Array, sides: Array) -> None:
    """Gaussian elimination in place. ``system`` has three diagonals, and two rows of zeros more."""
    count, cells = sides.shape[0] - 2, sides.shape[1]
    for row in range(count):
        for cell in range(cells):
            inverse = 1 / system[0, row, cell]
            near, far = system[1, row, cell], system[2, row, cell]
            system[0, row + 1, cell] -= near * near * inverse
            system[1, row + 1, cell] -= near * far * inverse
            system[0, row + 2, cell] -= far * far * inverse
            sides[row + 1, cell] -= near * inverse * sides[row, cell]
            sides[row + 2, cell] -= far * inverse * sides[row, cell]
    for row in range(count - 1, -1, -1):
        for cell in range(cells):
            known = system[1, row, cell] * sides[row + 1, cell]
            known += system[2, row, cell] * sides[row + 2, cell]
            sides[row, cell] = (sides[row, cell] - known) / system[0, row, cell]
