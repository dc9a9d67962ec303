"""The images of a series: harmonised, screened, and with their fine sensors cross-calibrated."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.errors import UserError
from ..base.feedback import Feedback
from ..base.memo import Memo
from ..base.text import listed, tr
from ..blocks.cells import cell_sums
from ..ingest.observation import Observation, Skipped
from ..raster.file_layer import drop_blocks, keeping_blocks
from ..raster.grid import Grid
from ..raster.sampling import no_valid_pixel
from ..running.cluster import Cluster
from ..running.workers import Threads, Workers
from ..season.cross_calibration import SensorCalibration, cross_calibrate
from ..season.images import Season
from ..season.model import seams, sharpening
from ..season.model.ground import HALO, sample_patches
from ..season.needed_cells import NeededCells
from ..season.screening.screen import Screening, Trusted, screen_season
from ..season.screening.verdict import Fault, Verdict
from .cache import Cache
from .corrections import Correction, Evidence, Step
from .images import Harmonised, Image
from .options import ScreeningOptions
from .pipeline import harmonise
from .request import Request

_HARMONISED = 0.3  # of the progress
_NEARLY_ALL = 0.8  # of the cells, from which little is saved by leaving out the others
_BLOCKS_BYTES = 64 * 2**20  # what the steps share beyond that waits on disk, already decoded


@dataclass(frozen=True)
class ScreenedImage:
    """An image that screening changed or set aside."""

    image: Image
    hidden: float  # the share of the area that had data and has lost it

    @property
    def action(self) -> str:
        """As the manifest has it."""
        if self.image.verdict.set_aside:
            return "set aside"
        return "corrected" if self.image.verdict.calibration else "hidden"

    @property
    def reason(self) -> str:
        verdict, parts = self.image.verdict, []
        if verdict.set_aside:
            return verdict.set_aside.reason
        if verdict.calibration:
            parts.append(
                tr("Corrected by {correction}.", correction=verdict.calibration.formula("; "))
            )
        if verdict.hidden:
            parts.append(
                tr(
                    "Patches look like cloud or shadow, or another image of those days does not "
                    "show them."
                )
            )
        return " ".join(parts)


@dataclass(frozen=True)
class SeasonImages(Harmonised):
    """``fine`` and ``coarse`` are in order of date, without those that were set aside."""

    cache: Cache
    memo: Memo
    workers: Workers  # for whatever reads whole images
    screened: list[ScreenedImage]
    cross_calibrations: list[SensorCalibration]
    needed: NeededCells | None = None  # if given, the images are missing elsewhere

    @functools.cached_property
    def unconfirmed(self) -> list[tuple[Image, float]]:
        """The images with odd patches that nothing speaks against, and their share of the area."""
        frame = self.frame
        areas = frame.to_scene(frame.extent), frame.area.to_cells(frame.ratio)
        every = (*self.fine, *self.coarse)
        shares = ((it, it.verdict.unconfirmed.share(areas[it.is_coarse])) for it in every)
        return sorted((item for item in shares if item[1]), key=lambda item: item[0].date)

    def season(self, max_gap: int, tolerance: int) -> Season:
        """The images as the mathematics takes them. The arguments are the series' options."""
        tolerance = max([tolerance, *(it.period // 2 for it in self.coarse)])
        return replace(_season(self), max_gap=max_gap, tolerance=tolerance)


def harmonise_season(
    fine: Sequence[Observation],
    coarse: Sequence[Observation],
    grid: Grid,
    request: Request,
    screening: ScreeningOptions,
    skipped: Skipped,
    feedback: Feedback,
    cluster: Cluster | None = None,
) -> SeasonImages:
    """Harmonise a season and screen it, which reads each image once to its end."""
    every, entries = [*fine, *coarse], screening.trusted
    named = {item: [entry for entry in entries if _means(entry, item)] for item in every}
    if screening.screen and (unknown := set(entries).difference(*named.values())):
        feedback.warn(
            "TRUSTED_IMAGES holds {entries}, which is no image of this run. Write dates as "
            "YYYY-MM-DD, and file names as the log has them.",
            entries=listed(sorted(unknown, key=entries.index)),
        )
    request = replace(request, trusted={item for item in every if named[item]})
    with keeping_blocks(_BLOCKS_BYTES):
        found = harmonise(fine, coarse, grid, request, skipped, feedback.part(0, _HARMONISED))
        cache = Cache(found.frame, found.bands)
        if not found.fine:
            return SeasonImages(
                **vars(found),
                cache=cache,
                memo=request.memo,
                workers=Threads(1),
                screened=[],
                cross_calibrations=[],
            )
        keep = cache.coarse if cache.holds_whole_images else cache.shared_by_tiles
        found = replace(found, coarse=[replace(it, layer=keep(it.layer)) for it in found.coarse])
        workers: Workers = Threads(request.threads)
        if cluster and not cache.holds_whole_images:  # small ones are read once, and here
            layers = [found.fine[0].layer], [it.layer for it in found.coarse[:1]] * 2
            cluster.check_files(found.scene(*layers, None))
            workers = cluster
        is_partly_read = request.reads_near_area and not cache.holds_whole_images
        needed = _needed_cells(found) if is_partly_read and found.area.polygons else None

        def screen() -> Screening:
            trusted = (
                {
                    it.date.toordinal()
                    for it in own
                    if not screening.screen or any(named[item] for item in it.observations)
                }
                for own in (found.fine, found.coarse)
            )
            frame = found.frame
            return screen_season(
                _season(found),
                feedback.part(_HARMONISED, 1),
                trusted=Trusted(*trusted),
                sample=found.sample,
                windows=(frame.to_scene(frame.extent), frame.to_scene(frame.fine_grid.window)),
                needed=needed,
                mapper=workers.map,
                memo=request.memo,
            )

        result = screen() if cache.holds_whole_images else None
    if not cache.holds_whole_images:
        drop_blocks()
    images = _applied(found, result or screen(), cache, request.memo, workers, skipped)
    return _only(needed, images) if needed else images


def with_cross_calibration(images: SeasonImages, season: Season) -> SeasonImages:
    """The fine images of all sensors matched to those of one, which has the finest pixels."""
    reference = min((images.reference, *images.fine), key=lambda image: image.pixels.side)
    _, found = cross_calibrate(season, reference.date.toordinal())
    by_day = {day: item for item in found for day in item.days}
    fine, corrections = [], list(images.corrections)
    for image in images.fine:
        if item := by_day.get(image.date.toordinal()):
            own, seen = item.calibration, image.statistics
            digest = hashlib.sha256(json.dumps([seen.digest, own.gain, own.offset]).encode())
            means = tuple(own.apply(np.array(seen.means)).tolist())
            seen = replace(seen, digest=digest.hexdigest()[:32], means=means)
            image = replace(image, layer=own.layer(image.layer), statistics=seen)
            about = own, Evidence.OTHER_DATES, reference.observations[0], item.sensor
            corrections += [
                Correction(it, Step.CROSS_CALIBRATION, *about) for it in image.observations
            ]
        fine.append(image)
    return replace(images, fine=fine, corrections=corrections, cross_calibrations=found)


def _season(images: Harmonised) -> Season:
    fine, coarse = ([image.dated for image in own] for own in (images.fine, images.coarse))
    frame = images.frame
    return Season(fine, coarse, frame.ratio, frame.bounds, frame.area, limits=images.physical_range)


def _needed_cells(images: Harmonised) -> NeededCells | None:
    """What the season model reads for the polygons, or None if that is nearly everything."""
    frame, ratio = images.frame, images.frame.ratio
    scene, area = frame.bounds.to_cells(ratio), frame.area.to_cells(ratio)
    flags = np.zeros(scene.shape, bool)
    for cells in area.split(max(1024 // ratio, 1)):
        if (inside := images.area.inside(cells.to_pixels(ratio))).any():
            flags[cells.within(scene)] = cell_sums(inside, ratio) > 0
    margin = seams.RADIUS + sharpening.REACH * max(image.pixels.side for image in images.fine)
    needed = NeededCells(flags, ratio).grown(max(HALO, -(-margin // ratio)))
    with contextlib.suppress(UserError):  # screening reports a damaged file
        for patch in sample_patches(_season(images)):
            needed.flags[patch.within(scene)] = True
        return needed if needed.flags[area.within(scene)].mean() < _NEARLY_ALL else None
    return None


def _only(needed: NeededCells, images: SeasonImages) -> SeasonImages:
    """So that nothing which was not screened can be read."""
    fine, coarse = (
        [replace(image, layer=needed.layer(image.layer)) for image in own]
        for own in (images.fine, images.coarse)
    )
    return replace(images, fine=fine, coarse=coarse, needed=needed)


def _means(entry: str, observation: Observation) -> bool:
    """Whether the user means this image: by its date, or its file with or without extension."""
    file = os.path.basename(observation.path)
    names = str(observation.middle), str(observation.date), observation.name, observation.path
    own = {name.casefold() for name in (*names, file, os.path.splitext(file)[0])}
    return entry.casefold() in own or os.path.abspath(entry).casefold() in own


def _applied(
    found: Harmonised,
    result: Screening,
    cache: Cache,
    memo: Memo,
    workers: Workers,
    skipped: Skipped,
) -> SeasonImages:
    """The images as screening leaves them."""
    kept: list[list[Image]] = [[], []]
    screened, corrections = [], list(found.corrections)
    clouded: set[Observation] = set()
    for image, verdict in zip(found.fine + found.coarse, result.fine + result.coarse):
        seen = result.statistics.get((image.is_coarse, image.date.toordinal()))
        if isinstance(seen, UserError) or (seen and not seen.clear and not verdict.hidden):
            for item in image.observations:
                reason = seen if isinstance(seen, UserError) else no_valid_pixel(item.raster.name)
                skipped.add_error(item, reason, is_cloudy=bool(item.masks) and reason is not seen)
            continue
        if seen and not seen.data.any():
            verdict, seen = Verdict(Fault.CLOUD_REMNANT), None
        layer = verdict.layer(image.layer, found.frame.ratio * image.is_coarse)
        layer = image.pixels.whole(layer) if verdict.hidden else layer
        if cache.holds_whole_images and not image.is_coarse:
            layer = cache.fine(layer)
        image = replace(image, layer=layer, statistics=seen or image.statistics, verdict=verdict)
        hidden = seen.hidden if seen else _sampled_share(image, found)
        if verdict.set_aside or verdict.calibration or hidden:
            screened.append(ScreenedImage(image, hidden))
        if seen and hidden > seen.clear:  # cloud, and not another unit, is why its values were odd
            clouded.update(image.observations)
        if verdict.set_aside or verdict.calibration:
            fault = verdict.set_aside
            why = fault.reason if fault and fault is not Fault.CLOUD_REMNANT else ""
            about = verdict.calibration, Evidence.OTHER_DATES, None, why
            corrections += [Correction(it, Step.SCREENING, *about) for it in image.observations]
        if verdict.set_aside:
            for item in image.observations:
                skipped.note(item, verdict.set_aside.reason)
        else:
            kept[image.is_coarse].append(image)
    # An image that was changed as a whole does not give the results their data type.
    changed = {item.observation for item in corrections if item.step is Step.SCREENING}
    sound = (it for it in (found.reference, *kept[False]) if changed.isdisjoint(it.observations))
    found = replace(
        found,
        reference=next(sound, found.reference),
        fine=kept[False],
        coarse=kept[True],
        corrections=[
            item
            for item in corrections
            if item.step is not Step.ODD_VALUES
            or clouded.isdisjoint((item.observation, item.against))
        ],
    )
    screened.sort(key=lambda item: item.image.date)
    return SeasonImages(
        **vars(found),
        cache=cache,
        memo=memo,
        workers=workers,
        screened=screened,
        cross_calibrations=[],
    )


def _sampled_share(image: Image, found: Harmonised) -> float:
    """How much of an image that was set aside, and so never read whole, had data."""
    sample = found.sample
    days, values = (
        (sample.coarse_days, sample.coarse)
        if image.is_coarse
        else (sample.fine_days, sample.points)
    )
    return float(np.isfinite(values[days == image.date.toordinal()]).mean())
