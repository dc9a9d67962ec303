"""The tool that finds when something sudden happened."""

from __future__ import annotations

from ...base.groups import Group
from ...base.options import Kind, Options, group, option, option_set, same_as
from ...base.text import tr
from ...running.options import RunOptions
from ..analysis.options import (
    TABLE_FORMATS,
    SeriesChoice,
    check_curve_outputs,
    id_field_option,
    inner_buffer_option,
    layer_option,
)
from ..result_layer import Look, ResultLayer
from ..tool import Result, Results, Tool


@option_set
class EventOptions(Options):
    series: SeriesChoice = group(SeriesChoice)
    direction: str = option(
        "down",
        "Direction of the change",
        "NDVI falls at a harvest, mowing, burn, clearing or flood. A water index rises at a flood.",
        choices={"down": "Down", "up": "Up", "both": "Down or up"},
    )
    fields: str | None = option(
        None,
        "Fields",
        "Polygons or points. Each then gets the events of its mean curve, and all other pixels "
        "get no data.",
        Kind.VECTOR,
        points=True,
    )
    id_field: str | None = id_field_option()
    inner_buffer: float = inner_buffer_option()
    min_change: float = option(
        0.0,
        "Least change of an event (0 chooses)",
        "In the unit of the values. Left at 0, it is 0.15 for an index and 0.1 for reflectance, "
        "or 1500 and 1000 for those × 10000, and a quarter less in a series fused with coarse "
        "images. A noisy curve needs more, which is found for each.",
        minimum=0,
        advanced=True,
    )
    events: int = option(
        0,
        "Most events to keep (0 keeps all)",
        "The largest are kept, in order of time, and confirmed ones before the others.",
        minimum=0,
        maximum=100,
        advanced=True,
    )
    max_gap: int = option(
        24,
        "Longest gap to trust (days)",
        "A change between two values further apart than this may have been gradual, and is not "
        "confirmed.",
        minimum=1,
        maximum=366,
        advanced=True,
    )
    threads: int = same_as(RunOptions, "threads")
    output: str | None = option(
        None,
        "Events",
        "The bands date, earliest and latest (days of the year), change, confirmed and count. A "
        "second event has the bands date_2 and so on.",
        Kind.RASTER_OUTPUT,
        create_by_default=True,
    )
    table: str | None = option(
        None,
        "Table of the fields' events",
        "A row for each field and event, with the columns field, event, date, earliest, latest, "
        "change and confirmed. It needs the fields.",
        Kind.FILE_OUTPUT,
        file_filter=TABLE_FORMATS,
    )
    layer: str | None = layer_option(
        "Fields with their events",
        "Each field with its own attributes, the number of its events, and their dates and sizes. "
        "It needs the fields.",
    )

    def check(self) -> None:
        check_curve_outputs(self, () if self.fields else ("table", "layer"))


def _layers(results: Results) -> list[ResultLayer]:
    return [
        ResultLayer(results.get("output"), tr("Date of the first event"), Look.SAVED),
        ResultLayer(results.get("layer"), tr("Fields with their events"), Look.SAVED),
    ]


EVENTS = Tool(
    "events",
    "Events (dates of harvest, mowing, burn and flood)",
    Group.ANALYSIS,
    "Finds when each pixel or field changed suddenly, as at a harvest, mowing, burn, clearing or "
    "flood. Slow ripening and a lone missed cloud are no events.\n\n"
    "Each event has a likely date, and a window from the last real observation before it to the "
    "first one after it. In a fused series the coarse images narrow that window, and interpolated "
    "days do not count.\n\n"
    "It follows one curve: an index, or one band. Images with several bands are followed by "
    "their NDVI unless you choose otherwise.",
    EventOptions,
    "tools.events.run:run_events",
    (Result("event_count", Kind.INTEGER, "Most events of any pixel"),),
    tags=("harvest", "mowing", "cut", "burn", "fire", "deforestation", "flood", "change detection"),
    layers=_layers,
)
