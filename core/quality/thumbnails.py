"""Small pictures by the hundred, without Matplotlib, which is slow to load and to draw."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image  # comes with Matplotlib

from ..base.arrays import Array

_VIRIDIS = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))
_MISSING = 184  # grey
_QUALITIES = (88, 70, 50)
_ROUND_STEPS = np.array([1, 2, 5])  # times a power of ten, as for the ticks of an axis


def ramp_colours(shares: Array) -> Array:
    """Red, green and blue from 0 to 255, as a last axis, for shares from 0 to 1."""
    stops = np.linspace(0, 1, len(_VIRIDIS))
    parts = [np.interp(shares, stops, part) for part in zip(*_VIRIDIS)]
    return np.rint(np.stack(parts, axis=-1)).astype(np.uint8)


_RAMP = ramp_colours(np.linspace(0, 1, 256))


def hex_colour(colour: Sequence[int]) -> str:
    return "#" + "".join(f"{part:02x}" for part in colour)


@dataclass(frozen=True)
class Palette:
    """One stretch for pictures that are compared: three bands as colours, or one on a ramp."""

    low: Array  # of each band, as (bands, 1, 1)
    high: Array

    @classmethod
    def of(cls, images: Sequence[Array], *, is_true_colour: bool) -> Palette:
        """From the 2nd to the 98th percentile of these (bands, rows, columns) images.

        The ends are rounded outward, so that slightly different images get the same stretch.
        """
        values = np.concatenate([image.reshape(len(image), -1) for image in images], axis=1)
        valid = (band[np.isfinite(band)] for band in values[:, :: values.shape[1] // 50_000 + 1])
        low, high = np.array([np.percentile(v if v.size else [0], (2, 98)) for v in valid]).T
        if is_true_colour:  # a stretch for each band would tint the picture
            low, high = np.full(3, low.min()), np.full(3, high.max())
        high = np.where(high - low > 1e-5 * abs(low), high, low + np.maximum(abs(low), 1))
        power = 10 ** np.floor(np.log10((high - low) / 8))
        step = power * _ROUND_STEPS[np.searchsorted(_ROUND_STEPS[1:], (high - low) / 8 / power)]
        low, high = np.floor(low / step) * step, np.ceil(high / step) * step
        return cls(*(end.astype(np.float32)[:, None, None] for end in (low, high)))

    @property
    def gradient(self) -> str:
        """The colour stops of a CSS gradient."""
        return ",".join(map(hex_colour, _VIRIDIS))

    def pixels(self, values: Array) -> Array:
        """(rows, columns, 3) bytes. Missing pixels are grey."""
        shares = np.clip((values - self.low) / (self.high - self.low), 0, 1)
        missing = np.isnan(shares).any(axis=0)
        levels = np.where(missing, 0, shares * 255 + 0.5).astype(np.uint8)
        pixels = _RAMP.take(levels[0], 0) if len(levels) == 1 else np.dstack([*levels])
        pixels[missing] = _MISSING
        return pixels


def thumbnail_uri(pixels: Array, most_bytes: int, *, is_blocky: bool = False) -> str:
    """The ``src`` of an ``<img>``, with quality and then size lowered to fit ``most_bytes``."""
    picture = Image.fromarray(pixels)
    trials: list[tuple[str, dict[str, int]]] = [("png", {"compress_level": 3})] if is_blocky else []
    trials += [("jpeg", {"quality": q, "subsampling": 0 if q > 80 else 2}) for q in _QUALITIES]
    while True:
        for kind, settings in trials:
            content = io.BytesIO()
            picture.save(content, kind.upper(), **settings)
            if content.tell() <= most_bytes or max(picture.size) <= 16:
                return data_uri(content, kind)
        width, height = (max(side * 3 // 4, 1) for side in picture.size)
        picture, trials = picture.resize((width, height)), trials[-1:]


def data_uri(content: io.BytesIO, kind: str = "png") -> str:
    """The ``data:`` address of an encoded picture, for the ``src`` of an ``<img>``."""
    return f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}"
