"""Bounded looks at large images."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stfusion.core.base.window import Window
from stfusion.core.raster.sampling import spread_windows

places, sides = st.integers(0, 600), st.integers(1, 2200)


@given(places, places, sides, sides, st.sampled_from([100, 256]))
def test_the_pieces_cover_the_area_once(row, col, height, width, size):
    area, visits = Window(row, col, height, width), np.zeros((height, width), np.int8)
    pieces = spread_windows(area, size)
    for piece in pieces:
        visits[piece.within(area)] += 1
    assert (visits == 1).all()
    assert sum(piece.size for piece in pieces) == area.size


def test_the_first_pieces_of_a_large_area_are_far_apart_and_each_in_one_block():
    pieces = spread_windows(Window(70, 30, 7000, 7000), 256)[:16]
    assert all(piece.to_cells(256).size == 1 for piece in pieces)
    assert len({(piece.row // 3500, piece.col // 3500) for piece in pieces}) >= 4
