"""The files behind what GDAL opens: subdatasets, archive members, headers, VRT sources."""

from __future__ import annotations

import os
import re
from pathlib import Path

from .gdal_access import GdalError, checked, open_dataset

_WRAPPED = re.compile(
    r'[A-Z0-9_]{3,}:.*?"([^"]+)".*|vrt://([^?]+).*|(?:NETCDF|HDF5|GPKG):(.+):[^:]+'
)
# Other formats may draw on files elsewhere.
_SELF_CONTAINED = (".tif", ".tiff", ".jp2", ".hdf", ".h5", ".nc")
_ARCHIVE = re.compile(r"/vsi(?:zip|tar|gzip)/\{?(.+?\.(?:zip|tar\.gz|tar|tgz|gz))(?:\}|/|$)", re.I)


def container(source: str) -> str:
    """The file that holds a subdataset or a view; an ordinary path as it is."""
    match = _WRAPPED.fullmatch(source)
    return container(next(filter(None, match.groups()))) if match else source


def file_name(source: str) -> str:
    return re.split(r"[/\\]", container(source).rstrip("/\\"))[-1]


def subdataset_name(source: str) -> str:
    """The last part of a subdataset's or variable's name; empty for an ordinary path."""
    if container(source) == source or source.startswith("vrt://"):
        return ""
    return re.split(r"[:/]", source)[-1].strip('"')


def on_disk(source: str) -> str:
    """The file or archive on disk that a source is read from."""
    path = container(source)
    archive = _ARCHIVE.match(path)
    return archive[1] if archive else path


def absolute(source: str) -> str:
    """The source as another process, in another folder, can open it."""
    path = on_disk(source)
    return source.replace(path, os.path.abspath(path), 1) if os.path.exists(path) else source


def source_names(source: str) -> list[str]:
    """The source, and what GDAL lists as its parts."""
    names = [source.split("|layername=")[0]]
    try:
        dataset = open_dataset(source)
        with checked(strict=False):
            names += dataset.GetFileList() or []
    except GdalError:
        pass  # not a raster: the path itself is all there is
    return names


def all_sources(source: str) -> set[str]:
    """The source and all that it draws on, through any number of virtual rasters."""
    waiting, found = [source], {source}
    while waiting:
        name = waiting.pop()
        if not container(name).lower().endswith(_SELF_CONTAINED):
            new = set(source_names(name)) - found
            found |= new
            waiting += new
    return found


def source_files(source: str) -> list[Path]:
    """Every file that reading a source may touch."""
    return [Path(path) for path in map(on_disk, source_names(source)) if os.path.isfile(path)]
