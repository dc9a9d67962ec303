"""Whether the results of a series will fit on the disk."""

from __future__ import annotations

import shutil
from collections.abc import Sequence

import numpy as np

from ...base.errors import UserError
from ...base.text import tr
from ...harmonise.images import first_valid
from ...harmonise.season import SeasonImages
from ...raster.packing import BLOCK, pack
from .manifest import Manifest
from .work import MOST_OPEN_FILES, Work

_SAMPLE_BLOCKS, _SAMPLE_IMAGES = 24, 3
_SPREAD_BYTES = 3.0  # of a standard deviation, which is a float that compresses little
_SPOOLED = 0.2  # the share of a file that is on the disk twice for a while; on a cluster, all is
_OVERVIEWS = 1.09  # 1 + 1/16 + 1/64 + …


def require_room(
    harmonised: SeasonImages, todo: Sequence[Work], manifest: Manifest, *, on_cluster: bool
) -> None:
    """Raise a UserError, with the size that is needed, if the disk has less."""
    folder = manifest.path.parent
    free = shutil.disk_usage(next(it for it in (folder, *folder.parents) if it.exists())).free
    files = [(work.plan.date, name) for work in todo for name in work.images if name != "observed"]
    values = harmonised.frame.extent.size * harmonised.bands * _OVERVIEWS
    # Some network drives report no space at all. With room for doubles, nothing need be read.
    if not free or not files or 8 * values * len(files) < free:
        return
    depth, valid = _sampled(harmonised)
    sizes = {"output": values * depth, "uncertainty": values * valid * _SPREAD_BYTES}
    earlier = (manifest.path_of(date, name) for date, name in files)
    replaced = sum(path.stat().st_size for path in earlier if path.exists())
    each = [sizes[name] for _, name in files]
    spooled = sum(each[:MOST_OPEN_FILES]) * (1 if on_cluster else _SPOOLED)
    needed = sum(each) - replaced + spooled
    if needed > free:
        raise UserError(
            "The {count} images to make need about {needed}, but the disk of OUTPUT_FOLDER "
            "({path}) has only {free} free. Free some space, choose another folder, or make less "
            "with STEP, START_DATE, END_DATE, BANDS or AREA.",
            count=len(files),
            needed=_size(needed),
            path=folder,
            free=_size(free),
        )


def _sampled(harmonised: SeasonImages) -> tuple[float, float]:
    """The compressed bytes for each value of the extent, and the share of them that is valid.

    Blocks of the clearest fine images, which fill each other's gaps, stand for a result.
    """
    frame, encoding = harmonised.frame, harmonised.reference.raster.encoding.with_nodata()
    images = sorted(harmonised.fine, key=lambda it: -it.statistics.clear)[:_SAMPLE_IMAGES]
    blocks = frame.to_scene(frame.extent).split(BLOCK)
    totals = np.zeros(3)
    for index in np.random.default_rng(0).permutation(len(blocks))[:_SAMPLE_BLOCKS]:
        values = first_valid(image.layer.read(blocks[index]) for image in images)
        values = np.where(harmonised.area.inside(blocks[index]), values, np.float32("nan"))
        size = pack(encoding.encode(values), encoding)[0].sum()
        totals += size, np.isfinite(values).sum(), values.size
    return totals[0] / totals[2], totals[1] / totals[2]


def _size(size: float) -> str:
    if size < 1e9:
        return tr("{size:.3g} MB", size=size / 1e6)
    return tr("{size:,.1f} GB", size=size / 1e9)
