"""What a tool asks of the pipeline that harmonises its images."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

from ..base.memo import Memo
from ..ingest.observation import Observation
from ..ingest.options import SceneOptions


@dataclass(frozen=True)
class Request:
    """The options and the circumstances that differ from tool to tool."""

    options: SceneOptions = field(default_factory=SceneOptions)
    area: str | None = None  # the path of polygons
    threads: int = 1
    is_fused: bool = True  # or else the images are only analysed
    # The user paired the fine images with the first coarse ones, so none is joined with another.
    are_paired: bool = False
    reach: int = 0  # otherwise, the days that may lie between the images of a pair
    needs_pair: bool = True  # or else, for want of one, the nearest images serve as a pair
    sharpens: bool = False  # fine images with larger pixels keep those, for the season model
    reads_near_area: bool = False  # as that model does, so that little else need be screened
    registers_fine: bool = False  # the fine images are moved onto each other
    warn_of_shift: bool = True
    unneeded: Collection[Observation] = ()  # they are read only if they settle the unit
    trusted: Collection[Observation] = ()
    memo: Memo = field(default_factory=Memo)  # of what earlier runs found in the images
