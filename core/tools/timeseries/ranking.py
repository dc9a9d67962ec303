"""Several methods on the same left-out dates of one season."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...base.errors import UserError
from ...base.feedback import Feedback, Forwarding
from ...base.memo import Memo
from ...base.text import tr
from ...raster.writing import Outputs
from ...running.cluster import Cluster
from .definition import METHOD_NAMES, SeriesOptions
from .making import Maker
from .manifest import Manifest
from .progress import planning_share
from .series import plan_series
from .validation import mean_rmse
from .work import Work

DateScores = Mapping[datetime.date, Mapping[str, Any]]  # each as ``validate`` gives it


@dataclass(frozen=True)
class SeasonRanking:
    """``scores`` are by method, the best first, and hold only the dates that all could predict."""

    scores: Mapping[str, DateScores]
    refusals: Mapping[str, str]  # why a method has no place

    @property
    def best(self) -> str:
        return next(iter(self.scores))

    @property
    def dates(self) -> list[datetime.date]:
        return sorted(self.scores[self.best])

    def rmse(self, method: str, key: str = "rmse") -> float | None:
        return mean_rmse(self.scores[method].values(), key)

    def wins(self, method: str) -> int:
        """The number of dates on which no other method has a lower RMSE."""
        errors = [[_rmse(own[date]) for own in self.scores.values()] for date in self.dates]
        own = (_rmse(self.scores[method][date]) for date in self.dates)
        return sum(error == min(others) for error, others in zip(own, errors))

    def pixels(self, method: str) -> int:
        return sum(item["measures"]["pixels"] for item in self.scores[method].values())

    def entries(self) -> list[dict[str, Any]]:
        """For the manifest."""
        dates = list(map(str, self.dates))
        return [{"method": name, "rmse": self.rmse(name), "dates": dates} for name in self.scores]


def rank_methods(
    options: SeriesOptions, own: DateScores, cluster: Cluster | None, memo: Memo, feedback: Feedback
) -> SeasonRanking | None:
    """Rank METHODS with the series' own method, whose scores are ``own``. None without any."""
    scores, refusals = {options.method: _usable(own)}, {}
    if not scores[options.method]:
        return None
    others = [name for name in dict.fromkeys(options.methods) if name != options.method]
    for index, name in enumerate(others):
        step = feedback.part(index / len(others), (index + 1) / len(others))
        try:
            scores[name] = _score(
                options, name, _shared_dates(scores), cluster, memo, _Progress(step)
            )
        except UserError as error:
            refusals[name] = str(error)
            feedback.warn(
                "{method} is not ranked. {reason}", method=tr(METHOD_NAMES[name]), reason=error
            )
    dates = _shared_dates(scores)
    shared = {name: {date: found[date] for date in dates} for name, found in scores.items()}
    order = sorted(shared, key=lambda name: mean_rmse(shared[name].values()) or 0)
    return SeasonRanking({name: shared[name] for name in order}, refusals)


def _score(
    options: SeriesOptions,
    method: str,
    dates: Sequence[datetime.date],
    cluster: Cluster | None,
    memo: Memo,
    feedback: Feedback,
) -> DateScores:
    """What VALIDATE would give on these dates, in a series by this method with its defaults."""
    inputs, folder = (
        replace(options.inputs, save_table=None),
        Path(options.output_folder).absolute(),
    )
    other = replace(options, inputs=inputs, method=method, method_options=None, uncertainty=False)
    series = plan_series(other, folder, feedback, cluster, memo)
    share = planning_share(other, *series.given)
    plans = [plan for plan in series.left_out if plan.date in dates]
    with Outputs() as outputs:
        manifest = Manifest(outputs.scratch(folder / method, "OUTPUT_FOLDER"))
        todo = [Work(plan, (), "", method) for plan in plans]
        failures = Maker(series, manifest).make(todo, feedback.part(share, 1))
    found = {plan.date: manifest.validations.get(str(plan.date)) for plan in plans}
    if scores := _usable(found):
        return scores
    raise next(iter(failures.values()), None) or UserError(
        "It can predict none of the left-out dates from the other images."
    )


def _usable(scores: Mapping[datetime.date, Any]) -> DateScores:
    return {date: it for date, it in scores.items() if it and mean_rmse([it]) is not None}


def _shared_dates(scores: Mapping[str, DateScores]) -> list[datetime.date]:
    return sorted(set.intersection(*map(set, scores.values())))


def _rmse(score: Mapping[str, Any]) -> float:
    return float(score["measures"]["rmse"])


class _Progress(Forwarding):
    """Drops the messages, as the series itself has said all that concerns its images."""

    def on_message(self, text: str, warning: bool) -> None:
        pass
