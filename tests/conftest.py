import gc
import multiprocessing
import os
from copy import deepcopy
from functools import partial
from multiprocessing import forkserver
from pathlib import Path

import dask
import heads
import joblib
import matplotlib
import mne
import pytest
import studies
from joblib.externals.loky.backend.context import set_start_method
from threadpoolctl import threadpool_limits

from mne_pce import find_sources, simulation
from mne_pce.pipeline.pages.page import render

matplotlib.use("Agg")
mne.set_log_level("warning")
if "PYTEST_XDIST_WORKER" in os.environ:
    threadpool_limits(1)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For the processes that tests start.


def pytest_collection_finish():
    """Spare each collection of garbage a walk through all that was imported."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _heads_are_solved_once():
    """Many tests share a head, for which MNE would solve the same fields again."""

    def remembered(function, key):
        results = {}

        def call(*arguments, **options):
            name = joblib.hash([key(*arguments), options])
            if name not in results:
                results[name] = function(*arguments, **options)
            return deepcopy(results[name])

        return call

    def geometry(info, trans, space, bem):
        sensors = [info[x] for x in ("chs", "bads", "dev_head_t", "comps")]
        return sensors, trans, [x["rr"] for x in space], bem

    with pytest.MonkeyPatch.context() as patch:
        for name, key in [
            ("make_forward_solution", geometry),
            ("make_sphere_model", lambda *x: x),
        ]:
            patch.setattr(mne, name, remembered(getattr(mne, name), key))
        yield


def _recording(name):
    path = Path(os.environ.get("MNE_PCE_DATA", ""), name)
    if not path.exists():
        reason = f"set MNE_PCE_DATA to a folder that holds {name}"
        if os.environ.get("MNE_PCE_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return path.resolve()


@pytest.fixture(scope="session")
def data_file():
    return _recording


@pytest.fixture(scope="session")
def eeg_path():
    return _recording("eeglab_data.set")


@pytest.fixture(scope="session")
def meg_path():
    return _recording("141027_cropped_90Hz_raw.fif")


@pytest.fixture(scope="session")
def eegmat():
    return _recording("eegmat/subject-info.csv").parent


@pytest.fixture(scope="session")
def eegmmidb():
    return _recording("eegmmidb/S001R02.edf").parent


@pytest.fixture(scope="session")
def lfp():
    return _recording("lfp/ca1.npy").parent


@pytest.fixture(scope="session")
def real_head():
    """A 64-channel cap on a real head, and its forward solution."""
    _recording("head/sample-1280-1280-1280-bem.fif")
    return heads.real_head("biosemi64")


@pytest.fixture(scope="session")
def _eeg_raw(eeg_path):
    return mne.io.read_raw_eeglab(
        eeg_path, eog=["EOG1", "EOG2"], preload=True, verbose="error"
    )


@pytest.fixture
def eeg_raw(_eeg_raw):
    return _eeg_raw.copy()


@pytest.fixture
def eeg(eeg_raw):
    events, ids = mne.events_from_annotations(eeg_raw)
    square = {"square": ids["square"]}
    return mne.Epochs(
        eeg_raw, events, square, -1, 2, baseline=None, picks="eeg", preload=True
    )


@pytest.fixture(scope="session")
def _chain():
    coupling = simulation.network_from_edges([(0, 1, 2, 0.8), (1, 2, 2, 0.5)], 4)
    return simulation.simulate_epochs(coupling, 60, duration=3, tmin=-1, rng=0)


@pytest.fixture
def chain(_chain):
    """Epochs of the chain 0 - 1 - 2, with node 3 alone."""
    return _chain.copy()


@pytest.fixture(scope="session")
def _scalp():
    edges = [(0, 1, 0.02), (1, 2, 0.025)]
    epochs, truth = simulation.simulate_scalp(
        edges, 80, n_sources=4, sensors="biosemi32", rng=0
    )
    return epochs, truth, find_sources(epochs, fmin=8, fmax=13)


@pytest.fixture
def scalp(_scalp):
    """32 electrodes over the chain 0 -> 1 -> 2 and a lone source; their truth and sources."""
    return _scalp[0].copy(), *_scalp[1:]


def _render_with(monkeypatch, function):
    for module in ("pipeline.pages.page", "report.folder"):
        monkeypatch.setattr(f"mne_pce.{module}.render", function)


@pytest.fixture
def no_figures(monkeypatch):
    """Leave the pictures out of reports, where they take most of the time."""
    _render_with(monkeypatch, lambda *_, **__: {})


@pytest.fixture
def quick_figures(monkeypatch, no_figures):
    """Draw every picture of a report, but only as a small PNG; overrides ``no_figures``."""
    monkeypatch.setattr("mne_pce.pipeline.pages.page._DPI", 30)
    _render_with(monkeypatch, partial(render, svg=False))


@pytest.fixture
def quick_study(monkeypatch, no_figures):
    """Also pickle a study's results, since netCDF takes most of the rest."""
    monkeypatch.setattr(
        "mne_pce.study.stages.fitting.write_connectivity", studies.save_quickly
    )
    monkeypatch.setattr(
        "mne_pce.study.stages.fitting.read_connectivity", studies.read_quickly
    )
    monkeypatch.setattr("mne_pce.stats.StatsResult.save", studies.save_quickly)
    monkeypatch.setattr("mne_pce.study.run.read_stats", studies.read_quickly)


@pytest.fixture
def quick_workers():
    """Fork Dask's and joblib's workers from a process that has done the slow imports."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        yield
        return
    forkserver.set_forkserver_preload(["distributed", "mne_pce.study"])
    forkserver.ensure_running()
    set_start_method("forkserver", force=True)
    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        yield
    set_start_method(None, force=True)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
