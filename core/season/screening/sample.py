"""A bounded look at every image of a season, at the same places whatever the dates."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.memo import Memo
from ...base.parallel import Mapper
from ...base.window import Window
from ...blocks.robust import quantile
from .images import ScreenedArea, block_means

MOSTLY_VALID = 0.75  # of a cell, for its mean to be compared with the coarse value
_MOST_CELLS = 1024
_WINDOW_SIDE = 6  # in cells
_MOST_POINTS, _POINTS_A_CELL = 4096, 16
_READ_WHOLE = 100_000  # cells, up to which one read of a coarse image is quicker than many


@dataclass(frozen=True)
class SeasonSample:
    fine_days: Array
    coarse_days: Array
    sensors: list[str]  # of the fine images
    points: Array  # (fine images, bands, cells, points)
    means: Array  # (fine images, bands, cells)
    coarse: Array  # (coarse images, bands, cells)


def take_sample(season: ScreenedArea, run: Mapper, memo: Memo, feedback: Feedback) -> SeasonSample:
    windows, empty = sample_windows(season.cells), replace(season, fine=(), coarse=())
    alone = [replace(empty, fine=[image]) for image in season.fine]
    fine = memo.map(partial(_of_fine, windows), alone, run, feedback.part(0, 0.7))
    points, means = map(np.array, zip(*fine))
    alone = [replace(empty, coarse=[image]) for image in season.coarse]
    coarse = memo.map(partial(_of_coarse, windows), alone, run, feedback.part(0.7, 1))
    sensors = [image.sensor for image in season.fine]
    cells = np.array(coarse, np.float32).reshape(-1, *means.shape[1:])
    return SeasonSample(season.fine_days, season.coarse_days, sensors, points, means, cells)


def _of_fine(windows: list[Window], season: ScreenedArea) -> tuple[Array, Array]:
    """The points and the cells' means of the season's only image."""
    side, bands = season.side, season.bands
    count = min(_MOST_POINTS // sum(window.size for window in windows), _POINTS_A_CELL)
    chosen = np.random.default_rng(0).permutation(side**2)[:count]
    points, means = [], []
    for window in windows:
        values = season.read_points(0, window)
        means.append(block_means(values, side, MOSTLY_VALID).reshape(bands, -1))
        by_cell = values.reshape(bands, window.height, side, window.width, side).swapaxes(2, 3)
        points.append(by_cell.reshape(bands, window.size, -1)[..., chosen])
    return np.concatenate(points, 1), np.concatenate(means, 1)


def _of_coarse(windows: list[Window], season: ScreenedArea) -> Array:
    if season.cells.size <= _READ_WHOLE:
        whole = season.read_cells(0, season.cells)
        parts = [whole[(..., *window.within(season.cells))] for window in windows]
    else:
        parts = [season.read_cells(0, window) for window in windows]
    return np.concatenate([part.reshape(season.bands, -1) for part in parts], 1)


def sample_windows(cells: Window) -> list[Window]:
    """A small scene whole. Of a large one, a square from the middle of each part of a lattice."""
    if cells.size <= _MOST_CELLS:
        return [cells]
    height, width = (min(_WINDOW_SIDE, length) for length in cells.shape)
    count = _MOST_CELLS // (height * width)
    down = round(math.sqrt(count * cells.height / cells.width))
    down = max(min(down, cells.height // height, count), 1)
    across = max(min(count // down, cells.width // width), 1)
    return [
        Window(
            cells.row + int((row + 0.5) * cells.height / down - height / 2),
            cells.col + int((col + 0.5) * cells.width / across - width / 2),
            height,
            width,
        )
        for row in range(down)
        for col in range(across)
    ]


def contrasts(images: Array) -> Array:
    """How much each band of each image varies over the ground, as a standard deviation.

    It is positive even where the ground is flat.
    """
    values = images.reshape(*images.shape[:2], -1)
    low, high = quantile(values, 0.05), quantile(values, 0.95)
    return np.maximum(np.maximum((high - low) / 3.3, 1e-3 * np.abs(high)), np.float32(1e-12))
