"""The Python API, as the manual presents it."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import stfusion
from support.cases import read
from support.site import RATIO, Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def test_files_and_arrays_give_the_same_image(site):
    from_files = stfusion.fuse("starfm", **site.paths, output=site.output, window=9)
    fine, coarse = ([site.images[f"{kind}_{n}"] for n in (1, 2)] for kind in ("fine", "coarse"))
    from_arrays = stfusion.fuse_arrays(
        "starfm", fine, coarse, site.images["coarse_target"], ratio=RATIO, days=[-16, 16], window=9
    )
    assert stfusion.measure_arrays(read(from_files["output"]), from_arrays["output"])["rmse"] < 1e-4


def test_blas_has_one_thread_during_a_run_and_its_own_after(site, monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    class Watcher(stfusion.Feedback):
        def on_progress(self, share):
            seen.append(threads())

    seen = []
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    with threadpool_limits(2, "blas"):
        stfusion.fuse("starfm", **site.paths, output=site.output, window=9, feedback=Watcher())
        assert {1} in seen and 2 in threads()


def test_warnings_are_pythons_unless_feedback_takes_them(site, recwarn):
    site.put("coarse_target", site.images["coarse_target"] * 10000)
    log = stfusion.Log()
    stfusion.fuse("starfm", **site.paths, output=site.output, window=9, feedback=log)
    assert any("another unit" in text for text in log.warnings)
    assert not any(item.category is stfusion.FusionWarning for item in recwarn)
    with pytest.warns(stfusion.FusionWarning, match="another unit"):
        stfusion.fuse("starfm", **site.paths, output=site.output, window=9)


def test_a_cancelled_run_leaves_no_file(site):
    class Impatient(stfusion.Feedback):
        done = 0

        def on_progress(self, fraction):
            self.done = fraction

        def is_cancelled(self):
            return self.done > 0.3

    before = set(site.folder.iterdir())
    with pytest.raises(stfusion.Cancelled):
        stfusion.fuse(
            "starfm", **site.paths, output=site.output, tile_size=32, feedback=Impatient()
        )
    assert set(site.folder.iterdir()) == before


@pytest.mark.parametrize(
    ("method", "options", "word"),
    [("starfn", {}, "starfn"), ("starfm", {"windw": 9}, "WINDW"), ("starfm", {"window": 8}, "odd")],
)
def test_mistakes_are_named(site, method, options, word):
    with pytest.raises(stfusion.UserError, match=f"(?i){word}"):
        stfusion.fuse(method, **site.paths, output=site.output, **options)


def test_arrays_that_do_not_fit_are_refused():
    fine, coarse = np.ones((2, 32, 32)), np.ones((2, 5, 7))
    with pytest.raises(stfusion.UserError):
        stfusion.fuse_arrays("starfm", [fine], [coarse], coarse, ratio=8)
