"""Writing output rasters from a function of tiles, on threads or on a Dask cluster.

Whoever computes a tile also cuts it to the area, measures it and turns it into stored numbers.
A cluster's workers compress and write it too, or the client would hold them all up. So do the
threads of a large series, which could not hold unfinished rows of blocks for all of its dates.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from ..base.arrays import Array
from ..base.feedback import Feedback
from ..base.parallel import ordered_map
from ..base.scene import Scene
from ..base.window import Window
from ..raster.area import Area, bounding_box
from ..raster.frame import Frame
from ..raster.geotiff import TiffLayout
from ..raster.packing import BLOCK
from ..raster.writing import RasterOutput
from .assembly import Assembly, Packed, Part, assemble
from .options import RunOptions
from .workers import Threads, Workers

_Tally = TypeVar("_Tally", covariant=True)
_Piece = tuple[Window, bytes]  # in scene pixels, and as bits the pixels inside the polygons
_WHOLE = b""  # in place of bits that are all set


class ImageTask(Protocol[_Tally]):
    """The images of any window of whole cells, and their statistics, as pure functions."""

    @property
    def scene(self) -> Scene: ...

    def images(self, window: Window) -> Iterable[Mapping[Any, Array]]:
        """(bands, rows, columns) arrays, by the keys of the rasters and any others.

        They come in groups, such as a date's, and each is finished before the next is asked for.
        """

    def tally(self, images: Mapping[Any, Array], inside: Array) -> _Tally:
        """Measure part of a group of images, where ``inside`` marks the pixels that count."""


def fill_rasters(
    task: ImageTask[_Tally],
    windows: Sequence[Window],
    rasters: Mapping[Any, RasterOutput],
    area: Area,
    run: RunOptions,
    feedback: Feedback,
    *,
    packs: bool = False,
) -> Iterator[_Tally]:
    """Write the area, in pieces about as large as ``windows``, and yield each group's tally.

    With ``packs``, threads compress their own pieces, as a cluster's workers always do.
    """
    shape = packed_shape(windows) if packs or run.scheduler else None
    pieces = _pieces(area, tuple(windows), shape)
    layouts = {key: raster.layout for key, raster in rasters.items()}
    finisher = _PieceEncoder(task, layouts, area.frame, bool(shape), is_remote=bool(run.scheduler))
    with contextlib.ExitStack() as stack:
        assemblies = {key: stack.enter_context(Assembly(rasters[key])) for key in rasters if shape}
        workers: Workers = Threads(run.threads)
        if run.scheduler:
            from .cluster import connect  # only then, as its imports slow the start

            workers = cluster = stack.enter_context(connect(run.scheduler, run.threads, feedback))
            cluster.check_files(task.scene)
            results = cluster.stream(finisher, pieces, feedback)
        else:
            results = ordered_map(finisher, pieces, run.threads, feedback)
        is_shared = True
        for index, (images, tallies) in enumerate(results):
            for key, image in images.items():
                if isinstance(image, (Part, Packed)):
                    assemblies[key].add(image)
                else:
                    rasters[key].write_stored(area.frame.to_output(pieces[index][0]), image)
                if is_shared and run.scheduler and isinstance(image, Packed):
                    is_shared = False
                    feedback.info(
                        "A Dask worker cannot write to the output's folder, so this computer "
                        "writes its tiles. With many workers, a folder that all share is faster."
                    )
            yield from tallies
        if assemblies:
            assemble(list(assemblies.values()), workers, feedback.part(1, 1))


def packed_shape(windows: Sequence[Window]) -> tuple[int, int] | None:
    """That of pieces of whole blocks, as many as the windows nearly hold; None if those are tiny.

    A piece is rather tall than wide, as the next one in its row shares the blocks of its halo.
    """
    if max(max(window.shape) for window in windows) <= BLOCK / 2:
        return None
    blocks = max(int(1.05 * max(window.size for window in windows) / BLOCK**2), 1)
    across = math.isqrt(blocks)
    return BLOCK * (blocks // across), BLOCK * across


@functools.lru_cache(1)  # a series asks for each pass, and a detailed border is slow to draw
def _pieces(area: Area, windows: tuple[Window, ...], shape: tuple[int, int] | None) -> list[_Piece]:
    extent = area.frame.to_scene(area.frame.extent)
    kept = extent.split(*shape) if shape else [w.intersection(extent) for w in area.needed(windows)]
    if not area.polygons:
        return [(part, _WHOLE) for part in kept]
    return [
        (part, _WHOLE if inside.all() else bytes(np.packbits(inside)))
        for part, inside in zip(kept, map(area.inside, kept))
        if inside.any()
    ]


@dataclass(frozen=True)
class _PieceEncoder(Generic[_Tally]):
    """Computes one piece of the outputs, measures it, and encodes it as the files store it."""

    task: ImageTask[_Tally]
    layouts: Mapping[Hashable, TiffLayout]
    frame: Frame
    packs: bool
    is_remote: bool

    def __call__(self, piece: _Piece) -> tuple[dict[Hashable, Array | Packed | Part], list[_Tally]]:
        whole, bits = piece
        inside = np.ones(whole.shape, bool)
        if bits:
            inside.flat[:] = np.unpackbits(np.frombuffer(bits, np.uint8), count=whole.size)
        kept = bounding_box(inside, whole)
        window, inside = kept.aligned(self.frame.ratio), inside[kept.within(whole)]
        finished, tallies = {}, []
        for group in self.task.images(window):
            images = {key: image[(..., *kept.within(window))] for key, image in group.items()}
            tallies.append(self.task.tally(images, inside))
            for key in images.keys() & self.layouts.keys():
                layout = self.layouts[key]
                encoding, place = layout.encoding, self.frame.to_output(whole)
                stored = encoding.encode(images[key])
                if bits:
                    own, stored = (
                        stored,
                        np.full((layout.bands, *whole.shape), encoding.nodata, encoding.dtype),
                    )
                    np.copyto(stored[(..., *kept.within(whole))], own, where=inside)
                finished[key] = self._compressed(layout, place, stored) if self.packs else stored
        return finished, tallies

    def _compressed(self, layout: TiffLayout, window: Window, stored: Array) -> Packed | Part:
        """What cannot be written here is left to the client, which can also explain a failure."""
        packed = Packed.of(layout, window, stored)
        try:
            return packed.spooled(layout) if self.is_remote else packed.appended(layout)
        except OSError:
            return packed
