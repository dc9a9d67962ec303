"""A real scheduler and workers, started here and bound to the loopback interface only."""

import contextlib
import json
import re
import shutil
import socket
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from osgeo import gdal

import stfusion
from stfusion.core import VERSION
from stfusion.core.base.errors import Cancelled, UserError
from stfusion.core.base.feedback import Log
from stfusion.core.running import assembly
from stfusion.core.running import cluster as cluster_module
from stfusion.core.tools.jobs import run_tool
from support.cluster import LOOPBACK, Cluster
from support.processes import wait_until
from support.series import Midway, levels, read, write


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.close()


@pytest.fixture
def cluster(shared_cluster):
    shared_cluster.add_workers(2 - len(shared_cluster.workers))
    return shared_cluster


def fuse(season, name, feedback=None, **values):
    images = {
        "fine_1": season.fine(0),
        "coarse_1": season.coarse(0),
        "coarse_target": season.coarse(8),
    }
    output = season.folder / name
    run_tool("starfm", {**images, "output": output, "tile_size": 8, **values}, feedback)
    return read(output)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """A fusion that is long enough for overviews, and the levels of its local result."""
    folder = tmp_path_factory.mktemp("wide")
    scene = {"width": 8300, "height": 70, "bands": 2, "ratio": 7, "dates": 3}
    files = run_tool("sampledata", {**scene, "output_folder": folder / "sample"})
    values = {name: files[name] for name in ("fine_1", "coarse_1", "coarse_target")}
    local = levels(run_tool("efast", {**values, "output": folder / "local.tif"})["output"])
    assert len(local) == 2 * 5
    return values, local


def fuse_wide(wide, cluster, folder, feedback):
    values = {**wide[0], "output": folder / "remote.tif", "scheduler": cluster.address}
    return levels(run_tool("efast", values, feedback)["output"])


def names_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


@contextlib.contextmanager
def shut_out(cluster, folder, count):
    """So many workers find nothing in the folder. Permissions would not stop one run by root."""

    def hide(dask_worker):
        dask_worker.hidden = [str(folder)]

        def refuse(event, arguments):
            if event == "open" and str(arguments[0]).startswith(tuple(dask_worker.hidden)):
                raise FileNotFoundError(arguments[0])

        sys.addaudithook(refuse)

    workers = list(cluster.client.nthreads())[:count]
    cluster.client.run(hide, workers=workers)
    try:
        yield
    finally:
        cluster.client.run(lambda dask_worker: dask_worker.hidden.clear(), workers=workers)


def test_everything_listens_on_loopback_only(cluster):
    for process in (cluster.scheduler, *cluster.workers):
        sockets = psutil.Process(process.pid).net_connections()
        assert {item.laddr.ip for item in sockets if item.status == "LISTEN"} == {LOOPBACK}


def test_the_result_equals_the_local_one_and_both_workers_take_part(cluster, season):
    def tasks_run():
        return cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)

    local = fuse(season, "local.tif")
    for _ in range(2):  # in the first run, one worker may still be loading its kernels
        assert np.array_equal(fuse(season, "remote.tif", scheduler=cluster.address), local)
    assert sum(tasks_run().values()) >= 2 * 36
    assert min(tasks_run().values()) > 0


def test_tiles_that_the_workers_compress_equal_the_local_ones(cluster, tmp_path):
    scene = {"width": 600, "height": 290, "bands": 2, "ratio": 7, "dates": 3}
    files = run_tool("sampledata", {**scene, "output_folder": tmp_path / "sample"})
    values = {name: files[name] for name in ("fine_1", "coarse_1", "coarse_target")}
    for limit in ({}, {"area": files["fields"]}):
        local, remote = (
            run_tool("starfm", {**values, **limit, **more, "output": tmp_path / name})["output"]
            for name, more in (("local.tif", {}), ("remote.tif", {"scheduler": cluster.address}))
        )
        assert np.array_equal(read(local), read(remote), equal_nan=True)


def test_another_format_is_made_from_the_workers_blocks(cluster, wide, tmp_path):
    values = {**wide[0], "output": tmp_path / "remote.img", "scheduler": cluster.address}
    assert levels(run_tool("efast", values)["output"])[:2] == wide[1][:2]
    assert all(name.startswith("remote.") for name in names_in(tmp_path))


def test_workers_write_the_blocks_and_overviews_themselves(cluster, wide, tmp_path, monkeypatch):
    for name in ("spool", "pack"):  # in this process only
        monkeypatch.delattr(assembly, name)
    monkeypatch.delattr(assembly.ByteRange, "read")
    monkeypatch.setattr(assembly, "_COPY_BYTES", 200_000)
    log = Log()
    assert fuse_wide(wide, cluster, tmp_path, log) == wide[1]
    assert not any("cannot write" in text for text in log.messages)
    assert names_in(tmp_path) == ["remote.tif"]


@pytest.mark.parametrize("count", [1, 2])
def test_the_client_writes_for_workers_that_cannot(cluster, wide, tmp_path, count):
    log = Log()
    with shut_out(cluster, tmp_path, count):
        assert fuse_wide(wide, cluster, tmp_path, log) == wide[1]
    assert sum("cannot write" in text for text in log.messages) == 1
    assert not any("cannot write" in text for text in log.warnings)
    assert names_in(tmp_path) == ["remote.tif"]


def test_a_worker_killed_while_it_writes_spoils_nothing(cluster, wide, tmp_path):
    def kill():
        assert list(tmp_path.glob("*/*.blocks/*"))
        cluster.kill_worker()

    assert fuse_wide(wide, cluster, tmp_path, Midway(kill)) == wide[1]
    assert len(cluster.workers) == 1
    assert names_in(tmp_path) == ["remote.tif"]


def test_cancel_leaves_none_of_the_workers_files(cluster, wide, tmp_path):
    with pytest.raises(Cancelled):
        fuse_wide(wide, cluster, tmp_path, Midway())
    wait_until(
        lambda: (
            not any(
                cluster.client.run(lambda dask_worker: dask_worker.state.executing_count).values()
            )
        )
    )
    assert names_in(tmp_path) == []


def test_a_spool_that_is_cut_short_fails_the_run(cluster, wide, tmp_path):
    class Cut(Log):
        def on_progress(self, fraction):
            for path in tmp_path.glob("*/*.blocks/*") if fraction == 1 else ():
                path.write_bytes(b"")

    with pytest.raises(UserError, match=r"remote.tif\) could not be written to the end"):
        fuse_wide(wide, cluster, tmp_path, Cut())
    assert names_in(tmp_path) == []


@pytest.fixture
def large_season(tmp_path, monkeypatch):
    """It counts as large, and has unmasked clouds and an undeclared fill value."""
    monkeypatch.setattr("stfusion.core.harmonise.cache._SMALL_BYTES", 0)
    monkeypatch.setattr("stfusion.core.season.statistics._PIECE_VALUES", 20_000)
    scene = {"width": 300, "height": 280, "bands": 2, "dates": 11, "interval": 4, "fine_every": 2}
    scene |= {"mask_clouds": False, "output_folder": tmp_path / "sample"}
    files = run_tool("sampledata", scene)
    fine = Path(files["fine_folder"])
    for mask in fine.glob("*_mask.tif"):
        mask.unlink()
    dataset = gdal.Open(str(max(fine.glob("*.tif"))), gdal.GA_Update)
    dataset.WriteRaster(60, 70, 50, 50, np.full((2, 50, 50), -28672, "int16").tobytes())
    del dataset
    return {"fine_folder": files["fine_folder"], "coarse_folder": files["coarse_folder"]}


@pytest.mark.parametrize(
    ("is_shared", "options"),
    [(True, {}), (False, {}), (True, {"method": "efast", "validate": True})],
)
def test_a_large_series_is_screened_and_drawn_as_locally(
    cluster, large_season, tmp_path, is_shared, options
):
    def run(name, **values):
        folder, log = tmp_path / name, Log()
        run_tool("timeseries", {**large_season, **options, **values, "output_folder": folder}, log)
        manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
        page = (folder / "summary.html").read_text("utf-8")
        return {
            "images": {
                name: levels(folder / name) for name in names_in(folder) if name.endswith(".tif")
            },
            "names": names_in(folder),
            "fingerprints": [entry["fingerprint"] for entry in manifest["dates"].values()],
            "validations": [entry["validation"] for entry in manifest["dates"].values()],
            "screening": manifest["screening"],
            "pictures": re.findall(r"data:image/(?:png|jpeg)[^\"]+", page),
            "warnings": log.warnings,
        }

    local = run("local")
    assert local["screening"] and len(local["pictures"]) > 20
    assert any("fill value" in text for text in local["warnings"])
    with contextlib.nullcontext() if is_shared else shut_out(cluster, tmp_path / "remote", 2):
        assert run("remote", scheduler=cluster.address) == local


def test_a_large_series_leaves_whole_images_to_the_workers(
    cluster, large_season, tmp_path, monkeypatch
):
    for name in (
        "season.screening.fine_patches._FineTile",
        "tools.timeseries.pictures.painting.thumbnail_uri",
        "quality.assess._tile_sums",
    ):
        monkeypatch.delattr(f"stfusion.core.{name}")  # in this process only
    values = {**large_season, "output_folder": tmp_path / "out", "scheduler": cluster.address}
    results = run_tool("timeseries", {**values, "validate": True})
    assert results["dates"] == 11 and results["rmse"] > 0
    assert list((tmp_path / "out" / "screening").glob("fine_*.tif"))
    max(Path(large_season["fine_folder"]).iterdir()).touch()  # so only some are screened again
    assert "0 to make" in run_tool("timeseries", values)["plan"]


@pytest.mark.parametrize("method", ["adaptive", "season"])
def test_a_series_equals_the_local_one(cluster, season, method):
    season.hide(0, np.s_[8:30, 8:30])
    season.hide(16, np.s_[20:40, 20:40])
    options = {"method": method, "uncertainty": True, "end_date": "2021-05-28"}
    local = season.run(**options)
    remote = season.run(
        **options, scheduler=cluster.address, output_folder=season.folder / "remote"
    )
    for name in ("files", "uncertainty_files"):
        assert len(local[name]) == 2
        for one, other in zip(local[name], remote[name]):
            assert np.array_equal(read(one), read(other), equal_nan=True)


def before_the_workers_look(monkeypatch, change):
    """Change the files once this process has read its sample of them."""
    ask = cluster_module._ask

    def changed(client, function, *arguments):
        if function is cluster_module._sample_pixels:
            change()
        return ask(client, function, *arguments)

    monkeypatch.setattr(cluster_module, "_ask", changed)


def test_a_worker_that_cannot_see_the_files_is_named(cluster, season, monkeypatch):
    before_the_workers_look(monkeypatch, season.coarse(8).unlink)
    with pytest.raises(UserError, match=r"worker tcp://127.* cannot read .*b_2021-05-28"):
        fuse(season, "remote.tif", Log(), scheduler=cluster.address)
    assert not (season.folder / "remote.tif").exists()


def test_a_worker_that_sees_other_files_is_refused(cluster, season, monkeypatch):
    before_the_workers_look(monkeypatch, lambda: write(season.coarse(8), season.view.coarse(60)))
    with pytest.raises(UserError, match="finds other images"):
        fuse(season, "remote.tif", Log(), scheduler=cluster.address)


def test_cancel_leaves_no_tasks_behind(cluster, season):
    with pytest.raises(Cancelled):
        fuse(season, "remote.tif", Midway(), scheduler=cluster.address)
    wait_until(lambda: not any(cluster.client.has_what().values()))
    assert not (season.folder / "remote.tif").exists()


def test_a_worker_killed_midway_loses_nothing(cluster, season):
    remote = fuse(season, "remote.tif", Midway(cluster.kill_worker), scheduler=cluster.address)
    assert len(cluster.workers) == 1
    assert np.array_equal(remote, fuse(season, "local.tif"))


def test_a_worker_with_another_version_is_named(shared_cluster, season, tmp_path):
    source, copy = Path(stfusion.__path__[0]), tmp_path / "other" / "stfusion"
    (copy / "core").mkdir(parents=True)
    shutil.copy(source / "__init__.py", copy)
    text = (source / "core" / "__init__.py").read_text()
    (copy / "core" / "__init__.py").write_text(text.replace(VERSION, "0.0.1"))
    shared_cluster.add_workers(1, package=copy.parent)
    try:
        with pytest.raises(UserError, match=rf"version 0\.0\.1 of stfusion, but .* has {VERSION}"):
            fuse(season, "remote.tif", scheduler=shared_cluster.address)
    finally:
        shared_cluster.kill_worker()


def test_no_workers_and_a_scheduler_that_dies(tmp_path, season, monkeypatch):
    monkeypatch.setattr(cluster_module, "FIRST_WORKER_SECONDS", 0)
    cluster = Cluster(tmp_path)
    try:
        with pytest.raises(UserError, match="no worker"):
            fuse(season, "remote.tif", scheduler=cluster.address)
        cluster.add_workers(1)
        with pytest.raises(UserError, match=r"connection to the Dask scheduler .* broke"):
            fuse(season, "remote.tif", Midway(cluster.scheduler.kill), scheduler=cluster.address)
    finally:
        cluster.close()
    assert not (season.folder / "remote.tif").exists()


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_named(season, monkeypatch, listens):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind((LOOPBACK, 0))
        if listens:
            reserved.listen()
        address = f"tcp://{LOOPBACK}:{reserved.getsockname()[1]}"
        with pytest.raises(UserError, match=f"No Dask scheduler answers at {address}"):
            fuse(season, "remote.tif", scheduler=address)


def test_the_port_of_the_status_pages_is_no_scheduler(shared_cluster, season, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    address = f"{LOOPBACK}:{shared_cluster.client.scheduler_info()['services']['dashboard']}"
    with pytest.raises(UserError, match="No Dask scheduler answers"):
        fuse(season, "remote.tif", scheduler=address)


def test_without_dask_the_message_says_what_to_install(season, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as reserved, pytest.raises(UserError, match="Dask is not installed"):
        reserved.bind((LOOPBACK, 0))
        fuse(season, "remote.tif", scheduler=f"{LOOPBACK}:{reserved.getsockname()[1]}")
