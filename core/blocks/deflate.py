"""A DEFLATE encoder (RFC 1950 and 1951) for the differences between neighbouring pixels.

Those hardly repeat, so the search for repeats, which is most of a general encoder's time, gains
next to nothing. This one has a Huffman code for the bytes, and copies only runs of zeros.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from .jit import kernel

CHUNK = 32  # bytes. Runs are made of whole chunks.
_MOST_CHUNKS = 8  # of one run, as a copy is at most 258 bytes long
_END, _SYMBOLS, _LONGEST_CODE = 256, 286, 15
# For a run of 1 to 8 chunks: its symbol, and the number of its extra bits and their value.
_RUNS = np.array(
    [
        (272, 2, 1), (276, 3, 5), (278, 4, 13), (280, 4, 13),
        (281, 5, 29), (282, 5, 29), (283, 5, 29), (284, 5, 29),
    ]
)  # fmt: skip
_ZLIB_HEADER, _ADLER_BASE = 0x0178, 65521
_SAMPLED = 7  # one chunk in so many is counted. It is odd, to visit all parts of the rows.

_State = tuple[int, int, int]  # the words written, the bits that wait, and their number


def deflate(blocks: Array) -> tuple[Array, bytes]:
    """The sizes and the joined zlib streams of (blocks, bytes), in multiples of ``CHUNK``."""
    stream = np.empty(blocks.size // 2 + 64 * len(blocks), np.uint32)
    ends = _encode(blocks, blocks.view(np.uint64), stream)
    joined = stream.astype("<u4", copy=False).view(np.uint8)[: ends[-1]]
    return np.diff(ends), joined.tobytes()


@kernel
def _encode(blocks: Array, words: Array, stream: Array) -> Array:
    """Write the streams, and return 0 and where each ends."""
    ends, state = np.zeros(len(blocks) + 1, np.int64), (np.int64(0), np.int64(0), np.int64(0))
    for index in range(len(blocks)):
        state = _put(stream, state, _ZLIB_HEADER, 16)
        state = _put_block(stream, state, blocks[index], _runs(blocks[index], words[index]))
        state = _put(stream, state, 0, -state[2] % 8)
        checksum = _adler32(blocks[index])
        for shift in range(24, -1, -8):
            state = _put(stream, state, checksum >> shift & 255, 8)
        ends[index + 1] = 4 * state[0] + state[2] // 8
    stream[state[0]] = state[1]
    return ends


@kernel
def _put_block(stream: Array, state: _State, data: Array, runs: Array) -> _State:
    """With its own code. Every byte gets a code, as only some of them are counted."""
    counts, seen = np.zeros(_SYMBOLS, np.int64), 0
    counts[: _END + 1] = 1
    for chunk in range(len(runs)):
        if runs[chunk] > 0:
            counts[_RUNS[runs[chunk] - 1, 0]] += 1
        elif runs[chunk] == 0:
            for at in range(chunk * CHUNK, (chunk + 1) * CHUNK if seen % _SAMPLED == 0 else 0):
                counts[data[np.uint64(at)]] += 1
            seen += 1
    lengths = _code_lengths(counts)
    codes = _codes(lengths)

    # The last block, with 286 symbols, one distance, and 4 bits for each of their code lengths.
    state = _put(stream, state, 0b101 | (_SYMBOLS - 257) << 3 | 15 << 13, 17)
    for place in range(19):
        state = _put(stream, state, 0 if place < 3 else 4, 3)
    for symbol in range(_SYMBOLS + 1):
        state = _put(stream, state, _reversed(lengths[symbol] if symbol < _SYMBOLS else 1, 4), 4)
    for chunk in range(len(runs)):
        if runs[chunk] > 0:
            symbol, extra, value = _RUNS[runs[chunk] - 1]
            length = lengths[symbol]  # the distance, which is 1, follows as a zero bit
            state = _put(stream, state, codes[symbol] | value << length, length + extra + 1)
        elif runs[chunk] == 0:
            for at in range(0, CHUNK, 2):
                first = data[np.uint64(chunk * CHUNK + at)]
                second = data[np.uint64(chunk * CHUNK + at + 1)]
                both = codes[first] | codes[second] << lengths[first]
                state = _put(stream, state, both, lengths[first] + lengths[second])
    return _put(stream, state, codes[_END], lengths[_END])


@kernel
def _adler32(data: Array) -> int:
    """The checksum of RFC 1950, from sums by column, which the processor makes many at a time."""
    low: Array = 1
    high: Array = 0
    sums, totals = np.empty(CHUNK, np.uint32), np.empty(CHUNK, np.uint32)
    for start in range(0, len(data), 4096 * CHUNK):  # so few that no total overflows
        rows = data[start : start + 4096 * CHUNK].reshape(-1, CHUNK)
        sums[:], totals[:] = 0, 0
        for row in range(len(rows)):
            for col in range(rows.shape[1]):
                sums[col] += rows[row, col]
                totals[col] += sums[col]
        high += low * rows.size
        for col in range(CHUNK):
            own = np.int64(sums[col])
            low, high = low + own, high + CHUNK * np.int64(totals[col]) - col * own
        low, high = low % _ADLER_BASE, high % _ADLER_BASE
    return int(high << 16 | low)


@kernel
def _put(stream: Array, state: _State, bits: int, size: int) -> _State:
    """Append up to 31 bits."""
    written, waiting, count = state
    waiting |= bits << count
    count += size
    stream[np.uint64(written)] = waiting
    return written + (count >> 5), waiting >> (count & 32), count & 31


@kernel
def _runs(data: Array, words: Array) -> Array:
    """For each chunk: the chunks of the run of zeros that it starts, −1 within one, or else 0."""
    runs, start = np.zeros(len(data) // CHUNK, np.int64), 0
    for chunk in range(1, len(runs)):
        at = 4 * chunk
        if words[at] | words[at + 1] | words[at + 2] | words[at + 3] or data[chunk * CHUNK - 1]:
            continue
        if runs[chunk - 1] == 0 or chunk - start == _MOST_CHUNKS:
            start = chunk
        runs[chunk] = -1
        runs[start] = chunk - start + 1
    return runs


@kernel
def _code_lengths(counts: Array) -> Array:
    """Huffman's. While a code is too long, the counts are halved, which evens them out."""
    leaves, size = np.zeros(_SYMBOLS, np.int64), 0
    for symbol in range(_SYMBOLS):  # an insertion sort, which compiles far sooner than NumPy's
        if counts[symbol]:
            at = size
            while at and counts[leaves[at - 1]] > counts[symbol]:
                leaves[at] = leaves[at - 1]
                at -= 1
            leaves[at], size = symbol, size + 1
    weights, parents, depths = np.zeros((3, 2 * size - 1), np.int64)
    lengths, halvings, longest = np.zeros(_SYMBOLS, np.int64), 0, _LONGEST_CODE + 1
    while longest > _LONGEST_CODE:
        for leaf in range(size):
            weights[leaf] = max(counts[leaves[leaf]] >> halvings, 1)
        leaf, node = 0, size  # the lightest of each kind that has no parent yet
        for new in range(size, len(weights)):
            weights[new] = 0
            for _ in range(2):
                if leaf < size and (node == new or weights[leaf] <= weights[node]):
                    child, leaf = leaf, leaf + 1
                else:
                    child, node = node, node + 1
                parents[child] = new
                weights[new] += weights[child]
        longest, halvings = 0, halvings + 1
        for child in range(len(weights) - 2, -1, -1):
            depths[child] = depths[parents[child]] + 1
            longest = max(longest, depths[child])
    for leaf in range(size):
        lengths[leaves[leaf]] = depths[leaf]
    return lengths


@kernel
def _codes(lengths: Array) -> Array:
    """The canonical codes of these lengths, in the order in which their bits are written."""
    codes, following = np.zeros(_SYMBOLS, np.int64), np.zeros(_LONGEST_CODE + 2, np.int64)
    for length in lengths:
        following[length + 1] += length > 0
    for length in range(1, _LONGEST_CODE + 1):
        following[length] = (following[length] + following[length - 1]) << 1
    for symbol, length in enumerate(lengths):
        codes[symbol] = _reversed(following[length], length)
        following[length] += 1
    return codes


@kernel
def _reversed(code: int, length: int) -> int:
    turned = 0
    for bit in range(length):
        turned = turned << 1 | code >> bit & 1
    return turned
