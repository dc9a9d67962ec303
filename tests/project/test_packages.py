"""The zip and the wheel, installed as users install them. These tests download with pip."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from email import message_from_bytes
from pathlib import Path

import numpy
import pytest

from scripts import install, package
from scripts.plugin_files import ROOT, read_metadata
from stfusion.core import VERSION
from stfusion.core.launch.libraries import LIBRARIES
from support.processes import replace_library
from support.qgis_profile import Profile

SMALL = {"width": 64, "height": 64, "bands": 3, "dates": 3}
IMAGES = ("fine_1", "coarse_1", "coarse_target")


@pytest.fixture(scope="module")
def plugin_zip(tmp_path_factory):
    return package.build_zip(tmp_path_factory.mktemp("zip"))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return package.build_wheel(tmp_path_factory.mktemp("wheel"))


def run(*command, cwd=None, **variables):
    environment = {**os.environ, **variables}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_zip_meets_the_repositorys_rules(plugin_zip):
    names = zipfile.ZipFile(plugin_zip).namelist()
    assert {name.split("/")[0] for name in names} == {"stfusion"}
    for name in ("LICENSE", "metadata.txt", "__init__.py", read_metadata()["icon"]):
        assert f"stfusion/{name}" in names
    assert {".po", ".html", ".model3"} <= {Path(name).suffix for name in names}
    assert [name for name in names if re.search(r"/tests/|__pycache__|\.pyc$|/\.", name)] == []
    assert package.bandit_findings(plugin_zip) == ""


def test_the_zips_manual_needs_no_internet(plugin_zip, tmp_path):
    shutil.unpack_archive(plugin_zip, tmp_path)
    plugin = tmp_path / "stfusion"
    help_url = runpy.run_path(str(plugin / "algorithms" / "manual.py"))["help_url"]
    assert help_url("starfm") == (plugin / "docs" / "methods" / "starfm.html").as_uri()
    assert "<h1" in (plugin / "docs" / "methods" / "starfm.html").read_text("utf-8")
    for page in plugin.glob("docs/**/*.html"):
        text = page.read_text("utf-8")
        assert "<script" not in text
        for path, anchor in re.findall(r'(?:src="|href="(?!http))([^"#]*)#?([^"]*)"', text):
            target = page.parent / path if path else page
            assert target.is_file(), (page, path)
            assert not anchor or f'id="{anchor}"' in target.read_text("utf-8"), (page, anchor)


def test_bandit_would_stop_a_bad_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "bad.zip", "w") as archive:
        archive.writestr("stfusion/plugin.py", "import pickle\n")
    assert "pickle" in package.bandit_findings(tmp_path / "bad.zip")


def test_the_version_is_the_same_everywhere(wheel):
    assert wheel.is_file() and read_metadata()["version"] == VERSION
    assert f"\nversion: {VERSION}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_wheel_holds_the_zips_engine_and_asks_for_its_libraries(wheel, plugin_zip):
    archive = zipfile.ZipFile(wheel)
    engine = re.compile(r"stfusion/(__init__|core/|i18n/)")
    assert {name for name in archive.namelist() if ".dist-info/" not in name} == set(
        filter(engine.match, zipfile.ZipFile(plugin_zip).namelist())
    )
    metadata = message_from_bytes(archive.read(f"stfusion-{VERSION}.dist-info/METADATA"))
    # Two are only for callers in Python. Check set-up does not install them.
    lines = metadata.get_all("Requires-Dist")
    lines = [line for line in lines if not re.search("'xarray'|^threadpoolctl", line)]
    asked = {line.split(";")[0].lower() for line in lines}
    assert asked == {item.requirement.lower() for item in LIBRARIES if item.name != "GDAL"}


def test_the_zip_sets_itself_up_in_a_clean_profile_and_fuses(plugin_zip, tmp_path):
    folder = tmp_path / "profiles" / "default"
    shutil.unpack_archive(plugin_zip, folder / "python" / "plugins")
    profile = Profile(tmp_path)
    for name in ("STFUSION_PYTHON", "STFUSION_HOME"):
        profile.environment.pop(name, None)
    # Whatever this machine has, QGIS's Python is to start without numba.
    profile.environment["PYTHONPATH"] = str(replace_library(tmp_path / "hidden", "numba"))
    profile.call("plugins", "enable", "stfusion")

    refused = profile.run("sampledata", **SMALL, output_folder=tmp_path / "sample")
    assert refused.status != 0 and "checksetup" in refused.errors

    setup = profile.run("checksetup", install="true", compile="false")
    assert setup.results["READY"] and setup.results["VECTORISES"]
    private = Path(setup.results["LIBRARY_FOLDER"])
    assert folder in private.parents
    assert (private / "numba").is_dir() and not list(private.glob("numpy*"))
    assert f"numpy {numpy.__version__}: {Path(numpy.__file__).parent}" in setup.log["info"]

    sample = profile.run("sampledata", **SMALL, output_folder=tmp_path / "sample").results
    images = {name: sample[name.upper()] for name in IMAGES}
    fused = profile.run("starfm", **images, output=tmp_path / "fused.tif").results["OUTPUT"]
    report = profile.run(
        "report", predicted=fused, reference=sample["TRUTH"], report=tmp_path / "report.html"
    )
    assert report.results["RMSE"] > 0 and report.results["CC"] > 0.5


def test_make_install_enables_the_plugin_in_the_default_profile(tmp_path):
    # The libraries are this interpreter's, so that they need not be downloaded again.
    user = {"HOME": str(tmp_path), "STFUSION_PYTHON": sys.executable}
    bare = ["env", "-u", "QGIS_CUSTOM_CONFIG_PATH", "-u", "XDG_DATA_HOME", "-u", "XDG_CONFIG_HOME"]
    said = run(*bare, "make", "install", "COMPILE=false", cwd=ROOT, **user)
    assert "Installed and enabled" in said
    (plugin,) = tmp_path.glob(".local/share/QGIS/QGIS?/profiles/default/python/plugins/*")
    assert plugin.name == "stfusion" and not plugin.is_symlink()
    listing = Profile(tmp_path / "other").command("list")
    assert "stfusion:starfm" in run(*bare, *listing, QT_QPA_PLATFORM="offscreen", **user)


def test_installing_again_replaces_a_copy_but_not_a_checkout(tmp_path):
    (tmp_path / "dropped.py").touch()
    install.copy_plugin(tmp_path)
    assert (tmp_path / "plugin.py").exists() and not (tmp_path / "dropped.py").exists()
    (tmp_path / ".git").mkdir()
    with pytest.raises(SystemExit, match="Git checkout"):
        install.copy_plugin(tmp_path)
    assert (tmp_path / ".git").exists()


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    """An environment that sees the system's GDAL, as the manual advises."""
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", "--system-site-packages", folder)
    return folder / "bin"


def git_url(folder):
    """A repository of the work tree as it stands, committed or not, under another name."""
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        run("git", *step, cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_gives_the_command_and_the_api_with_no_qgis(source, wheel, venv, tmp_path):
    run(venv / "pip", "uninstall", "--yes", "stfusion")
    run(venv / "pip", "install", wheel if source == "wheel" else git_url(tmp_path / "any-name"))
    without_qgis = {"PYTHONPATH": str(replace_library(tmp_path / "hidden", "qgis"))}

    def stfusion(tool, **values):
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in values.items()]
        command = [venv / "stfusion", tool, "--json", *flags]
        return json.loads(run(*command, cwd=tmp_path, **without_qgis))

    sample = stfusion("sampledata", **SMALL, output_folder="sample")
    images = {name: sample[name] for name in IMAGES}
    stfusion("starfm", **images, output="command.tif")
    script = (
        "import stfusion; from osgeo import gdal\n"
        f"stfusion.fuse('starfm', output='python.tif', **{images})\n"
        "first, second = (gdal.Open(f'{name}.tif') for name in ('command', 'python'))\n"
        "print(first.ReadRaster() == second.ReadRaster(), stfusion.__file__)"
    )
    shown = run(venv / "python", "-c", script, cwd=tmp_path, **without_qgis)
    assert shown.startswith(f"True {venv.parent}")
