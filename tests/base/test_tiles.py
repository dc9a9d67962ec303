"""What a tile hands to a method."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stfusion.core.base.scene import TARGET
from stfusion.core.base.window import Window
from stfusion.core.blocks.array_scene import array_scene


@given(st.integers(0, 12), st.booleans())
def test_the_coarse_image_near_the_core_is_part_of_the_whole(margin, was_read):
    random = np.random.default_rng(0)
    cells = random.random((2, 6, 7))
    scene = array_scene([random.random((2, 24, 28))], [cells], cells + 1, 4)
    tile, wide = (scene.tile(Window(4, 16, 8, 8), halo) for halo in (8, 12))
    if was_read:
        tile.coarse(TARGET)
    expected = wide.coarse(TARGET)[(..., *wide.core.grown(margin).within(wide.window))]
    np.testing.assert_array_equal(tile.coarse_near(TARGET, margin), expected)
