"""Telling a fill from a lake: a flat patch stays only if other images bear it out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import UserError
from ..base.memo import Memo
from ..base.scene import Layer
from ..base.window import Window
from ..blocks.cells import cell_means
from ..ingest.known.products import PRODUCTS
from ..raster.aligning import align, placed
from ..raster.raster import Raster
from .cell_values import cell_side
from .flats import Flat, WithoutFlat, find_flats, read_with_patches

_MOST_CELLS = 500_000
_LEAST_CELLS = 8  # of ordinary ground, to bring another image to the image's unit
_STORAGES = [storage for product in PRODUCTS for storage in product.storages.values()]
# Each product's fill, as it is stored and as it comes out if it is scaled like a value.
_USUAL = np.array(
    [0, 1, -1, 255, -9999, 10000, -10000]
    + [number for row in _STORAGES for number in (row.fill, row.fill * row.scale + row.offset)]
)


@dataclass(frozen=True)
class NearbyImages:
    """Other images of the place, with the same bands, the nearest in time first."""

    across: Iterable[Raster] = ()  # of the other sensor
    along: Iterable[Raster] = ()  # of the same sensor
    same_day: bool = False  # whether the first of the other sensor is of the image's date
    has_across: bool = True  # whether there is another sensor


def hide_flat_fills(
    raster: Raster, nearby: NearbyImages, area: Window, memo: Memo
) -> tuple[Raster, list[float]]:
    """The raster without the flat patches that no other image shows, and their values.

    Only ``area`` is looked at. With no other sensor to ask, a fill must also have a usual value,
    and lie in an image that is not made of flat patches.
    """
    fills = []
    for flat in memo.call(find_flats, raster, area, not nearby.has_across) if area.size else ():
        if not (nearby.has_across or _is_usual(flat.value[flat.band])):
            continue
        nearby = replace(nearby, across=list(nearby.across), along=list(nearby.along))
        if ground := memo.call(_ground_cells, raster, flat, area, nearby):
            fills.append(flat.value[flat.band])
            raster = replace(raster, layer=WithoutFlat(raster.layer, flat, *ground))
    return raster, fills


def _ground_cells(
    raster: Raster, flat: Flat, area: Window, nearby: NearbyImages
) -> tuple[Any, ...]:
    """The cells' side, their window, and those whose patch is ground. Empty if all patches are."""
    patches = _FlatPatches(raster, flat, area, nearby)
    kept = patches.are_ground()
    return (patches.side, patches.cells, kept) if (patches.share[~kept] > 0).any() else ()


def _is_usual(value: float) -> bool:
    return bool(np.isclose(value, _USUAL, rtol=1e-5, atol=0).any())


class _FlatPatches:
    """The patches of one value, in cells about as large as the coarse sensor's pixels."""

    def __init__(self, raster: Raster, flat: Flat, area: Window, nearby: NearbyImages) -> None:
        from scipy.ndimage import label

        self._flat, self._nearby, self._own_grid = flat, nearby, raster.grid
        other = next(self._placed(nearby.across), None)
        is_fine = other is not None and raster.grid.scale_in(other.grid) < 1.5
        self.side = max(
            cell_side(raster, other) if other and is_fine else 1,
            math.ceil(math.sqrt(area.size / _MOST_CELLS)),
        )
        self.cells = area.to_cells(self.side)
        means = np.empty((3, *self.cells.shape), np.float32)
        for piece in self.cells.split(max(512 // self.side, 1)):
            values, inside = read_with_patches(raster.layer, flat, piece.to_pixels(self.side))
            planes = inside, values[flat.band], np.where(inside, np.nan, values[flat.band])
            means[(..., *piece.within(self.cells))] = cell_means(np.stack(planes), self.side)
        self.share, self._with, without = means
        self._without = np.where(np.isnan(without), flat.ground, without)
        self._labels, self._count = label(self.share > 0, np.ones((3, 3)))

    def are_ground(self) -> Array:
        """For each cell, whether the patch in it is ground."""
        value = [self._flat.value[band] for band in self._flat.bands]
        is_usual = len(set(value)) == 1 and (len(value) > 1 or _is_usual(value[0]))
        is_odd = is_usual or self._flat.is_outlier or self._flat.is_spike
        if not (is_odd or (self._by_patch(self.share) >= 2).any()):
            return np.ones(self.share.shape, bool)  # an even field, in an image of few grey levels
        seen = denied = lasts = np.zeros(self._count + 1, bool)
        for image in self._placed(self._nearby.across):
            # Two sensors see the same cloud, and an export writes it alike for both.
            agrees, denies = self._ask(image, distrusts_fills=is_usual)
            seen, denied = seen | (agrees & ~denied), denied | (denies & ~seen)
        for image in self._placed(self._nearby.along):
            lasts = lasts | self._ask(image, distrusts_fills=False)[0]
        if is_usual:
            kept = seen | (lasts & ~denied)
        else:
            kept = seen | ((lasts | self._has_shore()) & ~(denied & self._nearby.same_day))
        kept[0] = False
        return kept[self._labels]

    def _placed(self, rasters: Iterable[Raster]) -> Iterator[Raster]:
        for raster in rasters:
            try:
                if raster.bands == len(self._flat.value):
                    yield placed(raster, self._own_grid)
            except UserError:
                continue

    def _ask(self, image: Raster, *, distrusts_fills: bool) -> tuple[Array, Array]:
        """For each patch, whether the image clearly shows it, and whether it clearly does not."""
        nothing = np.zeros(self._count + 1, bool)
        image = image.select([self._flat.band])
        if distrusts_fills:
            image = replace(
                image, layer=_WithoutFill(image.layer, self._flat.value[self._flat.band])
            )
        try:
            seen = align(image, self._own_grid.coarsened(self.side)).read(self.cells)[0]
        except UserError:
            return nothing, nothing
        known = np.isfinite(seen + self._with)
        ground = known & (self.share == 0)
        if ground.sum() < _LEAST_CELLS or not seen[ground].std():
            is_flat = known.any() and np.ptp(seen[known & (self.share > 0)].tolist() or [0]) == 0
            return ~nothing if is_flat else nothing, nothing
        own, other = self._with[ground], seen[ground]
        expected = np.median(own) + (seen - np.median(other)) * own.std() / other.std()
        with_patch, without = (
            self._by_patch(np.where(known, (means - expected) ** 2, 0))
            for means in (self._with, self._without)
        )
        is_large = self._by_patch(np.where(known, self.share, 0)) >= 2
        return with_patch < 0.5 * without, is_large & (with_patch > 2 * without)

    def _has_shore(self) -> Array:
        """For each patch, whether the pixels at its edge are mixed with it, as a fill's are not."""
        from scipy.ndimage import grey_dilation

        value, labels, rings = self._flat.value[self._flat.band], self._labels, []
        for _ in range(2):
            grown = grey_dilation(labels, footprint=[[0, 1, 0], [1, 1, 1], [0, 1, 0]])
            ring = (labels == 0) & (grown > 0) & np.isfinite(self._with)
            sums = np.bincount(grown[ring], self._with[ring], self._count + 1)
            rings.append(sums / np.maximum(np.bincount(grown[ring], None, self._count + 1), 1))
            labels = np.where(labels > 0, labels, grown)
        edge, depth = rings[0] - rings[1], value - rings[1]
        return (
            (self.side == 1) & (np.abs(depth) > self._flat.spread) & (edge * depth > 0.2 * depth**2)
        )

    def _by_patch(self, values: Array) -> Array:
        return np.bincount(self._labels.ravel(), np.nan_to_num(values).ravel(), self._count + 1)


@dataclass(frozen=True)
class _WithoutFill:
    """One band, missing where it holds 0 or ``fill``, in either of the usual units."""

    source: Layer
    fill: float
    bands = 1

    def read(self, window: Window) -> Array:
        values = self.source.read(window)
        for fill in {self.fill * factor for factor in (0, 1, 1e4, 1e-4)}:
            values[np.abs(values - fill) <= 1e-5 * abs(fill)] = np.nan
        return values
