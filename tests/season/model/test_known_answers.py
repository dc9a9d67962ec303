"""The season model where the right answer is known."""

from dataclasses import replace

import numpy as np
import pytest

from stfusion.core.blocks.cells import cell_means
from stfusion.core.season.baselines import Line, Whittaker
from support import dirty_seasons
from support.dirty_seasons import Arrays, disc

BETWEEN = [3, 6, 18, 21, 30, 42]


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


def line(season, days):
    return np.array([Line(season.season.fine, day).read(season.bounds) for day in days])


def test_it_beats_the_line(truth, sparse):
    real = truth.fine[BETWEEN]
    assert rms(sparse.fuse(BETWEEN)["output"] - real) < 0.8 * rms(line(sparse, BETWEEN) - real)


def test_ground_that_changes_steadily_is_found(truth):
    start, end = truth.fine[[0, -1]]
    ground = np.array([start + (end - start) * np.float32(day / 48) for day in range(49)])
    days = np.arange(49)
    season = Arrays(ground[::12], days[::12], cell_means(ground, 8), days, 8)
    assert rms(season.fuse(BETWEEN)["output"] - ground[BETWEEN]) < 0.02 * rms(end - start)


@pytest.mark.parametrize("kind", ["noise", "flat", "absent"])
def test_a_coarse_series_that_says_nothing_leaves_the_line(truth, sparse, kind):
    noise = np.random.default_rng(0).normal(0.2, 0.02, sparse.coarse.shape).astype(np.float32)
    coarse = {"noise": noise, "flat": 0 * noise + 0.2, "absent": noise * np.nan}[kind]
    fused, real = replace(sparse, coarse=coarse).fuse(BETWEEN)["output"], truth.fine[BETWEEN]
    assert np.isfinite(fused).all()
    assert rms(fused - real) < 1.1 * rms(line(sparse, BETWEEN) - real)


def test_a_flood_that_only_the_coarse_sensor_saw_shows_on_its_day(truth):
    where = disc((80, 80), 0.5, 0.5, 22)
    flooded = truth.with_event(where, 0.02, 18)
    fused = flooded.only(np.s_[::12]).fuse([18, 22])["output"][:, -1]
    middle = disc((80, 80), 0.5, 0.5, 12)
    depth = (truth.fine[18, -1] - 0.02)[middle].mean()
    drops = (truth.fine[[18, 22], -1] - fused)[:, middle].mean(axis=1) / depth
    assert drops == pytest.approx([1, 0], abs=0.25)


def test_a_filled_gap_shows_no_step(truth, sparse):
    sparse.fine[2] += np.linspace(0, 0.04, 80, dtype=np.float32)  # haze that only this image has
    real = sparse.fine[2].copy()
    sparse.fine[2, :, 20:60, 40:] = np.nan
    found = sparse.fuse([24])
    kept = np.isfinite(sparse.fine[2])
    np.testing.assert_array_equal(found["output"][0][kept], real[kept])
    np.testing.assert_array_equal(found["observed"][0], kept)
    np.testing.assert_array_equal(found["uncertainty"][0] > 0, ~kept)
    errors = found["output"][0] - real
    assert np.abs(errors[:, [20, 59], 60:].mean(axis=(1, 2))).max() < 0.1 * 0.035
    assert rms(errors[~kept]) < rms((line(sparse, [24])[0] - real)[~kept])


def test_a_curve_shows_no_step_at_a_fine_date(sparse):
    sparse.fine[2] += 0.02  # which the coarse sensor does not see
    sparse.fine[2, :, 20:50, 30:60] = np.nan
    steps = np.diff(sparse.fuse(range(13, 36))["output"], axis=0)
    assert max(map(rms, steps)) < 0.02 / 4


def test_uncertainty_grows_with_the_gap_and_without_coarse_images(sparse):
    near, far = sparse.fuse([13, 18])["uncertainty"]
    assert (near < far).mean() > 0.95
    kept = (sparse.coarse_days <= 12) | (sparse.coarse_days >= 24)
    blind = replace(sparse, coarse=sparse.coarse[kept], coarse_days=sparse.coarse_days[kept])
    errors = blind.fuse([18])
    assert errors["uncertainty"].mean() > near.mean()


@pytest.mark.parametrize(("every", "most"), [(2, 0.95), (4, 0.88), (8, 0.8)])
def test_salton_beats_the_line_and_its_intervals_hold(every, most):
    season, errors, by_line, held = dirty_seasons.clear_dates("salton", 0.85), [], [], []
    for known, hidden in list(dirty_seasons.folds(len(season.fine), every))[:4]:
        given, days, real = season.only(known), season.fine_days[hidden], season.fine[hidden]
        found = given.fuse(days)
        errors += list(found["output"] - real)
        by_line += list(line(given, days) - real)
        held += list((np.abs(found["output"] - real) < 1.645 * found["uncertainty"])[real == real])
    assert rms(errors) <= most * rms(by_line)
    assert 0.85 <= np.mean(held) <= 0.95


def test_kranj_is_no_worse_than_the_line():
    season, errors, by_line = dirty_seasons.kranj(), [], []
    for known, [hidden] in dirty_seasons.folds(4, 2):
        given, days, real = season.only(known), season.fine_days[[hidden]], season.fine[hidden]
        errors.append(given.fuse(days)["output"] - real)
        by_line.append(line(given, days) - real)
    assert rms(errors) <= rms(by_line)


def test_the_whittaker_smoother_is_that_of_a_daily_grid(sparse, monkeypatch):
    monkeypatch.setattr("stfusion.core.season.baselines._PART_SIDE", 48)
    sparse.fine[1, :, :40] = np.nan
    found = Whittaker(sparse.season.fine, 18, 50.0).read(sparse.bounds)
    bends = np.diff(np.eye(49), 2, axis=0)
    for row in (0, 79):
        values, weights = np.zeros((2, 49))
        own = sparse.fine[:, 0, row, 5]
        values[::12], weights[::12] = np.nan_to_num(own), np.isfinite(own)
        curve = np.linalg.solve(np.diag(weights) + 50 * bends.T @ bends, values)
        assert found[0, row, 5] == pytest.approx(curve[18], rel=1e-4)
