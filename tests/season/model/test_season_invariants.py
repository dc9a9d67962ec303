"""What holds for any season, however the work is divided."""

import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stfusion.core.season.model.fitting import fit_season
from stfusion.core.season.model.prediction import predict_days
from stfusion.core.season.model.support import MOST_IMAGES, dependencies, gap_sources, interval_of
from support import dirty_seasons
from support.dirty_seasons import Arrays, blobs


def clouded(season):
    season = replace(season, fine=season.fine.copy(), coarse=season.coarse.copy())
    for sensor, width in (("fine", season.ratio), ("coarse", 1)):
        for index, image in enumerate(getattr(season, sensor)):
            image[:, blobs(image.shape[1:], 0.25, width, index) > 0] = np.nan
    return season


@pytest.mark.parametrize("ratio", [2, 7, 16])
def test_tiles_change_nothing(ratio):
    arrays = dirty_seasons.synthetic(2, ratio, 30 * ratio, days=25, coarse_every=3)
    season, days = clouded(arrays).season, [8, 11, 27]
    model = fit_season(season, days)
    whole = list(predict_days(model, season, days, season.bounds, uncertainty=True))
    for window in season.bounds.split(13 * ratio)[::4]:
        for part, images in zip(predict_days(model, season, days, window, uncertainty=True), whole):
            for name, values in part.items():
                expected = images[name][(..., *window.within(season.bounds))]
                np.testing.assert_array_equal(values, expected)


def test_a_day_does_not_depend_on_the_others_that_are_asked_for(sparse):
    sparse = clouded(sparse)
    together = sparse.fuse(range(10, 27))
    for day in (12, 17):
        for name, [values] in sparse.fuse([day]).items():
            np.testing.assert_array_equal(values, together[name][day - 10])


def test_the_cloudiest_season_draws_on_as_many_images_as_the_kernels_take():
    arrays = dirty_seasons.synthetic(1, 4, 32, every=2, days=61)
    season = clouded(arrays).season
    season = replace(season, fine=[replace(image, clear=0.1) for image in season.fine])
    assert len(gap_sources(season, season.fine[15])) == MOST_IMAGES
    days = [season.fine[15].day + 1]
    [images] = predict_days(fit_season(season, days), season, days, season.bounds)
    assert np.isfinite(images["output"]).all()


def test_days_may_come_in_any_order(sparse):
    sparse = clouded(sparse)
    days = [int(sparse.fine_days[1]) + lag for lag in (0, 1, 2)]
    for (name, rising), falling in zip(sparse.fuse(days).items(), sparse.fuse(days[::-1]).values()):
        np.testing.assert_array_equal(rising, falling[::-1], name)


def test_a_day_depends_only_on_the_images_that_it_names():
    season = clouded(dirty_seasons.synthetic(1, 4, 32, every=6, days=181, coarse_every=3))
    fine, coarse = dependencies(season.season, interval_of(season.season, 88))
    before = season.fuse([88])
    for images, days, used in zip(
        (season.fine, season.coarse), (season.fine_days, season.coarse_days), (fine, coarse)
    ):
        assert len(used) < len(days)
        images[~np.isin(days, used)] += 0.3
    for name, values in season.fuse([88]).items():
        np.testing.assert_array_equal(values, before[name])


@pytest.mark.parametrize(("gain", "offset"), [(10000, 0), (50, 280)])
def test_the_unit_does_not_matter(sparse, gain, offset):
    sparse = replace(sparse, limits=())
    scaled = replace(sparse, fine=sparse.fine * gain + offset, coarse=sparse.coarse * gain + offset)
    one, other = sparse.fuse([18]), scaled.fuse([18])
    np.testing.assert_allclose((other["output"] - offset) / gain, one["output"], atol=1e-3)
    np.testing.assert_allclose(other["uncertainty"] / gain, one["uncertainty"], rtol=0.05)


def test_memory_does_not_grow_with_the_dates(truth):
    def peak(count):
        days = np.arange(count)
        fine, coarse = (np.tile(x[days % 49, :1], (1, 1, 2, 2)) for x in (truth.fine, truth.coarse))
        season = Arrays(fine[::8], days[::8], coarse, days, 8).season
        wanted = days[4::8].tolist()
        model = fit_season(season, wanted)
        tracemalloc.start()
        try:
            for _ in predict_days(model, season, wanted, season.bounds):
                pass
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(320) < 1.1 * peak(160)  # by then the bounded caches are full


@settings(max_examples=60)
@given(
    seed=st.integers(0, 1000),
    ratio=st.sampled_from([1, 2, 5]),
    cells=st.tuples(st.integers(1, 5), st.integers(1, 5)),
    fine_days=st.sets(st.integers(0, 60), min_size=1, max_size=4),
    coarse_days=st.sets(st.integers(0, 60), min_size=1, max_size=6),
    gaps=st.sampled_from([0, 0.4, 0.95]),
    contrast=st.sampled_from([0, 0.1, 5000]),
    level=st.sampled_from([0, 300]),
    day=st.integers(-5, 65),
)
def test_any_season_gives_values_where_a_fine_image_shows_the_ground(
    seed, ratio, cells, fine_days, coarse_days, gaps, contrast, level, day
):
    random = np.random.default_rng(seed)

    def images(days, scale):
        shape = (len(days), 2, cells[0] * scale, cells[1] * scale)
        values = (level + contrast * random.random(shape)).astype(np.float32)
        values[random.random(shape) < gaps] = np.nan
        return values, np.array(sorted(days))

    season = Arrays(*images(fine_days, ratio), *images(coarse_days, 1), ratio)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        found = season.fuse([day])
    shown = np.isfinite(season.fine).any(axis=0)
    np.testing.assert_array_equal(np.isfinite(found["output"][0]), shown)
    assert (found["uncertainty"][0][shown] >= 0).all()
    assert (np.abs(found["output"][0][shown] - level) <= 6 * contrast + 0.01).all()
