"""Workers that die, and clusters without workers."""

import os
import threading

import dask
import pytest
from distributed import LocalCluster
from studies import design_of, write_study

from mne_pce.pipeline.epoching import Epoching
from mne_pce.study import workers
from mne_pce.study.recordings import Task

pytestmark = pytest.mark.filterwarnings(
    "ignore::pytest.PytestUnraisableExceptionWarning", "ignore::ResourceWarning"
)


@pytest.fixture
def tasks(tmp_path):
    """Each gives its process, but the second one kills it."""
    entries = design_of(write_study(tmp_path, [(1, 1)] * 2, (4, 4))).entries
    works = [lambda *_: os.getpid()] * 4
    works[1] = lambda *_: os._exit(1)
    return [
        Task(work, x, Epoching(None, None, None, 2, None, []))
        for work, x in zip(works, entries)
    ]


def check(outcomes):
    assert [x.error is None for x in outcomes] == [True, False, True, True]
    assert "worker died" in outcomes[1].error
    assert os.getpid() not in [x.values[0][0] for x in outcomes if x.values]


def test_a_local_death_costs_one_recording(tasks, quick_workers):
    check(list(workers.Workers(2).outcomes(tasks, "")))


def test_a_cluster_is_awaited_and_does_all_the_work(tasks, monkeypatch, quick_workers):
    said = []
    monkeypatch.setattr(workers.logger, "warning", lambda text, *_: said.append(text))
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        workers.connected(cluster.scheduler_address, 1) as found,
    ):
        threading.Timer(0.5, cluster.scale, [1]).start()
        check(list(found.outcomes(tasks, "")))
    assert "has no workers" in said[0]
