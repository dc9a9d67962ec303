"""This QGIS as the launcher needs to know it: its version, its data folders and its network."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping

import qgis.utils
from qgis.core import Qgis, QgsApplication, QgsBlockingNetworkRequest, QgsFeedback, QgsProjUtils
from qgis.PyQt.QtCore import QT_VERSION_STR, QUrl
from qgis.PyQt.QtNetwork import QNetworkRequest

from ..core.base.errors import Cancelled
from ..core.base.naming import Naming
from ..core.launch.host import Host
from ..core.launch.interpreter import find_interpreters


def is_desktop() -> bool:
    """Whether this is QGIS's window, and not qgis_process or a script of its own."""
    return bool(QgsApplication.platform() == "desktop" and qgis.utils.iface)


def naming() -> Naming:
    return Naming.LABEL if is_desktop() else Naming.ID


def this_qgis(proxy_variables: Mapping[str, str], feedback: QgsFeedback) -> Host:
    python = sys.version.split()[0]
    return Host(
        f"{Qgis.version()}, Qt {QT_VERSION_STR}, Python {python}",
        find_interpreters(data_variables()),
        proxy_variables,
        lambda address: _fetch(address, feedback),
    )


def data_variables() -> dict[str, str]:
    """Where PROJ's and GDAL's data are. On macOS, QGIS tells only its own process."""
    bundled = QgsApplication.pkgDataPath()
    gdal, osr = sys.modules.get("osgeo.gdal"), sys.modules.get("osgeo.osr")
    variables = {}
    searched = [*((osr.GetPROJSearchPaths() or []) if osr else []), *QgsProjUtils.searchPaths()]
    searched.append(os.path.join(bundled, "proj"))
    folders = [path for path in os.pathsep.join(searched).split(os.pathsep) if os.path.isdir(path)]
    if any(os.path.isfile(os.path.join(folder, "proj.db")) for folder in folders):
        # PROJ changed the variable's name in 9.1.
        variables["PROJ_DATA"] = variables["PROJ_LIB"] = os.pathsep.join(dict.fromkeys(folders))
    for name in ("GDAL_DATA", "GDAL_DRIVER_PATH"):
        if gdal and gdal.GetConfigOption(name):
            variables[name] = gdal.GetConfigOption(name)
    is_known = os.path.isdir(variables.get("GDAL_DATA") or os.environ.get("GDAL_DATA", ""))
    if not is_known and os.path.isdir(os.path.join(bundled, "gdal")):
        variables["GDAL_DATA"] = os.path.join(bundled, "gdal")
    return variables


def _fetch(address: str, feedback: QgsFeedback) -> bytes:
    """Through QGIS, so that its proxy and the certificates that it trusts apply."""
    request = QgsBlockingNetworkRequest()
    status = request.get(QNetworkRequest(QUrl(address)), True, feedback)
    if feedback.isCanceled():
        raise Cancelled
    if status != QgsBlockingNetworkRequest.ErrorCode.NoError:
        raise OSError(request.errorMessage())
    return bytes(request.reply().content())
