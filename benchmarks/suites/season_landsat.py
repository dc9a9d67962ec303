"""The time and memory of a series as large as a Landsat scene. It needs 7 to 45 GB of disk."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from typing import cast

from ..bench import Bench
from ..long_seasons import LongSeason
from ..series_runs import HEADER, series, speed_row, warm_up
from ..tables import Table
from .season_areas import plots

_BYTES = 1.6  # of a value in a result
_SHARE_OF_FREE = 0.6


def run(bench: Bench) -> Iterator[Table]:
    warm_up(bench)
    season = LongSeason(bench.side(7000), bench.side(7000), 6, 81, 6)
    folders, free = season.folders(bench.cache), shutil.disk_usage(bench.scratch).free
    fitting = int(_SHARE_OF_FREE * free / (_BYTES * season.bands * season.grid.window.size))
    end = season.sample.date(min(fitting, season.days) - 1)
    pair = season.one_fusion(bench.cache)
    row = speed_row(bench, season.name, season.fine_images, pair, **folders, end_date=end)
    area = plots(season, 6, bench.scratch / "farms.geojson")
    farms = series(bench, **folders, end_date=end, area=area).seconds
    share = farms / cast(float, row[HEADER.index("Seconds")])
    yield Table(
        "season-landsat",
        HEADER,
        [row],
        f"As above, with as many of {season.days} days as the disk holds. With six farms that "
        f"cover a twentieth of the scene as `AREA`, it takes {farms:.0f} s, or {share:.0%}. Made "
        f"by `make bench ARGS=season_landsat`. {bench.machine}",
    )
