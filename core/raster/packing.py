"""Blocks of a GeoTIFF that are compressed in one place, and joined to the file in another.

GDAL takes no block that is compressed already. So it writes the file without them, and they are
appended afterwards, with the file's two tables of block positions pointed at them.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.window import Window
from .encoding import Encoding

BLOCK = 256

_WIDTH, _LENGTH, _OFFSETS, _BYTE_COUNTS = 256, 257, 324, 325  # TIFF 6.0, sections 8 and 15
_NUMBERS = {3: "u2", 4: "u4", 16: "u8"}  # by TIFF's field type
_BIGTIFF = 43


class Placed(NamedTuple):
    """What ``pack`` made of a window, and where in the file it lies."""

    level: int  # 0 is the image, and 1 its first overview
    window: Window  # in that level's pixels
    sizes: Array
    position: int


def block_options(encoding: Encoding) -> list[str]:
    """GDAL's creation options that decide a block's bytes. docs/benchmarks.md has the reasons."""
    predictor = f"PREDICTOR={2 if encoding.is_integer else 3}"
    return ["TILED=YES", "INTERLEAVE=BAND", "COMPRESS=DEFLATE", "ZLEVEL=1", predictor]


def pack(stored: Array, encoding: Encoding) -> tuple[Array, bytes]:
    """Compress (bands, rows, columns) numbers that start at a block's corner.

    Gives the blocks' sizes as (bands, down, across), and their bytes in that order.
    """
    from ..blocks.deflate import deflate  # numba loads only if something is packed

    bands, height, width = stored.shape
    if height % BLOCK or width % BLOCK:
        stored = np.pad(stored, [(0, 0), (0, -height % BLOCK), (0, -width % BLOCK)])
    blocks = stored.reshape(bands, -1, BLOCK, stored.shape[2] // BLOCK, BLOCK).swapaxes(2, 3)
    sizes, streams = deflate(_differences(blocks.astype(encoding.dtype, copy=False)))
    return sizes.reshape(blocks.shape[:3]), streams


def _differences(blocks: Array) -> Array:
    """The bytes of each block after TIFF's predictor 2 or, for floats, 3 (Technical Note 3)."""
    size = BLOCK**2 * blocks.itemsize
    if blocks.dtype.kind == "f":  # each row's first bytes, then its second ones, and so on
        by_byte = np.empty((*blocks.shape[:-1], blocks.itemsize, BLOCK), np.uint8)
        for index in range(blocks.itemsize):
            shift = 8 * (blocks.itemsize - 1 - index)
            by_byte[..., index, :] = blocks.view(f"u{blocks.itemsize}") >> shift
        blocks = by_byte
    rows = np.ascontiguousarray(blocks).reshape(-1, size // BLOCK // blocks.itemsize)
    differences = np.empty_like(rows)
    np.subtract(rows.ravel()[1:], rows.ravel()[:-1], out=differences.ravel()[1:])
    differences[:, 0] = rows[:, 0]
    return differences.view(np.uint8).reshape(-1, size)


def point_at(tiff: IO[bytes], blocks: Sequence[Placed]) -> None:
    """Enter these blocks in the tables of a file that GDAL has closed."""
    levels = list(_tables(tiff))
    for level, window, sizes, position in blocks:
        row, col, (_, down, across) = window.row // BLOCK, window.col // BLOCK, sizes.shape
        starts = position + sizes.cumsum().reshape(sizes.shape) - sizes
        for table, numbers in zip(levels[level], (starts, sizes)):
            table.numbers[:, row : row + down, col : col + across] = numbers
    for tables in levels:
        for table in tables:
            tiff.seek(table.position)
            tiff.write(table.numbers.tobytes())


class _Table(NamedTuple):
    position: int
    numbers: Array  # (bands, down, across), in the file's own form


def _tables(tiff: IO[bytes]) -> Iterator[list[_Table]]:
    """The blocks' positions and their sizes, for the image and then each overview."""
    tiff.seek(0)
    order = "<" if tiff.read(2) == b"II" else ">"

    def read(form: str) -> tuple[int, ...]:
        return struct.unpack(order + form, tiff.read(struct.calcsize(order + form)))

    is_big = read("H") == (_BIGTIFF,)
    pointer = "Q" if is_big else "I"
    room = struct.calcsize(order + pointer)

    def field(kind: int, count: int, position: int, own_place: int) -> _Table:
        number = np.dtype(order + _NUMBERS[kind])
        size = count * number.itemsize
        # Numbers that fit in the place of their position stand there.
        start = tiff.seek(own_place if size <= room else position)
        return _Table(start, np.frombuffer(tiff.read(size), number).copy())

    tiff.seek(room)
    [directory] = read(pointer)
    while directory:
        tiff.seek(directory)
        entries = {}
        for _ in range(*read("Q" if is_big else "H")):
            tag, *entry = read("HH" + 2 * pointer)
            entries[tag] = *entry, tiff.tell() - room
        [directory] = read(pointer)
        shape = [-(-int(field(*entries[tag]).numbers[0]) // BLOCK) for tag in (_LENGTH, _WIDTH)]
        tables = (field(*entries[tag]) for tag in (_OFFSETS, _BYTE_COUNTS))
        yield [_Table(position, numbers.reshape(-1, *shape)) for position, numbers in tables]
