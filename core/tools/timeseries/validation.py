"""How well a fine image is predicted when it is left out, and how well the baselines do."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...base.feedback import Feedback
from ...base.scene import Layer
from ...harmonise.images import Image
from ...quality.assess import assess
from ...quality.subsampling import subsample
from ...raster.aligning import align
from ...raster.reading import open_raster
from ...raster.sampling import spread_windows
from ...season.baselines import Line, Nearest, Whittaker, around
from .plan import DatePlan
from .recipes import fingerprint, values_of
from .series import Series

MEASURES = ("rmse", "ad", "cc", "ssim")
_SAMPLE_SIDE, _SAMPLE_WINDOWS = 128, 6


def validation_print(plan: DatePlan, series: Series) -> str:
    """Of all that a date's scores depend on."""
    fine = series.harmonised.fine
    drawn = around([image.dated for image in fine], plan.date.toordinal())
    baselines = [values_of(image) for image in fine if image.dated in drawn]
    return fingerprint(series.fingerprint(plan, left_out=True), baselines)


def validate(path: Path, image: Image, series: Series, feedback: Feedback) -> dict[str, Any]:
    """The measures of the prediction at ``path`` over the clear pixels, and the baselines' RMSE."""
    real, frame, mapper = image.layer, series.harmonised.frame, series.harmonised.workers.map
    predicted = align(open_raster(str(path), "OUTPUT_FOLDER"), frame.grid)
    area, day = frame.to_scene(frame.extent), image.date.toordinal()
    others = around([other.dated for other in series.harmonised.fine], day)
    needed = series.harmonised.needed
    sample = spread_windows(area, _SAMPLE_SIDE, None if needed else _SAMPLE_WINDOWS)
    sample = [it for it in sample if not needed or needed.box(it, frame.ratio).size][
        :_SAMPLE_WINDOWS
    ]
    baselines: dict[str, Layer] = {
        "rmse_of_reuse": Nearest(others, day),
        "rmse_of_line": Line(others, day),
        "rmse_of_whittaker": Whittaker.tuned(others, day, sample),
    }
    scales = subsample([predicted], real, area, feedback=feedback, mapper=mapper).scales
    images = [predicted, *baselines.values()]
    found = assess(images, real, area, scales, frame.ratio, feedback=feedback, mapper=mapper)
    scores, *rivals = (item.whole for item in found)
    measures = {key: float(scores[key]) for key in MEASURES}
    measures["pixels"] = int(np.max(scores.pixels))
    measures.update((key, float(rival["rmse"])) for key, rival in zip(baselines, rivals))
    return {"measures": measures, "rmse_by_band": np.asarray(scores.bands["rmse"]).tolist()}


def mean_rmse(scores: Iterable[Mapping[str, Any]], key: str = "rmse") -> float | None:
    """Over all the pixels that were left out, so that a cloudy date counts for little."""
    found = [item["measures"] for item in scores]
    found = [i for i in found if i["pixels"] and i.get(key) is not None and math.isfinite(i[key])]
    if not found:
        return None
    squares, pixels = ([item[key] ** 2 for item in found], [item["pixels"] for item in found])
    return math.sqrt(np.average(squares, weights=pixels))
