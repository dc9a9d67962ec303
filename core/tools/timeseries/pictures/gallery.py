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
from ....base.text import percent, tr
from ....harmonise.images import Image
from ....quality.thumbnails import Palette
from ....raster.aligning import align
from ..manifest import Manifest
from ..series import Series
from .painting import COARSE_SHARE, Cells, Painter, Screened, Shown, Written
from .views import Views

_BYTES = 6_000_000  # of all pictures; in the page they grow by a third
_BYTES_A_PIXEL = 0.22
_MOST_DATES = 400  # all of a year's
_SIDES = 96, 480


@dataclass(frozen=True)
class Picture:
    uri: str
    date: datetime.date
    note: str
    first: int  # the slider's positions at which it shows
    last: int
    own: int  # the position of its own date, or −1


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
    step = 1 << (len(dates) // 12).bit_length()  # so a longer series keeps the same dates
    files = [Written.at(manifest.path_of(date)) for date in dates[::step]]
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
    # The size goes in steps, so that a few more dates seldom change the pictures of the others.
    size, harmonised = int(2 ** (math.floor(3 * math.log2(_BYTES / count)) / 3)), series.harmonised
    views = Views(harmonised, int(np.clip(math.sqrt(size / _BYTES_A_PIXEL), *_SIDES)))
    layers_of = {date: _unmasked(series, findings[date].image) for date in real if date in findings}
    run, still = harmonised.workers.map, feedback.part(0, 0)
    read = functools.partial(Views.of_layers, views)
    unmasked = dict(zip(layers_of, harmonised.memo.map(read, [*layers_of.values()], run, still)))
    painter = Painter(views, palette_of(views, series, manifest, dates, feedback), size)

    def of_result(date: datetime.date, observed: Written | None = None) -> Shown:
        fingerprint = manifest.dates[str(date)]["fingerprint"]
        return Shown(Written.at(manifest.path_of(date)), fingerprint, observed)

    def of_real(date: datetime.date) -> Shown | Screened:
        if finding := findings.get(date):
            return Screened(unmasked[date], finding.image.verdict, finding.hidden)
        # What was observed of the result is quicker to read than the input.
        observed = manifest.path_of(date, "observed")
        return of_result(date, Written.at(observed) if observed.exists() else None)

    def picture(uri: str, date: datetime.date, span: range, note: str = "") -> Picture:
        own = next((place for place in span if dates[place] == date), -1)
        return Picture(uri, date, note, span[0], span[-1], own)

    def marked(uri: str, date: datetime.date) -> Picture:
        found = findings[date]
        share = "100%" if found.image.verdict.set_aside else percent(found.hidden)
        return picture(uri, date, real[date], share)

    images = {it.date: Cells(it.layer, it.verdict.hidden) for it in harmonised.coarse}
    cells = zip(run(painter, [images[date] for date in coarse], still), coarse)
    # A picture of a fine image or a result may take the decoding of a whole file, so it is kept.
    fine = dict(zip(real, harmonised.memo.map(painter, [*map(of_real, real)], run, still)))
    fused = harmonised.memo.map(painter, [*map(of_result, dates)], run, still)
    panels = {
        tr("Coarse"): [picture(uri, date, coarse[date]) for [uri], date in cells],
        tr("Fused"): [picture(uri, dates[n], range(n, n + 1)) for n, [uri] in enumerate(fused)],
        tr("Real"): [picture(uris[0], date, real[date]) for date, uris in fine.items()],
        tr("Hidden by screening"): [marked(uri, date) for date in fine for uri in fine[date][1:]],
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
