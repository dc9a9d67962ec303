"""Calling QGIS's command."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Mapping
from typing import Any

# Debian's wrapper passes a flag that the program does not know.
PROGRAM = "qgis_process.bin" if shutil.which("qgis_process.bin") else "qgis_process"


def call(*arguments: str, environment: Mapping[str, str]) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [PROGRAM, *arguments],
        env={**os.environ, "QT_QPA_PLATFORM": "offscreen", **environment},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )


def enable(plugin: str, environment: Mapping[str, str]) -> None:
    """Its status is no guide, since a plugin that is already enabled counts as a failure."""
    call("plugins", "enable", plugin, environment=environment)


def run(algorithm: str, environment: Mapping[str, str], **parameters: object) -> dict[str, Any]:
    """Run one of the plugin's algorithms, show its log, and return its results."""
    values = [f"{name}={value}" for name, value in parameters.items()]
    done = call("run", f"stfusion:{algorithm}", "--json", "--", *values, environment=environment)
    if done.returncode:
        sys.exit(f"stfusion:{algorithm} failed.\n{done.stdout}{done.stderr}")
    answer = json.loads(done.stdout[done.stdout.index("{") :])
    # The levels come apart, and the last lines of the log speak of the warnings above them.
    for level, label in (("warning", "Warning: "), ("info", "")):
        for line in answer.get("log", {}).get(level, []):
            print(textwrap.indent(label + line, "    "), flush=True)
    return dict(answer["results"])
