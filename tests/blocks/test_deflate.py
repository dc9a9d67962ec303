"""The encoder's streams, as zlib reads them."""

import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stfusion.core.blocks.deflate import CHUNK
from stfusion.core.blocks.deflate import deflate as deflate_blocks

PIECES = st.one_of(st.binary(max_size=80), st.integers(0, 700).map(bytes))


def deflate(data):
    return deflate_blocks(data[None])[1]


def whole_chunks(data):
    return np.frombuffer(bytearray(data + bytes(CHUNK - len(data) % CHUNK)), np.uint8)


@given(st.lists(PIECES, max_size=12))
def test_zlib_reads_back_any_mixture_of_bytes_and_runs(pieces):
    data = whole_chunks(b"".join(pieces))
    assert zlib.decompress(deflate(data)) == data.tobytes()


@pytest.mark.parametrize("chunks", range(1, 19))
def test_runs_of_every_length(chunks):
    data = whole_chunks(bytes(CHUNK * (chunks + 1)) + b"end")
    assert zlib.decompress(deflate(data)) == data.tobytes()


def test_counts_that_would_give_too_long_a_code():
    data = whole_chunks(b"".join(bytes([power + 1]) * 2**power for power in range(19)))
    assert zlib.decompress(deflate(data)) == data.tobytes()


@pytest.mark.parametrize("spread", [2, 50, 30_000])
def test_noise_is_about_as_small_as_zlib_makes_it(spread):
    data = np.random.default_rng(0).laplace(0, spread, 65_536).astype(int).astype("i2").view("u1")
    stream = deflate(data)
    assert zlib.decompress(stream) == data.tobytes()
    assert len(stream) < 1.1 * len(zlib.compress(data, 1))


def test_blocks_follow_each_other_and_the_largest_bytes_overflow_no_checksum():
    blocks = np.random.default_rng(0).integers(0, [[1], [3], [256], [1]], (4, 2**19), np.uint8)
    blocks[3] = 255
    sizes, joined = deflate_blocks(blocks)
    assert sizes.sum() == len(joined)
    for block, size, end in zip(blocks, sizes, sizes.cumsum()):
        assert zlib.decompress(joined[end - size : end]) == block.tobytes()
