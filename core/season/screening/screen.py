"""Screening a season: whole images first, then patches, and the coarse sensor before the fine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import UserError
from ...base.feedback import Feedback
from ...base.memo import Memo
from ...base.parallel import Mapper, on_threads
from ...base.window import Window
from ..images import Dated, Season
from ..needed_cells import NeededCells
from ..statistics import ImageStatistics, Partition
from . import jumps, whole_coarse
from .appearance import Appearance
from .coarse_patches import CoarseTests
from .fine_patches import FineTests
from .images import ScreenedArea, Trusted
from .sample import SeasonSample, take_sample
from .scan import PatchFinder, scan, widest_tile
from .thresholds import HALO
from .unpaired import UnpairedTest
from .verdict import Verdict
from .whole_fine import FEWEST_IMAGES, Agreement, judge_fine

__all__ = ["Screening", "Trusted", "screen_season"]

_COARSE_PIECE = 128  # cells a side, so that the coarse images of a whole scene fill many threads
_NEEDED_PIECE = 48  # where few cells are needed, so that a piece seldom spans distant fields


@dataclass(frozen=True)
class Screening:
    """A verdict for each image, in the order in which they were given."""

    fine: list[Verdict]
    coarse: list[Verdict]
    # Of the screened images, by (is coarse, day). An image that cannot be read has its error.
    statistics: dict[tuple[bool, int], ImageStatistics | UserError] = field(default_factory=dict)

    def applied(self, season: Season) -> Season:
        """The season without what was set aside or hidden, and with the corrections."""

        def screened(image: Dated, verdict: Verdict, is_coarse: bool) -> Dated:
            image = replace(image, layer=verdict.layer(image.layer, season.ratio * is_coarse))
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
    sample: SeasonSample | None = None,
    windows: tuple[Window, Window] | None = None,
    needed: NeededCells | None = None,
    threads: int = 0,
    tile_cells: int = 0,
    mapper: Mapper | None = None,
    memo: Memo | None = None,
) -> Screening:
    """Test each image against what the rest of the season predicts for it.

    Parameters
    ----------
    season : Season
        Fine and coarse images. Its area is screened, and as much around it as methods may read.
    feedback : Feedback, optional
        Gets the progress, and no message.
    trusted : Trusted, optional
        The images to leave as they are.
    sample : SeasonSample, optional
        That of these images, if it has been taken already.
    windows : (Window, Window), optional
        The pixels to predict and those of the fine grid, where they are not whole cells.
    needed : NeededCells, optional
        The only cells that will be read afterwards. Patches need not be found elsewhere.
    threads, tile_cells : int
        How the work is divided, which does not change the verdicts. With 0 it is chosen.
    mapper : callable, optional
        Maps a function over the tiles in order, with feedback. By default the threads do.
    memo : Memo, optional
        What earlier runs found. Only the images whose evidence has changed are searched again.

    Returns
    -------
    Screening
        What to set aside, correct and hide. Where the evidence is too thin, that is nothing.
    """
    feedback, trusted = feedback or Feedback(), trusted or Trusted()
    run, memo = mapper or on_threads(threads), memo or Memo()
    extent, image = windows or (season.area, season.bounds)
    area = ScreenedArea.of(season, trusted)
    sample = sample or take_sample(area, on_threads(threads), memo, feedback.part(0, 0))
    look = Appearance.of(season.limits, sample.points)
    sensors = len({image.sensor for image in season.coarse})
    result, agreement = _judge_whole_images(sample, look, sensors, trusted)

    def add_patches(find: PatchFinder | None, is_coarse: bool, step: Feedback) -> None:
        area = ScreenedArea.of(result.applied(season), trusted)
        unreadable = {
            day for (_, day), it in result.statistics.items() if isinstance(it, UserError)
        }
        area = replace(area, coarse=[item for item in area.coarse if item.day not in unreadable])
        # A tile is at least one piece, and the search holds some twenty images of it.
        pixel, most = (
            (season.ratio, _COARSE_PIECE) if is_coarse else (1, widest_tile(area.bands, area.side))
        )
        # The search of the fine images reads screened coarse ones around the needed cells.
        cells = needed and needed.grown(HALO * is_coarse)
        most = tile_cells or (min(most, _NEEDED_PIECE) if needed else most)
        partition = Partition.of(extent, image, season.ratio, season.bands, pixel, most, cells)
        images, verdicts = (
            (season.coarse, result.coarse) if is_coarse else (season.fine, result.fine)
        )
        found = scan(area, partition, find, run, memo, step, is_coarse=is_coarse)
        for index, (hidden, unconfirmed, statistics) in zip(_kept(verdicts), found):
            verdicts[index] = replace(verdicts[index], hidden=hidden, unconfirmed=unconfirmed)
            result.statistics[is_coarse, images[index].day] = statistics

    find: PatchFinder | None = None
    if len(_kept(result.coarse)) >= jumps.FEWEST_IMAGES:
        find = CoarseTests(whole_coarse.coarse_noise(agreement.sample), look)
    add_patches(find, True, feedback.part(0, 0.2))
    every, find = range(len(_kept(result.fine))), None
    if len(every) >= FEWEST_IMAGES:
        unpaired = {i: UnpairedTest.of(agreement.sample, i, look) for i in agreement.unpaired}
        noise = [*map(agreement.noise, every)] if agreement.is_enough else []
        find = FineTests(noise, unpaired, look)
    add_patches(find, False, feedback.part(0.2, 1))
    return result


def _judge_whole_images(
    sample: SeasonSample, look: Appearance, sensors: int, trusted: Trusted
) -> tuple[Screening, Agreement]:
    """The verdicts, and how the images agree that remain. There are so many coarse ``sensors``."""

    def agreement_of(sample: SeasonSample) -> Agreement:
        return Agreement(sample, look, whole_coarse.swing_of(sample, sensors))

    agreement = agreement_of(sample)
    coarse = whole_coarse.judge_coarse(agreement, trusted.coarse)
    result = Screening([Verdict()] * len(sample.fine_days), coarse)
    if any(verdict.changes_image for verdict in result.coarse):
        agreement = agreement_of(_screened_sample(sample, result))
    fine = judge_fine(agreement, trusted.fine)
    if agreement.unpaired:
        alone = jumps.JumpTest(sample.means, sample.fine_days, 0, look).verdicts(trusted.fine)
        fine = [alone[i] if i in agreement.unpaired else own for i, own in enumerate(fine)]
    result = replace(result, fine=fine)
    if any(verdict.changes_image for verdict in result.fine):
        agreement = agreement_of(_screened_sample(sample, result))
    return result, agreement


def _kept(verdicts: Sequence[Verdict]) -> list[int]:
    return [index for index, verdict in enumerate(verdicts) if not verdict.set_aside]


def _screened_sample(sample: SeasonSample, result: Screening) -> SeasonSample:
    def screened(images: Array, verdicts: Sequence[Verdict]) -> Array:
        kept = _kept(verdicts)
        images = images[kept]
        for image, index in zip(images, kept):
            verdicts[index].calibration.apply(image)
        return images

    return SeasonSample(
        sample.fine_days[_kept(result.fine)],
        sample.coarse_days[_kept(result.coarse)],
        [sample.sensors[index] for index in _kept(result.fine)],
        screened(sample.points, result.fine),
        screened(sample.means, result.fine),
        screened(sample.coarse, result.coarse),
    )
