"""Which files an output must not replace: inputs, and the files of a series or of downloads.

Standard library at import, because QGIS asks too.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..base.errors import UserError
from ..base.options import Kind, Options, Parameter
from ..base.text import tr, translatable
from .placing import SIDECARS

# The files that make up one vector layer, by the extension of the one that is opened.
VECTOR_PARTS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".csv": (".csvt", ".prj"),
    ".gml": (".xsd", ".gfs"),
}
_DATED = r"\d{4}-\d\d-\d\d\.tif(\.aux\.xml|\.ovr)?"
SERIES_FILES = (  # a pattern of their paths within the folder
    rf"manifest\.json|summary\.html|\.stfusion-cache|observed/coarse\.tif|"
    rf"(fused_|uncertainty_|observed/|screening/(unconfirmed_)?(fine|coarse)_){_DATED}"
)


class _ResultFolder(NamedTuple):
    """A folder that one tool fills, and brings up to date in later runs."""

    title: str
    record: str  # the name of the file that lists its contents
    mark: bytes  # the format that this file states
    files: str  # a pattern of their paths within the folder


_RESULT_FOLDERS = (
    _ResultFolder(
        translatable("a time series"),
        "manifest.json",
        b'"stfusion-series"',
        SERIES_FILES,
    ),
    _ResultFolder(
        translatable("a folder of downloads"),
        "downloads.json",
        b'"stfusion-downloads"',
        rf"downloads\.json|(fine/fine|coarse/coarse)_{_DATED}",
    ),
)


def check_outputs(options: Options) -> None:
    """Refuse, before any work is done, each output parameter that names a file to be kept."""
    given = [(item, value) for item, value in options.settings() if value]
    filled = [
        _real(path) for item, path in given if item.kind is Kind.FOLDER_OUTPUT and item.required
    ]
    inputs = InputFiles(options.input_paths())
    for item, value in given:
        if item.kind in (Kind.RASTER_OUTPUT, Kind.VECTOR_OUTPUT, Kind.FILE_OUTPUT):
            name, path = f"{item.name.upper()} ({value})", _real(value)
            inputs.protect(path, name)
            _protect_results(path, name, filled)
            _protect_other_formats(path, name, item, inputs)


class InputFiles:
    """The files behind a run's inputs. They are looked up only if an output exists already."""

    def __init__(self, sources: Iterable[str]) -> None:
        self._sources = list(sources)
        self._files: list[Path] | None = None

    def protect(self, output: Path, name: str) -> None:
        """Raise a UserError if replacing this file, and its sidecars, would destroy an input."""
        replaced = [output, *(Path(f"{output}{suffix}") for suffix in SIDECARS)]
        for path in filter(os.path.isfile, replaced):
            for file in self._all_files():
                if path.samefile(file):
                    raise UserError(
                        "{name} would overwrite {file}, which is an input of this run. Choose "
                        "another name for the output.",
                        name=name,
                        file=file.name,
                    )

    def has_folder_of(self, path: Path) -> bool:
        return any(os.path.isdir(source) and _is_within(path, source) for source in self._sources)

    def _all_files(self) -> list[Path]:
        from .paths import source_files

        if self._files is None:
            found = (file for source in self._sources for file in source_files(source))
            self._files = [part for file in found for part in with_side_files(file)]
        return self._files


def with_side_files(file: Path) -> list[Path]:
    """The file and, of a vector layer such as a shapefile, its other parts that exist."""
    suffixes = VECTOR_PARTS.get(file.suffix.lower(), ())
    parts = [file.with_suffix(form) for suffix in suffixes for form in (suffix, suffix.upper())]
    return [part for part in (file, *parts) if os.path.isfile(part)]


def _protect_results(path: Path, name: str, filled: list[Path]) -> None:
    """``filled`` are this run's own output folders, whose files may be still to come."""
    for folder in list(path.parents)[:2]:
        for kind in _RESULT_FOLDERS:
            if not re.fullmatch(kind.files, path.relative_to(folder).as_posix(), re.IGNORECASE):
                continue
            if folder in filled or (os.path.exists(path) and _has_record(folder, kind)):
                raise UserError(
                    "{name} would overwrite a file of {kind} in {folder}. Choose another name "
                    "for the output.",
                    name=name,
                    kind=tr(kind.title),
                    folder=folder,
                )


def _protect_other_formats(path: Path, name: str, parameter: Parameter, inputs: InputFiles) -> None:
    """A table, page or animation replaces no image, and no other format in an input folder.

    Which files a folder or a table of images leads to is known only later.
    """
    extensions = re.findall(r"\*(\.\w+)", parameter.file_filter)
    if not extensions or path.suffix.lower().startswith(tuple(extensions)):
        return
    if os.path.isfile(path) and (inputs.has_folder_of(path) or _is_image(path)):
        raise UserError(
            "{name} would overwrite {file}, which may be an input, with a file of another "
            "format. Choose a name that ends in {extension}.",
            name=name,
            file=path.name,
            extension=extensions[0],
        )


def _is_image(path: Path) -> bool:
    from .gdal_access import GdalError, open_dataset

    try:
        return bool(open_dataset(str(path)).GetDriver().ShortName != "XYZ")  # any numeric table
    except GdalError:
        return False


def _has_record(folder: Path, kind: _ResultFolder) -> bool:
    try:
        return kind.mark in (folder / kind.record).read_bytes()
    except OSError:
        return False


def _is_within(path: Path, folder: str | Path) -> bool:
    return _real(folder) in _real(path).parents


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))
