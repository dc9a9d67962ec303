"""ESTARFM's conversion of a coarse change into a fine one, from the sums over similar pixels.

numba's cache does not notice a change here in kernels.py: after one, touch that file.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...blocks.simd import inlined
from .records import GROUP

FEWEST_SIMILAR = 6
# A slope is trusted up to this size, and only where the two coarse dates differ by this many
# standard deviations of the fine images.
STEEPEST = 5.0
LEAST_CHANGE = 0.2


@inlined
def _significant_fit(count: float) -> float:
    """The R² that a line through 2 × ``count`` points needs to be significant at 5%."""
    freedom = 2 * count - 2
    # The series of Student's t at 97.5%, good to 0.001 from ten degrees of freedom.
    t = 1.95996 + (2.37227 + (2.8225 + 2.5558 / freedom) / freedom) / freedom
    return t * t / (t * t + freedom)


@inlined
def _slope(sums: Array, at: int, pixel: int, count: float, least_fit: float) -> float:
    """V, the slope of fine on coarse values over both dates; 1 where it cannot be trusted."""
    difference, coarse, fine = sums[at, pixel], sums[at + 1, pixel], sums[at + 2, pixel]
    share = 0.5 / count
    coarse_spread = sums[at + 3, pixel] - share * coarse * coarse
    covariance = sums[at + 4, pixel] - share * coarse * fine
    fine_spread = sums[at + 5, pixel] - share * fine * fine
    trusted = (
        abs(difference) >= LEAST_CHANGE * count
        and 0 < covariance <= STEEPEST * coarse_spread
        and covariance * covariance >= least_fit * coarse_spread * fine_spread
    )
    return covariance / coarse_spread if trusted else 1.0


@inlined
def _converted(change: float, other: float, slope: float) -> float:
    """The fine change from a pair. V holds between the two known states, and 1 beyond them."""
    between = min(max(change, min(change - other, 0)), max(change - other, 0))
    return change + (slope - 1) * between


@inlined
def convert(own_keys: Array, totals: Array, sums: Array, changes: Array) -> None:
    """Set each pair's fine change in each band, or NaN where too few pixels are similar.

    The arrays' last axis is the pixel. ``totals`` are the similar pixels' number and weight.
    """
    bands = len(own_keys) // 2
    for pixel in range(own_keys.shape[1]):
        count, weight = totals[0, pixel], totals[1, pixel]
        least_fit, share = (
            _significant_fit(count),
            1 / weight if count >= FEWEST_SIMILAR else np.nan,
        )
        for band in range(bands):
            slope = _slope(sums, GROUP * band, pixel, count, least_fit)
            if np.isnan(own_keys[band, pixel] + own_keys[bands + band, pixel]):
                slope = 1.0
            at = GROUP * bands + band
            first, second = share * sums[at, pixel], share * sums[at + bands, pixel]
            changes[band, pixel] = _converted(first, second, slope)
            changes[bands + band, pixel] = _converted(second, first, slope)
