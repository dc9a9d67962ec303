"""The time and memory of whole series, against one adaptive fusion and against only writing."""

from __future__ import annotations

from collections.abc import Iterator

from support import cases

from ..bench import THREADS, Bench
from ..long_seasons import LongSeason
from ..series_runs import HEADER, speed_row, warm_up, wide_season
from ..tables import Table


def run(bench: Bench) -> Iterator[Table]:
    warm_up(bench)
    rows = [_salton(bench)] if bench.cases else []
    side, days = bench.side(2000), 27 if bench.quick else 72
    seasons = [] if bench.quick else [LongSeason(700, 700, 2, 200, 25)]  # its images are held whole
    for season in (*seasons, LongSeason(side, side, 4, days, days // 9), wide_season(bench)):
        pair, folders = season.one_fusion(bench.cache), season.folders(bench.cache)
        rows.append(speed_row(bench, season.name, season.fine_images, pair, **folders))
    yield Table(
        "season-speed",
        HEADER,
        rows,
        f"Whole `qgis_process` commands with the defaults, screening included, on {THREADS} "
        "threads. The fusion has two pairs, and is the best of two. *Only writing* is the time to "
        "compress and write the results with the series' own encoder, scaled up from tiles of "
        "them, and the last column is that with GDAL's. Synthetic seasons have a "
        "coarse image a day at a ratio of 16, and a tenth of each fine image under masked cloud. "
        "Memory is summed over all processes. Made by `make bench ARGS=season_speed`. "
        f"{bench.machine}",
    )


def _salton(bench: Bench) -> list[object]:
    def path(kind: str, date: str) -> object:
        return cases.data_path("salton", kind, f"2020-{date}_{kind}.tif")

    pair = {"coarse_target": path("coarse", "10-17")}
    for kind in ("fine", "coarse"):
        pair |= {f"{kind}_1": path(kind, "10-07"), f"{kind}_2": path(kind, "10-22")}
    folders = {f"{kind}_folder": cases.data_path("salton", kind) for kind in ("fine", "coarse")}
    return speed_row(bench, "`salton`, 140 × 70 × 1", 22, pair, **folders)
