"""A series by a method that fuses each date from the pairs around it."""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import VERSION
from ...base.arrays import Array
from ...base.errors import UserError
from ...base.feedback import Feedback, Forwarding
from ...base.options import OUTPUT_KINDS
from ...base.scene import Layer, Scene
from ...base.text import listed
from ...base.window import Window
from ...harmonise.images import Image
from ...harmonise.season import SeasonImages
from ...methods.catalog import method_info
from ...methods.method import Method
from ...raster.frame import Frame
from ...running.fitting import fit_method
from ...running.tiles import TileTask, tile_windows
from ...season.statistics import Partition
from ..fusion.inputs import method_extras
from .definition import SeriesOptions
from .plan import CoarseRecipe, DatePlan, Pair, PairPlanner
from .recipes import fingerprint, layout_print, values_of
from .scenes import Scenes
from .work import LEFT_OUT, Batch, Work, dates_that_fit

_MOST_DATES_A_PASS = 6


class Pairwise:
    """A ``Predictor``. Dates with the same pairs share what is read and what is learnt."""

    def __init__(
        self, options: SeriesOptions, harmonised: SeasonImages, method: Method[Any, Any]
    ) -> None:
        self._options, self._harmonised, self._method = options, harmonised, method
        self.planner = PairPlanner(
            harmonised.fine, harmonised.coarse, options.timing, method_info(options.method)
        )
        names = [item.name for item in method.options.parameters() if item.kind not in OUTPUT_KINDS]
        self.settings = {name: getattr(method.options, name) for name in names}
        frame, extras = harmonised.frame, method_extras(method.options, harmonised)
        self._print = fingerprint(
            [
                layout_print(harmonised),
                VERSION,
                options.method,
                self.settings,
                frame.ratio,
                frame.corner,
            ],
            [_digest(layer, frame) for layer in extras["extra_layers"].values()],
            [hashlib.sha256(content).hexdigest() for content in extras["extra_files"].values()],
        )
        self._scenes = Scenes(
            harmonised, options.max_gap, {**extras, "threads": options.run.threads}
        )
        self._blank = harmonised.scene(
            [harmonised.fine[0].layer], [harmonised.coarse[0].layer] * 2, None
        )
        self.fit_share = method.fit_share(self._blank)
        self._said: set[tuple[object, str]] = set()

    def inputs_of(self, plan: DatePlan) -> list[Image]:
        return plan.images

    def fingerprint(self, plan: DatePlan, *, left_out: bool = False) -> str:
        def of_coarse(recipe: CoarseRecipe | None) -> object:
            if recipe is None:
                return None
            limit = self._options.max_gap if len(recipe.before + recipe.after) > 2 else None
            return recipe.date, limit, [values_of(image) for image in recipe.images]

        def of_pair(pair: Pair) -> object:
            return values_of(pair.fine), of_coarse(pair.coarse)

        pairs = [[of_pair(pair) for pair in (i.pair, *i.before, *i.after)] for i in plan.pairs]
        own = values_of(plan.real), of_coarse(plan.coarse)
        return fingerprint(self._print, plan.date, *own, pairs)

    def groups(self, todo: Sequence[Work]) -> Iterator[list[Work]]:
        """Where the pairs are too large to keep in memory, dates share a pass over them."""
        size = min(dates_that_fit(self._harmonised, todo), _MOST_DATES_A_PASS)
        size = 1 if self._harmonised.cache.holds_whole_images else size
        for _, group in itertools.groupby(todo, lambda work: work.plan.pairs):
            while works := list(itertools.islice(group, size)):
                yield works

    def batch(self, works: list[Work], feedback: Feedback) -> Batch:
        tasks, warnings, failures = {}, {}, {}
        for index, work in enumerate(works):
            log = _Quiet(feedback.part(index / len(works), (index + 1) / len(works)))
            try:
                tasks[work] = self._task(work, log)
            except UserError as error:
                failures[work.plan.date] = error
            warnings[work.plan.date] = log.warnings
            self._warn(work.plan, log.warnings, feedback)
        scene = next((task.predict.scene for task in tasks.values() if task.predict), self._blank)
        windows = tile_windows(scene, self._options.run)
        return Batch(
            list(tasks), _BatchTask(tuple(tasks.values()), scene), windows, warnings, failures
        )

    def _warn(self, plan: DatePlan, texts: list[str], feedback: Feedback) -> None:
        """Once for all the dates with the same pairs."""
        for text in texts:
            if (plan.pairs, text) not in self._said:
                self._said.add((plan.pairs, text))
                feedback.warn(
                    "{date}, from the pairs of {pairs}: {warning}",
                    date=plan.date,
                    pairs=listed(plan.pair_dates),
                    warning=text,
                )

    def _task(self, work: Work, feedback: Feedback) -> _DateTask:
        plan, frame, predict = work.plan, self._harmonised.frame, None
        if work.predicts and plan.coarse:
            scene = self._scenes.to_predict(plan, plan.coarse)
            model = fit_method(self._method, self._scenes.to_fit(plan, scene), feedback)
            scene = dataclasses.replace(scene, memo={}, extra_files={})
            predict = TileTask(self._method, model, scene)
        return _DateTask(
            predict,
            plan.real.layer if plan.real else None,
            frame.to_scene(frame.extent),
            "uncertainty" in work.images,
            bool(work.validation),
        )


@dataclass(frozen=True)
class _DateTask:
    """One tile of one date, on a thread or on another machine."""

    predict: TileTask | None
    real: Layer | None
    extent: Window  # in scene pixels
    with_uncertainty: bool
    validates: bool

    def __call__(self, window: Window) -> dict[str, Array]:
        if self.real is None:
            return self.predict(window).images if self.predict else {}
        values = self.real.read(window)
        gaps = np.isnan(values)
        images = {"output": values}
        if self.with_uncertainty:
            images["uncertainty"] = np.where(gaps, np.float32(np.nan), np.float32(0))
        has_gaps = gaps[(..., *window.intersection(self.extent).within(window))].any()
        if self.predict and (has_gaps or self.validates):
            predicted = self.predict(window).images
            for name, image in images.items():
                np.copyto(image, predicted[name], where=gaps)
            if self.validates:
                images[LEFT_OUT] = predicted["output"]
        return {**images, "observed": ~gaps}


@dataclass(frozen=True)
class _BatchTask:
    """Dates that share their pairs, so that a tile of those is read once for all."""

    dates: tuple[_DateTask, ...]
    scene: Scene

    def __call__(self, window: Window) -> Iterator[dict[str, Array]]:
        return (task(window) for task in self.dates)


class _Quiet(Forwarding):
    """Keeps a method's warnings, and drops its other messages."""

    def __init__(self, receiver: Feedback) -> None:
        super().__init__(receiver)
        self.warnings: list[str] = []

    def on_message(self, text: str, warning: bool) -> None:
        if warning:
            self.warnings.append(text)


def _digest(layer: Layer, frame: Frame) -> str:
    windows = frame.to_scene(frame.extent), frame.to_scene(frame.fine_grid.window)
    return Partition.of(*windows, frame.ratio, layer.bands).statistics(layer.read).digest
