"""Fitting a method to a scene."""

from __future__ import annotations

from typing import Any

from ..base.feedback import Feedback
from ..base.machine import return_free_memory
from ..base.scene import Scene
from ..methods.method import Method


def fit_method(method: Method[Any, Any], scene: Scene, feedback: Feedback) -> Any:
    if method.uses_dates and not scene.dates_known and scene.pairs > 1:
        feedback.warn(
            "The dates are not all known, so the date to predict is assumed to lie midway between "
            "the two known ones. Set DATE_1, DATE_2 and DATE_TARGET if it does not."
        )
    model = method.fit(scene, feedback)
    return_free_memory()  # or the tiles would add to what learning has left
    feedback.progress(1)
    return model
