"""Bringing the coarse innovations down to a tile's pixels, by regression kriging."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...blocks.cells import Bilinear
from ...blocks.mixing import mix
from ..images import Season
from . import kriging, sharing
from .coarse_model import CoarseModel
from .cover import variance_over_images
from .footprints import observe
from .ground import TileGround
from .histories import Update
from .innovations import CoarseViews, NodeStack, cell_biases
from .support import Interval

_OWN_CHANGE = 0.2  # the weight of a place's own history in its variance of change
_LEAST_NOISE = 0.1  # against the signal; with less, a cell would depend on far cells too
_EVENT = 30.0  # times the scene's mean square, from which a cell's own change is its signal


class CoarseUpdate:
    """The corrections of an interval's days, in the window of a tile."""

    def __init__(
        self,
        model: CoarseModel,
        season: Season,
        interval: Interval,
        ground: TileGround,
        stack: NodeStack,
    ) -> None:
        self._model, self._ratio = model, season.ratio
        footprints = model.prior.footprints(stack.pairs(season, interval, ground.cells))
        self._footprints = footprints
        views = CoarseViews(ground, stack, footprints, model.matches)
        bias = cell_biases(*views.misfits(season, interval), model.shrinkage)
        values = views.innovations(model.days, model.weights, bias)
        self._curves, self._is_observed = (
            model.smoother(values, stack.clear),
            np.isfinite(values[:, 0]),
        )

        scores = model.cover.scores(stack.anomalies)
        # How much each place changes, as a standard deviation against the scene's.
        self._factors = (_OWN_CHANGE / model.change / season.bands).astype(np.float64)
        variances = variance_over_images(stack.anomalies, model.image_weights)
        amplitude = np.sqrt(mix(self._factors, variances, 1 - _OWN_CHANGE))
        self._nodes = kriging.padded_nodes(scores, amplitude * stack.known)
        features = observe(model.cover.features(scores), footprints)
        self._curves -= mix(model.slopes, features) + model.intercepts[..., None, None]
        # A cell that changes far more than the scene, as in a flood, is followed more closely.
        noise = model.noise.astype(np.float32)[:, None, None]
        peaks = np.square(self._curves).max(axis=0) / _EVENT
        signal = np.maximum(peaks, model.energy[:, None, None].astype(np.float32))
        signal = mix(np.full(len(noise), 2 / len(noise)), signal / noise, -0.5)
        noise = np.where(views.is_seen, _LEAST_NOISE + 1 / np.maximum(signal, 0.2), np.inf)
        covariances = kriging.cell_covariances(self._nodes, footprints, kriging.TAPER)
        self._solvers = kriging.solvers(covariances, noise.astype(np.float32))

        outer = ground.outer.to_pixels(season.ratio)
        self._window = window = ground.window.moved(-outer.row, -outer.col)
        self._near = sharing.NearbyNodes.of(self._nodes, window, season.ratio)
        self._wanted = np.zeros(self._nodes.shape[1:], bool)
        self._wanted[self._near.used] = True

    def on(self, days: Sequence[int]) -> Update:
        model = self._model
        curves, slopes, intercepts = (
            np.concatenate([model.on(day, values) for day in days])
            for values in (self._curves, model.slopes, model.intercepts)
        )
        fields = len(curves) + -len(curves) % sharing.FIELDS
        cells = np.zeros((*curves.shape[1:], fields), np.float32)
        cells[..., : len(curves)] = np.moveaxis(curves, 0, -1)
        weights = kriging.node_weights(kriging.solve(self._solvers, cells), self._footprints)
        changes = kriging.node_changes(self._nodes, weights, self._wanted, kriging.TAPER)
        amplitude = 1 - _OWN_CHANGE, self._factors, model.image_weights.astype(np.float32)
        return Update(intercepts, np.ascontiguousarray(slopes), changes, self._near, *amplitude)

    def surroundings(self, day: int) -> Bilinear:
        """Each band's squared innovation, and then the days to the nearest coarse value."""
        lags = np.abs(self._model.days - day).astype(np.float32)[:, None, None]
        distance = np.where(self._is_observed, lags, np.float32(1e3)).min(axis=0)
        cells = np.concatenate([np.square(self._model.on(day, self._curves)), distance[None]])
        return Bilinear.of(cells, self._window, self._ratio)
