"""The time series tool: plan, make what is missing, and sum up."""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import itertools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...base.errors import UserError
from ...base.feedback import Feedback, Notes
from ...base.memo import Memo
from ...base.text import listed, tr
from ...harmonise.report import manifest_entries
from ...raster.decoded_blocks import keeping_small_blocks
from ...raster.gdal_access import listing_opened
from ...raster.writing import Outputs
from ...running.cluster import Cluster, connect
from ...season.cross_calibration import SensorCalibration
from ..reporting.ending import VERDICT
from ..reporting.figure_folder import check_figure_folder, write_figures
from ..tool import Results
from .cache_file import CacheFile
from .definition import SEASON, SeriesOptions
from .disk_space import require_room
from .inventory import report_inventory
from .last_run import LastRun
from .lock import locked, unwritable
from .making import Maker
from .manifest import SUMMARY_NAME, Manifest
from .merging import MergedLog
from .outcome import SeriesOutcome
from .pictures.outputs import write_pictures
from .progress import planning_share
from .ranking import rank_methods
from .recipes import describe, describe_coarse
from .screening_outputs import write_findings
from .series import Series, plan_series
from .summary import require_own_summary, write_summary
from .validation import validation_print
from .work import Work

_NO_RESULTS = (
    "summary",
    "manifest",
    "rmse",
    "rmse_line",
    "rmse_whittaker",
    "inventory",
    "best_method",
)


def run_series(options: SeriesOptions, feedback: Feedback) -> Results:
    folder = Path(os.path.abspath(options.output_folder))
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise unwritable(folder)
    if options.methods:
        options = dataclasses.replace(options, validate=True)
    lock = contextlib.nullcontext() if options.dry_run else locked(folder)
    with lock, contextlib.closing(CacheFile(folder)) as cache:
        last = LastRun(options, folder, cache, feedback)
        if results := last.repeat():
            return results
        with listing_opened() as opened, keeping_small_blocks():
            results, series = _run(options, folder, cache, MergedLog(last))
        if not options.dry_run:
            if results["dates"] == len(series.plans):
                last.save(results, _plan_line(series, 0), opened, series.skipped.reasons)
            cache.save(keep_unused=False)
        return results


def _run(
    options: SeriesOptions, folder: Path, cache: CacheFile, log: MergedLog
) -> tuple[Results, Series]:
    # These refuse at once what would otherwise be found after all the images are read.
    require_own_summary(folder / SUMMARY_NAME)
    if not options.dry_run:
        check_figure_folder(options.figures)
        if options.animation:
            with Outputs(options.input_paths()) as outputs:
                outputs.file(options.animation, "ANIMATION")
    manifest, notes = Manifest(folder), Notes(log)
    if not options.run.scheduler:
        return _plan_and_make(options, manifest, cache, None, log, notes)
    with connect(options.run.scheduler, options.run.threads, notes) as cluster:
        cluster.describe(notes)
        return _plan_and_make(options, manifest, cache, cluster, log, notes)


def _plan_and_make(
    options: SeriesOptions,
    manifest: Manifest,
    cache: CacheFile,
    cluster: Cluster | None,
    log: MergedLog,
    notes: Notes,
) -> tuple[Results, Series]:
    folder = manifest.path.parent
    with log.merging():
        series = plan_series(options, folder, notes, cluster, Memo(cache))
    share = planning_share(options, *series.given)
    todo = _remaining(series, manifest)
    results: Results = dict.fromkeys(_NO_RESULTS) | {"files": [], "uncertainty_files": []}
    results |= {"output_folder": options.output_folder, "dates": len(series.plans)}
    harmonised, skipped = series.harmonised, series.skipped
    results |= report_inventory(
        series.given, harmonised, skipped, options.inputs, log, show=options.dry_run
    )
    results["plan"] = _show_plan(series, todo, manifest, log)
    try:
        require_room(harmonised, todo, manifest, on_cluster=cluster is not None)
    except UserError as error:
        if not options.dry_run:
            raise
        log.on_message(str(error), True)
    if options.dry_run:
        return results, series

    manifest.about = {
        "method": options.method,
        "options": series.settings,
        "skipped": [{"path": path, "reason": why} for path, why in skipped.reasons.items()],
        "series": [str(plan.date) for plan in series.plans],
        "levelling": [
            _cross_calibration_entry(it, harmonised.bands) for it in harmonised.cross_calibrations
        ],
        "corrections": manifest_entries(harmonised.corrections),
        **write_findings(harmonised, folder, notes.part(share, share)),
    }
    manifest.save()
    if todo:
        cache.save(keep_unused=True)  # for a run that resumes this one
    with log.merging(only_warnings=True):
        failures = Maker(series, manifest).make(todo, notes.part(share, _made(series)))
        _report_failures(series, failures, notes)
    return results | _finish(series, manifest, failures, cluster, notes), series


def _cross_calibration_entry(found: SensorCalibration, bands: int) -> dict[str, Any]:
    each = found.calibration.by_band(bands)
    return {
        "sensor": found.sensor or None,
        "dates": [str(datetime.date.fromordinal(day)) for day in found.days],
        "gain": [band.gain[0] for band in each],
        "offset": [band.offset[0] for band in each],
    }


def _remaining(series: Series, manifest: Manifest) -> list[Work]:
    """The images to make and the fine dates to validate that no earlier run has done."""
    todo = {}
    for plan in series.plans:
        names = ["output"]
        names += ["uncertainty"] if series.options.uncertainty else []
        own = plan.real or plan.sharpened
        names += ["observed"] if own and own.statistics.clear < 1 else []
        recipe = series.fingerprint(plan)
        if not all(manifest.is_current(plan.date, name, recipe) for name in names):
            for name in names:
                manifest.require_own(plan.date, name)
            todo[plan.date] = Work(plan, tuple(names), recipe, "")
    for plan in series.left_out:
        validation = validation_print(plan, series)
        if manifest.validations.get(str(plan.date), {}).get("fingerprint") != validation:
            work = todo.get(plan.date) or Work(plan, (), "", "")
            todo[plan.date] = dataclasses.replace(work, validation=validation)
    return [todo[date] for date in sorted(todo)]


def _show_plan(series: Series, todo: list[Work], manifest: Manifest, feedback: Feedback) -> str:
    """Only a dry run has a line for each date. After a real one, the summary has them."""
    dates = [plan.date for plan in series.plans]
    to_make = {work.plan.date for work in todo if work.images}
    lines = [_plan_line(series, len(to_make))]
    if changed := {date for date in to_make if str(date) in manifest.dates}:
        lines.append(
            tr(
                "{count} date(s) of the earlier run change, and are made again: {dates}.",
                count=len(changed),
                dates=_runs(dates, changed),
            )
        )
    if series.options.dry_run:
        lines += [] if series.options.method == SEASON else _pair_lines(series)
        for plan in series.plans:
            state = "" if plan.date in to_make else " " + tr("Already made.")
            lines.append(f"{plan.date}: {describe(plan)}.{state}")
    for line in lines:
        feedback.on_message(line, False)
    return "\n".join(lines)


def _plan_line(series: Series, new: int) -> str:
    plans, extent = series.plans, series.harmonised.frame.extent
    return tr(
        "{count} dates from {start} to {end}: {new} to make, {done} already made. The "
        "results are {width} × {height} pixels.",
        count=len(plans),
        start=plans[0].date,
        end=plans[-1].date,
        new=new,
        done=len(plans) - new,
        width=extent.width,
        height=extent.height,
    )


def _pair_lines(series: Series) -> list[str]:
    return [
        tr(
            "Pair of {date}: {name}, {clear:.0%} clear; {coarse}.",
            date=pair.date,
            name=" + ".join(observation.name for observation in pair.fine.observations),
            clear=pair.fine.statistics.clear,
            coarse=describe_coarse(pair.coarse, pair.date)
            or tr("coarse image of {date}", date=pair.date),
        )
        for pair in series.predictor.planner.pairs
    ]


def _runs(dates: Sequence[datetime.date], chosen: set[datetime.date]) -> str:
    """All the chosen dates, with those that follow each other in the series as one range."""
    parts = []
    for is_chosen, group in itertools.groupby(dates, chosen.__contains__):
        first, *rest = group
        if is_chosen:
            parts.append(tr("{start} to {end}", start=first, end=rest[-1]) if rest else str(first))
    return listed(parts, len(parts))


def _report_failures(
    series: Series, failures: Mapping[datetime.date, UserError], feedback: Feedback
) -> None:
    predicted = [plan.date for plan in series.plans if plan.is_predicted]
    if predicted and all(date in failures for date in predicted):
        raise failures[predicted[0]]
    for date, error in failures.items():
        feedback.warn("{date} could not be made: {reason}", date=date, reason=error)


def _finish(
    series: Series,
    manifest: Manifest,
    failures: Mapping[datetime.date, UserError],
    cluster: Cluster | None,
    notes: Notes,
) -> dict[str, Any]:
    plans = [plan for plan in series.plans if plan.date not in failures]
    entries = {plan.date: manifest.dates[str(plan.date)] for plan in plans}
    made = [entries[plan.date] for plan in plans if not plan.real] or entries.values()
    if all(entry["missing"] == 1 for entry in made):
        raise UserError(
            "No pixel could be predicted on any date: nowhere are a fine image and the coarse "
            "images all valid. Check the masks and the area, and the images that the log names."
        )
    if patchy := [date for date, entry in entries.items() if entry["missing"]]:
        notes.warn(
            "{count} image(s) have pixels without data ({share:.1%} in the worst), where every "
            "fine image is hidden or the coarse images have a gap: {dates}.",
            count=len(patchy),
            share=max(entry["missing"] for entry in entries.values()),
            dates=listed(patchy),
        )
    others = sorted(manifest.dates.keys() - map(str, entries))
    if others := [date for date in others if manifest.path_of(date).exists()]:
        notes.warn(
            "The folder also holds {count} image(s) of an earlier run, which were left as they "
            "are and may have other inputs or options: {dates}.",
            count=len(others),
            dates=listed(others),
        )
    validated = (plan.date for plan in series.left_out if plan.date not in failures)
    scores = {date: manifest.validations[str(date)] for date in validated}
    options = series.options
    ranking = (
        rank_methods(
            options, scores, cluster, series.harmonised.memo, notes.part(_made(series), 0.99)
        )
        if options.methods
        else None
    )
    outcome = SeriesOutcome(
        dataclasses.replace(series, plans=plans), entries, scores, ranking, list(failures)
    )
    if options.validate and not outcome.is_validated:
        notes.warn(
            "VALIDATE needs more fine images of the same ground: none could be left out and "
            "predicted from the others."
        )
    return _sum_up(outcome, manifest, notes)


def _made(series: Series) -> float:
    """The progress once the images are made. Each method to rank then takes about as long."""
    share = planning_share(series.options, *series.given)
    return share + (0.99 - share) / (1 + len(series.options.methods))


def _sum_up(outcome: SeriesOutcome, manifest: Manifest, notes: Notes) -> Results:
    """Write the pictures, the figures and the summary, and return the results."""
    options, dates, ranking = outcome.series.options, list(outcome.entries), outcome.ranking
    summary = manifest.path.with_name(SUMMARY_NAME)
    if ranking:
        manifest.about["ranking"] = ranking.entries()
        manifest.save()
    gallery = write_pictures(outcome.series, manifest, notes.part(0.99, 1))
    write_summary(summary, outcome, gallery, notes)
    if options.figures:
        from .plots import series_plots  # only then, as Matplotlib is slow to load

        with Outputs(options.input_paths()) as outputs:
            write_figures(series_plots(outcome), options.figures, outputs, notes)
    asked = {"animation": options.animation, "figures": options.figures}
    return {
        "files": [str(manifest.path_of(date)) for date in dates],
        "uncertainty_files": [
            str(manifest.path_of(date, "uncertainty")) for date in dates if options.uncertainty
        ],
        "reference": outcome.series.harmonised.reference.observations[0].path,
        "summary": str(summary),
        **{name: path for name, path in asked.items() if path},
        "manifest": str(manifest.path),
        "dates": len(dates),
        "rmse": outcome.rmse(),
        "rmse_line": outcome.rmse("rmse_of_line"),
        "rmse_whittaker": outcome.rmse("rmse_of_whittaker"),
        "best_method": ranking.best if ranking else None,
        VERDICT: outcome.verdict,
    }
