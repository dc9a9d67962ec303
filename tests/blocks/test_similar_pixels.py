import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from twins import similar_pixels as twin

from stfusion.core.blocks.similar_pixels import similar_pixel_mean


@given(
    seed=st.integers(0, 999),
    shape=st.tuples(st.integers(1, 5), st.integers(1, 14), st.integers(1, 21)),
    window=st.sampled_from([1, 3, 7, 21]),
    count=st.sampled_from([1, 2, 9, 20, 500]),
    missing=st.sampled_from([0, 0.1, 0.6]),
)
def test_matches_the_twin_with_ties_and_gaps(seed, shape, window, count, missing):
    random = np.random.default_rng(seed)
    guide = random.integers(0, 6, shape).astype(np.float32)
    values = random.normal(size=(2, *shape[1:])).astype(np.float32)
    guide[0, random.random(shape[1:]) < missing] = np.nan
    values[1, random.random(shape[1:]) < missing] = np.nan

    means = similar_pixel_mean(guide, values, 0, window, count)

    expected = twin.similar_pixel_mean(guide, values, window, count)
    np.testing.assert_allclose(means, expected, atol=1e-5)


def test_more_bands_than_a_vector_has_lanes():
    guide, values = np.random.default_rng(0).normal(size=(2, 19, 9, 11)).astype(np.float32)

    means = similar_pixel_mean(guide, values, 0, 7, 5)

    np.testing.assert_allclose(means, twin.similar_pixel_mean(guide, values, 7, 5), atol=1e-5)


def test_a_part_with_its_halo_gives_the_same_bits_as_the_whole():
    guide, values = np.random.default_rng(0).normal(size=(2, 3, 50, 60)).astype(np.float32)
    whole = similar_pixel_mean(guide, values, 0, 15, 20)

    part = similar_pixel_mean(guide[:, 3:40, 5:46], values[:, 3:40, 5:46], 9, 15, 20)

    np.testing.assert_array_equal(part, whole[:, 12:31, 14:37])


def test_values_never_cross_a_boundary_in_the_guide():
    guide = np.zeros((1, 20, 20), np.float32)
    guide[:, :, 9:] = 1

    means = similar_pixel_mean(guide, 5 + 3 * guide, 0, 11, 20)

    np.testing.assert_allclose(means, 5 + 3 * guide, rtol=1e-6)
