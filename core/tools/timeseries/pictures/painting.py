"""Painting the gallery's pictures, on a thread or on another machine."""

from __future__ import annotations

import datetime
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Union

import numpy as np

from ....base.arrays import Array
from ....base.scene import CoarseLayer
from ....base.text import percent
from ....quality.thumbnails import Palette, thumbnail_uri
from ....season.screening.verdict import Hidden, Verdict
from .views import Views

COARSE_SHARE = 0.5  # of the bytes of any other picture
_HIDDEN = (255, 140, 0)
_STRIPES = 60  # across a picture; they stand out in any colours, and leave the cloud to be seen


@dataclass(frozen=True)
class Picture:
    uri: str
    date: datetime.date
    note: str
    first: int  # the slider's positions at which it shows
    last: int
    own: int  # the position of its own date, or −1


@dataclass(frozen=True)
class Written:
    """One of the series' own files. A worker may have none at its path, or another."""

    path: str
    stamp: tuple[int, int] | None

    @classmethod
    def at(cls, path: Path) -> Written:
        return cls(str(path), _stamp(str(path)))

    def view(self, views: Views, bands: Sequence[int] | None = None) -> Array:
        if _stamp(self.path) != self.stamp:
            raise FileNotFoundError(self.path)
        return views.of_file(Path(self.path), bands)


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size, int(status.st_mtime)


@dataclass(frozen=True)
class Shown:
    """A result, or as much of it as was observed."""

    file: Written
    observed: Written | None = None


@dataclass(frozen=True)
class Screened:
    """A fine image that screening changed. ``hidden`` is the share of it that it hid."""

    view: Array
    verdict: Verdict
    hidden: float


@dataclass(frozen=True)
class Cells:
    layer: CoarseLayer
    hidden: Hidden | None


Subject = tuple[Union[Shown, Screened, Cells], datetime.date, range]  # with the slider's positions


@dataclass(frozen=True)
class Painter:
    views: Views
    palette: Palette
    dates: list[datetime.date]
    size: float  # the bytes that one picture may take

    def __call__(self, subject: Subject) -> list[Picture]:
        """Its picture and, if screening hid any of a fine image, the same with that marked."""
        (image, date, span), views = subject, self.views
        own = next((place for place in span if self.dates[place] == date), -1)

        def picture(pixels: Array, note: str = "") -> Picture:
            is_coarse = isinstance(image, Cells)
            size = int(self.size * (COARSE_SHARE if is_coarse else 1))
            uri = thumbnail_uri(pixels, size, is_blocky=is_coarse and views.is_blocky)
            return Picture(uri, date, note, span[0], span[-1], own)

        if isinstance(image, Shown):
            values = image.file.view(views)
            if image.observed:
                values[:, image.observed.view(views, [0])[0] != 1] = np.nan
            return [picture(self.palette.pixels(values))]
        if isinstance(image, Cells):
            pixels = self.palette.pixels(views.of_cells(image.layer.read_cells)[views.bands])
            if image.hidden:
                _hatch(pixels, views.of_cells(image.hidden.read) > 0)
            return [picture(pixels)]
        pixels, verdict = self.palette.pixels(image.view), image.verdict
        given = picture(pixels)
        if not image.hidden:
            return [given]
        _hatch(pixels, True if verdict.set_aside else views.of_pixels(verdict.hidden.read) > 0)
        return [given, picture(pixels, "100%" if verdict.set_aside else percent(image.hidden))]


def _hatch(pixels: Array, where: Array) -> None:
    rows, cols = np.indices(pixels.shape[:2])
    width = max(max(pixels.shape) // _STRIPES, 2)
    pixels[where & ((rows + cols) // width % 2 == 0)] = _HIDDEN
