"""Making the images that are missing, and noting each in the manifest as it is finished."""

from __future__ import annotations

import datetime
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import UserError
from ...base.feedback import Feedback
from ...base.machine import return_free_memory
from ...base.scene import Layer, Scene
from ...base.window import Window
from ...harmonise.images import Image
from ...methods.catalog import method_info
from ...raster.items import METHOD_ITEM, OPTIONS_ITEM, PROVENANCE_ITEM, RATIO_ITEM, SERIES_ITEM
from ...raster.writing import Encoding, Outputs, RasterOutput
from ...running.cluster import SceneTask
from ...running.rasters import fill_rasters
from ..reporting.provenance import Provenance, changed, own_settings, trace
from .definition import SEASON
from .manifest import Manifest
from .plan import DatePlan
from .recipes import origin
from .series import Series
from .validation import validate
from .work import LEFT_OUT, Batch, Work, is_packed

_OVERVIEWS_FROM = 1920  # pixels a side, from which the summary's pictures can be read from them
_FLAGS = Encoding("uint8", nodata=255)
_SHAPING = ("tolerance", "max_gap", "level_sensors", "composite_days", "pixel_size")  # the images


@dataclass(frozen=True)
class Maker:
    series: Series
    manifest: Manifest

    def make(self, todo: Sequence[Work], feedback: Feedback) -> dict[datetime.date, UserError]:
        """Returns the dates that the method refused, with its reason."""
        predictor, failures = self.series.predictor, {}
        total, done = sum(work.cost for work in todo), 0.0
        for works in predictor.groups(todo):
            cost = sum(work.cost for work in works)
            step = feedback.part(done / total, (done + cost) / total)
            batch = predictor.batch(works, step.part(0, predictor.fit_share))
            failures.update(batch.failures)
            if batch.works:
                self._make_batch(batch, step.part(predictor.fit_share, 1))
            done += cost
        return failures

    def _make_batch(self, batch: Batch, feedback: Feedback) -> None:
        first = self.manifest.path_of(batch.works[0].plan.date)
        with Outputs() as working:
            scratch = working.scratch(first, "OUTPUT_FOLDER")
            tallies = self._write(batch, scratch, feedback)
            for work, tally in zip(batch.works, tallies):
                if work.images:
                    self._record(work, tally, batch.warnings.get(work.plan.date, []))
            self.manifest.save()
            for work in batch.works:
                if work.validation and work.plan.real:
                    date, still = work.plan.date, feedback.part(1, 1)
                    return_free_memory()  # or scoring would add to what the tiles have left
                    scores = validate(scratch / f"{date}.tif", work.plan.real, self.series, still)
                    self.manifest.record_validation(
                        date, {"fingerprint": work.validation, **scores}
                    )

    def _write(self, batch: Batch, scratch: Path, feedback: Feedback) -> list[_Tally]:
        area, run = self.series.harmonised.area, self.series.options.run
        is_small = self.series.harmonised.cache.holds_whole_images
        if is_small and not any(work.predicts for work in batch.works):
            run = replace(run, scheduler=None)
        tallies = [_Tally(self.series.harmonised.bands) for _ in batch.works]
        with Outputs(overviews_from=_OVERVIEWS_FROM) as outputs:
            rasters = {
                (index, name): raster
                for index, work in enumerate(batch.works)
                for name, raster in self._open(outputs, work, scratch).items()
            }
            sharpened = {
                index: work.plan.sharpened.layer
                for index, work in enumerate(batch.works)
                if work.plan.sharpened and "observed" in work.images
            }
            names = [{*work.images, LEFT_OUT} for work in batch.works]
            task = _DatesTask(batch.task, names, sharpened)
            packs = is_packed(self.series.harmonised)
            for sums in fill_rasters(
                task, batch.windows, rasters, area, run, feedback, packs=packs
            ):
                for index, part in sums.items():
                    tallies[index].add(part)
        return tallies

    def _open(self, outputs: Outputs, work: Work, scratch: Path) -> dict[str, RasterOutput]:
        series, date = self.series, work.plan.date
        frame, reference = series.harmonised.frame, series.harmonised.reference.raster
        bands, encoding = reference.band_names, reference.encoding
        layouts = {
            "output": (bands, encoding),
            "uncertainty": (bands, encoding.for_spread()),
            "observed": (("observed",), _FLAGS),
            LEFT_OUT: (bands, encoding),
        }
        paths = {name: self.manifest.path_of(date, name) for name in work.images}
        if work.validation:
            paths[LEFT_OUT] = scratch / f"{date}.tif"
        metadata = {
            METHOD_ITEM: series.options.method,
            OPTIONS_ITEM: json.dumps(series.predictor.settings, ensure_ascii=False),
            PROVENANCE_ITEM: series_provenance(series, _inputs(work.plan)).to_json(),
            RATIO_ITEM: frame.ratio,
            SERIES_ITEM: work.fingerprint,
            "STFUSION_INPUTS": json.dumps(_input_names(work.plan), ensure_ascii=False),
        }
        grid = frame.output_grid
        return {
            name: outputs.raster(
                path,
                "OUTPUT_FOLDER",
                grid,
                *layouts[name],
                date,
                metadata,
                () if name == "observed" else reference.common_names,
            )
            for name, path in paths.items()
        }

    def _record(self, work: Work, tally: _Tally, warnings: list[str]) -> None:
        plan, series = work.plan, self.series
        entry = {"fingerprint": work.fingerprint, **origin(plan), **tally.entry()}
        if plan.is_predicted:
            entry.update(method=series.options.method, options=series.settings, warnings=warnings)
        self.manifest.record(plan.date, list(work.images), entry)


def series_provenance(series: Series, images: Iterable[Image]) -> Provenance:
    """Of what the series makes from these of its images."""
    options, method = series.options, series.options.method
    own = own_settings(method, series.predictor.settings)
    shared = [*options.scene.settings(), *options.screening.settings()]
    shared += [item for item in options.settings() if item[0].name in _SHAPING]
    is_coregistered = options.scene.coregister or (
        method != SEASON and method_info(method).make(options.own_options()).needs_registration
    )
    hidden = [item.image for item in series.harmonised.screened if item.hidden]
    settings = own + changed(shared)
    return trace(
        method,
        settings,
        series.harmonised,
        images,
        is_coregistered=is_coregistered,
        partly_hidden=hidden,
    )


def _inputs(plan: DatePlan) -> list[Image]:
    return plan.images if plan.is_predicted else plan.images[:1]


def _input_names(plan: DatePlan) -> list[str]:
    return list(dict.fromkeys(it.name for image in _inputs(plan) for it in image.observations))


@dataclass(frozen=True)
class _DatesTask:
    """The images of a batch, by the date's position and the image's name."""

    dates: SceneTask[Window, Iterable[dict[str, Array]]]
    names: list[set[str]]  # of the images that are wanted of each date
    sharpened: Mapping[int, Layer]  # fine images with larger pixels, whose gaps are to be mapped

    @property
    def scene(self) -> Scene:
        return self.dates.scene

    def images(self, window: Window) -> Iterator[dict[tuple[int, str], Array]]:
        for index, images in enumerate(self.dates(window)):
            if index in self.sharpened:
                images["observed"] = np.isfinite(self.sharpened[index].read(window))
            yield {
                (index, name): _in_every_band(image) if name == "observed" else image
                for name, image in images.items()
                if name in self.names[index]
            }

    def tally(self, images: Mapping[tuple[int, str], Array], inside: Array) -> dict[int, Array]:
        return {key[0]: _sums(image, inside) for key, image in images.items() if key[1] == "output"}


def _in_every_band(observed: Array) -> Array:
    return observed.all(axis=0, keepdims=True).astype(np.float32)


def _sums(values: Array, inside: Array) -> Array:
    """For each band: the sum of its values, their number, and the number of pixels."""
    if not inside.all():
        values = values.reshape(len(values), 1, -1).compress(inside.ravel(), axis=2)
    pixels = [values[0].size] * len(values)
    sums, counts = np.einsum("bij->b", values, dtype="f8"), pixels
    if not np.isfinite(sums).all():
        valid = np.isfinite(values)
        sums = np.einsum("bij->b", np.where(valid, values, 0), dtype="f8")
        counts = [np.count_nonzero(band) for band in valid]
    return np.array([sums, counts, pixels])


class _Tally:
    """The mean of each band over the area, and the share of it that is missing."""

    def __init__(self, bands: int) -> None:
        self._totals = np.zeros((3, bands))

    def add(self, sums: Array) -> None:
        self._totals += sums

    def entry(self) -> dict[str, Any]:
        sums, counts, pixels = self._totals
        means = sums / np.where(counts > 0, counts, np.nan)
        return {"means": means.tolist(), "missing": 1 - counts.mean() / pixels[0]}
