"""The images of a series, thinned to the size of a picture."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ....base.arrays import Array
from ....base.errors import UserError
from ....base.scene import Layer
from ....base.window import Window
from ....harmonise.season import SeasonImages
from ....raster.gdal_access import GdalError, checked, gdal, open_dataset

_TRUE, _INFRARED = ("red", "green", "blue"), ("nir", "red", "green")
_PIECE = 1024


class Views:
    """Each view is (bands, rows, columns) of the shown bands, with NaN for missing."""

    def __init__(self, harmonised: SeasonImages, side: int) -> None:
        frame = harmonised.frame
        self._ratio = frame.ratio
        self._extent = extent = frame.to_scene(frame.extent)
        self.step = max(max(extent.shape) / side, 1)
        self.shape = tuple(max(round(length / self.step), 1) for length in extent.shape)
        # The scene's rows and columns that are shown.
        self._rows, self._cols = (
            start + ((np.arange(count) + 0.5) * length / count).astype(int)
            for start, length, count in zip((extent.row, extent.col), extent.shape, self.shape)
        )
        common_names = harmonised.reference.raster.common_names
        self.bands = _shown_bands(common_names, harmonised.bands)
        self.is_true_colour = set(_TRUE) <= set(common_names)
        self.is_blocky = frame.ratio >= 4 * self.step  # whether cells show as squares

    def memo_inputs(self) -> tuple[Any, ...]:
        return self._ratio, self._extent, self.shape, self.bands

    def of_file(self, path: Path, bands: Sequence[int] | None = None) -> Array:
        """Of one of the series' own files, from its overviews if it has any."""
        bands = self.bands if bands is None else bands
        values = np.full((len(bands), *self.shape), np.nan, np.float32)
        with contextlib.suppress(GdalError), checked():  # a picture is not worth failing for
            dataset = open_dataset(str(path))
            for view, number in zip(values, bands):
                band = dataset.GetRasterBand(number + 1)
                size = {"buf_ysize": self.shape[0], "buf_xsize": self.shape[1]}
                stored = np.frombuffer(
                    band.ReadRaster(**size, buf_type=gdal.GDT_Float32), np.float32
                )
                stored = np.where(stored == np.float32(band.GetNoDataValue()), np.nan, stored)
                view.flat = stored * (band.GetScale() or 1) + (band.GetOffset() or 0)
        return values

    def of_cells(self, read_cells: Callable[[Window], Array]) -> Array:
        ratio = self._ratio
        cells = self._extent.to_cells(ratio)
        rows, cols = self._rows // ratio - cells.row, self._cols // ratio - cells.col
        return read_cells(cells)[..., rows[:, None], cols]

    def of_pixels(self, read: Callable[[Window], Array]) -> Array:
        """``read`` gives any leading axes, for a window of the scene."""
        view = None
        for piece in self._extent.split(_PIECE):
            rows = np.flatnonzero((self._rows >= piece.row) & (self._rows < piece.end_row))[:, None]
            cols = np.flatnonzero((self._cols >= piece.col) & (self._cols < piece.end_col))
            values = read(piece)
            if view is None:
                view = np.empty((*values.shape[:-2], *self.shape), values.dtype)
            view[..., rows, cols] = values[
                ..., self._rows[rows] - piece.row, self._cols[cols] - piece.col
            ]
        return view

    def of_layers(self, layers: Sequence[Layer]) -> Array:
        """Each pixel from the first layer that has it."""
        view = np.full((len(self.bands), *self.shape), np.nan, np.float32)
        for layer in layers:
            with contextlib.suppress(UserError):
                view = np.where(np.isnan(view), self.of_pixels(layer.read)[self.bands], view)
        return view


def _shown_bands(common_names: Sequence[str], count: int) -> list[int]:
    """True colour, or else colour infrared, taking unnamed bands to go by wavelength."""
    for wanted in (_TRUE, _INFRARED, ("nir",)):
        if set(wanted) <= set(common_names):
            return [common_names.index(common_name) for common_name in wanted]
    return list(range(min(count, 4)))[::-1][:3] if count >= 3 else [0]
