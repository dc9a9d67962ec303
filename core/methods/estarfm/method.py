"""ESTARFM: each fine image plus the coarse change of its similar pixels, scaled by regression."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.scene import TARGET, Scene, Tile
from ...blocks.neighbourhood import window_mean, with_margin
from ...blocks.timing import blend
from ...blocks.window_blocks import BlockLayout
from ..band_statistics import BandStatistics, band_statistics
from ..method import Method
from .definition import EstarfmOptions
from .kernels import fine_changes
from .records import fill_records, record_size

# The records take ten values a pixel and band, so a tile goes in pieces.
_PIECE_COLS, _PIECE_ROWS_BY_BANDS = 256, 768
_TINY = 1e-6  # in standard deviations


class Estarfm(Method[EstarfmOptions, BandStatistics]):
    """ESTARFM, of Zhu et al. (2010).

    Fₖ and Cₖ are the fine and coarse images of pair k, and C₀ is the coarse image of the target
    date. docs/methods/estarfm.md lists where this departs from the paper.
    """

    def fit(self, scene: Scene, feedback: Feedback) -> BandStatistics:
        """Measure the spread of each band, which decides what counts as a similar pixel.

        Parameters
        ----------
        scene : Scene
            The pairs and the coarse image of the target date.
        feedback : Feedback
            Receives the progress.

        Returns
        -------
        BandStatistics
            Each band's level, and its standard deviation σ in each fine image.

        Notes
        -----
        A neighbour i is similar to the pixel x if, in every band of both pairs (Eq. 13)::

            |Fₖ(i) − Fₖ(x)| ≤ 2 σ / classes
        """
        return band_statistics(scene, feedback)

    def halo(self, model: BandStatistics) -> int:
        return self.options.window // 2

    def predict(self, model: BandStatistics, tile: Tile) -> dict[str, Array]:
        """Add the scaled coarse change of the similar pixels to each fine image, and blend.

        Parameters
        ----------
        model : BandStatistics
            What `fit` learnt.
        tile : Tile
            The images of the tile, with its halo.

        Returns
        -------
        dict
            ``"output"``: the fine image of the target date, as (bands, rows, columns).

        Notes
        -----
        Over the similar pixels i of the window around x::

            Wᵢ ∝ 1 / ((1 − Rᵢ) (1 + distance(i, x) / (window / 2)))      Eqs. 14 to 17
            Pₖ(x) = Fₖ(x) + V Σ Wᵢ (C₀(i) − Cₖ(i))                       Eq. 12
            Tₖ ∝ 1 / |mean of C₀ − Cₖ in the window|                     Eq. 18
            F₀(x) = Σₖ Tₖ Pₖ(x)                                          Eq. 19

        R is the correlation of a pixel's fine and coarse values. V, the conversion coefficient, is
        the slope of F on C over the similar pixels of both dates. Here it scales only the part of
        the change that lies between the two known dates.

        References
        ----------
        Zhu, Chen, Gao, Chen and Masek (2010). An enhanced spatial and temporal adaptive
        reflectance fusion model for complex heterogeneous regions. Remote Sensing of Environment
        114(11), 2610–2623.
        """
        output = np.empty((len(model.level), *tile.core.shape), np.float32)
        rows = int(np.clip(_PIECE_ROWS_BY_BANDS // len(output), 64, _PIECE_COLS))
        for piece in tile.core.split(rows, _PIECE_COLS):
            around = (..., *piece.grown(self.halo(model)).within(tile.window))
            fine = np.stack([tile.fine(pair)[around] for pair in (0, 1)])
            dates = np.stack([tile.coarse(date)[around] for date in (0, 1, TARGET)])
            output[(..., *piece.within(tile.core))] = self._predict_piece(model, fine, dates)
        return {"output": output}

    def _predict_piece(self, model: BandStatistics, fine: Array, dates: Array) -> Array:
        """``dates`` are the three coarse images."""
        window, target = self.options.window, dates[2]
        # A pixel is predicted from its own fine values even where it cannot serve as a neighbour.
        own = with_margin(fine, window // 2, 0)
        changes = self._similar_changes(model, own, fine, dates)
        output = np.empty_like(own[0])
        for band, scale in enumerate(model.scale):
            overall = np.array([window_mean(target[band] - c, window) for c in dates[:2, band]])
            change = np.where(np.isnan(changes[:, band]), overall, changes[:, band])
            by_time = 1 / (np.abs(overall) / np.float32(scale) + np.float32(_TINY))
            output[band] = blend(own[:, band] + change, by_time)
        output[np.isnan(with_margin(target, window // 2, 0))] = np.nan
        return output

    def _similar_changes(
        self, model: BandStatistics, own: Array, fine: Array, dates: Array
    ) -> Array:
        """The fine change since each pair that the similar pixels give, shaped like ``own``."""
        pairs, bands, rows, cols = own.shape
        level, scale = model.level.astype(np.float32), model.scale.astype(np.float32)
        deviation = np.maximum(model.deviation, _TINY * model.scale)
        to_key = (self.options.classes / deviation).astype(np.float32)
        layout = BlockLayout(rows, cols, self.options.window)
        keys, records = layout.outer_planes(pairs * bands), layout.outer_records(record_size(bands))
        fill_records(fine, dates, (level, scale, to_key), keys, records)
        own_keys = layout.core_planes(pairs * bands)
        scaled = (own - level[:, None, None]) * to_key[..., None, None]
        own_keys[layout.core] = scaled.reshape(-1, rows, cols)
        changes = fine_changes(own_keys, keys, records, layout.block_window(np.nan))
        return changes[layout.core].reshape(own.shape)
