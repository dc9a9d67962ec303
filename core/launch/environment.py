"""The plugin's private folders, and the settings of a process that runs the engine."""

from __future__ import annotations

import contextlib
import gc
import os
import sys
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from .. import VERSION
from .interpreter import PYTHON_VARIABLE

HOME_VARIABLE = "STFUSION_HOME"

_CORE = Path(__file__).resolve().parents[1]
_CACHE_VARIABLE = "NUMBA_CACHE_DIR"
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def home_folder() -> Path:
    """Where the engine keeps its own files. The plugin sets it to a folder of the QGIS profile."""
    if os.environ.get(HOME_VARIABLE):
        return Path(os.environ[HOME_VARIABLE]).absolute()
    data = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_DATA_HOME")
    return Path(data or os.path.expanduser("~/.local/share")) / "stfusion"


def installation_name() -> str:
    """A name for this Python among others. Several versions of QGIS can share a profile."""
    installation = zlib.crc32(os.fsencode(os.path.normcase(os.path.realpath(sys.prefix))))
    return f"{sys.implementation.cache_tag}-{installation:08x}"


def library_folder() -> Path:
    """The libraries installed for this interpreter."""
    return home_folder() / "libraries" / installation_name()


def kernel_folder() -> Path | None:
    """Where compiled kernels are kept, or None for beside the code, where an upgrade drops them."""
    if os.environ.get(_CACHE_VARIABLE):
        return Path(os.environ[_CACHE_VARIABLE])
    # A cached kernel holds its module's name, which follows the folder's when QGIS imports it.
    package = __name__.partition(".")[0]
    # Windows calls every folder writable.
    if package == "stfusion" and os.name != "nt" and os.access(_CORE, os.W_OK):
        return None
    folder = home_folder() / "kernels" / f"{package}-{VERSION}"
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="stfusion-"))


def prepare_process() -> None:
    """Set up a process that is the engine's alone. Call it before NumPy is imported."""
    os.environ[PYTHON_VARIABLE] = sys.executable  # for the processes that this one starts
    # The engine has its own thread pool, with which a pool in each library would compete.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    _use_kernel_folder()
    sys.path.insert(0, str(library_folder()))
    # Importing numba makes many objects and no garbage, so searching them often only costs time.
    gc.set_threshold(50_000)


@contextlib.contextmanager
def borrowed_process(variables: Mapping[str, str]) -> Iterator[None]:
    """Set up a process that is someone else's, and put back afterwards what was changed."""
    before = {name: os.environ.get(name) for name in (_CACHE_VARIABLE, *variables)}
    os.environ.update(variables)
    _use_kernel_folder()
    libraries = str(library_folder())
    sys.path.insert(0, libraries)
    try:
        yield
    finally:
        sys.path.remove(libraries)
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def one_blas_thread() -> contextlib.AbstractContextManager[object]:
    """For a run in a script's process. With BLAS's pool, fitting a season took five times as long.

    The wheel brings threadpoolctl. The plugin's worker needs none, as ``prepare_process`` has run.
    """
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        with contextlib.suppress(ImportError):
            from threadpoolctl import threadpool_limits

            return threadpool_limits(1, "blas")
    return contextlib.nullcontext()


def _use_kernel_folder() -> None:
    folder = kernel_folder()
    if folder:
        os.environ[_CACHE_VARIABLE] = str(folder)
        if "numba.core.config" in sys.modules:
            sys.modules["numba.core.config"].reload_config()
