"""The settings that every numba kernel shares."""

from __future__ import annotations

import functools
import hashlib
import inspect
import sys
from pathlib import Path
from typing import Any, Callable

import numba

from .quick_cache import load_quickly

# Everything in fast-math but the assumptions that there is no NaN or infinity: NaN means missing.
FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(function: Callable[..., Any] | None = None, **settings: Any) -> Any:
    """Compile a function: ``@kernel``, or ``@kernel(fastmath=FAST_MATH)`` with numba's settings."""
    compile_function = numba.njit(nogil=True, cache=True, error_model="numpy", **settings)

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = compile_function(function)
        if index := getattr(getattr(compiled, "_cache", None), "_cache_file", None):
            _survive_upgrades(index, function.__module__)
        return load_quickly(compiled)

    return decorate(function) if function else decorate


def _survive_upgrades(index: Any, module: str) -> None:
    """Make the index of a kernel's cache count as empty if older code wrote it.

    numba looks only at the kernel's own file, and would keep an older helper's machine code. It
    also fails on an index that is damaged, or names a class that has since been renamed.
    """
    if not (hasattr(index, "_source_stamp") and hasattr(index, "_load_index")):
        return
    index._source_stamp = index._source_stamp, _imported_sources(module)
    load = index._load_index

    def load_or_forget() -> Any:
        try:
            return load()
        except Exception:  # unpickling can raise nearly anything
            return {}

    index._load_index = load_or_forget


@functools.cache
def _imported_sources(module: str) -> str:
    """A digest of the package's files whose functions a module has imported, and of theirs."""
    package = module.partition(".")[0]
    found = (getattr(item, "py_func", item) for item in list(vars(sys.modules[module]).values()))
    names = {item.__module__ for item in found if inspect.isfunction(item)} - {module}
    digest = hashlib.sha256()
    for name in sorted(name for name in names if name.partition(".")[0] == package):
        digest.update(Path(inspect.getfile(sys.modules[name])).read_bytes())
        digest.update(_imported_sources(name).encode())
    return digest.hexdigest()
