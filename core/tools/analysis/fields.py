"""The user's fields: named, repaired, and laid on the series' grid."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import UserError
from ...base.feedback import Feedback
from ...base.text import listed, tr
from ...base.window import Window
from ...raster.coverage import MOST_VERTICES, Outline, cover_tiles
from ...raster.gdal_access import checked
from ...raster.grid import Grid
from ...raster.vectors import Feature, Original, as_drawn, layer_name, read_features
from ...season.curves import FieldCoverage

_MOST_NAMED = 20
_VERTEX_BYTES = 16
_MOSTLY = 0.9  # of a field's area


class FieldFeature(NamedTuple):
    """One feature of FIELDS."""

    name: str
    original: Original
    reason: str  # why it has no pixels; empty if it has


@dataclass(frozen=True)
class RasterisedFields:
    """The fields that have pixels, in the layer's order."""

    names: list[str]
    sizes: Array  # in pixels
    covers: list[FieldCoverage]
    features: list[FieldFeature]  # also those that have none

    def painted(self, bands: Array) -> Iterator[tuple[Window, Array]]:
        """The tiles of a raster in which each field has its own values of ``bands``."""
        return ((cover.window, cover.paint(bands)) for cover in self.covers)


@dataclass
class _Faults:
    """The names of the fields that have each kind of fault."""

    empty: list[str] = field(default_factory=list)
    repaired: list[str] = field(default_factory=list)
    outside: list[str] = field(default_factory=list)
    cut: list[str] = field(default_factory=list)
    narrow: list[str] = field(default_factory=list)
    repeated: list[str] = field(default_factory=list)
    nameless: list[str] = field(default_factory=list)

    def sentences(self) -> list[str]:
        templates = {
            tr("Outside the images, and left out: {names}."): self.outside,
            tr("Partly outside, so only the rest counts: {names}."): self.cut,
            tr("Empty, or neither polygon nor point, and left out: {names}."): self.empty,
            tr("Too narrow for INNER_BUFFER, and left out: {names}."): self.narrow,
            tr("Invalid geometry, which was repaired: {names}."): self.repaired,
            tr("Repeated ids, told apart by a number in brackets: {names}."): self.repeated,
            tr("No id, and named by the feature's number: {names}."): self.nameless,
        }
        return [
            template.format(names=listed(names, _MOST_NAMED))
            for template, names in templates.items()
            if names
        ]

    def reasons(self) -> dict[str, str]:
        """Why each field that is left out has no result."""
        return {
            **dict.fromkeys(self.outside, tr("the field lies outside the images")),
            **dict.fromkeys(self.empty, tr("the field has no polygon or point")),
            **dict.fromkeys(self.narrow, tr("INNER_BUFFER leaves nothing of the field")),
        }


def open_fields(
    path: str, id_field: str | None, grid: Grid, feedback: Feedback, inner_buffer: float = 0
) -> RasterisedFields:
    """The fields of a layer, with the share of each pixel that they cover.

    Polygons are first shrunk by ``inner_buffer`` metres. Whatever is wrong with single fields goes
    into one warning, and the rest is done.
    """
    source, faults = layer_name(path, "FIELDS"), _Faults()
    features = read_features(path, "FIELDS", grid, id_field, "ID_FIELD", with_originals=True)
    drawn = as_drawn(grid, [item.shape for item in features if item.shape is not None])
    every_name = _names(features, bool(id_field), faults)
    named = {
        name: outline
        for name, feature in zip(every_name, features)
        if (outline := _outline(name, feature, drawn, faults))
    }
    if not named and not faults.outside:
        raise UserError(
            "{name} holds no polygon or point. Choose another layer, or select some of its "
            "features.",
            name=source,
        )
    if inner_buffer and named:
        named = _shrunk(named, inner_buffer, grid, faults)
    names, covers = list(named), cover_tiles(list(named.values()), grid.window, feedback)
    if not covers:
        raise UserError(
            "No field of {name} lies on the images. Choose fields of that area, and check the "
            "layer's coordinate system.",
            name=source,
        )
    sizes: Array = sum(
        np.bincount(item.fields, item.weights * item.lengths, len(names)) for item in covers
    )
    for (name, outline), size in zip(named.items(), sizes):
        if outline.inset:
            faults.narrow += [] if size else [name]
        elif size < _MOSTLY * outline.area or not size:
            (faults.cut if size else faults.outside).append(name)
    if sentences := faults.sentences():
        feedback.warn(
            "Some fields of {name} need a look. {faults}", name=source, faults=" ".join(sentences)
        )
    reasons = faults.reasons()
    every = [
        FieldFeature(name, feature.original, reasons.get(name, ""))
        for name, feature in zip(every_name, features)
    ]
    kept = sizes > 0
    numbers = (np.cumsum(kept) - 1).astype(np.int32)
    for cover in covers:
        cover.fields[:] = numbers[cover.fields]
    return RasterisedFields([it.name for it in every if not it.reason], sizes[kept], covers, every)


def fields_by_name(
    path: str, id_field: str | None, wanted: Collection[str], feedback: Feedback
) -> RasterisedFields:
    """The fields of a layer whose names a table has, without any pixels."""
    source, wanted = layer_name(path, "FIELDS"), set(wanted)
    features = read_features(path, "FIELDS", Grid(1, 1), id_field, "ID_FIELD", with_originals=True)
    missing = tr("CURVES has no curve of this name")
    every = [
        FieldFeature(name, feature.original, "" if name in wanted else missing)
        for name, feature in zip(_names(features, bool(id_field), _Faults()), features)
    ]
    names = [item.name for item in every if not item.reason]
    if not names:
        raise UserError(
            "No field of {name} has a name that CURVES has, such as {examples}. Set ID_FIELD to "
            "the attribute that holds those.",
            name=source,
            examples=listed(sorted(wanted)),
        )
    if len(names) < len(every):
        feedback.warn(
            "CURVES has no curve of these fields of {name}: {names}.",
            name=source,
            names=listed([item.name for item in every if item.reason], _MOST_NAMED),
        )
    return RasterisedFields(names, np.zeros(len(names)), [], every)


def _outline(name: str, feature: Feature, grid: Grid, faults: _Faults) -> Outline | None:
    if not feature.is_placed:
        faults.outside.append(name)
        return None
    shape = _valid(feature.shape)
    outline = None if shape is None else Outline.of(shape, grid)
    if outline is None or outline.is_empty:
        faults.empty.append(name)
        return None
    if shape is not feature.shape:
        faults.repaired.append(name)
    return outline


def _shrunk(
    outlines: dict[str, Outline], metres: float, grid: Grid, faults: _Faults
) -> dict[str, Outline]:
    pixel = grid.pixel_metres()
    inner = {name: outline.shrunk(metres, pixel) for name, outline in outlines.items()}
    faults.narrow = [name for name, outline in inner.items() if outline.is_empty]
    if len(faults.narrow) == len(inner):
        raise UserError(
            "INNER_BUFFER is {metres:g} metres, which leaves nothing of any field. Use less.",
            metres=metres,
        )
    return {name: outline for name, outline in inner.items() if not outline.is_empty}


def _names(features: Sequence[Feature], is_chosen: bool, faults: _Faults) -> list[str]:
    """A different name for each feature."""
    values = [feature.value.strip() for feature in features]
    if not is_chosen and (not all(values) or len(set(values)) < len(values)):
        return [str(feature.number) for feature in features]
    names, taken, seen = [], set(values), Counter[str]()
    for feature, value in zip(features, values):
        name = stem = value or f"#{feature.number}"
        seen[stem] += 1
        if not value:
            faults.nameless.append(name)
        if seen[stem] == 2:
            faults.repeated.append(stem)
        while seen[stem] > 1 and (name := f"{stem} ({seen[stem]})") in taken:
            seen[stem] += 1
        names.append(name)
        taken.add(name)
    return names


def _valid(shape: Any) -> Any:
    """The shape itself if it is valid, or else a repaired copy; None if no area is left of it.

    A huge one is not checked. All that its rings enclose then counts, also where they cross.
    """
    if shape is None:
        return None
    repaired = None
    with checked(strict=False):
        if not np.isfinite(shape.GetEnvelope()).all():
            return None
        is_huge = shape.WkbSize() > MOST_VERTICES * _VERTEX_BYTES
        if is_huge or shape.GetDimension() < 2 or shape.IsValid():
            return shape
        shape.CloseRings()
        repaired = shape.MakeValid()
    return repaired if repaired is not None and repaired.GetDimension() == 2 else None
