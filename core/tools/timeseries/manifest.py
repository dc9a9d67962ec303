"""The record, in the output folder, of what each image was made from."""

from __future__ import annotations

import json
import math
import re
from pathlib import Path
from typing import Any

from ... import VERSION
from ...base.errors import UserError
from ...raster.gdal_access import GdalError, checked, open_dataset
from ...raster.items import SERIES_ITEM
from ...raster.writing import Outputs

FORMAT = "stfusion-series"
FORMAT_VERSION = 1
MANIFEST_NAME = "manifest.json"
SUMMARY_NAME = "summary.html"
OBSERVED_FOLDER = "observed"
_FILE_NAMES = {
    "output": "fused_{}.tif",
    "uncertainty": "uncertainty_{}.tif",
    "observed": OBSERVED_FOLDER + "/{}.tif",
}


class Manifest:
    """``dates`` has an entry for each image that some run finished, by its date as YYYY-MM-DD.

    ``validations`` has the scores of each fine date that was left out, which need have no image.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / MANIFEST_NAME
        self.about: dict[str, Any] = {}  # the latest run's settings and skipped files
        self.dates, self.validations = _read(self.path) if self.path.exists() else ({}, {})
        # It is saved often, so a long series cannot afford to encode all every time.
        self._texts = {date: _encoded(entry, 2) for date, entry in self.dates.items()}

    def path_of(self, date: object, name: str = "output") -> Path:
        return self.path.parent / _key(date, name)

    def is_current(self, date: object, name: str, fingerprint: str) -> bool:
        """Whether the file is there, whole, and made by this recipe."""
        entry, path = self.dates.get(str(date), {}), self.path_of(date, name)
        return (
            entry.get("fingerprint") == fingerprint
            and path.is_file()
            and entry["files"].get(_key(date, name)) == path.stat().st_size
            and _fingerprint_in(path) == fingerprint
        )

    def require_own(self, date: object, name: str) -> None:
        """Refuse to replace a file that no series wrote. A damaged one of this series may go."""
        path = self.path_of(date, name)
        if path.exists():
            found = _fingerprint_in(path)
            is_listed = _key(date, name) in self.dates.get(str(date), {}).get("files", {})
            if not found and not (found is None and is_listed):
                raise foreign_file(path)

    def record(self, date: object, names: list[str], entry: dict[str, Any]) -> None:
        """Note the files that were just written. Others of that date no longer belong to them.

        It lasts only once the manifest is saved.
        """
        paths = {name: self.path_of(date, name) for name in _FILE_NAMES}
        for name, path in paths.items():
            if name not in names and path.exists() and _fingerprint_in(path):
                path.unlink()
        sizes = {_key(date, name): paths[name].stat().st_size for name in names}
        scores = self.validations.get(str(date))
        self._keep(str(date), {"files": sizes, **entry, "validation": scores})

    def record_validation(self, date: object, scores: dict[str, Any]) -> None:
        self.validations[str(date)] = scores
        if str(date) in self.dates:
            self._keep(str(date), {**self.dates[str(date)], "validation": scores})
        self.save()

    def _keep(self, date: str, entry: dict[str, Any]) -> None:
        self.dates[date], self._texts[date] = entry, _encoded(entry, 2)

    def save(self) -> None:
        head = {"format": FORMAT, "version": FORMAT_VERSION, "program": VERSION, **self.about}
        head["other_validations"] = {
            date: scores for date, scores in self.validations.items() if date not in self.dates
        }
        dates = ",\n".join(f'  "{date}": {text}' for date, text in sorted(self._texts.items()))
        text = _encoded(head, 0).removesuffix("\n}") + f',\n "dates": {{\n{dates}\n }}\n}}\n'
        with Outputs() as outputs:
            # A file name need not be valid Unicode.
            outputs.file(self.path, "OUTPUT_FOLDER").write_text(text, "utf-8", "replace")


def _key(date: object, name: str) -> str:
    """A file's path within the folder."""
    return _FILE_NAMES[name].format(date)


def foreign_file(path: Path) -> UserError:
    return UserError(
        "{path} was not written by a time series, so it will not be replaced. Move it, or choose "
        "another OUTPUT_FOLDER.",
        path=path,
    )


def _fingerprint_in(path: Path) -> str | None:
    """Empty for an image of someone else's; None for a file that cannot be opened."""
    try:
        with checked(strict=False):
            return open_dataset(str(path)).GetMetadataItem(SERIES_ITEM) or ""
    except GdalError:
        return None


def _read(path: Path) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
    try:
        content = json.loads(path.read_bytes())
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise foreign_file(path)
        if content["version"] > FORMAT_VERSION:
            raise UserError(
                "{path} was written by a newer version of this program. Update it, or choose "
                "another OUTPUT_FOLDER.",
                path=path,
            )
        dates = {date: _checked(date, entry) for date, entry in content["dates"].items()}
        scores = {date: entry.get("validation") for date, entry in dates.items()}
        scores = content.get("other_validations", {}) | scores
        return dates, {date: _checked_scores(own) for date, own in scores.items() if own}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise UserError(
            "{path} is damaged. Delete it to make the whole series again, or choose another "
            "OUTPUT_FOLDER.",
            path=path,
        ) from None


def _checked(date: str, entry: dict[str, Any]) -> dict[str, Any]:
    """An entry, if all that a run reads from it is there."""
    numbers = [entry["missing"], *entry["means"], *entry["files"].values()]
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", date):
        raise ValueError(date)
    _require_kinds([entry["fingerprint"], *entry.get("warnings", [])], numbers)
    return entry


def _checked_scores(scores: dict[str, Any]) -> dict[str, Any]:
    _require_kinds([scores["fingerprint"]], [*scores["measures"].values(), *scores["rmse_by_band"]])
    return scores


def _require_kinds(texts: list[Any], numbers: list[Any]) -> None:
    if not (
        all(isinstance(text, str) for text in texts)
        and all(number is None or isinstance(number, (int, float)) for number in numbers)
    ):
        raise TypeError(texts, numbers)


def _encoded(value: dict[str, Any], depth: int) -> str:
    text = json.dumps(_without_nan(value), indent=1, ensure_ascii=False)
    return text.replace("\n", "\n" + " " * depth)


def _without_nan(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
