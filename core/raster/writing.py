"""A run's outputs: checked first, built out of sight, and put in place only when all are whole."""

from __future__ import annotations

import datetime
import errno
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Any

from .. import VERSION
from ..base.arrays import Array
from ..base.errors import UserError
from ..base.partials import make_staging_folder
from ..base.text import tr
from ..base.window import Window
from .encoding import Encoding
from .formats import convert, driver_for, try_format
from .gdal_access import GdalError
from .geotiff import OVERVIEWS_FROM, GeoTiff
from .grid import Grid
from .items import COMMON_NAME_ITEM, DATE_ITEM, VERSION_ITEM
from .overwriting import InputFiles
from .placing import keep_beside, put_in_place, stays_locked

__all__ = ["Encoding", "Outputs", "RasterOutput"]

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
_NEARLY_FULL_BYTES = 10 * 2**20


@dataclass(frozen=True)
class _Staged:
    name: str  # for messages
    path: Path
    folder: Path

    @property
    def draft(self) -> Path:
        return self.folder / self.path.name

    def failure(self, reason: object) -> UserError:
        """Call it while the draft still takes up its space."""
        if _is_full(self.folder):
            return UserError(
                "{name} could not be written to the end ({reason}). The disk is full: free some "
                "space or choose another folder.",
                name=self.name,
                reason=reason,
            )
        return UserError(
            "{name} could not be written to the end ({reason}). Try another folder. If that fails "
            "too, run 'Check set-up' (stfusion:checksetup).",
            name=self.name,
            reason=reason,
        )


def _is_full(folder: Path) -> bool:
    try:
        return shutil.disk_usage(folder).free < _NEARLY_FULL_BYTES
    except OSError:
        return False


class RasterOutput:
    """One raster being written. Each pixel is written at most once; the others are nodata."""

    def __init__(self, staged: _Staged, driver: str, geotiff: GeoTiff, encoding: Encoding) -> None:
        self._staged, self._driver, self._geotiff = staged, driver, geotiff
        self.encoding, self.layout = encoding, geotiff.layout

    @property
    def dataset(self) -> Any:
        """GDAL's dataset, for a colour table or category names. Do not keep it."""
        return self._geotiff.dataset

    def write(self, window: Window, values: Array) -> None:
        """Write (bands, rows, columns) values. What lies outside the grid is left out."""
        self.write_stored(window, self.encoding.encode(values))

    def write_stored(self, window: Window, stored: Array) -> None:
        """The same for numbers that are in ``encoding`` already."""
        with self.explained():
            self._geotiff.write(window, stored)

    def seal(self) -> None:
        """End GDAL's writing, so that packed blocks can be added to the file."""
        with self.explained():
            self._geotiff.close(finish=True)

    def close(self, *, finish: bool) -> None:
        with self.explained():
            self._geotiff.close(finish=finish)
            if finish and self._driver != "GTiff":
                geotiff = _geotiff_path(self._staged, self._driver)
                convert(geotiff, self._driver, self._staged.draft)
                shutil.rmtree(geotiff.parent)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """A failure to write becomes a UserError that names this output."""
        try:
            yield
        except (GdalError, OSError) as error:
            raise self._staged.failure(error) from None


def _geotiff_path(staged: _Staged, driver: str) -> Path:
    return staged.draft if driver == "GTiff" else staged.folder / "draft" / "draft.tif"


class Outputs:
    """The files that a ``with`` block writes. If it fails, none appears and earlier ones stay."""

    def __init__(
        self,
        input_paths: Iterable[Any] = (),
        threads: int = 1,
        overviews_from: int = OVERVIEWS_FROM,
    ) -> None:
        """No output may replace one of ``input_paths``. ``threads`` compress the rasters.

        A raster gets overviews if its longer side has ``overviews_from`` pixels.
        """
        self._threads, self._overviews_from = threads, overviews_from
        self._inputs = InputFiles(os.fspath(path) for path in input_paths if path)
        self._staged: list[_Staged] = []
        self._rasters: list[RasterOutput] = []

    def __enter__(self) -> Outputs:
        return self

    def file(self, path: str | Path, label: str) -> Path:
        """Where to write the file that will end up at ``path``."""
        return self._stage(Path(path), label).draft

    def holds(self, path: Path) -> bool:
        """Whether that file is one of these outputs."""
        return any(staged.path == Path(os.path.realpath(path)) for staged in self._staged)

    def protect(self, companion: Path, name: str) -> None:
        """Refuse the output ``name`` if a file that comes with it would replace an input."""
        self._inputs.protect(companion, name)

    def scratch(self, beside: str | Path, label: str) -> Path:
        """A folder for working files, which goes at the end even if the run is killed."""
        return self._stage(Path(f"{beside}.scratch"), label).folder

    def raster(
        self,
        path: str | Path,
        label: str,
        grid: Grid,
        band_names: Sequence[str],
        encoding: Encoding,
        date: datetime.date | str | None = None,
        metadata: Mapping[str, object] | None = None,
        common_names: Sequence[str] = (),
    ) -> RasterOutput:
        staged = self._stage(Path(path), label)
        driver = driver_for(staged.path, staged.name)
        encoding = encoding.with_nodata()
        draft = _geotiff_path(staged, driver)
        if driver != "GTiff":
            draft.parent.mkdir()
            trial = draft.parent / staged.path.name
            try_format(driver, trial, staged.name, grid, band_names, encoding)
            for companion in draft.parent.iterdir():
                self._inputs.protect(staged.path.with_name(companion.name), staged.name)
        items = {**(metadata or {}), VERSION_ITEM: VERSION, DATE_ITEM: date}
        texts = {key: str(value) for key, value in items.items() if value is not None}
        try:
            geotiff = GeoTiff(
                str(draft), grid, band_names, encoding, texts, self._threads, self._overviews_from
            )
        except GdalError as error:
            raise staged.failure(error) from None
        for number, name in enumerate(common_names, 1):
            if name[:1].isalpha():
                geotiff.dataset.GetRasterBand(number).SetMetadataItem(COMMON_NAME_ITEM, name)
        self._rasters.append(RasterOutput(staged, driver, geotiff, encoding))
        return self._rasters[-1]

    def _stage(self, path: Path, label: str) -> _Staged:
        name = f"{label} ({path})"
        path = Path(os.path.realpath(path))
        self._inputs.protect(path, name)
        for other in self._staged:
            if other.path == path:
                raise UserError(
                    "{name} and {other} are the same file. Give each its own name.",
                    name=name,
                    other=other.name,
                )
        try:
            if path.exists() and not path.is_file():
                raise UserError("{name} is a folder or a device. Give a file's name.", name=name)
            if path.exists() and not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            if stays_locked(path):
                raise UserError(
                    "{name} is open in a program, so it cannot be replaced. Close it there or "
                    "remove its layer, or choose another name.",
                    name=name,
                )
            path.parent.mkdir(parents=True, exist_ok=True)
            self._staged.append(_Staged(name, path, make_staging_folder(path)))
        except OSError as error:
            raise UserError(
                "{name} cannot be written ({reason}). Choose a folder that you may write to and "
                "that has free space.",
                name=name,
                reason=error.strerror,
            ) from None
        return self._staged[-1]

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            while error is None and self._rasters:
                self._rasters.pop().close(finish=True)
            if error is None:
                _put_all_in_place(self._staged)
            elif isinstance(error, OSError) and error.errno in _NO_ROOM and self._staged:
                raise self._staged[-1].failure(error.strerror) from None
        finally:
            for raster in self._rasters:
                raster.close(finish=False)
            for staged in self._staged:
                shutil.rmtree(staged.folder, ignore_errors=True)


def _put_all_in_place(outputs: Sequence[_Staged]) -> None:
    """Move the finished outputs to their names.

    One that cannot take its place does not hold up the others, and is not lost.

    The run still fails, because a script or model would go on to read the earlier file.
    """
    problems = []
    for staged in outputs:
        try:
            if staged.draft.exists():
                put_in_place(staged.draft, staged.path)
        except OSError as error:
            problems.append(_keep(staged, error))
    if problems:
        raise UserError("{message}", message=" ".join(problems))


def _keep(staged: _Staged, error: OSError) -> str:
    try:
        kept = keep_beside(staged.draft, staged.path)
    except OSError:
        return str(staged.failure(error.strerror or error))
    return tr(
        "{name} cannot be replaced ({reason}), so it is as it was, and the finished result is kept "
        "as {kept}. Close the earlier file in other programs. Then rename the new one, or run "
        "again.",
        name=staged.name,
        reason=error.strerror or error,
        kept=kept,
    )
