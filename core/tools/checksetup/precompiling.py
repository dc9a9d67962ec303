"""Compiling every routine ahead of its first use, by running each tool on a tiny scene.

Only a real run reaches each kernel with the very types of array that it will get later.
"""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...base.errors import UserError
from ...base.feedback import Feedback, Forwarding
from ...base.text import tr
from ...launch.interpreter import Interpreter
from ...launch.launcher import run_job
from ...launch.standby import Standby
from ...methods.catalog import METHOD_IDS
from ..catalog import find_tool
from ..jobs import Job

PRECOMPILED = (
    *METHOD_IDS,
    "coregister",
    "report",
    "timeseries",
    "fieldcurves",
    "phenology",
    "events",
    "composite",
)
# Large enough that a series compresses its own blocks.
_SCENE = {"width": 216, "height": 216, "bands": 3, "ratio": 8, "dates": 9, "fine_every": 2}


def precompile(
    interpreter: Interpreter, feedback: Feedback, tools: Sequence[str] = PRECOMPILED
) -> None:
    """Run each tool once. One that fails is skipped: it will say why when it is really run."""
    standby, steps = Standby(), ("sampledata", *tools)
    with tempfile.TemporaryDirectory(prefix="stfusion-") as folder:
        offered: dict[str, Any] = {**_SCENE, "output_folder": str(Path(folder, "sample"))}
        try:
            for index, tool in enumerate(steps):
                feedback.info("Compiling for: {tool}", tool=tr(find_tool(tool).name))
                step = _Silent(feedback.part(index / len(steps), (index + 1) / len(steps)))
                try:
                    results = run_job(_job(tool, offered), step, [interpreter], standby=standby)
                except UserError as error:
                    feedback.on_message(str(error), False)
                    continue
                if tool == "sampledata":
                    offered = _offers(results, Path(folder))
        finally:
            standby.release()


def _offers(sample: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A value for every parameter that some precompiled tool needs."""
    series = str(folder / "series")
    return {
        **sample,
        **dict.fromkeys(("fine", "predicted"), sample["fine_1"]),
        "coarse": sample["coarse_1"],
        "reference": sample["truth"],
        "output_folder": series,
        "series_folder": series,
        "output": str(folder / "output.tif"),
        "report": str(folder / "report.html"),
        "table": str(folder / "table.csv"),
    }


def _job(tool: str, offered: Mapping[str, Any]) -> Job:
    names = {parameter.name for parameter in find_tool(tool).parameters}
    if tool == "timeseries":
        names.remove("table")  # an input there
        offered = {**offered, "uncertainty": True}
    if tool == "composite":
        offered = {**offered, "output_folder": f"{offered['output_folder']}-composites"}
    return Job(tool, {name: value for name, value in offered.items() if name in names})


class _Silent(Forwarding):
    """Drops the messages, since what a tool says of the made-up scene is of no use."""

    def on_message(self, text: str, warning: bool) -> None:
        pass
