"""What is left to do for a date, and what makes the predictions for it."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ...base.arrays import Array
from ...base.errors import UserError
from ...base.feedback import Feedback
from ...base.window import Window
from ...harmonise.images import Image
from ...harmonise.season import SeasonImages
from ...running.cluster import SceneTask
from .plan import DatePlan, Planner

LEFT_OUT = "left out"  # the prediction of a real image, made without it
MOST_OPEN_FILES = 160  # the outputs of one pass over the tiles
_HELD_ROWS = 512  # of each open output: an unfinished row of blocks, and those of its overviews
_HELD_BYTES = 128 * 2**20  # of those rows, in all open outputs
_PACKED_FROM = 2**17  # values of an image; below it, a whole pass of results is small
_COPY_COST = 0.1  # of a real image, against a prediction


@dataclass(frozen=True)
class Work:
    plan: DatePlan
    images: tuple[str, ...]  # of "output", "uncertainty" and "observed"
    fingerprint: str
    validation: str  # its fingerprint; empty if none is to be made

    @property
    def predicts(self) -> bool:
        return bool(self.validation or (self.images and self.plan.is_predicted))

    @property
    def cost(self) -> float:
        return 1 if self.predicts else _COPY_COST


@dataclass(frozen=True)
class Batch:
    """Dates that share one pass over the tiles. The task gives each one's images by name."""

    works: list[Work]
    task: SceneTask[Window, Iterable[dict[str, Array]]]
    windows: list[Window]
    warnings: dict[datetime.date, list[str]] = field(default_factory=dict)  # of the method
    failures: dict[datetime.date, UserError] = field(default_factory=dict)  # not among the works


class Predictor(Protocol):
    """The season model, or a method that fuses one date from pairs."""

    settings: dict[str, Any]  # the options that shape the images
    fit_share: float  # of a batch's time

    @property
    def planner(self) -> Planner:
        """Says which images each date is made from."""

    def inputs_of(self, plan: DatePlan) -> list[Image]:
        """The images that shape a date."""

    def fingerprint(self, plan: DatePlan, *, left_out: bool = False) -> str:
        """It follows the images' values, not their paths or times, so a move redoes nothing."""

    def groups(self, todo: Sequence[Work]) -> Iterator[list[Work]]:
        """The work in order, cut into what goes through one pass."""

    def batch(self, works: list[Work], feedback: Feedback) -> Batch:
        """Learn what these dates need."""


def is_packed(harmonised: SeasonImages) -> bool:
    """Whether the results are so large that threads compress their own tiles."""
    return harmonised.frame.extent.size * harmonised.bands >= _PACKED_FROM


def dates_that_fit(harmonised: SeasonImages, todo: Sequence[Work]) -> int:
    """How many dates can be written at once, if each holds its unfinished rows of blocks."""
    with_uncertainty = any("uncertainty" in work.images for work in todo)
    depth = np.dtype(harmonised.reference.raster.encoding.dtype).itemsize + 4 * with_uncertainty
    rows = min(_HELD_ROWS, harmonised.frame.extent.height)
    return max(_HELD_BYTES // (rows * harmonised.frame.extent.width * harmonised.bands * depth), 1)
