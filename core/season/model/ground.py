"""A piece of ground through the season: a tile with its halo, or the sample that is learnt from."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence
from typing import Protocol

import numpy as np

from ...base.arrays import Array, read_padded
from ...base.parallel import shared_cache
from ...base.window import Window
from ...blocks.robust import spread
from ..images import Dated, Season
from .nodes import NODES, node_means

HALO = 9  # cells
_PATCH, _PATCHES = 20, 6  # the sample: the side of a patch in cells, and how many
_GUTTER = 3  # cells between its patches
_LOOKED_AT = 3  # the first fine images, which decide where the patches lie
_MOST_PLACES = 60
_STRIP_VALUES = 2**21
_FINE_KEPT, _COARSE_KEPT = 64, 256


class Ground(Protocol):
    """Its arrays are shared: copy one before changing it."""

    def cells(self, image: Dated) -> Array:
        """A coarse image."""

    def nodes(self, image: Dated) -> Array:
        """A fine image's means over the nodes of the same cells."""


class TileGround:
    """The ground of a ``window``, with the halos that make its prediction the same in any tiling.

    Cells and nodes cover ``outer``, which is in cells. Pixels cover ``near``.
    """

    def __init__(self, season: Season, window: Window, margin: int) -> None:
        ratio, self._season = season.ratio, season
        self.window, self.near = window, window.grown(margin).intersection(season.bounds)
        cells = window.to_cells(ratio).grown(max(HALO * bool(season.coarse), -(-margin // ratio)))
        self.outer = cells.intersection(season.bounds.to_cells(ratio).grown(1))
        self._cells: dict[Dated, Array] = {}
        self._fine: dict[Dated, tuple[Array, Array]] = {}

    def cells(self, image: Dated) -> Array:
        if image not in self._cells:
            self._cells[image] = _cells(image, self._season, self.outer)
        return self._cells[image]

    def nodes(self, image: Dated) -> Array:
        return self._read(image)[0]

    def pixels(self, image: Dated) -> Array:
        return self._read(image)[1]

    def window_of(self, image: Dated) -> Array:
        """The window's own pixels, which are not kept."""
        return _pixels(image, self._season, self.window)

    def keep_only(self, fine: Collection[int], coarse: Collection[int]) -> None:
        """Let go of the images of other days."""
        self._fine = {image: kept for image, kept in self._fine.items() if image.day in fine}
        self._cells = {image: kept for image, kept in self._cells.items() if image.day in coarse}

    def _read(self, image: Dated) -> tuple[Array, Array]:
        if image not in self._fine:
            has_nodes = bool(self._season.coarse)
            self._fine[image] = (
                self._with_nodes(image)
                if has_nodes
                else (np.zeros(0), _pixels(image, self._season, self.near))
            )
        return self._fine[image]

    def _with_nodes(self, image: Dated) -> tuple[Array, Array]:
        """In strips, as at a large ratio the halo has several times the window's pixels."""
        season, ratio = self._season, self._season.ratio
        nodes, near = [], np.empty((season.bands, *self.near.shape), np.float32)
        rows = max(_STRIP_VALUES // (season.bands * self.outer.width * ratio**2), 1)
        for cells in self.outer.split(rows, self.outer.width):
            strip = cells.to_pixels(ratio)
            values, part = _pixels(image, season, strip), strip.intersection(self.near)
            nodes.append(node_means(values, ratio))
            if part.size:
                near[(..., *part.within(self.near))] = values[(..., *part.within(strip))]
        return np.concatenate(nodes, axis=1), near


class SampleGround:
    """Patches of a season side by side."""

    def __init__(self, season: Season, patches: Sequence[Window]) -> None:
        self.season, self._patches = season, patches
        starts = [0, *itertools.accumulate(patch.width + _GUTTER for patch in patches)]
        self._places = [Window(0, start, *patch.shape) for start, patch in zip(starts, patches)]
        self._whole = Window(0, 0, max(patch.height for patch in patches), starts[-1] - _GUTTER)
        self._fine = shared_cache(self._read_fine, _FINE_KEPT)
        self._coarse = shared_cache(self._read_coarse, _COARSE_KEPT)

    def cells(self, image: Dated) -> Array:
        return self._coarse(image)

    def nodes(self, image: Dated) -> Array:
        return self._fine(image)[0]

    def points(self, images: Sequence[Dated]) -> Array:
        """(images, bands, rows, columns): the pixel in the middle of each node.

        Where some images have larger pixels than others, only the nodes' means are comparable.
        """
        is_sharp = all(image.pixel == 1 for image in images)
        return np.array([self._fine(image)[is_sharp] for image in images])

    def pixel_noise(self, images: Sequence[Dated]) -> Array:
        """Each band's standard deviation. The smoothest image shows it best."""
        found = [self._fine(image)[2] for image in images if image.pixel == 1]
        return np.nan_to_num(np.fmin.reduce(found)) if found else np.zeros(self.season.bands)

    def _read_fine(self, image: Dated) -> tuple[Array, Array, Array]:
        ratio, nodes, points, twists = self.season.ratio, [], [], []
        for patch in self._patches:
            values = _pixels(image, self.season, patch.to_pixels(ratio))
            rows, cols = (
                (2 * np.arange(NODES * n) + 1) * ratio // (2 * NODES) for n in patch.shape
            )
            nodes.append(node_means(values, ratio))
            points.append(values[:, rows[:, None], cols])
            # Across a square of four pixels, slopes and straight edges cancel, and noise does not.
            corners = values[:, rows[:, None] - 1, cols] - values[:, rows[:, None] - 1, cols - 1]
            corners += values[:, rows[:, None], cols - 1] - points[-1]
            twists.append(corners.reshape(len(values), -1) / 2)
        return self._mosaic(nodes, NODES), self._mosaic(points, NODES), spread(np.hstack(twists))

    def _read_coarse(self, image: Dated) -> Array:
        return self._mosaic([_cells(image, self.season, patch) for patch in self._patches], 1)

    def _mosaic(self, pieces: Sequence[Array], scale: int) -> Array:
        whole = self._whole.to_pixels(scale)
        values = np.full((len(pieces[0]), *whole.shape), np.nan, np.float32)
        for place, piece in zip(self._places, pieces):
            values[(..., *place.to_pixels(scale).within(whole))] = piece
        return values


def sample_patches(season: Season) -> tuple[Window, ...]:
    """Windows of cells, spread over the area. A small area is taken whole, with its surroundings.

    Only the season's first images have a say, so that later ones do not move them.
    """
    ratio = season.ratio
    area = season.area.to_cells(ratio)
    area = area.grown(max(_PATCH - min(area.shape), 0) // 2)
    area = area.intersection(season.bounds.to_cells(ratio))
    if area.size <= _PATCHES * _PATCH**2:
        return (area,)
    down, across = (max(side // _PATCH, 1) for side in area.shape)
    places = area.split(-(-area.height // down), -(-area.width // across))
    # Steps of the golden ratio visit the area evenly, whatever its width.
    order = np.argsort((np.arange(len(places)) * 0.6180339887498949 + 0.5) % 1)[:_MOST_PLACES]
    patches = [
        places[i].intersection(Window(places[i].row, places[i].col, _PATCH, _PATCH)) for i in order
    ]
    clearest = max(image.clear for image in season.fine)
    first = [image for image in season.fine if image.clear >= clearest / 2][:_LOOKED_AT]

    def has_data(patch: Window) -> bool:
        window = patch.to_pixels(ratio)
        return any(np.isfinite(_pixels(image, season, window)).mean() > 0.2 for image in first)

    return tuple(itertools.islice(filter(has_data, patches), _PATCHES)) or tuple(patches[:_PATCHES])


def _pixels(image: Dated, season: Season, window: Window) -> Array:
    values = read_padded(image.layer.read, season.bounds, image.layer.bands, window)
    return np.ascontiguousarray(values, np.float32)


def _cells(image: Dated, season: Season, cells: Window) -> Array:
    bounds = season.bounds.to_cells(season.ratio)
    return read_padded(image.layer.read_cells, bounds, image.layer.bands, cells)
