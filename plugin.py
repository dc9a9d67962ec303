"""The plugin as QGIS sees it: it adds a Processing provider and a dock, and takes them away."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING

import qgis.utils
from qgis.core import QgsApplication
from qgis.PyQt import sip

from .core.base.text import LANGUAGE_VARIABLE, set_language

if TYPE_CHECKING:
    from .dock.menu import CurveMenu
    from .provider.provider import Provider


class Plugin:
    def __init__(self) -> None:
        self._menu: CurveMenu | None = None
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is not None:
            return
        set_language(os.environ.get(LANGUAGE_VARIABLE) or _interface_language())
        _anticipate_command()
        from .provider.provider import Provider  # only now, while a worker starts on another core

        self._provider = Provider()
        if QgsApplication.processingRegistry().addProvider(self._provider):
            self._provider.add_example_models()

    def initGui(self) -> None:
        from .dock.menu import CurveMenu

        self.initProcessing()
        self._menu = CurveMenu(qgis.utils.iface)

    def unload(self) -> None:
        if self._menu is not None:
            self._menu.remove()
            self._menu = None
        # When QGIS quits, the registry may have deleted the provider already.
        if self._provider is not None and not sip.isdeleted(self._provider):
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self._provider = None
        _release_worker()
        _forget_modules()


def _anticipate_command() -> None:
    """The arguments of ``qgis_process run stfusion:TOOL`` say that a worker will be needed."""
    arguments = QgsApplication.arguments()
    for verb, name in zip(arguments, arguments[1:]):
        provider, _, tool = name.partition(":")
        if (verb, provider) == ("run", "stfusion") and tool != "checksetup":
            from .algorithms.warm_worker import start_early

            start_early(tool)


def _release_worker() -> None:
    from .algorithms.warm_worker import STANDBY

    STANDBY.release()


def _forget_modules() -> None:
    """QGIS forgets only some of them, so an upgrade would mix old code with new."""
    for name in [name for name in sys.modules if name.partition(".")[0] == __package__]:
        del sys.modules[name]


def _interface_language() -> str:
    """The language of QGIS's own menus. Only ``translation`` knows of ``qgis --lang``."""
    application = QgsApplication.instance()
    in_use = application.translation() if hasattr(application, "translation") else ""
    return str(in_use or QgsApplication.locale())
