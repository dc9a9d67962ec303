"""Running a tool, and the job file that says which and with what. Standard library at import."""

from __future__ import annotations

import contextlib
import json
import sys
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..base.errors import UserError
from ..base.feedback import Feedback
from ..base.lazy_import import load
from ..base.naming import Naming, Reworded
from ..base.options import OUTPUT_KINDS, Options
from ..launch.environment import one_blas_thread
from ..methods.catalog import METHOD_IDS, method_info
from ..raster.overwriting import check_outputs
from .catalog import find_tool, parameter_names
from .faults import explained_faults
from .reporting.ending import WarningCount, log_verdict
from .tool import Results, Tool

JOB_FORMAT = "stfusion-job"
JOB_VERSION = 1


@dataclass(frozen=True)
class Job:
    """A tool's id and its values, by their lower-case names."""

    tool: str
    values: Mapping[str, Any]

    def to_json(self) -> str:
        job = {"tool": self.tool, "values": dict(self.values)}
        return json.dumps({"format": JOB_FORMAT, "version": JOB_VERSION, **job}, default=str)

    @classmethod
    def from_json(cls, text: str, name: str = "The job") -> Job:
        """The job in a job file's text. ``name`` is what messages call the file."""
        try:
            job = json.loads(text.lstrip("\ufeff"))
        except json.JSONDecodeError as error:
            raise UserError(
                "{name} is damaged at line {line}, column {column} ({reason}). Correct it there, "
                "or write it again. In JSON, a backslash in a path is written twice.",
                name=name,
                line=error.lineno,
                column=error.colno,
                reason=error.msg.removesuffix(" at").removesuffix(" starting"),
            ) from None
        except (ValueError, RecursionError):
            job = None
        if not isinstance(job, dict) or job.get("format") != JOB_FORMAT:
            raise UserError(
                '{name} is not a job file: it lacks "format": "{format}". Write one with '
                "--save-job.",
                name=name,
                format=JOB_FORMAT,
            )
        if isinstance(job.get("version"), (int, float)) and job["version"] > JOB_VERSION:
            raise UserError(
                "{name} was written by a newer version of this program. Update it.", name=name
            )
        for key, kind in (("version", (int, float)), ("tool", str), ("values", dict)):
            if not isinstance(job.get(key), kind):
                raise UserError(
                    '{name} is damaged: its "{key}" is missing or of the wrong type. Correct it, '
                    "or write it again.",
                    name=name,
                    key=key,
                )
        return cls(job["tool"], job["values"])

    def output_paths(self) -> list[str]:
        """Where the run writes, so that what it leaves unfinished can be cleared away."""
        outputs = [item for item in find_tool(self.tool).parameters if item.kind in OUTPUT_KINDS]
        return [str(self.values[item.name]) for item in outputs if self.values.get(item.name)]

    def run(self, feedback: Feedback | None = None) -> Results:
        return run_tool(self.tool, self.values, feedback)


def load_tool(tool_id: str) -> None:
    """Import what a run of this tool needs, ahead of the run."""
    load(find_tool(tool_id).runner)
    if tool_id in METHOD_IDS:
        load(method_info(tool_id).implementation)


def run_tool(tool_id: str, values: Mapping[str, Any], feedback: Feedback | None = None) -> Results:
    """Run a tool and return its outputs and results by name. Every failure is a UserError."""
    feedback = feedback or Feedback()
    tool = find_tool(tool_id)
    names = parameter_names(tool, Naming.of_caller(), values.values())
    feedback = Reworded(feedback, names)
    with names.applied():
        return _run(tool, tool.parse(values), feedback)


def _run(tool: Tool, options: Options, feedback: Feedback) -> Results:
    counted = WarningCount(feedback)
    with explained_faults(tool.id):
        runner = load(tool.runner)
        with _engine_settings(feedback):
            check_outputs(options)
            results: Results = runner(options, counted)
    log_verdict(tool, options, results, counted.count, feedback)
    feedback.on_progress(1)
    return results


@contextlib.contextmanager
def _engine_settings(feedback: Feedback) -> Iterator[None]:
    """Applied only where the runner has loaded GDAL: the set-up check runs without it."""
    with contextlib.ExitStack() as stack:
        if "osgeo.gdal" in sys.modules:
            from ..raster.file_layer import release_files
            from ..raster.gdal_access import bounded_cache, require_projections

            require_projections()
            stack.enter_context(bounded_cache())
            stack.callback(release_files)
            stack.enter_context(_announce_compilation(feedback))
            stack.enter_context(one_blas_thread())
        yield


@contextlib.contextmanager
def _announce_compilation(feedback: Feedback) -> Iterator[None]:
    from numba.core import event

    first = threading.Lock()

    class Announcer(event.Listener):
        def on_start(self, _: object) -> None:
            if first.acquire(blocking=False):
                feedback.info(
                    "Compiling the fast routines for this computer. It takes some seconds, and "
                    "happens only on the first run."
                )

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
