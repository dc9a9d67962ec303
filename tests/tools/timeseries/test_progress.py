"""The share of a series' progress that goes to reading and screening."""

import datetime
from types import SimpleNamespace

import pytest

from stfusion.core.tools.timeseries.definition import SeriesOptions
from stfusion.core.tools.timeseries.progress import planning_share

DAILY = [
    SimpleNamespace(middle=datetime.date(2021, 1, 1) + datetime.timedelta(n)) for n in range(161)
]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 22 / 183),
        ({"step": 16}, 22 / 32),
        ({"method": "starfm"}, 22 / (22 + 8 * 161)),
        ({"start_date": "2030-01-01"}, 0.9),
        ({"dry_run": True}, 1),
    ],
)
def test_it_grows_as_fewer_dates_are_made(options, expected):
    given = SeriesOptions.parse({"fine_folder": "fine", "output_folder": "out", **options})
    assert planning_share(given, DAILY[::16], DAILY) == pytest.approx(expected)
