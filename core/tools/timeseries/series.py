"""A series that is planned: its images, its dates, and what is left out and why."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...base.errors import UserError
from ...base.feedback import Feedback
from ...base.memo import Memo
from ...base.text import listed, tr
from ...harmonise.bands.choice import BandChoice
from ...harmonise.pipeline import Request, no_pairs
from ...harmonise.report import report
from ...harmonise.season import SeasonImages, harmonise_season, with_cross_calibration
from ...ingest.known.sensors import COARSE, FINE
from ...ingest.masks.missing import warn_of_missing_masks
from ...ingest.observation import Observation, Skipped
from ...ingest.seasons import find_observations
from ...ingest.table.saving import save_draft
from ...methods.catalog import method_info
from ...raster.file_layer import keeping_blocks
from ...raster.grid import Grid
from ...running.cluster import Cluster
from ..analysis.bands import require_index
from ..analysis.fields import open_fields
from ..analysis.indices import INDICES
from .definition import SEASON, SeriesOptions
from .grid import earlier_grid, series_grid
from .lock import LOCK_NAME
from .manifest import MANIFEST_NAME, OBSERVED_FOLDER, SUMMARY_NAME
from .pairwise import Pairwise
from .plan import FURTHEST, DatePlan, Pair
from .progress import planning_share
from .recipes import fingerprint, layout_print, values_of
from .screening_outputs import FOLDER_NAME as SCREENING_FOLDER
from .screening_outputs import report_unconfirmed
from .seasonal import Seasonal
from .work import Predictor

_MOST_DATES = 36_600
_OWN_NAMES = (MANIFEST_NAME, SUMMARY_NAME, LOCK_NAME, OBSERVED_FOLDER, SCREENING_FOLDER)


@dataclass(frozen=True)
class Series:
    options: SeriesOptions
    given: tuple[list[Observation], list[Observation]]  # fine and coarse, used or not
    harmonised: SeasonImages
    predictor: Predictor
    plans: list[DatePlan]
    skipped: Skipped
    left_out: list[DatePlan]  # the fine dates that VALIDATE scores, whether or not they are results

    def fingerprint(self, plan: DatePlan, *, left_out: bool = False) -> str:
        """Of all that a date's image depends on. A real one that is only copied needs little."""
        if plan.is_predicted or left_out:
            found = self.predictor.fingerprint(plan, left_out=left_out)
        else:
            found = fingerprint(layout_print(self.harmonised), plan.date, values_of(plan.real))
        return fingerprint(found, self.harmonised.area.fingerprint) if self.options.area else found

    @property
    def settings(self) -> dict[str, Any]:
        """The options that shape the images, for the manifest."""
        return {**self.predictor.settings, **dataclasses.asdict(self.options.scene)}


def plan_series(
    options: SeriesOptions,
    folder: Path,
    feedback: Feedback,
    cluster: Cluster | None = None,
    memo: Memo | None = None,
) -> Series:
    """Of the progress it takes only its ``planning_share``."""
    options.own_options()  # refuses bad ones before any file is opened
    skipped, still, bands = Skipped(feedback), feedback.part(0, 0), options.scene.coarse_bands
    own_files = [folder / name for name in _OWN_NAMES]
    fine, coarse = find_observations(
        options.inputs,
        folder,
        own_files,
        skipped,
        still,
        dem=options.scene.dem,
        moves=options.method == SEASON,
    )
    with keeping_blocks():
        try:
            fine, coarse = BandChoice(options.inputs.bands, skipped, still).choose(
                fine, coarse, bands
            )
        finally:  # the table is the remedy for what stops the run, here or once the values are read
            save_draft({FINE: fine, COARSE: coarse}, skipped, options.inputs)
    if fine and (index := INDICES.get(options.required_index)):
        require_index(fine[0].raster, index)
    warn_of_missing_masks(fine, coarse, still)
    own = feedback.part(0, planning_share(options, fine, coarse))
    return plan_observations(
        options, fine, coarse, skipped, own, cluster, earlier_grid(folder), memo
    )


def plan_observations(
    options: SeriesOptions,
    fine: list[Observation],
    coarse: list[Observation],
    skipped: Skipped,
    feedback: Feedback,
    cluster: Cluster | None = None,
    earlier: Grid | None = None,
    memo: Memo | None = None,
) -> Series:
    """The series of these images, which are in order of date. They need not be files."""
    own_options = options.own_options()
    method = None if options.method == SEASON else method_info(options.method).make(own_options)
    if method and not coarse:
        raise UserError(
            "{method} needs coarse images. Set COARSE_FOLDER or COARSE_IMAGES, or choose the "
            "season model as METHOD and leave METHOD_OPTIONS empty.",
            method=options.method,
        )
    scene = options.scene
    if method and method.needs_registration:
        scene = dataclasses.replace(scene, coregister=True)
    periods = (observation.period for observation in coarse)
    reach = max(options.tolerance, options.max_gap, *periods)
    grid = series_grid(fine, options, earlier, feedback)
    if options.required_fields:
        open_fields(options.required_fields, None, grid, Feedback())
    if options.pixel_size and _is_coarser(grid, coarse):
        raise UserError(
            "PIXEL_SIZE is {size:g}, which is more than that of the coarse images. Choose a "
            "smaller one.",
            size=options.pixel_size,
        )
    request = Request(
        scene,
        options.area,
        options.run.threads,
        reach=reach,
        needs_pair=bool(method),
        sharpens=not method,
        reads_near_area=not method,
        registers_fine=options.register_fine,
        warn_of_shift=not (method and method.models_shift),
        unneeded=_out_of_reach(fine, coarse, options, reach, skipped),
        memo=memo or Memo(),
    )
    harmonised = harmonise_season(
        fine, coarse, grid, request, options.screening, skipped, feedback, cluster
    )
    if not method and options.level_sensors and harmonised.fine:
        harmonised = with_cross_calibration(
            harmonised, harmonised.season(options.max_gap, options.tolerance)
        )
    report(harmonised, feedback)
    report_unconfirmed(harmonised, feedback)
    if coarse and not harmonised.coarse:
        raise _no_usable(coarse, skipped)
    if not harmonised.fine:
        raise _no_usable(fine, skipped)
    predictor = Pairwise(options, harmonised, method) if method else Seasonal(options, harmonised)
    planner = predictor.planner
    if method:
        _require_pairs(planner.pairs, options.method, fine, coarse)
    unused = [it.image.date for it in harmonised.screened if it.image.verdict.set_aside]
    unused = unused if coarse else [observation.middle for observation in fine]
    dates, (first, last) = planner.dates(unused), planner.span(unused)
    if len(dates) > _MOST_DATES:
        raise UserError(
            "From START_DATE to END_DATE there are {count:,} dates, and the limit is {limit:,}. "
            "The images run from {start} to {end}: choose dates among them, or raise STEP.",
            count=len(dates),
            limit=_MOST_DATES,
            start=first,
            end=last,
        )
    found = {date: planner.plan(date, (first, last)) for date in dates}
    plans = [plan for plan in found.values() if plan]
    if not plans:
        raise UserError(
            "No date from START_DATE to END_DATE has a usable image. The images run from {start} "
            "to {end}: choose dates among them.",
            start=first,
            end=last,
        )
    every = (
        found.get(image.date) or planner.plan(image.date, (first, last))
        for image in harmonised.fine
        if (options.start_date or "") <= str(image.date) <= (options.end_date or "~")
    )
    left_out = [plan for plan in every if plan and plan.can_validate] if options.validate else []
    series = Series(options, (fine, coarse), harmonised, predictor, plans, skipped, left_out)
    _list_unused(series)
    _warn_of_dates([date for date, plan in found.items() if not plan], series, feedback)
    return series


def _is_coarser(grid: Grid, coarse: Sequence[Observation]) -> bool:
    others = [item.raster.grid for item in coarse if item.raster.grid.georeferenced]
    return bool(others) and all(grid.scale_in(other) > 1.01 for other in others)


def _out_of_reach(
    fine: list[Observation],
    coarse: list[Observation],
    options: SeriesOptions,
    reach: int,
    skipped: Skipped,
) -> set[Observation]:
    """The images that the range of dates cannot draw on, which need not be read."""
    known = [item.middle for item in (fine + coarse if options.method == SEASON else coarse)]
    start, end = (
        datetime.date.fromisoformat(given) if given else default
        for given, default in ((options.start_date, min(known)), (options.end_date, max(known)))
    )
    days = sorted({observation.middle for observation in fine})
    before, after = [day for day in days if day < start], [day for day in days if day > end]
    far = {*before[: -2 * FURTHEST], *after[2 * FURTHEST :]}
    anchors = {start, end, *days} - far

    def is_needed(observation: Observation) -> bool:
        near = (abs((observation.middle - day).days) <= 2 * reach for day in anchors)
        return start <= observation.middle <= end or any(near)

    unneeded = [it for it in fine if it.middle in far] + [it for it in coarse if not is_needed(it)]
    for observation in unneeded:
        skipped.note(observation, tr("No date of the series needs it."))
    return set(unneeded)


def _require_pairs(
    pairs: Sequence[Pair], method: str, fine: list[Observation], coarse: list[Observation]
) -> None:
    if not pairs:
        raise no_pairs(fine, coarse)
    if len(pairs) < method_info(method).min_pairs:
        raise UserError(
            "{method} needs two fine images that each have a coarse one, but only {date} has "
            "both. Add images, raise TOLERANCE, or choose another METHOD.",
            method=method,
            date=pairs[0].date,
        )


def _no_usable(given: Sequence[Observation], skipped: Skipped) -> UserError:
    """For the fine images or the coarse ones, of which none is left."""
    last = next(item for item in given[::-1] if item in skipped)
    return UserError(
        "None of the images from {first} to {last} can be used. For example, {name} was skipped: "
        "{reason}",
        first=given[0].name,
        last=given[-1].name,
        name=last.name,
        reason=skipped.reason_for(last),
    )


def _list_unused(series: Series) -> None:
    predictor = series.predictor
    used = {image for plan in series.plans + series.left_out for image in predictor.inputs_of(plan)}
    paired = {pair.fine for pair in predictor.planner.pairs}
    needs_pairs = series.options.method != SEASON
    unpaired = tr(
        "No coarse image lies within {days} days of it, nor on both sides of it. Add one, or "
        "raise TOLERANCE.",
        days=series.options.tolerance,
    )
    for image in (*series.harmonised.fine, *series.harmonised.coarse):
        for observation in () if image in used else image.observations:
            if needs_pairs and image in series.harmonised.fine and image not in paired:
                series.skipped.add(observation, unpaired)
            else:
                series.skipped.note(observation, tr("No date of the series needs it."))


def _warn_of_dates(impossible: list[datetime.date], series: Series, feedback: Feedback) -> None:
    if impossible and series.options.method == SEASON:
        feedback.warn(
            "{count} date(s) get no image, as they lie before the first image or after the last: "
            "{dates}. Add images, or raise TOLERANCE.",
            count=len(impossible),
            dates=listed(impossible),
        )
    elif impossible:
        feedback.warn(
            "{count} date(s) get no image, as no coarse image is near them: {dates}. Add coarse "
            "images, or raise TOLERANCE or MAX_GAP.",
            count=len(impossible),
            dates=listed(impossible),
        )
    if one_sided := [plan.date for plan in series.plans if plan.one_sided and not plan.real]:
        feedback.warn(
            "{count} date(s) lie outside the dates of the clear fine images. They are predicted "
            "from one side only, and so are less certain: {dates}.",
            count=len(one_sided),
            dates=listed(one_sided),
        )
