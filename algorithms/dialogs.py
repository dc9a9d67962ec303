"""What an algorithm must know of Processing's dialogs, which tell it nothing."""

from __future__ import annotations

import inspect
import time
from typing import Any

from qgis.core import QgsProcessingOutputHtml
from qgis.PyQt.QtCore import QCoreApplication, QThread
from qgis.PyQt.QtWidgets import QApplication, QCheckBox

from ..core.base.text import tr
from .host import is_desktop


def running_batch() -> Any:
    """The batch dialog that is now at work, or None."""
    return next(filter(_load_box, _running_dialogs()), None)


def has_own_dialog(algorithm_id: str) -> bool:
    """Whether a dialog of this algorithm is at work. Its results then go only to the log."""
    return any(dialog.algorithm().id() == algorithm_id for dialog in _running_dialogs())


def _running_dialogs() -> list[Any]:
    if not is_desktop() or QThread.currentThread() != QCoreApplication.instance().thread():
        return []
    dialogs = (item for item in QApplication.topLevelWidgets() if hasattr(item, "cancelButton"))
    return [
        item for item in dialogs if hasattr(item, "algorithm") and item.cancelButton().isEnabled()
    ]


def shortened(value: Any) -> Any:
    """A dialog quotes every result after the verdict, which a long text would bury."""
    if isinstance(value, str) and "\n" in value:
        return tr("{count} lines, not repeated here", count=value.count("\n") + 1)
    return value


def wants_layers(batch: Any) -> bool:
    """Whether "Load layers on completion" is ticked. QGIS applies it only to single rasters."""
    return bool(_load_box(batch).isChecked())


def _load_box(dialog: Any) -> Any:
    return dialog.findChild(QCheckBox, "checkLoadLayersOnCompletion")


def allow_pages(batch: Any) -> None:
    """Let this dialog list HTML results.

    That of QGIS 3.22 gives the Results Viewer no time for them, and ends in a TypeError.
    """
    from processing.core.ProcessingResults import resultsList

    def list_pages(results: dict[str, Any], number: int) -> None:
        algorithm = batch.algorithm()
        for output in algorithm.outputDefinitions():
            if isinstance(output, QgsProcessingOutputHtml) and results.get(output.name()):
                name, page = f"{output.description()} [{number}]", results[output.name()]
                resultsList.addResult(algorithm.icon(), name, time.localtime(), page)

    timestamp = inspect.signature(resultsList.addResult).parameters.get("timestamp")
    if timestamp and timestamp.default is timestamp.empty:
        batch.loadHTMLResults = list_pages
