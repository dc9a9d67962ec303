"""The coarse sensors' image of any day, interpolated in time for comparing it with a fine one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ...base.arrays import Array
from ..images import Dated, Season

_HALF_WEIGHT = 6.0  # days from its sources at which an interpolated value counts half


def coarse_on(
    season: Season, day: int, images: Sequence[Dated], read: Callable[[Dated], Array], like: Array
) -> tuple[Array, Array]:
    """Each cell's value on a day, and its weight: 1 if it was seen that day, and 0 if unknown.

    It is linear between the nearest valid values of ``images`` if they are at most ``max_gap``
    apart. Else the nearer one stands in, up to twice the ``tolerance``. Unknown values are 0.
    """
    for cells in (read(image) for image in images if image.day == day):
        if np.isfinite(cells).all():
            return cells, np.ones_like(like)
    ends = []
    for side in ([i for i in images[::-1] if i.day <= day], [i for i in images if i.day >= day]):
        values, lags = np.zeros_like(like), np.full_like(like, np.inf)
        for image in side:
            if not (missing := np.isinf(lags)).any():
                break
            cells = read(image)
            missing &= np.isfinite(cells)
            values[missing], lags[missing] = cells[missing], abs(image.day - day)
        ends += [values, lags]
    early, back, late, ahead = ends
    is_between, nearer = (back + ahead <= season.max_gap) & (back > 0), np.minimum(back, ahead)
    share = np.divide(back, back + ahead, out=(ahead < back).astype("f4"), where=is_between)
    reach = np.multiply(back, 1 - share, out=2 * nearer, where=is_between)
    weights = (is_between | (nearer <= 2 * season.tolerance)) / (1 + (reach / _HALF_WEIGHT) ** 2)
    return (early + share * (late - early)) * (weights > 0), weights
