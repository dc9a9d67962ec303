"""Where a run's processor time goes. As a program it takes a tool and its values, as JSON."""

from __future__ import annotations

import collections
import contextlib
import json
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, Callable
from unittest import mock

from numba.core.dispatcher import Dispatcher

from stfusion.core.raster.encoding import Encoding
from stfusion.core.raster.file_layer import FileLayer
from stfusion.core.raster.geotiff import GeoTiff
from stfusion.core.tools.fusion import run as fusion
from stfusion.core.tools.jobs import run_tool

STAGES = ("Matching", "Learning", "Reading", "Kernels", "Other arrays", "Compressing")


class Stopwatch(contextlib.ExitStack):
    """Times functions by wrapping them, until its ``with`` block ends."""

    def __init__(self) -> None:
        super().__init__()
        self.seconds: dict[str, float] = collections.defaultdict(float)
        self._lock, self._in_stage = threading.Lock(), False

    def watch(self, owner: object, name: str, label: str, *, is_stage: bool = False) -> None:
        """A stage takes the time of all threads, and whatever it calls counts for nothing else."""
        function: Callable[..., Any] = getattr(owner, name)
        clock = time.process_time if is_stage else time.thread_time

        def timed(*arguments: Any, **keywords: Any) -> Any:
            if self._in_stage:
                return function(*arguments, **keywords)
            self._in_stage, start = is_stage, clock()
            try:
                return function(*arguments, **keywords)
            finally:
                self._in_stage = False
                with self._lock:
                    self.seconds[label] += clock() - start

        setattr(owner, name, timed)
        self.callback(setattr, owner, name, function)

    def watch_kernels(self, label: str = "") -> None:
        """Each under its own name, or all under ``label``. They must have run once already."""
        for module, name in _kernels():
            self.watch(module, name, label or name)


def _kernels() -> Iterator[tuple[object, str]]:
    for module in [item for name, item in sys.modules.items() if name.startswith("stfusion.")]:
        yield from ((module, n) for n, item in vars(module).items() if isinstance(item, Dispatcher))


def stages(tool: str, values: dict[str, Any]) -> list[float]:
    run_tool(tool, values)
    # GDAL's own threads cannot be watched, so the writer does all the compressing here.
    with Stopwatch() as watch, mock.patch.object(fusion, "thread_count", return_value=1):
        watch.watch(fusion, "open_fusion", "Matching", is_stage=True)
        watch.watch(fusion, "fit_method", "Learning", is_stage=True)
        watch.watch(FileLayer, "read", "Reading")
        watch.watch_kernels("Kernels")
        for owner, name in ((Encoding, "encode"), (GeoTiff, "write"), (GeoTiff, "close")):
            watch.watch(owner, name, "Compressing")
        start = time.process_time()
        run_tool(tool, values)
        watch.seconds["Other arrays"] = time.process_time() - start - sum(watch.seconds.values())
    return [watch.seconds[stage] for stage in STAGES]


if __name__ == "__main__":
    print(json.dumps(stages(sys.argv[1], json.loads(sys.argv[2]))))
