"""Painting the gallery's pictures, on a thread or on another machine."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....base.arrays import Array
from ....base.scene import CoarseLayer
from ....quality.thumbnails import Palette, thumbnail_uri
from ....season.screening.verdict import Hidden, Verdict
from .views import Views

COARSE_SHARE = 0.5  # of the bytes of any other picture
_HIDDEN = (255, 140, 0)
_STRIPES = 60  # across a picture; they stand out in any colours, and leave the cloud to be seen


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
    fingerprint: str  # of its recipe, which tells it from one that was made within the same second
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


@dataclass(frozen=True)
class Painter:
    views: Views
    palette: Palette
    size: int  # the bytes that one picture may take

    def __call__(self, image: Shown | Screened | Cells) -> list[str]:
        """Its picture's URI and, if screening hid any of a fine image, one with that marked."""
        views = self.views
        if isinstance(image, Shown):
            values = image.file.view(views)
            if image.observed:
                values[:, image.observed.view(views, [0])[0] != 1] = np.nan
            return [thumbnail_uri(self.palette.pixels(values), self.size)]
        if isinstance(image, Cells):
            pixels = self.palette.pixels(views.of_cells(image.layer.read_cells)[views.bands])
            if image.hidden:
                _hatch(pixels, views.of_cells(image.hidden.read) > 0)
            return [thumbnail_uri(pixels, int(COARSE_SHARE * self.size), is_blocky=views.is_blocky)]
        pixels, verdict = self.palette.pixels(image.view), image.verdict
        given = thumbnail_uri(pixels, self.size)
        if not image.hidden:
            return [given]
        _hatch(pixels, True if verdict.set_aside else views.of_pixels(verdict.hidden.read) > 0)
        return [given, thumbnail_uri(pixels, self.size)]


def _hatch(pixels: Array, where: Array) -> None:
    rows, cols = np.indices(pixels.shape[:2])
    width = max(max(pixels.shape) // _STRIPES, 2)
    pixels[where & ((rows + cols) // width % 2 == 0)] = _HIDDEN
