"""The one pass over all images of a sensor, tile by tile: it finds patches and takes statistics."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, Union

import numpy as np

from ...base.arrays import Array
from ...base.bad_values import Sighting, collecting_sightings, deliver
from ...base.errors import UserError
from ...base.feedback import Feedback
from ...base.memo import Memo
from ...base.parallel import Mapper
from ...base.window import Window
from ..statistics import ImageStatistics, Partition, PieceStatistics
from .images import ScreenedArea
from .thresholds import HALO
from .verdict import Code, Hidden

_TILE_VALUES = 600_000  # of one image in one tile, before its halo
_MOST_CELLS = 256  # along a tile's side


class PatchFinder(Protocol):
    """The search for patches in the fine images, or in the coarse ones."""

    def patches(
        self, season: ScreenedArea, cells: Window, indices: Sequence[int]
    ) -> Iterator[tuple[int, Array]]:
        """The index and the Codes of each of these images that has a patch in the cells."""

    def inputs(self, season: ScreenedArea, index: int) -> list[Any]:
        """All that an image's patches depend on, for the memo: neighbours, noise and the like."""


class Scanned(NamedTuple):
    """What the pass found of one image. One that cannot be read has the error for statistics."""

    hidden: Hidden
    unconfirmed: Hidden
    statistics: Union[ImageStatistics, UserError]  # noqa: UP007


def widest_tile(bands: int, points: int) -> int:
    """The side, in cells, of the largest tile. A cell has ``points`` × ``points`` values a band."""
    return int(min(math.sqrt(_TILE_VALUES / bands) / points, _MOST_CELLS)) or 1


def scan(
    season: ScreenedArea,
    partition: Partition,
    find: PatchFinder | None,
    mapper: Mapper,
    memo: Memo,
    feedback: Feedback,
    *,
    is_coarse: bool,
) -> list[Scanned]:
    """Each fine image, or each coarse one. The statistics leave out the patches.

    Those that the memo holds are read only as far as the others need them as evidence.
    """
    images = season.coarse if is_coarse else season.fine
    trusted = season.trusted.coarse if is_coarse else season.trusted.fine
    place = scan, is_coarse, season.bounds, season.ratio, partition
    keys = [
        memo.key(
            *place, image, find.inputs(season, i) if find and image.day not in trusted else None
        )
        for i, image in enumerate(images)
    ]
    found = [stored and Scanned(*stored) for stored in map(memo.get, keys)]
    if new := [index for index, item in enumerate(found) if not item]:
        visit = _TileVisit(season, partition, find, is_coarse, new)
        results = _visit_tiles(visit, mapper, feedback)
        is_sound = not any(result.error for result in results)
        for index in new:
            result = results[index]
            maps = Hidden(visit.step, result.codes), Hidden(visit.step, result.unconfirmed)
            found[index] = Scanned(*maps, result.error or result.statistics(partition))
            if is_sound:
                memo.put(keys[index], found[index], result.sightings)
    return found


def _visit_tiles(visit: _TileVisit, mapper: Mapper, feedback: Feedback) -> list[_TileResult]:
    """The results of all tiles together, for each image."""
    results = [_TileResult() for _ in visit.images]
    for found, sightings in mapper(visit, visit.tiles(), feedback):
        deliver(sightings)
        for result, part in zip(results, found):
            deliver(part.sightings)
            result.add(part)
    return results


@dataclass
class _TileResult:
    codes: dict[Window, bytes] = field(default_factory=dict)
    unconfirmed: dict[Window, bytes] = field(default_factory=dict)
    pieces: dict[Window, PieceStatistics] = field(default_factory=dict)
    error: UserError | None = None
    lost: float = 0  # pixels of the area that were valid until the patches hid them
    sightings: set[Sighting] = field(default_factory=set)

    def add(self, other: _TileResult) -> None:
        self.codes.update(other.codes)
        self.unconfirmed.update(other.unconfirmed)
        self.pieces.update(other.pieces)
        self.error, self.lost = self.error or other.error, self.lost + other.lost
        self.sightings |= other.sightings

    def statistics(self, partition: Partition) -> ImageStatistics:
        return replace(partition.combine(self.pieces), hidden=self.lost / partition.size)


@dataclass
class _TileVisit:
    season: ScreenedArea
    partition: Partition
    find: PatchFinder | None
    is_coarse: bool
    indices: list[int]  # of the images to search and measure
    is_remote: bool = False

    def __post_init__(self) -> None:
        season = self.season
        self.images = season.coarse if self.is_coarse else season.fine
        # Along a cell's side: the image's pixels and the codes. Along a code's: the pixels.
        self.cell, self.side = (1, 1) if self.is_coarse else (season.ratio, season.side)
        self.step = self.cell // self.side

    def __reduce__(self) -> tuple[Any, ...]:
        return _TileVisit, (
            self.season,
            self.partition,
            self.find,
            self.is_coarse,
            self.indices,
            True,
        )

    def tiles(self) -> list[Window]:
        """Squares of pieces, in blocks; or single pieces, where less is read so."""
        partition, halo = self.partition, HALO * self.cell
        cells = widest_tile(self.season.bands, self.side)
        pieces = cells * self.cell / (partition.side * partition.block)

        def pixels(tiles: list[Window]) -> int:
            return sum(partition.window_of(tile).grown(halo).size for tile in tiles)

        squares = partition.blocks.split(partition.side * max(int(pieces), 1))
        return [it for own in squares for it in min([own], partition.pieces_of(own), key=pixels)]

    def __call__(self, tile: Window) -> tuple[list[_TileResult], set[Sighting]]:
        pieces = self.partition.pieces_of(tile)
        own = dict.fromkeys(self.indices, pieces)
        meters = [_Meter(it.layer, self, own.get(i, [])) for i, it in enumerate(self.images)]
        metered = [replace(image, layer=meter) for image, meter in zip(self.images, meters)]
        season = self.season
        if self.is_coarse:
            season = replace(season, coarse=metered)
        else:
            side, block = self.partition.side, self.partition.block // self.cell
            piece = Window(tile.row, tile.col, side, side).to_pixels(block)
            season = replace(season, fine=metered, piece=piece)
        cells = self.partition.window_of(tile).to_cells(self.cell)
        trusted = season.trusted.coarse if self.is_coarse else season.trusted.fine
        searched = [index for index in self.indices if self.images[index].day not in trusted]
        with collecting_sightings() as sightings:
            for index, codes in self.find.patches(season, cells, searched) if self.find else ():
                result, is_kept = meters[index].result, codes == Code.UNCONFIRMED
                for tiles, own in ((result.codes, ~is_kept), (result.unconfirmed, is_kept)):
                    if codes[own].any():
                        tiles[cells.to_pixels(self.side)] = Hidden.pack(codes * own)
            return [meter.finish() for meter in meters], sightings


class _Meter:
    """A layer that measures the pieces of a tile as the search for patches reads them."""

    def __init__(self, layer: Any, visit: _TileVisit, pieces: list[Window]) -> None:
        self.bands, self.result = layer.bands, _TileResult()
        self._read, self._visit = layer.read_cells if visit.is_coarse else layer.read, visit
        self._windows = {piece: visit.partition.window_of(piece) for piece in pieces}

    def read(self, window: Window) -> Array:
        values = self._values(window)
        for piece, own in self._windows.items():
            if piece not in self.result.pieces and own.intersection(window) == own:
                part = values[(..., *own.within(window))]
                self.result.pieces[piece] = self._visit.partition.measure(piece, part)
        return values

    read_cells = read

    def finish(self) -> _TileResult:
        """Measure the pieces that the search did not read, and again those with a patch."""
        hidden = Hidden(self._visit.step, self.result.codes)
        for piece, window in self._windows.items():
            is_hidden = hidden.read(window) > 0 if hidden else False
            if piece not in self.result.pieces or np.any(is_hidden):
                values = self._values(window)
                area = window.intersection(self._visit.partition.extent)
                lost = (np.isfinite(values) & is_hidden)[(..., *area.within(window))]
                self.result.lost += float(lost.sum()) / self.bands if area.size else 0
                values = np.where(is_hidden, np.float32(np.nan), values)
                self.result.pieces[piece] = self._visit.partition.measure(piece, values)
        return self.result

    def _values(self, window: Window) -> Array:
        try:
            with collecting_sightings() as sightings:
                values = self._read(window)
            self.result.sightings |= sightings
            return values
        except UserError as error:
            if self._visit.is_remote:  # the file may be sound where the run started
                raise
            self.result.error = error
            return np.full((self.bands, *window.shape), np.nan, np.float32)
