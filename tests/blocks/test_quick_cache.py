"""A kernel that is loaded the quick way gives what it gave when it was compiled."""

import os
import subprocess
import sys

import numba

from stfusion.core.blocks import quick_cache

SCRIPT = """
import sys
import numba
import numpy as np
from stfusion.core.blocks.quick_cache import load_quickly

@load_quickly
@numba.njit(cache=True)
def mixed(values):
    seen = {1.5, values[0]}
    return np.sort(np.exp(values)).sum() + np.dot(values, values) + len(seen)

total = mixed(np.arange(4.0))
print(total, sum(mixed.stats.cache_hits.values()), "numba.np.random.legacy" in sys.modules)
"""


def test_a_cached_kernel_runs_without_the_compiler(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, tmp_path / "script.py"]
    first, second = (subprocess.check_output(command, env=environment).split() for _ in range(2))
    quick = numba.__version__.startswith(quick_cache._TRIED_RELEASES)
    assert first[1:] == [b"0", b"True"]
    assert second == [first[0], b"1", b"False" if quick else b"True"]


def test_a_kernel_is_compiled_again_when_a_helper_in_another_file_changes(tmp_path):
    package, header = tmp_path / "package", "from stfusion.core.blocks.jit import kernel\n"
    package.mkdir()
    (package / "outer.py").write_text(
        f"{header}from .inner import inner\n@kernel\ndef outer(): return inner()"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    script = "from package.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    for value, expected in ((1, b"1 0"), (1, b"1 1"), (22, b"22 0")):
        (package / "inner.py").write_text(f"{header}@kernel\ndef inner(): return {value}")
        said = subprocess.check_output(
            [sys.executable, "-c", script], env=environment, cwd=tmp_path
        )
        assert said.strip() == expected


def test_a_cache_that_names_a_class_which_is_gone_is_replaced(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for name in ("Older", "Newest"):
        (tmp_path / "module.py").write_text(
            "import collections\nfrom stfusion.core.blocks.jit import kernel\n"
            f"{name} = collections.namedtuple('{name}', 'value')\n"
            f"@kernel\ndef first(pair): return pair.value\ngiven = {name}(7)"
        )
        command = [sys.executable, "-c", "from module import *; print(first(given))"]
        assert subprocess.check_output(command, env=environment, cwd=tmp_path).strip() == b"7"
