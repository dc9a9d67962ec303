"""The record of a folder's last run, with which the same run again reads no image.

It holds the options, the size and time of every file that was read or written, and what the run
said and returned.
"""

from __future__ import annotations

import contextlib
import os
import re
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...base.feedback import Feedback, Forwarding
from ...base.memo import Store
from ...base.naming import Naming
from ...base.text import language
from ...raster.overwriting import SERIES_FILES
from ...raster.paths import all_sources, on_disk
from ...raster.placing import SIDECARS
from ..tool import Results
from .definition import SeriesOptions
from .recipes import fingerprint

_Stamps = dict[str, tuple[int, ...]]  # by path: the size, and the times of writing and of change


class LastRun(Forwarding):
    """As feedback, it keeps the log of the run that it is to record."""

    def __init__(
        self, options: SeriesOptions, folder: Path, store: Store, feedback: Feedback
    ) -> None:
        super().__init__(feedback)
        self._store = store
        self._options, self._folder, self._started = options, folder, time.time_ns()
        self._lines: list[tuple[str, bool]] = []
        settings = {item.name: value for item, value in options.settings()} | {"threads": None}
        self._key = fingerprint(language(), Naming.of_caller(), os.getcwd(), folder, settings)
        asked = options.output_paths().items()
        self._others = [os.path.abspath(path) for name, path in asked if name != "output_folder"]

    def on_message(self, text: str, warning: bool) -> None:
        self._lines.append((text, warning))
        super().on_message(text, warning)

    def repeat(self) -> Results | None:
        """If nothing has changed since the last run: log as it did, and return its results."""
        run = self._store.get(self._key)
        try:
            if not run or run["files"] != fingerprint(
                self._inputs(**run["watched"]), self._outputs()
            ):
                return None
        except OSError:
            return None
        for text, warning in run["log"]:
            self.receiver.on_message(text, warning)
        return dict(run["results"])

    def save(
        self, results: Results, plan: str, opened: Iterable[str], unread: Iterable[str]
    ) -> None:
        """Record a run that made every date. ``plan`` is what a repetition says of its plan.

        ``opened`` are the sources that GDAL was given, and ``unread`` the files that were skipped.
        """
        sources = {it for it in opened if not it.startswith("/vsimem/") and not self._is_own(it)}
        given = [_file_of(path) for path in self._options.input_paths()]
        files = sources.union(*map(all_sources, {on_disk(it): it for it in sources}.values()))
        if not all(map(os.path.exists, [*given, *map(_file_of, files)])):
            return  # an address or a database may change unseen
        watched = {
            "given": given,
            "folders": sorted({os.path.dirname(_file_of(file)) for file in (*files, *unread)}),
        }
        planned = results["plan"].splitlines()
        log = [(plan, False) if text == planned[0] else (text, kind) for text, kind in self._lines]
        with contextlib.suppress(OSError):  # the results are whole without it
            inputs, now = self._inputs(**watched), time.time_ns()
            if any(self._started <= at <= now for _, *times in inputs.values() for at in times):
                return  # it may have been read before it changed
            run = {
                "watched": watched,
                "files": fingerprint(inputs, self._outputs()),
                "log": [line for line in log if line[0] not in planned[1:]],
                "results": results | {"plan": plan},
            }
            self._store.put(self._key, run)

    def _inputs(self, given: list[str], folders: list[str]) -> _Stamps:
        """All below the given folders, the given files with their side files, and the folders'."""
        paths = [entry.path for folder in folders for entry in _entries(folder)]
        for path in given:
            stem = os.path.splitext(os.path.basename(path))[0]
            beside = (it.path for it in _entries(os.path.dirname(path)) if it.name.startswith(stem))
            paths += _below(path) if os.path.isdir(path) else beside
        # Merely reading a GeoPackage touches its -shm file.
        return _stamps(it for it in set(paths) if not (self._is_own(it) or it.endswith("-shm")))

    def _outputs(self) -> _Stamps:
        own = [path for path in _below(str(self._folder)) if self._is_own(path)]
        own += [path for other in self._others for path in _below(other)]
        return _stamps(path for path in own if not path.endswith(SIDECARS))  # QGIS adds those

    def _is_own(self, path: str) -> bool:
        """Whether it is one of this run's outputs or working files."""
        if path in self._others:
            return True
        name = path.removeprefix(f"{self._folder}{os.sep}").replace(os.sep, "/")
        return name != path.replace(os.sep, "/") and bool(
            re.fullmatch(rf"\..*|{SERIES_FILES}", name)
        )


def _file_of(source: str) -> str:
    return os.path.abspath(on_disk(source.split("|")[0]))


def _entries(folder: str) -> list[os.DirEntry[str]]:
    """Without hidden ones, which are no inputs."""
    if not os.path.isdir(folder):
        return []
    with os.scandir(folder) as entries:
        return [entry for entry in entries if not entry.name.startswith(".")]


def _below(top: str) -> Iterator[str]:
    """A file itself, or the files below a folder. Links are followed, each place once."""
    waiting, seen = [top], set()
    while waiting:
        if not os.path.isdir(path := waiting.pop()):
            yield path
        elif (place := os.path.realpath(path)) not in seen:
            seen.add(place)
            waiting += sorted(entry.path for entry in _entries(path))


def _stamps(paths: Iterable[str]) -> _Stamps:
    found = {path: os.stat(path) for path in paths if os.path.isfile(path)}
    return {path: (it.st_size, it.st_mtime_ns, it.st_ctime_ns) for path, it in found.items()}
