"""The one way from observations to comparable images, for every tool that reads several.

Each observation is cleaned, the images are registered, one sample is read, and every image
is calibrated on it. No step goes back to an earlier one. Corrections are returned, not reported.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import UserError
from ..base.feedback import Feedback
from ..base.memo import Memo
from ..base.parallel import Mapper, in_turn, on_threads
from ..base.window import Window
from ..ingest.observation import Observation, Skipped
from ..raster.area import Area
from ..raster.frame import Frame
from ..raster.grid import Grid
from ..raster.raster import Raster
from ..raster.sampling import NoValidPixel
from ..season.images import Dated, Season
from ..season.screening.images import ScreenedArea, Trusted
from ..season.screening.sample import sample_windows, take_sample
from .calibrating import calibrate
from .cleaning import Cleaned, Cleaner, Tiles, tiles_of
from .images import Harmonised
from .inverted_masks import warn_of_inverted_masks
from .joining import Joiner
from .registration.coarse_pixels import warn_of_sharp
from .registration.fine_images import register_fine
from .registration.pairs import MOST_PAIRS, CleanPair, Registration, rank_pairs, register
from .report import hold_fill_warnings
from .request import Request
from .twins import without_twins

MAX_BANDS = 256
_WORTH_THREADS = 300**2  # pixels of an image
_NOMINAL_RATIO = 8  # the side of a cell where no coarse sensor gives one: about a small field


def harmonise(
    fine: Sequence[Observation],
    coarse: Sequence[Observation],
    grid: Grid,
    request: Request,
    skipped: Skipped,
    feedback: Feedback,
) -> Harmonised:
    """Bring observations that have the same bands onto one grid and into one unit.

    There may be no coarse ones. What cannot be used goes to ``skipped``.
    """
    if request.is_fused:
        require_few_bands(fine[0].raster)
    hold_fill_warnings([*fine, *coarse])
    still, options, are_paired = feedback.part(0, 0), request.options, request.are_paired
    groups: list[list[Tiles]] = [
        [(item,) for item in own] if are_paired else tiles_of(own) for own in (fine, coarse)
    ]
    cleaner = Cleaner(groups, grid, options, still, request.memo)
    ranked = list(zip(*groups)) if are_paired else rank_pairs(cleaner, request.reach, still)
    if not (ranked or request.needs_pair):
        ranked = rank_pairs(cleaner, math.inf, still)
    run = on_threads(request.threads) if grid.window.size >= _WORTH_THREADS else in_turn
    cleaned = _clean(groups, ranked, cleaner, request, run, skipped, feedback.part(0, 0.6))

    sharp = [cleaned[tiles] for tiles in cleaner.groups[False] if cleaned.get(tiles)]
    shifts = register_fine(sharp, grid, request, still) if request.registers_fine else []

    ratio = _NOMINAL_RATIO if request.is_fused else 1
    frame = Frame(grid, ratio, (0, 0), grid.window_of(options.extent, "EXTENT"))
    registration, pairs = Registration(frame), []
    if coarse:
        warn_of_inverted_masks(cleaner, feedback)
        pairs = [CleanPair(cleaned[one], cleaned[other]) for one, other in ranked]
        pairs = [pair for pair in pairs if pair.fine and pair.coarse]
        pairs = pairs if are_paired else pairs[:MOST_PAIRS]
        if not pairs:
            raise _no_pair(ranked, skipped) or no_pairs(fine, coarse)
        details = {"are_given": are_paired, "warn_of_shift": request.warn_of_shift}
        registration = register(pairs, frame, options, still, **details)
    area = Area.open(request.area, registration.frame, feedback)
    registration = replace(registration, frame=area.frame)

    items = [item for own in cleaned.values() for item in own]
    if not items:
        raise UserError("{reason}", reason=next(reversed(skipped.reasons.values())))
    samples, block = _sample(items, registration, run, request.memo, feedback.part(0.6, 0.9))
    radiometry = calibrate(
        {item: arrays[0] for item, arrays in samples.items()},
        pairs,
        registration.samples,
        are_given=are_paired,
        match_coarse=options.match_coarse,
        trusted=request.trusted,
        block=block,
    )
    joiner = Joiner(registration, radiometry, samples, request, skipped, still)
    images = joiner.images(items)
    if pairs:
        others = [image.raster for image in images[True]]
        warn_of_sharp(pairs[0].fine[0].for_sampling, others, area.frame.ratio, still)
    feedback.progress(1)
    return Harmonised(
        area,
        joiner.reference(images[False]),
        images[False],
        images[True],
        radiometry.units,
        radiometry.physical_range,
        joiner.sample(images),
        radiometry.calibrations,
        cleaner.corrections + shifts + radiometry.corrections + joiner.corrections,
        cleaner.masks,
        joiner.impossible,
    )


def require_few_bands(raster: Raster) -> None:
    if raster.bands > MAX_BANDS:
        raise UserError(
            "{name} has {bands} bands, and the limit is {limit}. Fuse them in groups.",
            name=raster.name,
            bands=raster.bands,
            limit=MAX_BANDS,
        )


def no_pairs(fine: Sequence[Observation], coarse: Sequence[Observation]) -> UserError:
    return UserError(
        "No fine image has a coarse one near its date: the fine images run from {fine_start} to "
        "{fine_end}, the coarse ones from {start} to {end}. Add images, or raise TOLERANCE.",
        fine_start=fine[0].middle,
        fine_end=fine[-1].middle,
        start=coarse[0].middle,
        end=coarse[-1].middle,
    )


def _no_pair(ranked: Sequence[tuple[Tiles, Tiles]], skipped: Skipped) -> UserError | None:
    """Why the best pair cannot be used."""
    lost = (item for pair in ranked for tiles in pair for item in tiles if item in skipped)
    return next((UserError("{reason}", reason=skipped.reason_for(item)) for item in lost), None)


def _clean(
    groups: Sequence[list[Tiles]],
    ranked: Sequence[tuple[Tiles, Tiles]],
    cleaner: Cleaner,
    request: Request,
    run: Mapper,
    skipped: Skipped,
    feedback: Feedback,
) -> dict[Tiles, list[Cleaned]]:
    """The usable observations of each sensor and date that is needed, the fine ones first."""
    paired = {tiles for pair in ranked for tiles in pair}
    work = [(tiles, bool(role)) for role, own in enumerate(groups) for tiles in own]
    work = [it for it in work if it[0] in paired or it[0][0] not in request.unneeded]
    cleaner.clean_ahead([(item, role) for tiles, role in work for item in tiles], run, feedback)
    found: dict[Tiles, list[Cleaned]] = {}
    for tiles, is_coarse in work:
        found[tiles] = []
        for observation in tiles:
            try:
                found[tiles].append(cleaner.cleaned(observation, is_coarse=is_coarse))
            except UserError as error:
                is_masked = any(mask.share for mask in cleaner.masks.get(observation, ()))
                skipped.add_error(
                    observation, error, is_cloudy=is_masked and isinstance(error, NoValidPixel)
                )
        if request.is_fused and len(tiles) > 1:
            found[tiles] = without_twins(found[tiles], skipped)
    return found


def _sample(
    items: Sequence[Cleaned],
    registration: Registration,
    run: Mapper,
    memo: Memo,
    feedback: Feedback,
) -> tuple[dict[Cleaned, tuple[Array, ...]], tuple[int, int]]:
    """Each observation's cells and, for a fine one, the points in them, at the same places.

    The cells lie in blocks, whose shape is returned too.
    """
    frame = registration.frame
    fine, coarse = (
        [
            Dated(0, _Tolerant(registration.layer(item.for_sampling, is_coarse=role)))
            for item in items
            if item.is_coarse == role
        ]
        for role in (False, True)
    )
    season = Season(fine, coarse, frame.ratio, frame.bounds, frame.area)
    area = ScreenedArea.of(season, Trusted())
    sample = take_sample(area, run, memo, feedback)
    arrays = [*zip(sample.means, sample.points), *zip(sample.coarse)]
    return dict(zip(items, arrays)), sample_windows(area.cells)[0].shape


@dataclass(frozen=True)
class _Tolerant:
    """A layer that is missing where its file is damaged. A later reading reports that."""

    source: Any

    @property
    def bands(self) -> int:
        return int(self.source.bands)

    def read(self, window: Window) -> Array:
        return self._or_missing(self.source.read, window)

    def read_cells(self, cells: Window) -> Array:
        return self._or_missing(self.source.read_cells, cells)

    def _or_missing(self, read: Any, window: Window) -> Array:
        try:
            return read(window)
        except UserError:
            return np.full((self.bands, *window.shape), np.nan, np.float32)
