"""How an algorithm shows in the toolbox: its icon, group and help panel."""

from __future__ import annotations

import html
from collections.abc import Iterable
from pathlib import Path

from ..core.base.groups import Group
from ..core.base.naming import ParameterNames
from ..core.base.text import tr
from ..core.tools.catalog import parameter_names
from ..core.tools.tool import Tool
from .host import naming

_ICONS = Path(__file__).resolve().parents[1] / "icons"


def names_for(tool: Tool, given: Iterable[object] = ()) -> ParameterNames:
    return parameter_names(tool, naming(), given)


def icon_path(*names: str) -> str:
    """The first of these icons that exists, or else the plugin's."""
    paths = (_ICONS / f"{name}.svg" for name in names)
    return str(next((path for path in paths if path.exists()), _ICONS / "stfusion.svg"))


def group_id(group: Group) -> str:
    return group.name.lower().replace("_", "")


def group_name(group: Group) -> str:
    return numbered(list(Group).index(group), tr(group.value))


def numbered(position: int, name: str) -> str:
    """The toolbox sorts groups by name, so a number is the only way to order them."""
    return f"{position + 1}. {name}"


def help_panel(paragraphs: Iterable[str]) -> str:
    """QGIS reads the help as HTML with a paragraph to each line; qgis_process prints it as is."""
    return "\n".join(html.escape(text, quote=False) for text in paragraphs if text)


def tool_help(tool: Tool) -> str:
    paragraphs = names_for(tool)(tr(tool.help)).split("\n")
    paragraphs.append(
        tr("Rest the pointer on a parameter to read about it. The Help button opens the manual.")
    )
    if tool.citation:
        paragraphs.extend(tr("Please cite: {citation}", citation=tool.citation).split("\n"))
    return help_panel(paragraphs)
