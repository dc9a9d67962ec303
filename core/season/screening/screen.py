"""Screening a season: whole images first, then patches, and the coarse sensor before the fine."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

import numpy as np

from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.parallel import ordered_map
from ...base.window import Window
from ..images import Dated, Season
from . import whole_coarse
from .coarse_patches import coarse_patches
from .fine_patches import fine_patches
from .images import Images, Trusted
from .sample import Sample, take_sample
from .verdict import Hidden, Verdict
from .whole_fine import Agreement, judge_fine

__all__ = ["Screening", "Trusted", "screen_season"]

_TILE_VALUES = 600_000  # of one image in one tile, before its halo
_SMALLEST_TILE, _LARGEST_TILE = 12, 256  # cells

_Patches = Callable[[Window], Iterator[tuple[int, Array]]]
_Spread = Callable[[Callable[[Window], Any], Sequence[Window], Feedback], Iterator[Any]]


@dataclass(frozen=True)
class Screening:
    """A verdict for each image, in the order in which they were given."""

    fine: list[Verdict]
    coarse: list[Verdict]

    def applied(self, season: Season) -> Season:
        """The season without what was set aside or hidden, and with the corrections."""

        def screened(image: Dated, verdict: Verdict, is_coarse: bool) -> Dated:
            if is_coarse:
                image = replace(image, layer=verdict.coarse_layer(image.layer, season.ratio))
            else:
                image = replace(image, layer=verdict.fine_layer(image.layer))
            if not verdict.hidden:
                return image
            share = verdict.hidden.share(season.area.to_cells(season.ratio if is_coarse else 1))
            return replace(image, clear=image.clear * (1 - share), gaps=np.True_)

        fine = [screened(season.fine[i], self.fine[i], False) for i in _kept(self.fine)]
        coarse = [screened(season.coarse[i], self.coarse[i], True) for i in _kept(self.coarse)]
        return replace(season, fine=fine, coarse=coarse)


def screen_season(
    season: Season,
    feedback: Feedback | None = None,
    *,
    trusted: Trusted | None = None,
    threads: int = 0,
    tile_cells: int = 0,
    spread: _Spread | None = None,
) -> Screening:
    """Test each image against what the rest of the season predicts for it.

    Parameters
    ----------
    season : Season
        The images. Its area is screened, and as much around it as methods may read.
    feedback : Feedback, optional
        Gets the progress, and no message.
    trusted : Trusted, optional
        The images to leave as they are.
    threads, tile_cells : int
        How the work is divided, which does not change the result. With 0 it is chosen.
    spread : callable, optional
        Maps a function over the tiles in order, with feedback. By default the threads do.

    Returns
    -------
    Screening
        What to set aside, correct and hide. Where the evidence is too thin, that is nothing.
    """
    feedback, trusted = feedback or Feedback(), trusted or Trusted()
    spread = spread or (lambda visit, tiles, step: ordered_map(visit, tiles, threads, step))
    result = Screening([Verdict()] * len(season.fine), [Verdict()] * len(season.coarse))
    if not season.fine or not season.coarse:
        return result
    sample = take_sample(Images.of(season, trusted), threads, feedback.part(0, 0.1))
    result, agreement = _judge_whole_images(sample, result, trusted)

    images = Images.of(result.applied(season), trusted)
    if len(images.coarse) >= whole_coarse.FEWEST_IMAGES:
        find = partial(coarse_patches, images, whole_coarse.coarse_noise(agreement.sample))
        found = _walk(find, _tiles(images, 1, tile_cells), 1, spread, feedback.part(0.1, 0.3))
        result = replace(result, coarse=_with_patches(result.coarse, found, 1))

    images = Images.of(result.applied(season), trusted)
    if agreement.is_enough:
        find = partial(fine_patches, images, [*map(agreement.noise, range(len(images.fine)))])
        tiles = _tiles(images, images.side, tile_cells)
        found = _walk(find, tiles, images.side, spread, feedback.part(0.3, 1))
        result = replace(result, fine=_with_patches(result.fine, found, images.step))
    return result


def _judge_whole_images(
    sample: Sample, result: Screening, trusted: Trusted
) -> tuple[Screening, Agreement]:
    """The verdicts, and how the images agree that remain."""
    agreement = Agreement(sample)
    result = replace(result, coarse=whole_coarse.judge_coarse(agreement, trusted.coarse))
    if any(verdict.changes_image for verdict in result.coarse):
        agreement = Agreement(_screened_sample(sample, result))
    result = replace(result, fine=judge_fine(agreement, trusted.fine))
    if any(verdict.changes_image for verdict in result.fine):
        agreement = Agreement(_screened_sample(sample, result))
    return result, agreement


def _kept(verdicts: Sequence[Verdict]) -> list[int]:
    return [index for index, verdict in enumerate(verdicts) if not verdict.set_aside]


def _screened_sample(sample: Sample, result: Screening) -> Sample:
    def screened(images: Array, verdicts: Sequence[Verdict]) -> Array:
        kept = _kept(verdicts)
        images = images[kept]
        for image, index in zip(images, kept):
            verdicts[index].corrected(image)
        return images

    return Sample(
        sample.fine_days[_kept(result.fine)],
        sample.coarse_days[_kept(result.coarse)],
        [sample.sensors[index] for index in _kept(result.fine)],
        screened(sample.points, result.fine),
        screened(sample.means, result.fine),
        screened(sample.coarse, result.coarse),
    )


def _tiles(season: Images, side: int, tile_cells: int) -> list[Window]:
    """Windows of cells, of about one size. A cell has ``side`` × ``side`` values a band."""
    fitting = int(math.sqrt(_TILE_VALUES / season.bands) / side)
    most = tile_cells or int(np.clip(fitting, _SMALLEST_TILE, _LARGEST_TILE))
    return season.cells.split(*(math.ceil(n / math.ceil(n / most)) for n in season.cells.shape))


def _walk(
    patches: _Patches, tiles: list[Window], side: int, spread: _Spread, feedback: Feedback
) -> dict[int, dict[Window, bytes]]:
    """The packed codes of each image, by tile."""
    found: dict[int, dict[Window, bytes]] = {}
    for packed, cells in zip(spread(partial(_packed, patches), tiles, feedback), tiles):
        for index, codes in packed.items():
            found.setdefault(index, {})[cells.to_pixels(side)] = codes
    return found


def _packed(patches: _Patches, cells: Window) -> dict[int, bytes]:
    return {index: Hidden.pack(codes) for index, codes in patches(cells)}


def _with_patches(
    verdicts: list[Verdict], found: dict[int, dict[Window, bytes]], step: int
) -> list[Verdict]:
    """``found`` counts only the images that were not set aside."""
    verdicts, kept = list(verdicts), _kept(verdicts)
    for index, tiles in found.items():
        verdicts[kept[index]] = replace(verdicts[kept[index]], hidden=Hidden(step, tiles))
    return verdicts
