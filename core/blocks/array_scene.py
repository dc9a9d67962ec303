"""A scene made of arrays in memory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array, read_padded
from ..base.errors import UserError
from ..base.scene import CoarseLayer, Layer, Scene
from ..base.window import Window
from .cells import cell_means, interpolate_cells


class ArrayLayer:
    """A (bands, rows, columns) or (rows, columns) array; NaN or a NumPy mask marks the missing."""

    def __init__(self, values: Array, name: str = "The array") -> None:
        values = np.ma.filled(np.ma.asarray(values, np.float32), np.nan)
        if values.ndim not in (2, 3) or not values.size:
            raise UserError(
                "{name} has the shape {shape}. Give (bands, rows, columns) or (rows, columns).",
                name=name,
                shape=values.shape,
            )
        if np.isinf(values).any():
            values = np.where(np.isinf(values), np.float32(np.nan), values)
        self.values = values.reshape(-1, *values.shape[-2:])
        self.bands: int = len(self.values)
        self.bounds = Window(0, 0, *values.shape[-2:])

    def read(self, window: Window) -> Array:
        return read_padded(self._copy, self.bounds, self.bands, window)

    def _copy(self, window: Window) -> Array:
        return self.values[(..., *window.within(self.bounds))].copy()


class CoarseFromCells:
    """A coarse image that has one value a cell."""

    def __init__(self, cells: Layer, ratio: int) -> None:
        self._cells, self._ratio, self.bands = cells, ratio, cells.bands

    def memo_inputs(self) -> tuple[Layer, int]:
        return self._cells, self._ratio

    def read_cells(self, cells: Window) -> Array:
        return self._cells.read(cells)

    def read(self, window: Window) -> Array:
        cells = window.to_cells(self._ratio).grown(1)
        values = interpolate_cells(self._cells.read(cells), self._ratio)
        return values[(..., *window.within(cells.to_pixels(self._ratio)))]


class CoarseFromPixels:
    """A coarse image that is already on the fine grid."""

    def __init__(self, pixels: Layer, ratio: int) -> None:
        self._pixels, self._ratio, self.bands = pixels, ratio, pixels.bands

    def read_cells(self, cells: Window) -> Array:
        return cell_means(self._pixels.read(cells.to_pixels(self._ratio)), self._ratio)

    def read(self, window: Window) -> Array:
        return self._pixels.read(window)


def assumed_days(pairs: int) -> tuple[float, ...]:
    """The pairs' days from the target where dates are unknown: −1, 1, −2, 2 and so on."""
    return tuple(float((-1) ** (pair + 1) * (pair // 2 + 1)) for pair in range(pairs))


def array_scene(
    fine: Sequence[Array],
    coarse: Sequence[Array],
    target: Array,
    ratio: int,
    days: Sequence[float] | None = None,
    **details: Any,
) -> Scene:
    """A scene from one fine and one coarse array a pair, and the target's coarse array.

    Coarse arrays have the fine shape, or one value a cell. ``details`` are other fields of Scene.
    """
    fine_layers = [ArrayLayer(values, "fine") for values in fine]
    first = fine_layers[0]

    def mismatch(name: str, layer: ArrayLayer) -> UserError:
        return UserError(
            "An array in '{name}' has the shape {shape}, which does not fit the first fine "
            "array's {fine} at a ratio of {ratio}. Give arrays of the same bands and area.",
            name=name,
            shape=layer.values.shape,
            fine=first.values.shape,
            ratio=ratio,
        )

    def coarse_layer(name: str, values: Array) -> CoarseLayer:
        layer = ArrayLayer(values, name)
        if layer.bands == first.bands and layer.bounds == first.bounds:
            return CoarseFromPixels(layer, ratio)
        if layer.bands == first.bands and layer.bounds == first.bounds.to_cells(ratio):
            return CoarseFromCells(layer, ratio)
        raise mismatch(name, layer)

    for layer in fine_layers:
        if layer.values.shape != first.values.shape:
            raise mismatch("fine", layer)
    bounds = first.bounds.aligned(ratio)
    return Scene(
        fine=fine_layers,
        coarse=[*(coarse_layer("coarse", item) for item in coarse), coarse_layer("target", target)],
        ratio=ratio,
        bounds=bounds,
        area=details.pop("area", bounds).aligned(ratio),
        days=assumed_days(len(fine)) if days is None else tuple(float(day) for day in days),
        dates_known=days is not None,
        **details,
    )
