"""A GeoTIFF that threads or a cluster's workers write, while the client keeps the positions.

A block's size is unknown until it is compressed. Threads take turns to append theirs to the file.
Workers cannot, so they first spool their blocks, and then copy them to byte ranges that the client
hands out. The overviews always go that way. A task that is done twice spools bytes that nothing
points at, or copies the same bytes again.
"""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.feedback import Feedback
from ..base.window import Window
from ..raster.geotiff import TiffLayout
from ..raster.packing import BLOCK, Placed, pack, point_at
from ..raster.writing import RasterOutput
from .spool import ByteRange, remove_spool, spool
from .workers import Workers

_REGION = 4096  # pixels a side, of which one task makes the overviews that are whole blocks
_COARSE = 2 * _REGION // BLOCK  # the factor of the first overview that is not
_COPY_BYTES = 64 * 2**20  # of one task
_APPENDING = [threading.Lock() for _ in range(64)]  # so many that threads seldom wait
_PAGE = 2**16  # a network file system may write whole pages, so no two tasks share one


@dataclass(frozen=True)
class Packed:
    """A window of the image, compressed. It starts and ends at a block's or the image's edge."""

    window: Window
    sizes: Array
    blocks: bytes
    thinned: bytes  # the stored numbers of the first overview, if there is one

    @classmethod
    def of(cls, layout: TiffLayout, window: Window, stored: Array) -> Packed:
        thinned = b"".join(stored[:, ::step, ::step].tobytes() for step in layout.factors[1:2])
        return cls(window, *pack(stored, layout.encoding), thinned)

    def spooled(self, layout: TiffLayout) -> Part:
        return Part(0, self.window, self.sizes, *spool(_folder(layout), self.blocks, self.thinned))

    def appended(self, layout: TiffLayout) -> Part:
        """Straight to the file, to which no other process may write."""
        with _APPENDING[hash(layout.path) % len(_APPENDING)], open(layout.path, "ab") as tiff:
            blocks = ByteRange(layout.path, tiff.tell(), tiff.write(self.blocks))
        thinned = spool(_folder(layout), self.thinned) if self.thinned else []
        return Part(0, self.window, self.sizes, blocks, *thinned)


@dataclass(frozen=True)
class Part:
    """A window of the image or of an overview, compressed, in its file or in a spool file."""

    level: int  # 0 is the image
    window: Window  # in that level's pixels
    sizes: Array
    blocks: ByteRange
    thinned: ByteRange | None = None


_Region = tuple[TiffLayout, Window, list[Part]]
_Copy = tuple[str, int, list[ByteRange]]  # into a file, from a position on


def _folder(layout: TiffLayout) -> str:
    return f"{layout.path}.blocks"


class Assembly:
    """The compressed parts of one raster. As a ``with`` block it holds their spool folder."""

    def __init__(self, raster: RasterOutput) -> None:
        self.raster, self._layout = raster, raster.layout
        self._parts: list[Part] = []

    def __enter__(self) -> Assembly:
        self.raster.seal()
        with self.raster.explained():
            os.mkdir(_folder(self._layout))
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with contextlib.suppress(OSError) if kind else self.raster.explained():
            remove_spool(_folder(self._layout))

    def add(self, part: Part | Packed) -> None:
        with self.raster.explained():
            self._parts.append(part.spooled(self._layout) if isinstance(part, Packed) else part)

    def regions(self) -> list[_Region]:
        """The tasks that make the overviews: each a region, with the parts that lie in it."""
        found: dict[Window, list[Part]] = {}
        for part in self._parts if self._layout.factors[1:] else ():
            for region in part.window.aligned(_REGION).split(_REGION):
                found.setdefault(region, []).append(part)
        bounds = self._layout.bounds
        return [(self._layout, key.intersection(bounds), parts) for key, parts in found.items()]

    def allot(self) -> list[_Copy]:
        """Make room for every part at the file's end, and point its tables there."""
        path, placed = self._layout.path, []
        with self.raster.explained(), open(path, "r+b") as tiff:
            end = tiff.seek(0, os.SEEK_END)
            copies: list[_Copy] = [(path, end, [])]
            for part in self._parts:
                if part.blocks.path == path:
                    placed.append(Placed(part.level, part.window, part.sizes, part.blocks.start))
                    continue
                if end - copies[-1][1] >= _COPY_BYTES:
                    end += -end % _PAGE
                    copies.append((path, end, []))
                copies[-1][2].append(part.blocks)
                placed.append(Placed(part.level, part.window, part.sizes, end))
                end += part.blocks.size
            tiff.truncate(end)
            point_at(tiff, placed)
        return [copy for copy in copies if copy[2]]


def assemble(assemblies: Sequence[Assembly], workers: Workers, feedback: Feedback) -> None:
    """Turn the spooled parts into whole files."""
    regions = [(owner, region) for owner in assemblies for region in owner.regions()]
    layouts = {owner: region[0] for owner, region in regions}
    coarse = {owner: _blank(layout, layout.bounds, _COARSE) for owner, layout in layouts.items()}
    with assemblies[0].raster.explained():
        made = workers.map(_make_overviews, [region for _, region in regions], feedback)
        for (owner, (layout, window, _)), (parts, thinned) in zip(regions, made):
            coarse[owner][(..., *window.to_cells(_COARSE).within(layout.bounds))] = thinned
            for part in parts:
                owner.add(part)
        owners = [owner for owner in coarse if layouts[owner].factors[-1] >= _COARSE]
        tasks = [(layouts[owner], coarse[owner]) for owner in owners]
        for owner, parts in zip(owners, workers.map(_make_coarse_overviews, tasks, feedback)):
            for part in parts:
                owner.add(part)
        list(workers.map(_copy, [copy for owner in assemblies for copy in owner.allot()], feedback))
        for owner in assemblies:
            remove_spool(_folder(owner.raster.layout))


def _make_overviews(region: _Region) -> tuple[list[Part], Array]:
    """The region's blocks of the finer overviews, and the numbers that the others need."""
    layout, window, parts = region
    encoding, first = layout.encoding, layout.factors[1]
    whole, stored = window.to_cells(first), _blank(layout, window, first)
    for part in parts:
        if part.thinned:
            own = part.window.to_cells(first)
            values = np.frombuffer(part.thinned.read(), encoding.dtype).reshape(-1, *own.shape)
            shared = own.intersection(whole)
            stored[(..., *shared.within(whole))] = values[(..., *shared.within(own))]
    step = _COARSE // first
    return _spool_levels(layout, window, stored, first, _COARSE), stored[:, ::step, ::step].copy()


def _make_coarse_overviews(task: tuple[TiffLayout, Array]) -> list[Part]:
    """Those whose blocks span several regions."""
    layout, stored = task
    return _spool_levels(layout, layout.bounds, stored, _COARSE, layout.factors[-1] + 1)


def _spool_levels(
    layout: TiffLayout, window: Window, stored: Array, first: int, end: int
) -> list[Part]:
    """A window of the overviews with factors in a range, from the numbers of the first."""
    made = []
    for level, factor in enumerate(layout.factors):
        if first <= factor < end:
            sizes, blocks = pack(stored[:, :: factor // first, :: factor // first], layout.encoding)
            made.append(
                Part(level, window.to_cells(factor), sizes, *spool(_folder(layout), blocks))
            )
    return made


def _blank(layout: TiffLayout, window: Window, factor: int) -> Array:
    encoding = layout.encoding
    return np.full((layout.bands, *window.to_cells(factor).shape), encoding.nodata, encoding.dtype)


def _copy(copy: _Copy) -> None:
    path, position, spans = copy
    with open(path, "r+b") as tiff:
        tiff.seek(position)
        for span in spans:
            tiff.write(span.read())
