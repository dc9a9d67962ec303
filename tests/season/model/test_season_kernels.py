"""The season model's kernels against their twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from twins import season as twin

from stfusion.core.base.window import Window
from stfusion.core.blocks.cells import Bilinear, interpolate_cells
from stfusion.core.blocks.simd import LANES
from stfusion.core.season.images import Dated, Season
from stfusion.core.season.model import footprints, kriging, nodes, seams, smoothing, uncertainty
from stfusion.core.season.model.coarse_series import coarse_on
from stfusion.core.season.model.cover import FEATURES, LandCover
from stfusion.core.season.model.histories import (
    Histories,
    Update,
    as_tuple,
    predict_places,
    predict_rows,
)
from stfusion.core.season.model.sharing import FIELDS, NearbyNodes
from stfusion.core.season.model.support import MOST_IMAGES
from stfusion.core.season.model.temporal import TemporalCovariance, exponential
from stfusion.core.season.model.variance_components import estimate_variances

CLOSE = {"rtol": 1e-3, "atol": 1e-4}


@pytest.fixture
def draw():
    random = np.random.default_rng(0)

    def values(*shape, gaps=0.0):
        found = random.random(shape, np.float32)
        found[random.random(shape) < gaps] = np.nan
        return found

    return values


@pytest.mark.parametrize("ratio", [1, 2, 7, 9])
def test_node_means(draw, ratio):
    values = draw(2, 3 * ratio, 4 * ratio, gaps=0.3)
    assert_allclose(nodes.node_means(values, ratio), twin.node_means(values, ratio), **CLOSE)


def test_missing_values_are_kriged_from_the_pixels_others(draw):
    values, days = draw(5, 2, 40, gaps=0.5), np.array([0, 5, 15, 20, 50])
    covariance, filled = TemporalCovariance(days, draw(7), draw(5), draw(2)), values.copy()
    known = covariance.impute(filled)
    np.testing.assert_array_equal(known, np.isfinite(values).any(axis=0))
    expected = [twin.imputed(pixel, covariance.matrix) for pixel in values[:, known].T]
    assert_allclose(filled[:, known].T, expected, **CLOSE)
    assert not filled[:, ~known].any()


@pytest.mark.parametrize("images", [1, 12, MOST_IMAGES])
def test_more_patterns_of_gaps_than_are_kept(draw, images):
    values = draw(images, 900, gaps=0.4)
    covariance = TemporalCovariance(np.arange(images) * 5, draw(7), draw(images), draw(1))
    filled = values.copy()
    known = covariance.impute(filled)
    expected = [twin.imputed(pixel, covariance.matrix) for pixel in values[:, known].T]
    assert_allclose(filled[:, known].T, expected, **CLOSE)


def some_histories(draw, shape):
    """Four cloudy images of three bands: as the kernels take them, and their anomalies."""
    images, levels = draw(4, 3, *shape, gaps=0.4), draw(4, 3, 1, 1)
    covariance = TemporalCovariance(np.array([0, 5, 15, 20]), draw(7), draw(4), draw(3))
    cover, anomalies = LandCover(draw(6, 12) / 3, draw(10, 6) / 3), images - levels
    blank = np.where(covariance.impute(anomalies), 0, np.nan)
    features = twin.features(np.tensordot(cover.axes.reshape(6, 4, 3), anomalies, 2), cover.centres)
    assert_allclose(cover.features(cover.scores(anomalies)), features, **CLOSE)
    return Histories.of(images, levels, covariance, cover), anomalies, features, blank


def test_predicting_some_places(draw):
    histories, anomalies, features, blank = some_histories(draw, (30, 41))
    weights, intercepts, slopes = draw(4), draw(3), draw(3, FEATURES)
    places = np.flatnonzero(draw(30, 41) > 0.3)
    values, scores = predict_places(histories, places, weights, intercepts, slopes)
    expected = np.tensordot(weights, anomalies, 1) + np.tensordot(slopes, features, 1) + blank
    assert_allclose(values, expected.reshape(3, -1)[:, places] + intercepts[:, None], **CLOSE)
    assert_allclose(scores, features[:6].reshape(6, -1)[:, places], **CLOSE)


def test_variance_components_are_found_despite_gaps_and_unknown_means(monkeypatch):
    monkeypatch.setattr("stfusion.core.season.model.variance_components._ITERATIONS", 50)
    random, days = np.random.default_rng(0), np.arange(0, 60, 5)
    parts = np.array([np.eye(12), exponential(days[:, None] - days, 30)])
    values = random.multivariate_normal(np.zeros(12), np.tensordot([1, 9], parts, 1), (1, 3000))
    values = np.moveaxis(values + random.normal(100, 20, (1, 3000, 1)), -1, 0)
    values[3, :, ::2] = np.nan
    variances, scales = estimate_variances(parts, np.ones(2), 0.0, values, 0 * days)
    assert_allclose(variances * scales, [1, 9], rtol=0.1)


def test_the_smoothing_spline(draw):
    days = np.array([0, 1, 2, 4, 5, 8, 9, 10, 14])
    values, pins, hinges = draw(9, 2, 6), draw(9, 2, 6), np.isin(days, [1, 9])
    values += 0 * draw(9, 1, 6, gaps=0.2)
    weights, stiffness = np.array([2.0, 9.0]), np.array([3.0, 20.0])
    links = smoothing._links(values, weights, 0.4)
    found = smoothing._smooth(values, pins, links, np.diff(days) * 1.0, hinges, stiffness, 0.01)
    for band, cell in np.ndindex(2, 6):
        assert_allclose(links[:, cell], twin.links(values[..., cell], weights, 0.4), **CLOSE)
        own = values[:, band, cell], pins[:, band, cell], links[:, cell]
        expected = twin.spline(*own, days, hinges, stiffness[band], 0.01)
        assert_allclose(found[:, band, cell], expected, **CLOSE)


def test_the_coarse_series_in_time(draw):
    days, values = np.array([-20, -9, -4, -1, 2, 3, 8, 12]), draw(8, 30, gaps=0.3)
    values[[0, -1]] = draw(2, 30)
    images = [Dated(int(day), cells) for day, cells in zip(days, values)]
    season = Season([], images, 1, None, None)

    def on(day):
        return coarse_on(season, day, images, lambda image: image.layer, values[0])

    known = [np.isfinite(cell) for cell in values.T]
    expected = [np.interp(0, days[k], c[k]) for c, k in zip(values.T, known)]
    assert_allclose(on(0)[0], expected, **CLOSE)
    weights = [on(day)[1].max() for day in (12, 14, 18, 19)]
    assert 1 == weights[0] > weights[1] > weights[2] > weights[3] == 0


def test_footprints(draw):
    images, known, profile = draw(6, 15, 18), draw(15, 18) > 0.2, footprints.PROFILES[1]
    assert_allclose(
        footprints.blurred(images, profile, known), twin.blurred(images, profile, known), **CLOSE
    )
    cells = draw(3, 2, 21, 24), draw(3, 2, 5, 6), draw(3, 2, 5, 6)
    assert_allclose(footprints.misfits(*cells), twin.misfits(*cells), **CLOSE)
    chances = draw(5, 6, 49) + 1
    chances /= chances.sum(axis=-1, keepdims=True)
    stencils = footprints.stencils(chances, profile, np.ones_like(known))
    assert_allclose(stencils[2, 3], twin.stencil(chances[2, 3], profile), **CLOSE)
    assert_allclose(stencils.sum(axis=(2, 3)), 1, **CLOSE)
    expected = images.reshape(6, -1) @ twin.observation_matrix(stencils).T
    assert_allclose(footprints.observe(images, stencils).reshape(6, -1), expected, **CLOSE)


@pytest.mark.parametrize("sharpness", [8, 300])  # wide footprints, and narrow ones
def test_kriging(draw, sharpness):
    scores, amplitude, cells = draw(6, 21, 18), draw(21, 18) + 0.5, draw(7, 6)
    chances = draw(7, 6, 49)
    chances = (chances / chances.max(axis=-1, keepdims=True)) ** sharpness
    stencils = footprints.stencils(chances, footprints.PROFILES[0], np.ones((21, 18), bool))
    noise = np.where(draw(7, 6) > 0.1, np.float32(0.1), np.float32(np.inf))
    padded = kriging.padded_nodes(scores, amplitude)
    solvers = kriging.solvers(kriging.cell_covariances(padded, stencils, kriging.TAPER), noise)
    solved = kriging.solve(solvers, cells[..., None].repeat(LANES, axis=-1))
    weights = kriging.node_weights(solved, stencils)
    found = kriging.node_changes(padded, weights, padded[-1] > 0, kriging.TAPER)
    inner = np.s_[kriging.MARGIN : -kriging.MARGIN]
    expected = twin.kriged_nodes(scores, amplitude, stencils, noise, cells)
    assert_allclose(found[inner, inner, 0], expected, **CLOSE)


@pytest.mark.parametrize("ratio", [1, 2, 7])
def test_predicting_rows_with_the_changes_of_the_nodes(draw, ratio):
    histories, anomalies, features, blank = some_histories(draw, (4 * ratio, 5 * ratio))
    scores, amplitude, changes = draw(6, 12, 15), draw(12, 15) + 0.5, draw(12, 15, FIELDS) - 0.5
    window, depth = Window(1, 2, 3 * ratio, 3 * ratio), draw(4 * ratio, 5 * ratio)
    update = Update(
        draw(6) - 0.5,
        draw(6, FEATURES) - 0.5,
        np.pad(changes, [*[(kriging.MARGIN,) * 2] * 2, (0, 0)]),
        NearbyNodes.of(kriging.padded_nodes(scores, amplitude), window, ratio),
        0.8,
        np.array([1.0, 2.0, 3.0]),
        np.float32([0.1, 0.2, 0.3, 0.4]),
    )
    weights, levels, limits = draw(2, 4), draw(2, 3), np.float32([[0], [1], [0.2]]).repeat(3, 1)
    results, added = np.empty((2, 3, *window.shape), "f4"), np.empty((6, *window.shape), "f4")
    given = weights, levels, limits, update, (np.array([True, False]), depth)
    predict_rows(histories, (1, 2), *given, as_tuple(list(results)), added)

    means = np.average(anomalies, 0, update.image_weights)
    variances = np.average((anomalies - means) ** 2, 0, update.image_weights)
    own = np.concatenate(
        [features[:6], [np.sqrt(0.8 + np.tensordot(update.factors, variances, 1))]]
    )
    expected = np.tensordot(update.slopes, features, 1) + update.intercepts[:, None, None]
    for field, row, col in np.ndindex(expected.shape):
        about = scores, amplitude, own[:, row, col], row, col, ratio
        expected[field, row, col] += twin.shared_out(changes[..., field], *about)
    expected[:3] *= depth
    inside = (..., *window.within(Window(0, 0, 0, 0)))
    assert_allclose(added, expected[inside], **CLOSE)
    kriged = np.tensordot(weights, anomalies, 1) + levels[..., None, None]
    expected = (kriged + expected.reshape(kriged.shape)).clip(kriged.clip(0, 0.2), 1) + blank
    assert_allclose(results, expected[inside], **CLOSE)


def test_carrying_errors_into_a_gap(draw):
    errors, scores = draw(2, 30, 40), draw(6, 30, 40) / 3
    hidden = np.zeros((30, 40), bool)
    hidden[3:12, 20:38] = True
    errors[:, hidden] = np.nan
    expected = [twin.carried_in(errors, scores, *at, seams.RADIUS) for at in np.argwhere(hidden)]
    near = seams.surroundings(hidden)
    found, _ = seams.carried_in(
        *(x.reshape(len(x), -1).take(near, 1) for x in (errors, scores)), near, 40
    )
    assert_allclose(found[:, hidden.ravel()[near]].T, expected, **CLOSE)


@pytest.mark.parametrize("ratio", [1, 4, 5])
def test_cells_that_a_kernel_interpolates_between_their_rows(draw, ratio):
    cells, window = draw(2, 4, 5), Window(1, 0, 3 * ratio, 5 * ratio)
    lines, above, below, shares = Bilinear.of(cells, window, ratio)
    found = lines[:, above] + shares[:, None] * (lines[:, below] - lines[:, above])
    assert_allclose(found, interpolate_cells(cells, ratio)[:, 1 : 1 + 3 * ratio], **CLOSE)


def test_the_parts_of_an_error_add_up(draw):
    inherited, update, scales = draw(3, 2, 12, 15)
    values, cells, (level, misfit) = draw(2, 12, 15, gaps=0.2), draw(3, 4, 5) * 4, draw(2, 2, 1, 1)
    *squares, distance = interpolate_cells(cells, 3)
    seen = 1 - np.minimum(distance / 3, 1)
    own = 0.05 * update**2 + level + 0.35 * np.array(squares) + misfit * seen
    expected = np.sqrt(1.2 * (own + (0.3 - 0.27 * seen) * 0.7 * scales) + inherited**2) + 0 * values
    given = Bilinear.of(cells, Window(0, 0, 12, 15), 3), np.array([level, misfit]).reshape(2, 2)
    uncertainty._add_up(inherited, values, update, scales, *given, np.float32([0.7, 1.2, 1 / 3]))
    assert_allclose(inherited, expected, **CLOSE)
