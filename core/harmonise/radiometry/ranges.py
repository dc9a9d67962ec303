"""Hiding the values that cannot be measurements, such as those of a bad copy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.bad_values import BadValues
from ...base.errors import UserError
from ...base.scene import Layer
from ...base.window import Window
from ...blocks.robust import quantile
from ...ingest.known.common_names import REFLECTANCE, TEMPERATURE
from ...ingest.known.units import Unit
from ...raster.raster import Raster
from .units import FLOOR, MIDDLE, size_of

# Wider than any product's valid range, so that only what is beyond doubt goes.
_PHYSICAL = {REFLECTANCE: (-0.5, 2.0), TEMPERATURE: (100.0, 1000.0)}
_INDICES, _LARGEST_INDEX = ("ndvi", "evi", "evi2"), 2.0
_BRIGHTEST = 1.2  # reflectance: snow on a slope that faces the sun exceeds 1
_SLACK = 0.04  # of a physical range
_NAMED_REACH = 4  # times the size of the images' larger values, which is always possible
# The same for a quantity that no name tells. What is fused is smooth on the scale of a coarse
# pixel, but what is analysed may be rainfall or night lights.
FUSED_REACH, OTHER_REACH = 20, 10_000
_OUTLIER = 300  # times an image's median; the brightest cloud over dark water is less
_RUN = 24  # pixels along a row, within which impossible values are taken for one stretch


def valid_range(
    sizes: Sequence[float], quantity: str, unit: Unit, reach: float
) -> tuple[float, float]:
    """The least and the greatest value that bands of a quantity can have.

    ``sizes`` are those of each image's larger values. A quantity that no name tells may ``reach``
    so many times the size that most images keep to.
    """
    size = sorted(sizes)[int(0.8 * (len(sizes) - 1))]
    if not size:
        return -np.inf, np.inf
    if quantity in _INDICES and (size <= _LARGEST_INDEX or size > 300):
        most = max(_LARGEST_INDEX * (1 if size <= _LARGEST_INDEX else 1e4), _NAMED_REACH * size)
        return -most, most
    if unit.quantity not in _PHYSICAL:
        return -reach * max(size, 1), reach * max(size, 1)
    low, high = ((limit - unit.offset) / unit.scale for limit in _PHYSICAL[unit.quantity])
    high = max(high, (_NAMED_REACH if quantity else reach) * size)
    return low if quantity else -high, high


def physical_range(percentiles: Array, quantity: str, unit: Unit) -> Array:
    """The (2, bands) least and greatest values that the ground can have; infinite if unknown.

    ``percentiles`` are those of each fine image. A limit that they do not keep to is left open,
    as the quantity or its unit is then not what it seems.
    """
    typical = quantile(percentiles[:, MIDDLE], 0.5, 0)
    size = float(np.median([size_of(own) for own in percentiles]))
    low, high = -np.inf, np.inf
    if quantity in _INDICES and (size <= _LARGEST_INDEX or size > 300):
        high = 1.0 if size <= _LARGEST_INDEX else 1e4
        low = -high
    elif quantity == "lai":
        low = 0.0
    elif unit.quantity == REFLECTANCE and (quantity or len(typical) > 1):
        low, high = ((limit - unit.offset) / unit.scale for limit in (0, _BRIGHTEST))
    elif unit.quantity == REFLECTANCE and max(map(size_of, percentiles)) * unit.scale <= _BRIGHTEST:
        low, high = -1 / unit.scale, _BRIGHTEST / unit.scale  # one band, which may be an index
    # Clear water is a little below zero after an atmospheric correction, and still reflectance.
    slack = _SLACK * (high - low) if high - low < np.inf else 0
    darkest = quantile(percentiles[:, FLOOR], 0.5, 0)
    return np.array(
        [np.where(darkest < low - slack, -np.inf, low), np.where(typical > high, np.inf, high)]
    )


def within(raster: Raster, limits: Array, found: BadValues) -> Raster:
    """The raster without the pixels at which a band lies outside its (2, bands) limits."""
    limits = np.clip(limits, -1e30, 1e30).astype(np.float32)[..., None, None]
    return replace(raster, layer=_WithinLimits(raster.layer, raster.grid.window, limits, found))


def refuse_random_bytes(raster: Raster, percentiles: Array) -> None:
    """Read as floats, they lie around 0 and reach any size. Those that look right are chance."""
    if (0 < np.abs(percentiles[MIDDLE]).max() < 1e-9) and size_of(percentiles) > 1e9:
        raise UserError(
            "{name} holds random numbers of every size, as after a bad copy. Download or export "
            "it again.",
            name=raster.name,
        )


def without_outliers(raster: Raster, percentiles: Array) -> Raster:
    """The raster without the values that dwarf its own median, before its unit is known."""
    most = _OUTLIER * np.fmax.reduce(np.abs(percentiles[MIDDLE]), initial=0) or np.inf
    return within(raster, np.array([[-most], [most]]), BadValues("unheard"))


@dataclass(frozen=True, eq=False)
class _WithinLimits:
    """A bad copy spoils stretches of a row, in which some bytes look like values by chance.

    So a pixel is missing too if two impossible ones lie near it on each side.
    """

    source: Layer
    bounds: Window
    limits: Array
    found: BadValues

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, window: Window) -> Array:
        if window.intersection(self.bounds).width > min(2 * _RUN + 1, self.bounds.width - 1):
            values = self.source.read(window)
            ends = [it.reduce(values, axis=(1, 2), keepdims=True) for it in (np.fmin, np.fmax)]
            if not self._impossible(np.array(ends)).any():
                return values
        outer = Window(window.row, window.col - _RUN, window.height, window.width + 2 * _RUN)
        values = self.source.read(outer)
        impossible, core = self._impossible(values).any(axis=0), window.within(outer)
        if impossible.any():
            self.found.add(0)
            columns = np.arange(outer.col, outer.end_col)
            beyond = (columns < 0) | (columns >= self.bounds.width)
            sums = np.cumsum(np.pad(impossible | beyond, [(0, 0), (1, 0)]), axis=1)
            runs = sums[:, _RUN:] - sums[:, :-_RUN] >= 2
            near = np.cumsum(np.pad(impossible, [(0, 0), (1, 0)]), axis=1)
            is_near = near[:, 2 * _RUN + 1 :] - near[:, : window.width] >= 2
            between = runs[:, : window.width] & runs[:, _RUN + 1 :] & is_near
            values[(..., *core)][:, impossible[core] | between] = np.nan
        return np.ascontiguousarray(values[(..., *core)])

    def _impossible(self, values: Array) -> Array:
        return (values < self.limits[0]) | (values > self.limits[1])
