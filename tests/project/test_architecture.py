"""What QGIS loads needs only the standard library. The layers are in pyproject.toml."""

import ast
import collections
import functools
import subprocess
import sys
from pathlib import Path

from scripts.plugin_files import ROOT, plugin_files
from stfusion.core.launch.libraries import LIBRARIES

SOURCES = [path for path in plugin_files() if path.suffix == ".py"]


@functools.cache
def imports(path):
    """The full names that a file imports, also inside functions."""
    package = ["stfusion", *path.parent.parts]
    names = []
    for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = [*base, node.module] if node.module else base
            names += [".".join([*module, alias.name]) for alias in node.names]
    return names


def test_relative_imports_are_resolved():
    assert "stfusion.core.base.errors.UserError" in imports(Path("core/launch/launcher.py"))


def test_the_source_is_python_3_9():
    for path in SOURCES:
        assert ast.parse((ROOT / path).read_bytes(), str(path), feature_version=(3, 9))


def test_no_class_name_is_defined_twice():
    places = collections.defaultdict(list)
    for path in SOURCES:
        for node in ast.parse((ROOT / path).read_bytes()).body:
            if isinstance(node, ast.ClassDef):
                places[node.name].append(path.as_posix())
    assert not {name: paths for name, paths in places.items() if len(paths) > 1}


def test_the_qgis_side_imports_only_qgis_and_what_comes_with_it():
    allowed = {"qgis", "processing", "osgeo", "numpy", "stfusion", *sys.stdlib_module_names}
    names = {name for path in SOURCES if path.parts[0] != "core" for name in imports(path)}
    assert {name.partition(".")[0] for name in names} <= allowed


def test_what_qgis_takes_from_the_core_loads_with_the_standard_library_alone():
    taken = {name for path in SOURCES if path.parts[0] != "core" for name in imports(path)}
    modules = {name.rpartition(".")[0] for name in taken if name.startswith("stfusion.core.")}
    assert "stfusion.core.launch.launcher" in modules
    script = (
        f"import sys; sys.path.insert(0, {str(ROOT / '.build' / 'path')!r})\n"
        f"import {', '.join(sorted(modules))}\n"
        "import stfusion.core.api, stfusion.core.tools.checksetup.run"
    )
    # With -I -S, Python sees no installed package.
    done = subprocess.run([sys.executable, "-I", "-S", "-c", script], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_every_library_that_the_engine_imports_is_declared():
    # The first three come with a declared library, which chooses their versions.
    otherwise = {
        "llvmlite": "numba",
        "PIL": "matplotlib",
        "dask": "distributed",
        "xarray": "the extra of that name, for callers in Python",
        "threadpoolctl": "the wheel, for callers in Python",
        "typing_extensions": "type checkers only",
    }
    names = {name for path in SOURCES if path.parts[0] == "core" for name in imports(path)}
    packages = {name.partition(".")[0] for name in names} - {"stfusion", *sys.stdlib_module_names}
    assert packages - set(otherwise) == {library.package for library in LIBRARIES}
