"""Each observation on its own: placed on the map, masked, and without undeclared fills."""

from __future__ import annotations

import bisect
import contextlib
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import UserError
from ..base.feedback import Feedback
from ..base.memo import Memo
from ..base.parallel import Mapper
from ..base.text import tr
from ..base.window import Window
from ..ingest.masks.reading import MaskReading, hide, read_mask
from ..ingest.observation import Observation
from ..ingest.options import SceneOptions
from ..ingest.stacks.assembling import grouped
from ..raster.aligning import placed, require_overlap
from ..raster.grid import Grid
from ..raster.mosaics import join
from ..raster.raster import Raster
from ..raster.sampling import has_data, no_valid_pixel, small_windows
from .corrections import Correction, Step
from .flat_fills import NearbyImages, hide_flat_fills
from .radiometry.ranges import refuse_random_bytes, without_outliers
from .radiometry.units import percentiles_of

SAME_DAY = 3  # days within which two sensors see the same ground
_NEAREST = 2  # dates of each sensor that an image's flat patches are compared with
_MOST_SCALES = 24  # layers of probabilities that are looked at for their full scale

Tiles = tuple[Observation, ...]  # what one sensor has of one date


@dataclass(frozen=True, eq=False)
class Cleaned:
    """An observation whose values are still as its files give them."""

    observation: Observation
    is_coarse: bool
    raster: Raster
    percentiles: Array  # see ``percentiles_of``
    fills: tuple[float, ...]  # the values of the flat patches that were hidden

    @property
    def for_sampling(self) -> Raster:
        """The raster without values so large that they would swamp a mean or a correlation."""
        return without_outliers(self.raster, self.percentiles)


def tiles_of(observations: Sequence[Observation]) -> list[Tiles]:
    """The observations by date and sensor, in their order, with the finest pixels first."""
    groups = grouped(observations, lambda item: (item.middle, item.sensor, item.platform))
    return [tuple(sharpest_first(group)) for group in groups]


def sharpest_first(observations: Sequence[Observation]) -> list[Observation]:
    first = observations[0].raster.grid

    def pixel(observation: Observation) -> float:
        grid = observation.raster.grid
        return 1.0 if grid == first else round(grid.scale_in(first), 1)

    return sorted(observations, key=pixel)


class Cleaner:
    """Cleans an observation when it is first asked for. ``groups`` are the fine and the coarse."""

    def __init__(
        self,
        groups: Sequence[list[Tiles]],
        grid: Grid,
        options: SceneOptions,
        feedback: Feedback,
        memo: Memo | None = None,
    ) -> None:
        self._memo, self._lock = memo or Memo(), threading.RLock()
        self.groups = [sorted(own, key=lambda tiles: tiles[0].middle) for own in groups]
        self.masks: dict[Observation, list[MaskReading]] = {}
        self._grid, self._options, self._feedback = grid, options, feedback
        self._dates = [[tiles[0].middle for tiles in own] for own in self.groups]
        self._scales: dict[object, float] = {}
        self._masked: dict[Observation, Raster] = {}
        self._cleaned: dict[Observation, Cleaned | UserError] = {}

    @property
    def corrections(self) -> list[Correction]:
        every = (item for item in self._cleaned.values() if isinstance(item, Cleaned))
        return [
            Correction(it.observation, Step.FILL, numbers=(n,)) for it in every for n in it.fills
        ]

    def nearest(self, observation: Observation, count: int, *, is_coarse: bool) -> list[Tiles]:
        """The fine or coarse images that are nearest in time, of two as near the earlier first."""
        at = bisect.bisect_left(self._dates[is_coarse], observation.middle)
        around = self.groups[is_coarse][max(at - count, 0) : at + count]
        return sorted(around, key=lambda tiles: abs(tiles[0].middle - observation.middle))[:count]

    def masked(self, observation: Observation) -> Raster:
        with self._lock:
            if observation not in self._masked:
                self._masked[observation] = self._with_masks(observation)
            return self._masked[observation]

    def cleaned(self, observation: Observation, *, is_coarse: bool) -> Cleaned:
        """A UserError concerns this observation alone."""
        if observation not in self._cleaned:
            self._cleaned[observation] = self._clean((observation, is_coarse))
        found = self._cleaned[observation]
        if isinstance(found, UserError):
            raise found
        return found

    def clean_ahead(
        self, work: list[tuple[Observation, bool]], run: Mapper, feedback: Feedback
    ) -> None:
        """Clean these observations, each with whether it is coarse, side by side."""
        for observation, _ in work:  # in order, as the masks are reported so
            feedback.progress(0)
            with contextlib.suppress(UserError):
                self.masked(observation)
        for found, (observation, _) in zip(run(self._clean, work, feedback), work):
            self._cleaned[observation] = found

    def clear_share(self, tiles: Tiles) -> float:
        """The share of valid pixels in a sample of the clearest tile, and of the grid in it."""
        shares = [0.0]
        for observation in tiles:
            with contextlib.suppress(UserError):
                raster = self.masked(observation)
                shares.append(self._memo.call(_valid_share, raster, self._area(raster)))
        return max(shares)

    def joined(self, tiles: Tiles) -> Raster | None:
        """The tiles with their masks, as one raster; None if one cannot be read."""
        with contextlib.suppress(UserError):
            return join(list(map(self.masked, tiles)))
        return None

    def _with_masks(self, observation: Observation) -> Raster:
        options, feedback = self._options, self._feedback
        raster = placed(observation.raster, self._grid, feedback, options.ratio)
        if raster.grid != self._grid:
            others = replace(raster, grid=self._grid, name=tr("the other images"))
            require_overlap(raster, others)
        self.masks[observation] = list(map(self._read_mask, observation.masks))
        for reading in self.masks[observation]:
            raster = hide(raster, reading, options.mask_buffer, feedback)
        return raster

    def _clean(self, work: tuple[Observation, bool]) -> Cleaned | UserError:
        memo = self._memo
        try:
            raster = self.masked(work[0])
            area = self._area(raster)
            raster, fills = hide_flat_fills(raster, self._nearby(*work), area, memo)
            percentiles = memo.call(percentiles_of, raster, area)
            is_unseen = np.isnan(percentiles).all()
            if is_unseen and not memo.call(has_data, raster, area, feedback=self._feedback):
                raise no_valid_pixel(raster.name)
            refuse_random_bytes(raster, percentiles)
        except UserError as error:
            return error.with_traceback(None)
        return Cleaned(*work, raster, percentiles, tuple(fills))

    def _area(self, raster: Raster) -> Window:
        return self._grid.footprint_in(raster.grid).grown(8).intersection(raster.grid.window)

    def _nearby(self, observation: Observation, is_coarse: bool) -> NearbyImages:
        across = self.nearest(observation, _NEAREST, is_coarse=not is_coarse)
        along = self.nearest(observation, _NEAREST + 1, is_coarse=is_coarse)
        along = [tiles for tiles in along if observation not in tiles]
        days = [abs(tiles[0].middle - observation.middle).days for tiles in across]
        same_day = min(days, default=np.inf) <= SAME_DAY
        return NearbyImages(_Lazy(self, across), _Lazy(self, along), same_day, bool(across))

    def _read_mask(self, mask: Raster) -> MaskReading:
        """A clear day does not show whether a probability runs to 1, 100 or 255. Other days do."""
        reading, key = read_mask(mask, self._options.mask_kind), _spelling(mask)
        if reading.scale and key not in self._scales:
            every = (item for own in self.groups for tiles in own for item in tiles)
            alike = [other for item in every for other in item.masks if _spelling(other) == key]
            self._scales[key] = 0
            for other in alike[:: len(alike) // _MOST_SCALES + 1]:
                with contextlib.suppress(UserError):
                    found = read_mask(other, reading.kind)
                    self._scales[key] = max(self._scales[key], found.scale * bool(found.share))
        if not reading.scale or self._scales[key] <= reading.scale:
            return reading
        return read_mask(mask, self._options.mask_kind, self._scales[key])


@dataclass(frozen=True)
class _Lazy:
    """Images whose masks are read only if they are asked for, which most never are."""

    cleaner: Cleaner
    groups: list[Tiles]

    def __iter__(self) -> Iterator[Raster]:
        return filter(None, map(self.cleaner.joined, self.groups))


def _valid_share(raster: Raster, area: Window) -> float:
    windows = small_windows(area, 24)
    return float(np.mean([np.isfinite(raster.read(window)).mean() for window in windows]))


def _spelling(mask: Raster) -> object:
    return mask.band_names[0], mask.encoding.dtype
