"""The summary's pictures, the animation, and what the dock reads."""

import base64
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from stfusion.core.base.feedback import Log
from stfusion.core.quality.thumbnails import Palette, thumbnail_uri
from stfusion.core.tools.placecurve.query import CurveQuery, Curves
from stfusion.core.tools.timeseries.pictures.views import Views
from support.dated import box, write_fields
from support.series import GRID, Season, day, read, write

POINT = GRID.to_map(20.5, 43.5)


def pictures(page, title):
    """Each picture of a panel by its date, with the slider's first and last position for it."""
    panel = re.search(rf"<div><b>{title}</b>\s*<section.*?</div>", page, re.DOTALL)[0]
    found = re.findall(r'first="(\d+)" data-last="(\d+)".*?>([\d-]+)<.*?base64,([^"]+)', panel)
    return {
        date: (int(first), int(last), np.array(Image.open(io.BytesIO(base64.b64decode(data))), int))
        for first, last, date, data in found
    }


@pytest.fixture(scope="module")
def clouded(tmp_path_factory):
    """A daily season with an unmasked cloud on day 16."""
    season = Season(tmp_path_factory.mktemp("a"), range(0, 33, 4), range(0, 33, 2), bands=3)
    values = read(season.fine(16))
    values[:, 5:20, 5:20] += 0.5
    write(season.fine(16), values)
    season.run(method="season", step=1, animation=str(season.folder / "season.gif"))
    return season


def test_the_slider_has_every_date_and_what_screening_hid(clouded):
    page = (clouded.output / "summary.html").read_text("utf-8")
    assert 'type="range" min="0" max="32"' in page and not re.search('src="(?!data:)', page)
    assert list(pictures(page, "Fused")) == [str(day(number)) for number in range(33)]
    for title in ("Coarse", "Real"):
        spans = [range(first, last + 1) for first, last, _ in pictures(page, title).values()]
        assert [place for span in spans for place in span] == list(range(33))
    real, fused, hidden = (
        pictures(page, title)[str(day(16))][2][8:17, 8:17].mean(axis=(0, 1))
        for title in ("Real", "Fused", "Hidden by screening")
    )
    assert real.min() > 240 > fused.mean() and hidden[0] > hidden[2] + 80


def test_a_picture_keeps_to_its_share_of_the_page():
    noise = np.random.default_rng(0).integers(0, 256, (300, 300, 3), np.uint8)
    assert len(thumbnail_uri(noise, 6000)) < 8100 < len(thumbnail_uri(noise, 60_000))


@given(*[st.floats(-1e6, 1e6, width=32)] * 2)
def test_a_stretch_spans_the_values_and_little_more(one, other):
    values = np.linspace(one, other, 101, dtype=np.float32)[None, None]
    palette = Palette.of([values], is_true_colour=False)
    low, high = palette.low.item(), palette.high.item()
    assert np.isfinite([low, high]).all() and low < high
    if abs(one - other) > max(1e-3 * abs(one), 1e-9):
        least, most = np.percentile(values, (2, 98))
        slack = np.array([least - low, high - most]) / (most - least)
        assert slack.min() > -1e-3 and slack.max() < 0.126


def test_a_new_date_leaves_the_pictures_of_the_others_unread(tmp_path, monkeypatch):
    season = Season(tmp_path, range(0, 161, 8), range(0, 161, 4))
    season.run(method="season", step=2, end_date=str(day(158)))
    before = pictures((season.output / "summary.html").read_text("utf-8"), "Fused")
    paths, of_file = set(), Views.of_file
    monkeypatch.setattr(Views, "of_file", lambda *own: paths.add(own[1]) or of_file(*own))
    season.run(method="season", step=2)
    after = pictures((season.output / "summary.html").read_text("utf-8"), "Fused")
    assert len(after) == 81 and all((after[date][2] == before[date][2]).all() for date in before)
    assert 0 < len(paths) <= 12  # those that set the stretch


def test_the_animation_has_a_frame_a_date(clouded):
    with Image.open(clouded.folder / "season.gif") as animation:
        assert (animation.n_frames, animation.size) == (33, (480, 480))


@pytest.mark.parametrize("kept", [True, False], ids=["as kept", "from the inputs"])
def test_a_pixel_has_its_coarse_values(season, kept):
    season.run(extent="500300,501440,5398560,5399500")
    if not kept:  # as in a folder of the first release
        (season.output / "observed" / "coarse.tif").unlink()
    query = CurveQuery(str(season.output), "POINT({} {})".format(*POINT), GRID.crs, "2")
    curves = Curves.of(query.run(Log()))
    expected = {day(number): read(season.coarse(number))[1, 5, 2] for number in range(0, 33, 8)}
    assert curves.coarse == pytest.approx(expected)
    assert curves.fine == pytest.approx(
        {day(n): read(season.fine(n))[1, 43, 20] for n in (0, 16, 32)}
    )


def test_a_series_is_limited_to_its_area(season):
    area = write_fields(
        season.folder / "a.gpkg", [("a", box(3, 5, 9, 9)), ("b", box(30, 40, 35, 44))]
    )
    season.run(method="season", area=area)
    assert not season.log.warnings
    for number in (0, 8):
        inside = np.isfinite(read(season.fused(number))[0])
        assert inside.shape == (39, 32) and inside.sum() == 44 and inside[:4, :6].all()
