"""What holds for any season, however the work is divided."""

import gc
import pickle
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stfusion.core.base.window import Window
from stfusion.core.blocks.array_scene import ArrayLayer
from stfusion.core.season.images import Dated
from stfusion.core.season.screening.screen import screen_season
from support import dirty_seasons
from support.dirty_seasons import Arrays, blobs, covered


def cloudy(season):
    for index in range(1, len(season.fine), 2):
        cloud = blobs(season.bounds.shape, 0.25, season.ratio, index)
        season = season.changed("fine", index, covered(cloud, 0.6))
        season.fine[index][:, cloud * (index % 4 == 1) > 0.9] = np.nan
    for index in range(2, len(season.coarse), 7):
        cloud = blobs(season.coarse.shape[2:], 0.1, 1, index)
        season = season.changed("coarse", index, covered(cloud, 0.6))
    return season


@pytest.mark.parametrize("ratio", [5, 12])
def test_tiles_and_threads_change_nothing(ratio):
    season = cloudy(dirty_seasons.synthetic(2, ratio, 24 * ratio, days=57, coarse_every=4))
    whole, tiled = season.screen(), season.screen(tile_cells=7, threads=2)
    assert whole.fine_hidden.any() and whole.coarse_hidden.any()
    np.testing.assert_array_equal(whole.fine_hidden, tiled.fine_hidden)
    np.testing.assert_array_equal(whole.coarse_hidden, tiled.coarse_hidden)


def test_a_new_image_changes_only_nearby_dates():
    season = cloudy(dirty_seasons.synthetic(2, 8, 64, every=4, days=121))
    earlier = replace(season, coarse=season.coarse[:-2], coarse_days=season.coarse_days[:-2])
    before, after = earlier.only(np.s_[:-1]).screen(), season.screen()
    assert before.fine_hidden[:20].any() and before.coarse_hidden[:40].any()
    np.testing.assert_array_equal(before.fine_hidden[:20], after.fine_hidden[:20])
    np.testing.assert_array_equal(before.coarse_hidden[:40], after.coarse_hidden[:40])


def test_the_screened_layers_travel_and_agree_with_the_verdicts(clean):
    season = cloudy(clean).changed("fine", 2, np.zeros_like).changed("fine", 4, lambda x: x + 0.1)
    found = season.screen()
    screened = pickle.loads(pickle.dumps(screen_season(season.season).applied(season.season)))
    assert [image.day for image in screened.fine] == np.delete(season.fine_days, 2).tolist()
    window = Window(-3, 5, 50, 70)
    values = screened.fine_of(season.fine_days[3]).layer.read(window)
    np.testing.assert_array_equal(np.isnan(values[0, 3:]), found.fine_hidden[3, :47, 5:75])
    corrected = screened.fine_of(season.fine_days[4]).layer.read(season.bounds)
    np.testing.assert_allclose(corrected, clean.fine[4], atol=0.002)
    pixels = screened.coarse[2].layer.read(season.bounds)
    np.testing.assert_array_equal(np.isnan(pixels[0, ::8, ::8]), found.coarse_hidden[2])


def test_memory_grows_little_with_the_dates(clean):
    def peak(repeats):
        fine, coarse = (np.tile(x[:, :1], (repeats, 1, 4, 4)) for x in (clean.fine, clean.coarse))
        days = np.arange(len(fine)) * 8, np.linspace(0, len(fine) * 8, len(coarse)).round()
        season = Arrays(fine, days[0], coarse, days[1], clean.ratio).season
        tracemalloc.start()
        try:
            screen_season(season, threads=1)
            return tracemalloc.get_traced_memory()[1], fine.nbytes
        finally:
            tracemalloc.stop()

    (few, small), (many, large) = peak(2), peak(4)
    assert many - few < 0.25 * (large - small)


def test_a_tile_stays_small_where_every_pixel_is_a_point(monkeypatch):
    season, sizes = dirty_seasons.synthetic(2, 7, 24 * 7, days=57, coarse_every=4).season, []

    def mapper(visit, tiles, _):
        if not visit.is_coarse:
            sizes.extend(2 * visit.partition.window_of(tile).size for tile in tiles)
        return map(visit, tiles)

    monkeypatch.setattr("stfusion.core.season.screening.scan._TILE_VALUES", 10_000)
    screen_season(season, mapper=mapper)
    assert 5000 < max(sizes) <= 10_000


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.integers(0, 2**16),
    st.tuples(st.integers(1, 6), st.integers(1, 9), st.integers(1, 3)),
    st.tuples(st.integers(1, 6), st.integers(1, 6), st.sampled_from([1, 2, 7, 12])),
    st.sampled_from([0, 1, 1e-9, 1e6]),
    st.sampled_from([0, 0.02, 0.7]),
)
def test_any_season_is_screened_without_complaint(seed, counts, layout, scale, missing):
    random, (fine, coarse, bands), (rows, cols, ratio) = np.random.default_rng(seed), counts, layout

    def images(count, side):
        values = random.normal(size=(count, bands, rows * side, cols * side)) * scale
        values *= random.choice([1, 1, 1, 0, 50, np.nan], (count, 1, 1, 1))
        values[random.random(values.shape) < missing] = np.nan
        return values.astype(np.float32), np.sort(random.choice(40, count, replace=False))

    season = Arrays(*images(fine, ratio), *images(coarse, 1), ratio)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = season.screen()
    for verdict in found.fine + found.coarse:
        assert np.isfinite([verdict.calibration.gain, verdict.calibration.offset]).all()
    assert fine > 2 or not found.fine_hidden.any()


@pytest.mark.parametrize("has_coarse", [True, False])
def test_the_search_of_an_image_reads_only_what_it_names_as_its_inputs(has_coarse, monkeypatch):
    """Or else a later run could take stale patches from the memo."""
    season = cloudy(dirty_seasons.synthetic(2, 8, 64, every=4, days=97))
    season.coarse[::3, :, 2:] = np.nan
    passes, read = [], set()
    monkeypatch.setattr(
        "stfusion.core.season.screening.screen.scan",
        lambda area, _, find, *others, is_coarse: passes.append((area, find, is_coarse)) or [],
    )
    screen_season((season if has_coarse else season.alone).season, threads=1)
    own_read = ArrayLayer.read
    monkeypatch.setattr(ArrayLayer, "read", lambda it, at: read.add(it) or own_read(it, at))

    def layers(item):
        if isinstance(item, Dated):
            return {getattr(item.layer, "_cells", item.layer)}
        return set().union(*map(layers, item)) if isinstance(item, (list, tuple)) else set()

    for area, find, is_coarse in passes:
        for index, image in enumerate(area.coarse if is_coarse else area.fine):
            read.clear()
            list(find.patches(area, area.cells, [index]))
            assert len(read) > 2 and read <= layers([image, find.inputs(area, index)])


def test_the_images_of_a_tile_do_not_await_the_garbage_collector(clean, monkeypatch):
    def peak(collects):
        gc.collect()
        gc.disable()
        tracemalloc.start()

        def mapper(function, tiles, _):
            for tile in tiles:
                yield function(tile)
                collects and gc.collect(0)

        try:
            screen_season(season, mapper=mapper, threads=1, tile_cells=16)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
            gc.enable()

    fine, coarse = (np.tile(x[:, :1], (1, 1, 4, 4)) for x in (clean.fine, clean.coarse))
    season = replace(clean, fine=fine, coarse=coarse).season
    monkeypatch.setattr("stfusion.core.season.screening.scan._TILE_VALUES", 1)
    assert peak(False) < 2 * peak(True)
