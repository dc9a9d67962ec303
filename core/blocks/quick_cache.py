"""Loading a cached kernel without first loading numba's whole compiler.

Before it reads its cache, numba imports everything that it can compile, and SciPy's linear algebra
too. That is a good part of a worker's start. Machine code needs only numba's runtime, and a
kernel that is not in the cache still loads the rest when it compiles.
"""

from __future__ import annotations

import importlib
from typing import Any

import numba

# This reaches inside numba, so any other release takes the ordinary way.
_TRIED_RELEASES = ("0.68.",)


def load_quickly(kernel: Any) -> Any:
    """Change how this one kernel reads its cache, and return it."""
    cache = getattr(kernel, "_cache", None)  # a plain function where compiling is switched off
    if cache is None or not numba.__version__.startswith(_TRIED_RELEASES):
        return kernel

    def load_overload(signature: Any, context: Any) -> Any:
        # These two define the symbols that machine code may refer to.
        importlib.import_module("numba.core.runtime").rtsys.initialize(context)
        importlib.import_module("numba.cpython.hashing")
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload
    # It searches every installed package for extensions of numba, and our kernels use none.
    kernel._compilation_chain_init_hook = lambda: None
    return kernel
