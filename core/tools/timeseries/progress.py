"""How a series' time divides between its steps, so that its progress tells the time left."""

from __future__ import annotations

from collections.abc import Sequence

from ...ingest.observation import Observation
from .definition import SEASON, SeriesOptions
from .plan import FURTHEST

# Against making one date with the season model, as measured on large scenes.
_SCREENING, _FUSING = 2.0, 8.0  # one fine image, and one date by a method of pairs


def planning_share(
    options: SeriesOptions, fine: Sequence[Observation], coarse: Sequence[Observation]
) -> float:
    """That of reading and screening the images, before any is made."""
    if options.dry_run:
        return 1

    def is_wanted(observation: Observation) -> bool:
        return (options.start_date or "") <= str(observation.middle) <= (options.end_date or "~")

    wanted = {it.middle for it in (*fine, *coarse) if is_wanted(it)}
    dates = (
        (max(wanted) - min(wanted)).days / options.step if wanted and options.step else len(wanted)
    )
    fine_dates = {it.middle for it in fine}
    screening = _SCREENING * min(len(fine_dates), len(fine_dates & wanted) + 4 * FURTHEST)
    making = max(dates, 1) * (1 if options.method == SEASON else _FUSING)
    return min(screening / (screening + making * (1 + len(options.methods))), 0.9)
