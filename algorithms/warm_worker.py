"""The one worker that this QGIS keeps between runs."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsApplication, QgsFeedback

from ..core.base.errors import UserError
from ..core.base.naming import NAMING_VARIABLE
from ..core.launch.environment import HOME_VARIABLE
from ..core.launch.selection import trusted_interpreters
from ..core.launch.standby import Standby
from .host import naming, this_qgis
from .proxy import proxy_variables

STANDBY = Standby()


def use_profile_folder() -> None:
    profile = Path(QgsApplication.qgisSettingsDirPath())
    os.environ.setdefault(HOME_VARIABLE, str(profile / "stfusion"))


def worker_variables(proxy: Mapping[str, str]) -> dict[str, str]:
    """For the environment of a worker. One that waits is used again only if they are the same."""
    return {**proxy, NAMING_VARIABLE: naming().value}


def start_early(tool: str) -> None:
    """Let the worker load the engine on one core while QGIS finishes its start on another."""
    use_profile_folder()
    proxy = proxy_variables()
    with contextlib.suppress(UserError):  # the run will say it
        for interpreter in trusted_interpreters(this_qgis(proxy, QgsFeedback()))[:1]:
            STANDBY.start(tool, interpreter, worker_variables(proxy))
