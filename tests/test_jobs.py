import os
import signal
import threading

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin
from numpy.testing import assert_allclose
from oracles import ALPHA

from mne_pce import pce_connectivity_epochs, stats

# A killed worker leaves sockets and coroutines for the garbage collector.
pytestmark = pytest.mark.filterwarnings(
    "ignore::pytest.PytestUnraisableExceptionWarning", "ignore::ResourceWarning"
)


class Watcher(SchedulerPlugin):
    """Counts finished tasks and scattered data, and can kill a worker that holds data."""

    def __init__(self):
        self.finished = 0
        self.parcels = set()
        self.kill_after = None
        self.killed = threading.Event()

    async def start(self, scheduler):
        self.scheduler = scheduler

    def transition(self, key, start, finish, *args, **kwargs):
        self.parcels |= {
            k for k in self.scheduler.tasks if str(k).startswith("_Shared")
        }
        self.finished += (start, finish) == ("processing", "memory")
        if self.finished == self.kill_after and not self.killed.is_set():
            holders = [
                t.who_has for k, t in self.scheduler.tasks.items() if k in self.parcels
            ]
            os.kill(next(w for held in holders for w in held).pid, signal.SIGKILL)
            self.killed.set()


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
@pytest.mark.slow
def test_a_cluster_gives_the_local_result(chain, quick_workers):
    def estimate(n_jobs):
        options = {"mode": "cwt_morlet", "cwt_freqs": np.arange(8, 40), "decim": 8}
        return pce_connectivity_epochs(
            chain, method="plv", n_jobs=n_jobs, **options
        ).get_data()

    def others(n_jobs):
        options = {"null": "trial_shuffle", "n_permutations": 300, "rng": 0, **ALPHA}
        test = stats.edge_test(chain, n_jobs=n_jobs, **options)
        con = pce_connectivity_epochs(chain, fmin=8, fmax=12, n_jobs=n_jobs)
        return np.r_[test.statistic.get_data().ravel(), con.get_data().ravel()]

    watcher = Watcher()
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=50,
            scheduler_kwargs={"plugins": [watcher], "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        assert_allclose(estimate(-1), estimate(1))
        assert (watcher.finished, len(watcher.parcels)) == (32, 1)
        assert_allclose(others(-1), others(1), atol=1e-5)
        for delay in (1, 12):  # Before and after the data reach the other worker.
            watcher.killed.clear()
            watcher.kill_after = watcher.finished + delay
            assert_allclose(estimate(-1), estimate(1))
            assert watcher.killed.is_set()
            cluster.wait_for_workers(2, timeout=60)
