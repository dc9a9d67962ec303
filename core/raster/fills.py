"""Values that stand for "no data" in files that do not say so."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

_USUAL_FILLS = (-9999, -28672, -32768, -32767, 32767, 65535, -99999, -999)
_ABSURD = 1e30  # the ends of the float range, however a program has rounded them
_LARGE_FILLS = {9.97e36, 1.7e38, 3.4e38, 1.7e308, 1.79e308, np.inf}
_LARGE_FILLS.update(float(f"1e{power}") for power in range(30, 309))


@dataclass(frozen=True)
class Fills:
    values: tuple[float, ...] = ()
    zeros: bool = False  # a pixel that is 0 in every band

    def find(self, stored: Array, missing: Array) -> list[float]:
        """Mark the fills of a (bands, rows, columns) array in ``missing``; list those newly met."""
        with np.errstate(invalid="ignore"):
            low, high = np.fmin.reduce(stored, axis=None), np.fmax.reduce(stored, axis=None)
        found = [stored == value for value in self.values if low <= value <= high]
        if low < -_ABSURD or high > _ABSURD:  # random bytes are as often absurdly small
            with np.errstate(invalid="ignore"):
                size = np.abs(stored)
                found.append((size > _ABSURD) | ((size < 1 / _ABSURD) & (size > 0)))
        if self.zeros and low <= 0 <= high and (stored[0] == 0).any():
            found.append(np.broadcast_to(_zero_fill(stored), stored.shape))
        met = []
        for is_fill in found:
            if (new := is_fill > missing).any():
                met.append(float(stored[new][0]))
                missing |= new
        return met


def is_junk(fill: float) -> bool:
    """Whether an absurd value is none that a program would write for "no data"."""
    size = float(f"{abs(fill):.3g}")
    return bool(size) and not 1 / _ABSURD < size < _ABSURD and size not in _LARGE_FILLS


def _zero_fill(stored: Array) -> Array:
    zero = (stored == 0).all(axis=0)
    if len(stored) > 1:
        return zero
    # In a single band, a zero that stands alone is a measurement.
    around = np.pad(zero, 1)
    return zero & (around[:-2, 1:-1] | around[2:, 1:-1] | around[1:-1, :-2] | around[1:-1, 2:])


def suspect_fills(samples: list[Array], edge: Array) -> Fills:
    """Choose from stored samples of an image, and from (bands, pixels) along its edge.

    A usual fill counts even if no sample holds it, unless the image has ordinary values close by.
    """
    with np.errstate(invalid="ignore"):  # random bytes hold signalling NaNs
        values = np.concatenate([sample.ravel() for sample in samples]).astype(np.float64)
    ordinary = values[np.isfinite(values) & ~np.isin(values, _USUAL_FILLS)]
    low, high = (ordinary.min(), ordinary.max()) if ordinary.size else (np.inf, -np.inf)

    def stands_out(fill: float, reach: float) -> bool:
        if not low - reach <= fill <= high + reach:
            return True
        nearby = np.count_nonzero((np.abs(ordinary - fill) <= reach) & (ordinary != fill))
        return bool(nearby == 0 or np.count_nonzero(values == fill) > max(nearby, 8))

    # −999 is within the range of indices stored ×10000, so it needs a wider berth.
    fills = [fill for fill in _USUAL_FILLS if stands_out(fill, 900 if fill == -999 else 300)]
    if -999 in fills and np.abs(ordinary[np.abs(ordinary) < _ABSURD]).max(initial=0) > 999:
        fills = [fill for fill in fills if fill != -999 or (values == fill).any()]
    with np.errstate(invalid="ignore"):
        zero_border = np.mean(~edge.any(axis=0)) > 0.02
    if zero_border and len(edge) == 1:
        spread = np.median(np.abs(ordinary[ordinary != 0])) if ordinary.any() else 0
        zero_border = stands_out(0, 0.02 * spread)
    return Fills(tuple(fills), bool(zero_border or len(edge) >= 3))
