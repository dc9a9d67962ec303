"""EFAST: each fine image plus the coarse change, weighted by time and distance from clouds."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.scene import TARGET, Scene, Tile
from ...base.window import Window
from ...blocks.cells import cell_means, interpolate_cells
from ..method import Method
from .definition import EfastOptions

_CLOUDY = 5  # per cent of a cell that must be hidden for it to count as cloud
_LEAST_SCORE = 1e-3  # so that a clear pixel beside a cloud is used where nothing else shows it


@dataclass(frozen=True)
class EfastModel:
    cells: Window  # the part of the scene that ``scores`` covers
    scores: Array  # (pairs, rows, columns): from 0 at a cloud to 1 far from any
    time_logs: Array  # a pair: the logarithm of its weight in time


class Efast(Method[EfastOptions, EfastModel]):
    """EFAST, of Senty et al. (2024).

    Fₖ and Cₖ are the fine and coarse images of pair k, which lies tₖ days from the target, and C₀
    is the coarse image of the target date. docs/methods/efast.md lists where this departs from
    its authors' program.
    """

    uses_dates = True

    def fit(self, scene: Scene, feedback: Feedback) -> EfastModel:
        """Find how far each coarse pixel of each fine image lies from a cloud.

        Parameters
        ----------
        scene : Scene
            The pairs and the coarse image of the target date.
        feedback : Feedback
            Receives the progress.

        Returns
        -------
        EfastModel
            The two factors of each pair's weight.

        Notes
        -----
        With dₖ the distance to the nearest cloudy coarse pixel, D ``cloud_distance`` and s
        ``smoothing_days``, the weight is (section 2.5)::

            wₖ = clip((dₖ − 1) / D, 0, 1) exp(−tₖ² / 2s²)
        """
        reach = (self.options.cloud_distance + 2) * scene.ratio
        area = scene.area.grown(reach).intersection(scene.bounds)
        time_logs = -0.5 * (np.array(scene.days) / self.options.smoothing_days) ** 2
        cells = area.to_cells(scene.ratio)
        if scene.pairs == 1:  # its weight cancels, so the image need not be searched for clouds
            return EfastModel(cells, np.ones((1, *cells.shape), np.float32), time_logs)
        hidden = []
        for pair in range(scene.pairs):
            step = feedback.part(pair / scene.pairs, (pair + 1) / scene.pairs)
            measure = functools.partial(_hidden_percent, scene, pair, area, step)
            hidden.append(scene.once(("efast hidden", pair, area), measure))
        # What no date shows, such as the land beyond a scene's edge, is no cloud.
        cloudy = hidden - np.min(hidden, axis=0) >= _CLOUDY
        scores = np.array([cloud_scores(clouds, self.options.cloud_distance) for clouds in cloudy])
        return EfastModel(cells, scores, time_logs)

    def halo(self, model: EfastModel) -> int:
        return 0

    def predict(self, model: EfastModel, tile: Tile) -> dict[str, Array]:
        """Add the weighted mean of the pairs' fine detail to the target's coarse image.

        Parameters
        ----------
        model : EfastModel
            What `fit` learnt.
        tile : Tile
            The images of the tile.

        Returns
        -------
        dict
            ``"output"``: the fine image of the target date, as (bands, rows, columns).

        Notes
        -----
        Over the pairs that show the pixel, with the weights interpolated bilinearly (Eq. 2)::

            F₀ = C₀ + Σ wₖ (Fₖ − Cₖ) / Σ wₖ

        References
        ----------
        Senty et al. (2024). Fast fusion of Sentinel-2 and Sentinel-3 time series over rangelands.
        Remote Sensing 16, 1833.
        """
        cells = tile.core.to_cells(tile.ratio).grown(1).intersection(model.cells)
        core = tile.core.within(cells.to_pixels(tile.ratio))
        target = tile.coarse(TARGET)
        total, weights = np.zeros((2, *target.shape), np.float32)
        nearest = np.full(target.shape, np.nan, np.float32)
        for pair in np.argsort(-model.time_logs, kind="stable").tolist():
            detail = tile.fine(pair) - tile.coarse(pair)
            shown, time_log = np.isfinite(detail), np.float32(model.time_logs[pair])
            # Weights count from a pixel's nearest clear date, or far dates would all round to 0.
            nearest[shown & np.isnan(nearest)] = time_log
            score = interpolate_cells(model.scores[pair][cells.within(model.cells)], tile.ratio)
            weight = np.where(shown, score[core] * np.exp(time_log - nearest), 0)
            total += np.where(shown, weight * detail, 0)
            weights += weight
        return {"output": target + total / np.where(weights > 0, weights, np.float32(np.nan))}

    def fit_share(self, scene: Scene) -> float:
        return 0.25 if scene.pairs > 1 else 0.01


def cloud_scores(cloudy: Array, distance: int) -> Array:
    """For each cell, a ramp from next to nothing beside a cloud to 1 at ``distance`` cells."""
    if not distance or not cloudy.any():
        return np.ones(cloudy.shape, np.float32)
    from scipy.ndimage import distance_transform_edt

    ramp = (distance_transform_edt(~cloudy) - 1) / distance
    return np.clip(ramp, _LEAST_SCORE, 1).astype(np.float32)


def _hidden_percent(scene: Scene, pair: int, area: Window, feedback: Feedback) -> Array:
    """How much of each cell of the area the fine image lacks."""

    def measure(window: Window) -> Array:
        return 100 * cell_means(np.isnan(scene.tile(window).fine(pair)).all(axis=0), scene.ratio)

    cells, windows = area.to_cells(scene.ratio), scene.windows(area=area)
    hidden = np.empty(cells.shape, np.uint8)
    for window, part in zip(windows, scene.map(measure, windows, feedback)):
        hidden[window.to_cells(scene.ratio).within(cells)] = part
    return hidden
