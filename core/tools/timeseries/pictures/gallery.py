"""The summary's pictures: coarse, fused and real side by side, under a slider over the dates."""

from __future__ import annotations

import datetime
import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ....base.feedback import Feedback
from ....base.scene import Layer
from ....base.text import tr
from ....harmonise.images import Image
from ....quality.thumbnails import Palette
from ....raster.aligning import align
from ..manifest import Manifest
from ..series import Series
from .painting import COARSE_SHARE, Cells, Painter, Picture, Screened, Shown, Subject, Written
from .views import Views

_BYTES = 6_000_000  # of all pictures; in the page they grow by a third
_BYTES_A_PIXEL = 0.22
_MOST_DATES = 400  # all of a year's
_SIDES = 96, 480
_SIDE_STEP = 16  # so that one more date seldom changes the views, for which whole images are read


@dataclass(frozen=True)
class Gallery:
    dates: list[datetime.date]
    panels: dict[str, list[Picture]]  # by title
    shape: tuple[int, ...]
    bands: list[int]
    palette: Palette


def shown_dates(series: Series, most: int) -> list[datetime.date]:
    """All the dates, or at most so many of them, spread evenly."""
    return [plan.date for plan in series.plans][:: -(-len(series.plans) // most)]


def palette_of(
    views: Views,
    series: Series,
    manifest: Manifest,
    dates: Sequence[datetime.date],
    feedback: Feedback,
) -> Palette:
    files = [Written.at(manifest.path_of(date)) for date in dates[:: len(dates) // 8 + 1]]
    some = series.harmonised.workers.map(
        functools.partial(Written.view, views=views), files, feedback.part(0, 0)
    )
    return Palette.of(list(some), is_true_colour=views.is_true_colour)


def make_gallery(series: Series, manifest: Manifest, feedback: Feedback) -> Gallery:
    """Where a date has no coarse or real image, the nearest one stands in."""
    dates = shown_dates(series, _MOST_DATES)
    findings = {it.image.date: it for it in series.harmonised.screened if not it.image.is_coarse}
    real = _nearest([*(plan.date for plan in series.plans if plan.real), *findings], dates)
    coarse = _nearest((image.date for image in series.harmonised.coarse), dates)
    count = len(dates) + len(real) + len(real.keys() & findings) + COARSE_SHARE * len(coarse)
    size, harmonised = _BYTES / count, series.harmonised
    side = int(np.clip(math.sqrt(size / _BYTES_A_PIXEL), *_SIDES))
    views = Views(harmonised, side - side % _SIDE_STEP)
    layers_of = {date: _unmasked(series, findings[date].image) for date in real if date in findings}
    read, run = functools.partial(Views.of_layers, views), harmonised.workers.map
    given = harmonised.memo.map(read, list(layers_of.values()), run, feedback.part(0, 0))
    unmasked = dict(zip(layers_of, given))
    painter = Painter(views, palette_of(views, series, manifest, dates, feedback), dates, size)

    def of_real(date: datetime.date) -> Shown | Screened:
        if finding := findings.get(date):
            return Screened(unmasked[date], finding.image.verdict, finding.hidden)
        # What was observed of the result is quicker to read than the input.
        observed = manifest.path_of(date, "observed")
        return Shown(
            Written.at(manifest.path_of(date)),
            Written.at(observed) if observed.exists() else None,
        )

    def paint(subjects: Iterable[Subject]) -> list[list[Picture]]:
        return list(harmonised.workers.map(painter, list(subjects), feedback.part(0, 0)))

    layers = {image.date: image.layer for image in harmonised.coarse}
    hidden = {image.date: image.verdict.hidden for image in harmonised.coarse}
    cells = paint((Cells(layers[d], hidden.get(d)), d, span) for d, span in coarse.items())
    fused = paint(
        (Shown(Written.at(manifest.path_of(date))), date, range(place, place + 1))
        for place, date in enumerate(dates)
    )
    fine = paint((of_real(date), date, span) for date, span in real.items())
    panels = {
        tr("Coarse"): [given for [given] in cells],
        tr("Fused"): [given for [given] in fused],
        tr("Real"): [given for given, *_ in fine],
        tr("Hidden by screening"): [picture for _, *marked in fine for picture in marked],
    }
    panels = {title: pictures for title, pictures in panels.items() if pictures}
    return Gallery(dates, panels, views.shape, views.bands, painter.palette)


def _unmasked(series: Series, image: Image) -> list[Layer]:
    """A fine image before screening and without its mask, so that its clouds show."""
    images, grid = series.harmonised, series.harmonised.frame.grid
    layers = [images.calibrations[it].layer(align(it.raster, grid)) for it in image.observations]
    return list(map(images.needed.layer, layers)) if images.needed else layers


def _nearest(
    offered: Iterable[datetime.date], dates: Sequence[datetime.date]
) -> dict[datetime.date, range]:
    """Each offered date that is the nearest to some of ``dates``, with their positions."""
    ordered = sorted(set(offered))
    if not ordered:
        return {}
    days = np.array([date.toordinal() for date in ordered])
    nearest = np.searchsorted((days[1:] + days[:-1]) / 2, [date.toordinal() for date in dates])
    used, firsts, counts = np.unique(nearest, return_index=True, return_counts=True)
    return {
        ordered[n]: range(first, first + count) for n, first, count in zip(used, firsts, counts)
    }
