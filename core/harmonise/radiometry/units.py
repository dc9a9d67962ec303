"""The units that one image's numbers can be in, by their size and by its sensor."""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array
from ...base.window import Window
from ...blocks.calibration import Calibration
from ...blocks.robust import quantile
from ...ingest.files.decoding import AS_STATED, DECODING_ITEM
from ...ingest.known.common_names import COMMON_BANDS, REFLECTANCE, TEMPERATURE
from ...ingest.known.sensors import SENSORS
from ...ingest.known.units import PLAUSIBLE, UNITS, Unit
from ...raster.items import GIVEN_ITEM, METHOD_ITEM, PRODUCT_ITEM
from ...raster.raster import Raster
from ...raster.sampling import small_windows

Bands = tuple[int, ...]  # counted from 0

UNKNOWN = Unit("", "", 1.0, is_plain=True)  # whatever the numbers are, as for an index

_SHARES = (0.02, 0.05, 0.5, 0.95)
FLOOR, DARK, MIDDLE, BRIGHT = range(4)  # the rows of ``percentiles``
_DARKEST = -0.04  # reflectance that a twentieth of a band may lie below
_BELOW_BLACK = -0.01  # over water and in shadow, sound images reach a little below 0
_ENOUGH_PIXELS = 4000
_OTHER_UNIT = 300  # no season or cloud changes an image's larger values so many times


def percentiles_of(raster: Raster, area: Window | None = None) -> Array:
    """The ``percentiles`` of some thousand valid pixels from all over an area."""
    found: list[Array] = []
    for window in small_windows(area or raster.grid.window, 64):
        values = raster.read(window)
        values = values[:, np.isfinite(values).any(axis=0)]
        found.append(values[:, :: values.shape[1] // 1000 + 1])
        if sum(item.shape[1] for item in found) > _ENOUGH_PIXELS:
            break
    return percentiles(np.concatenate(found, axis=1))


def percentiles(values: Array) -> Array:
    """The 2nd, 5th, 50th and 95th percentile of (bands, points) values, as (4, bands)."""
    ordered = np.sort(values.astype(np.float64))
    return np.array([quantile(ordered, share) for share in _SHARES], np.float64)


def size_of(percentiles: Array) -> float:
    """The size of an image's larger values; 0 if it has none."""
    return float(np.fmax.reduce(np.abs(percentiles[DARK:]), axis=None, initial=0))


def quantities(raster: Raster) -> dict[str, Bands]:
    """The bands of each quantity. Those with no common name go with any reflectance."""
    names = raster.common_names or ("",) * raster.bands
    kinds = [COMMON_BANDS[name].quantity if name in COMMON_BANDS else "" for name in names]
    if REFLECTANCE in kinds:
        kinds = [kind or REFLECTANCE for kind in kinds]
    return {kind: tuple(b for b, own in enumerate(kinds) if own == kind) for kind in kinds}


def is_declared(raster: Raster) -> bool:
    """Whether a table, its product or the fusion that made it has settled the image's encoding."""
    items = raster.metadata
    is_noted = any(item in items for item in (GIVEN_ITEM, PRODUCT_ITEM, METHOD_ITEM))
    return is_noted or items.get(DECODING_ITEM) == AS_STATED


def conversion(unit: Unit, target: Unit) -> Calibration:
    """What puts numbers of one unit in another."""
    return Calibration.of(unit.scale / target.scale, (unit.offset - target.offset) / target.scale)


def times(unit: Unit, power: int) -> Unit:
    """The unit whose numbers stand for 10 to this power times as much, named if it is known."""
    other = Unit("", unit.quantity, float(f"{unit.scale * 10.0**power:.9g}"), unit.offset)
    same = (row for row in (unit, *UNITS) if row.is_plain and row.quantity == unit.quantity)
    return next((row for row in same if not conversion(row, other)), other)


def possible_units(raster: Raster, percentiles: Array, quantity: str, role: str) -> list[Unit]:
    """The known units in which bands with these percentiles have plausible values."""
    if np.isnan(percentiles).any():
        return []
    darkest, middle = percentiles[DARK].min(), percentiles[MIDDLE].mean()
    sensor = SENSORS.get(raster.sensor)

    def is_possible(unit: Unit) -> bool:
        low, high = PLAUSIBLE[unit.quantity]
        if (
            quantity not in ("", unit.quantity)
            or not low <= middle * unit.scale + unit.offset <= high
        ):
            return False
        if unit.quantity == TEMPERATURE and not quantity:
            kelvins = (percentiles[BRIGHT] - percentiles[DARK]).max() * unit.scale
            if percentiles.shape[1] > 1 or not 1.5 < kelvins < 60:
                return False
        if unit.is_plain:
            return True
        if sensor:
            is_its = not unit.sensors or bool({sensor.key, sensor.family} & set(unit.sensors))
        else:
            is_its = all(SENSORS[key].role == role for key in unit.sensors)
        # An offset lifts the darkest ground above 0, and one removed twice takes it below.
        is_twice = unit.quantity == REFLECTANCE and unit.offset > 0
        return (
            is_its
            and not is_declared(raster)
            and unit.dtype in ("", raster.encoding.dtype)
            and darkest * unit.scale + unit.offset >= _DARKEST
            and not (is_twice and darkest * unit.scale > _BELOW_BLACK)
        )

    return list(filter(is_possible, UNITS))


def nearest_power(wanted: float, own: float) -> int:
    """The power of ten that takes one size nearest to another."""
    return round(math.log10(wanted / own)) if 1e-15 * wanted < own < 1e15 * wanted else 0


def usual_power(wanted: float, own: float) -> int:
    """0, or ±4 for the two scales in which people keep reflectance and indices."""
    if not (wanted and own) or 1 / _OTHER_UNIT < wanted / own < _OTHER_UNIT:
        return 0
    return 4 if wanted > own else -4


def plain_unit(own: Unit, other: Unit) -> Unit:
    """The unit to work in: an image's own, or that without its offset, or else the other's."""
    plain = [unit for unit in UNITS if unit.is_plain and unit.quantity == own.quantity]
    same_scale = [unit for unit in plain if unit.scale == own.scale]
    return next(unit for unit in (own, *same_scale, other, *plain) if unit.is_plain)
