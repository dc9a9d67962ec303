"""A series again: with nothing changed, and with one new image at its end."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterator
from typing import Any

from ..bench import Bench
from ..long_seasons import LongSeason
from ..series_runs import series, warm_up, wide_season
from ..tables import Table


def run(bench: Bench) -> Iterator[Table]:
    warm_up(bench)
    days = 100 if bench.quick else 1825
    rows = []
    seasons = [wide_season(bench), LongSeason(64, 64, 2, days, days // 16 + 1)]
    for season in seasons + ([] if bench.quick else [LongSeason(1280, 1280, 2, 313, 40)]):
        folders: dict[str, Any] = {}
        for name, source in season.folders(bench.cache).items():
            copy = bench.scratch / season.name / name
            folders[name] = shutil.copytree(source, copy, copy_function=os.link)
        last = max(folders["fine_folder"].iterdir())
        waiting = last.rename(bench.scratch / last.name)
        first = series(bench, **folders)
        same = series(bench, **folders, again=True)
        waiting.rename(last)
        new = series(bench, **folders, again=True)
        remade = re.findall(r"(\d+) to make", new.output)[0]
        times = (f"{it.seconds:.1f} ({it.seconds / first.seconds:.0%})" for it in (same, new))
        rows.append([season.name, season.days, first.seconds, *times, remade])
    yield Table(
        "season-reruns",
        ("Season", "Results", "First run (s)", "The same again", "With a new fine image", "Remade"),
        rows,
        "Whole `qgis_process` commands into one folder. The new image is that of the last day. "
        f"Made by `make bench ARGS=season_reruns`. {bench.machine}",
    )
