"""STARFM, ESTARFM and Fit-FC: against their twins, on known answers and on the real cases."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import similar_pixels
from twins import weight_based as twin

from stfusion.core.blocks.cells import cell_means, interpolate_cells, repeat_cells
from stfusion.core.blocks.residuals import thin_plate_spline
from stfusion.core.methods.fitfc.regression import SlopePrior, fit_lines
from stfusion.core.running.in_memory import fuse_arrays
from stfusion.core.tools.sampledata.sample import SyntheticScene
from support.cases import CASES, rmse

METHODS = ["starfm", "estarfm", "fitfc"]
seeds = st.integers(0, 999)
shapes = st.tuples(st.integers(3, 15), st.integers(3, 19))


def fuse(method, fine, coarse, target, ratio=1, **options):
    return fuse_arrays(method, list(fine), list(coarse), target, ratio=ratio, **options)["output"]


def random_scene(seed, pairs, bands, shape):
    """Three kinds of cover that change with the date, and a coarse sensor that damps the change."""
    random = np.random.default_rng(seed)
    fine = random.normal(size=(3, bands, 3))[..., random.integers(0, 3, shape)]
    fine += 0.2 * random.normal(size=fine.shape)
    coarse = 0.6 * fine + 0.3 * random.normal(size=fine.shape)
    return np.float32(fine[:pairs]), np.float32(coarse[:pairs]), np.float32(coarse[2])


@given(
    seed=seeds,
    shape=shapes,
    pairs=st.integers(1, 2),
    window=st.sampled_from([3, 5, 9, 13, 31]),
    local=st.booleans(),
    missing=st.sampled_from([0, 0.15]),
    noises=st.sampled_from([None, (0.1, 0.3)]),
)
@settings(max_examples=40)
def test_starfm_matches_its_twin(seed, shape, pairs, window, local, missing, noises):
    fine, coarse, target = random_scene(seed, pairs, 1, shape)
    random = np.random.default_rng(seed)
    for image in (fine, coarse, target):
        image[random.random(image.shape) < missing] = np.nan
    options = dict(zip(["fine_noise", "coarse_noise"], noises or ()))
    options.update(window=window, classes=4, threshold="local" if local else "global")

    fused = fuse("starfm", fine, coarse, target, **options)

    expected = twin.starfm(fine[:, 0], coarse[:, 0], target[0], window, 4, local, noises)
    np.testing.assert_allclose(fused[0], expected, atol=1e-4)


@given(seed=seeds, shape=shapes, bands=st.integers(1, 4), window=st.sampled_from([3, 7, 13, 31]))
@settings(max_examples=12)
def test_estarfm_matches_its_twin(seed, shape, bands, window):
    scene = random_scene(seed, 2, bands, shape)

    fused = fuse("estarfm", *scene, window=window, classes=2)

    np.testing.assert_allclose(fused, twin.estarfm(*scene, window, 2), atol=2e-3)


@pytest.mark.parametrize("bands", [1, 2, 3, 4, 6])  # the usual numbers have loops of their own
def test_estarfm_matches_its_twin_with_hundreds_of_similar_pixels(bands):
    scene = random_scene(0, 2, bands, (20, 20))

    fused = fuse("estarfm", *scene, window=21, classes=1)

    np.testing.assert_allclose(fused, twin.estarfm(*scene, 21, 1), atol=2e-3)


def test_fitfc_without_shrinkage_follows_the_three_steps_of_the_paper():
    fine, _, _ = random_scene(0, 2, 2, (24, 28))
    known, target = cell_means(fine, 4)
    options = {"window": 7, "similar_pixels": 9, "regression_window": 3, "shrinkage": 0}

    fused = fuse("fitfc", fine[:1], [known], target, 4, **options)

    slope, offset, residual = np.stack([twin.fit_lines(*b, 3) for b in zip(known, target)], axis=1)
    fitted = interpolate_cells(slope, 4) * fine[0] + interpolate_cells(offset, 4)
    fitted += thin_plate_spline(residual, 4)
    expected = similar_pixels.similar_pixel_mean(fine[0], fitted, 7, 9)
    np.testing.assert_allclose(fused, expected, atol=1e-4)


def test_fitfc_regression_skips_missing_cells():
    known, target = np.random.default_rng(1).normal(size=(2, 8, 9))
    known[2, 3] = target[5, 5] = np.nan

    lines = fit_lines(known, target, 5, SlopePrior(1, 1e-12))

    np.testing.assert_allclose(lines, twin.fit_lines(known, target, 5), atol=1e-5)


def test_fitfc_takes_the_overall_slope_where_the_coarse_image_is_uniform():
    target = np.random.default_rng(2).normal(size=(6, 6))

    slope, _, _ = fit_lines(np.full((6, 6), 3.0), target, 3, SlopePrior(1.7, 0.01))

    np.testing.assert_allclose(slope, 1.7, rtol=1e-5)


def stripes(field, background):
    """Fields of 2 pixels in cells of 8, so that every coarse pixel is mixed."""
    row = np.where(np.arange(48) % 8 < 2, field, background)
    return np.float32(np.tile(row, (1, 48, 1)))


@pytest.mark.parametrize("method", ["starfm", "estarfm"])
def test_the_date_of_a_pair_gives_back_its_fine_image(method):
    fine, coarse, _ = random_scene(4, 2, 3, (20, 20))

    np.testing.assert_allclose(fuse(method, fine, coarse, coarse[1]), fine[1], atol=1e-3)


def test_starfm_gives_each_large_field_its_own_change():
    first, truth = (repeat_cells(np.float32([[pair]]), 24) for pair in ([0.1, 0.3], [0.4, 0.2]))

    fused = fuse("starfm", [first], [first + 0.02], truth + 0.02, 8)

    np.testing.assert_allclose(fused, truth, atol=1e-5)


def test_estarfm_recovers_steady_growth_in_fields_smaller_than_a_coarse_pixel():
    first, middle, last = stripes(0.2, 0.1), stripes(0.35, 0.11), stripes(0.5, 0.12)
    scene = [first, last], cell_means(np.array([first, last]), 8), cell_means(middle, 8), 8

    np.testing.assert_allclose(fuse("estarfm", *scene), middle, atol=1e-4)


def test_estarfm_predicts_from_the_clear_pair_under_a_cloud():
    first, last = stripes(0.2, 0.1), stripes(0.5, 0.12)
    coarse = cell_means(np.array([first, last]), 8)
    cloudy = first.copy()
    cloudy[:, 8:40, 8:40] = np.nan

    fused = fuse("estarfm", [cloudy, last], coarse, coarse[1] + 0.03, 8, window=9)

    np.testing.assert_allclose(fused[:, 8:40, 8:40], last[:, 8:40, 8:40] + 0.03, atol=1e-5)


def test_fitfc_recovers_a_linear_change():
    classes = np.random.default_rng(3).integers(0, 3, (1, 16, 16))
    fine = np.float32(0.1 + 0.1 * repeat_cells(classes, 4))
    truth = 0.5 - 1.5 * fine

    fused = fuse("fitfc", [fine], [cell_means(fine, 8)], cell_means(truth, 8), 8)

    np.testing.assert_allclose(fused, truth, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_hole_in_a_known_coarse_image_is_bridged_but_one_in_the_target_is_not(method):
    fine = stripes(0.2, 0.1)
    holed, target = cell_means(fine, 8), cell_means(fine, 8) + 0.05
    holed[:, 2, 2] = target[:, 4, 4] = np.nan

    fused = fuse(method, [fine, fine], [holed, holed], target, 8)

    expected = fine + 0.05
    expected[:, 32:40, 32:40] = np.nan
    np.testing.assert_allclose(fused, expected, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_tiles_and_threads_change_no_bit(method):
    sample = SyntheticScene(width=75, height=61, bands=3, ratio=5, clouds=0.15, coarse_clouds=0.05)
    arguments, _ = sample.case()

    whole = fuse_arrays(method, **arguments, window=21, threads=1, tile_size=500)
    tiled = fuse_arrays(method, **arguments, window=21, threads=2, tile_size=15)

    np.testing.assert_array_equal(tiled["output"], whole["output"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("gain", "offset"), [(10000, 0), (2, -1), (60, 280)])
def test_the_unit_does_not_matter(method, gain, offset):
    arguments, _ = SyntheticScene(width=48, height=48, bands=3, ratio=8).case()
    images = [np.array(arguments[name]) for name in ("fine", "coarse", "target")]

    converted = fuse(method, *(gain * image + offset for image in images), 8)

    assert rmse((converted - offset) / gain, fuse(method, *images, 8)) < 2e-4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [0, 290])
def test_flat_images_take_the_coarse_change(method, level):
    flat = np.full((2, 12, 12), level, np.float32)

    fused = fuse(method, [flat, flat], [flat, flat], flat + 2, 4)

    np.testing.assert_allclose(fused, flat + 2, atol=1e-3)


REAL = [
    (method, name)
    for method in METHODS
    for name, case in CASES.items()
    if method != "estarfm" or len(case.known) == 2
]


@pytest.mark.parametrize(("method", "name"), REAL)
def test_real_cases_are_within_3_percent_of_the_other_programs(method, name):
    case = CASES[name]

    fused = fuse_arrays(method, **case.arrays())["output"]

    theirs = case.peers.get(method) or case.peers[f"{method}_cpp"]
    assert rmse(fused, case.truth()) <= 1.03 * theirs
