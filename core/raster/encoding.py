"""How values are stored in a file."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Union

import numpy as np

from ..base.arrays import Array

PerBand = Union[float, tuple[float, ...]]


@dataclass(frozen=True)
class Encoding:
    """A value is ``stored × scale + offset``. Both are one number, or one a band."""

    dtype: str = "float32"
    scale: PerBand = 1.0
    offset: PerBand = 0.0
    nodata: float | None = None

    @property
    def is_integer(self) -> bool:
        return bool(np.dtype(self.dtype).kind in "iu")

    @property
    def is_scaled(self) -> bool:
        if isinstance(self.scale, float) and isinstance(self.offset, float):  # asked at each read
            return bool(self.scale != 1 or self.offset)
        return bool(np.any(np.asarray(self.scale) != 1) or np.any(self.offset))

    def holds(self, value: float) -> bool:
        """Whether the data type can store this number."""
        if not self.is_integer:
            return not math.isfinite(value) or abs(value) <= float(np.finfo(self.dtype).max)
        limits = np.iinfo(self.dtype)
        return bool(limits.min <= value <= limits.max and value == int(value))

    def with_nodata(self) -> Encoding:
        """This encoding, with a nodata value that its type can store."""
        if self.nodata is not None and self.holds(self.nodata):
            return self
        if not self.is_integer:
            return replace(self, nodata=math.nan)
        limits = np.iinfo(self.dtype)
        return replace(self, nodata=float(max(limits.min, -(2**31)) or min(limits.max, 2**32 - 1)))

    def select(self, bands: list[int]) -> Encoding:
        def pick(numbers: PerBand) -> PerBand:
            return tuple(numbers[band] for band in bands) if isinstance(numbers, tuple) else numbers

        return replace(self, scale=pick(self.scale), offset=pick(self.offset))

    def for_spread(self) -> Encoding:
        """The encoding of a standard deviation: the same unit, with no offset or rounding."""
        return Encoding("float32", self.scale, 0.0, math.nan)

    def decode(self, stored: Array) -> Array:
        """Stored numbers as float32 values. Missing ones are the caller's to mark."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32)
            if self.is_scaled:
                values *= _by_band(self.scale)
                values += _by_band(self.offset)
        return values

    def encode(self, values: Array) -> Array:
        """Values as stored numbers. Integers are rounded and clipped, and never equal nodata."""
        if np.any(self.offset):
            values = values - _by_band(self.offset)
            values /= _by_band(self.scale)
        elif self.is_scaled:
            values = values / _by_band(self.scale)
        if self.is_integer:
            exact = np.float32 if np.dtype(self.dtype).itemsize <= 2 else np.float64
            is_own = (
                self.is_scaled and values.dtype == exact
            )  # a new array costs more than rounding
            values = np.rint(values, dtype=exact, out=values if is_own else None)
        # The range shows in one pass that most tiles have no gap, no overflow and no clash.
        least, most = (float(values.min()), float(values.max())) if values.size else (0, 0)
        missing = None if math.isfinite(least) and math.isfinite(most) else ~np.isfinite(values)
        if self.is_integer:
            limits = np.iinfo(self.dtype)
            low, high = max(limits.min, -(2**53)), min(limits.max, 2**53)
            if not low <= least <= most <= high:
                least, most = low, high
                np.fmin(np.fmax(values, low, out=values), high, out=values)
        stored = values.astype(self.dtype)
        if self.nodata is not None:
            nodata = stored.dtype.type(self.nodata)
            is_apart = self.is_integer and not least <= self.nodata <= most
            if not is_apart and (clashes := stored == nodata).any():
                step = -1 if self.nodata > 0 else 1
                near = self.nodata + step if self.is_integer else np.nextafter(nodata, 1e38)
                stored[clashes] = near
        if missing is not None and (self.is_integer or self.nodata is not None):
            np.copyto(stored, stored.dtype.type(self.nodata or 0), where=missing)
        return stored


def _by_band(numbers: PerBand) -> Array:
    return np.asarray(numbers, np.float32).reshape(-1, 1, 1)
