"""A series by the season model."""

from __future__ import annotations

import datetime
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ... import VERSION
from ...base.arrays import Array
from ...base.feedback import Feedback
from ...base.machine import return_free_memory
from ...base.parallel import thread_count
from ...base.scene import Scene
from ...base.window import Window
from ...harmonise.images import Image
from ...harmonise.season import SeasonImages
from ...running.rasters import packed_shape
from ...season.images import Season
from ...season.model.fitting import Learner, SeasonModel
from ...season.model.prediction import predict_days, tile_side
from ...season.model.support import Intervals, dependencies, interval_of
from .definition import SeriesOptions
from .plan import CoarseRecipe, DatePlan, FilledPair, Pair, Planner
from .recipes import fingerprint, layout_print, values_of
from .work import LEFT_OUT, MOST_OPEN_FILES, Batch, Work, dates_that_fit, is_packed

_MODEL_VERSION = 2  # so that no series mixes the results of two models
_MOST_DATES_A_PASS = 80  # a pass reads its fine images once, and a cancelled run loses it
_LEAST_SIDE = 256  # pixels


class _SeasonPlanner(Planner):
    """A date's pairs are the fine images around it, whether or not each has a coarse one."""

    def __init__(self, harmonised: SeasonImages, options: SeriesOptions, season: Season) -> None:
        super().__init__(harmonised.fine, harmonised.coarse, options.timing)
        self._interval = Intervals(season)
        unpaired = [Pair(image, CoarseRecipe(image.date, None)) for image in harmonised.fine]
        self._given = {p.date.toordinal(): FilledPair(p) for p in (*unpaired, *self.pairs)}

    def given_pairs(self, date: datetime.date, *, has_coarse: bool) -> tuple[FilledPair, ...]:
        images = self._interval(date.toordinal()).fine
        return tuple(self._given[it.day] for it in images if it.day != date.toordinal())


class Seasonal:
    """A ``Predictor``. Neighbouring dates share a pass over the tiles."""

    def __init__(self, options: SeriesOptions, harmonised: SeasonImages) -> None:
        self._options, self._harmonised = options, harmonised
        self._season = season = harmonised.season(options.max_gap, options.tolerance)
        self.planner = _SeasonPlanner(harmonised, options, season)
        self.settings: dict[str, Any] = {}
        self.fit_share = min(max(3e4 / season.area.size, 0.02), 0.5)
        self._learner, self._interval = Learner(season, options.run.threads), Intervals(season)
        self._dependencies = functools.cache(functools.partial(dependencies, season))
        self._fine, self._coarse = (
            {image.date.toordinal(): image for image in kind}
            for kind in (harmonised.fine, harmonised.coarse)
        )
        self._print = fingerprint(
            [layout_print(harmonised), VERSION, options.method, self._learner.patches],
            [season.ratio, harmonised.frame.corner, season.max_gap, season.tolerance],
            [_MODEL_VERSION, season.limits],
        )

    def inputs_of(self, plan: DatePlan) -> list[Image]:
        return list(itertools.chain(plan.images, *self._draws_on(plan)))

    def fingerprint(self, plan: DatePlan, *, left_out: bool = False) -> str:
        images = [list(map(values_of, kind)) for kind in self._draws_on(plan, left_out=left_out)]
        return fingerprint(self._print, plan.date, values_of(plan.real), images)

    def groups(self, todo: Sequence[Work]) -> Iterator[list[Work]]:
        """A pass begins at a fine image if it can, as the dates up to the next share most work."""
        files = max((len(work.images) + bool(work.validation) for work in todo), default=1)
        size = min(_MOST_DATES_A_PASS, MOST_OPEN_FILES // files)
        if not (is_packed(self._harmonised) and packed_shape(self._windows)):  # rows are held
            size = min(size, dates_that_fit(self._harmonised, todo))

        def start(work: Work) -> object:
            return self._interval(work.plan.date.toordinal()).start

        waiting: list[Work] = []
        for _, same in itertools.groupby(todo, start):
            works = list(same)
            passes = -(-len(works) // size)
            if waiting and len(waiting) + len(works) > size:
                yield waiting
                waiting = []
            if passes == 1:
                waiting += works
                continue
            for index in range(passes):
                yield works[index * len(works) // passes : (index + 1) * len(works) // passes]
        if waiting:
            yield waiting

    def batch(self, works: list[Work], feedback: Feedback) -> Batch:
        days = [work.plan.date.toordinal() for work in works]
        made = [day for day, work in zip(days, works) if work.images]
        model = self._learner.fit(made, feedback)
        left_out = {
            day: self._learner.fit([day], feedback.part(1, 1), without=day)
            for day, work in zip(days, works)
            if work.validation
        }
        return_free_memory()  # or the tiles would add to what learning has left
        fine, coarse = ([i.layer for i in kind] for kind in self._draws_on(works[0].plan))
        scene = self._harmonised.scene(fine, coarse, None)
        uncertainty = self._options.uncertainty
        task = _SeasonTask(self._season, days, made, model, left_out, uncertainty, scene)
        return Batch(works, task, self._windows)

    def _draws_on(self, plan: DatePlan, *, left_out: bool = False) -> list[list[Image]]:
        """The fine and the coarse images that shape a date."""
        day = plan.date.toordinal()
        if left_out:
            season = self._season.without(day)
            found = dependencies(season, interval_of(season, day))
        else:
            found = self._dependencies(self._interval(day))
        kinds = zip((self._fine, self._coarse), found)
        return [[images[day] for day in days] for images, days in kinds]

    @functools.cached_property
    def _windows(self) -> list[Window]:
        season, run = self._season, self._options.run
        side = run.tile_scale * tile_side(season, uncertainty=self._options.uncertainty)
        # Every thread gets a few tiles, unless those would be mostly halo.
        shared = math.sqrt(season.area.size / (2 * thread_count(run.threads)))
        side = max(round((run.tile_size or min(side, max(shared, _LEAST_SIDE))) / season.ratio), 1)
        cells, height, width = season.area.to_cells(season.ratio), side, side
        if not is_packed(self._harmonised):  # else the files' blocks decide where tiles end
            height, width = (-(-length // -(-length // side)) for length in cells.shape)
        return [piece.to_pixels(season.ratio) for piece in cells.split(height, width)]


@dataclass(frozen=True)
class _SeasonTask:
    """One tile of several dates, on a thread or on another machine."""

    season: Season
    days: list[int]
    made: list[int]  # those whose images are wanted
    model: SeasonModel
    left_out: dict[int, SeasonModel]  # those that are validated, each learnt without its image
    uncertainty: bool
    scene: Scene  # some of the images, to check a cluster's workers with

    def __call__(self, window: Window) -> Iterator[dict[str, Array]]:
        season, left_out = self.season, {}
        for day, model in self.left_out.items():  # first, so that only one tile is held at a time
            [left_out[day]] = predict_days(model, season.without(day), [day], window)
        made = predict_days(self.model, season, self.made, window, uncertainty=self.uncertainty)
        for day in self.days:
            images = next(made) if day in self.made else {}
            if day in left_out:
                images[LEFT_OUT] = left_out.pop(day)["output"]
            yield images
