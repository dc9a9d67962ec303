"""What ESTARFM needs of a pixel as a neighbour, computed once and kept side by side in a record.

A record holds the terms to sum, then the keys, then the purity. The terms are GROUP moments for
each band, which are summed plainly, and each pair's change in each band, which are weighted. A key
is a fine value, scaled so that those of similar pixels differ by less than 2.

numba's cache does not notice a change here in kernels.py: after one, touch that file.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...blocks.jit import kernel
from ...blocks.simd import inlined

GROUP = 6
# Keeps a pixel whose two spectra agree by chance from taking all the weight.
LEAST_IMPURITY = 1e-4
_HIDDEN = 1e30  # a neighbour's key where it is hidden: like no pixel that is clear there


def record_size(bands: int) -> int:
    """The number of values in a record, whose terms fill whole groups."""
    return GROUP * bands + 2 * bands + -2 * bands % GROUP + 2 * bands + 1


@inlined
def _purity(fine: Array, coarse: Array, count: int, scale: Array) -> np.float32:
    """1 / (1 − R), where R correlates a pixel's ``count`` fine and coarse values.

    The four values of a single band are too few to correlate, so 1 − R is then their mean
    difference, in units of ``scale``.
    """
    zero, share = np.float32(0), np.float32(1) / np.float32(count)
    fine_sum = coarse_sum = distance = fine_spread = coarse_spread = covariance = zero
    for at in range(count):
        fine_sum, coarse_sum = fine_sum + fine[at], coarse_sum + coarse[at]
        distance += abs(fine[at] - coarse[at])
    for at in range(count):
        known, blurred = fine[at] - share * fine_sum, coarse[at] - share * coarse_sum
        fine_spread, coarse_spread = fine_spread + known**2, coarse_spread + blurred**2
        covariance += known * blurred
    spread = np.sqrt(fine_spread) * np.sqrt(coarse_spread)
    impurity = 1 - covariance / spread if spread > 0 else 1
    if len(scale) == 1:
        impurity = share * distance / scale[0]
    return np.float32(1 / max(impurity, LEAST_IMPURITY))


@inlined
def _add_moments(record: Array, at: int, pair: int, fine: float, coarse: float) -> None:
    moments = coarse if pair else -coarse, coarse, fine, coarse**2, coarse * fine, fine**2
    for index in range(GROUP):
        record[np.uintp(at + index)] += moments[index]


@kernel
def fill_records(
    fine: Array, coarse: Array, units: tuple[Array, Array, Array], keys: Array, records: Array
) -> None:
    """Describe each pixel of the two fine images and the three coarse ones, the target's last.

    ``units`` are each band's level and scale, which keep the moments near 0 so that float32 holds
    them well, and what turns a fine value less its level into a key. The moments are C₂ − C₁, then
    the sums over both dates of C, F, C², C F and F². A change is multiplied by the purity.
    ``keys`` gets the keys again as planes, with NaN in the first where a pixel is wholly hidden.
    """
    level, scale, to_key = units
    _, bands, rows, cols = fine.shape
    first_key = records.shape[2] - 1 - len(keys)
    clear_fine, clear_coarse = np.empty(len(keys), np.float32), np.empty(len(keys), np.float32)
    for row in range(rows):
        for col in range(cols):
            record, count = records[row, col], 0
            for band in range(bands):
                shrink = np.float32(1) / scale[band]
                for pair in range(2):
                    known, blurred = fine[pair, band, row, col], coarse[pair, band, row, col]
                    plane, change = pair * bands + band, coarse[2, band, row, col] - blurred
                    key = np.float32(_HIDDEN)
                    if not np.isnan(known + change):
                        clear_fine[count], clear_coarse[count] = known, blurred
                        count += 1
                        known, blurred = known - level[band], blurred - level[band]
                        key = known * to_key[pair, band]
                        _add_moments(record, GROUP * band, pair, known * shrink, blurred * shrink)
                        record[GROUP * bands + plane] = change
                    keys[plane, row, col] = record[first_key + plane] = key
            if count:
                record[-1] = purity = _purity(clear_fine, clear_coarse, count, scale)
                for plane in range(len(keys)):
                    record[GROUP * bands + plane] *= purity
            else:
                keys[0, row, col] = np.nan
