"""Do the recordings' tasks here, in local processes or on a Dask cluster.

A worker that dies, as when it runs out of memory, costs only the recording that it had.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from mne.utils import logger

from ..jobs import check_n_jobs, progress, run_jobs
from .recordings import Outcome, Task, perform

_DIED = Outcome(
    [],
    "Its worker died, perhaps for lack of memory; use fewer workers, or pick fewer channels.",
)
# Seconds between looks at whether the cluster still has workers.
_PATIENCE = 10


def _in_processes(tasks: Sequence[Task], n_workers: int) -> Iterator[Outcome]:
    """Yield the outcomes in order. After a death, tasks run one by one until it recurs."""
    done = 0
    alone = False
    while done < len(tasks):
        try:
            calls = (
                delayed(perform)(None, x)
                for x in tasks[done : done + 1 if alone else None]
            )
            for outcome in Parallel(
                n_workers, prefer="processes", batch_size=1, return_as="generator"
            )(calls):
                done += 1
                yield outcome
        except BrokenExecutor:
            if alone:
                done += 1
                yield _DIED
            alone = not alone


def _wait_for_workers(client: Any) -> None:
    if not client.nthreads():
        logger.warning(
            "Waiting for the Dask cluster at %s, which has no workers; start some, or stop with "
            "Ctrl-C.",
            client.scheduler.address,
        )
        client.wait_for_workers(1)


def _awaited(future: Any, client: Any) -> Outcome:
    from distributed import KilledWorker, TimeoutError, wait

    while not future.done():
        with suppress(TimeoutError):
            wait(future, _PATIENCE)
            break
        _wait_for_workers(client)
    try:
        return future.result()
    except KilledWorker:
        return _DIED


def _on_cluster(tasks: Sequence[Task], client: Any) -> Iterator[Outcome]:
    """Yield the outcomes in order. Dask blames all of a dead worker's tasks, so each runs alone."""
    _wait_for_workers(client)
    submit = partial(client.submit, perform, None, pure=False)
    futures = deque(submit(task, priority=-n) for n, task in enumerate(tasks))
    for task in tasks:
        if (outcome := _awaited(futures.popleft(), client)) is _DIED:
            for future in futures:
                _awaited(future, client)
            outcome = _awaited(submit(task), client)
        yield outcome


@dataclass(frozen=True)
class Workers:
    """A number of local processes, or the client of a cluster."""

    n_jobs: int | None
    client: Any = None

    def outcomes(self, tasks: Sequence[Task], label: str) -> Iterator[Outcome]:
        """Yield each task's outcome, in their order."""
        check_n_jobs(self.n_jobs)
        if tasks and self.client is not None:
            return progress(_on_cluster(tasks, self.client), label, len(tasks))
        if tasks and effective_n_jobs(self.n_jobs) > 1 and _streams():
            return progress(
                _in_processes(tasks, effective_n_jobs(self.n_jobs)), label, len(tasks)
            )
        return run_jobs(perform, None, tasks, self.n_jobs, label, prefer="processes")


def _streams() -> bool:
    """Tell whether the joblib backend in force hands results over as they come."""
    try:
        Parallel(prefer="processes", return_as="generator")
    except ValueError:
        return False
    return True


@contextmanager
def connected(scheduler: str | None, n_jobs: int | None) -> Iterator[Workers]:
    """Yield the workers, connected to the scheduler if there is one."""
    if scheduler is None:
        yield Workers(n_jobs)
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            'A scheduler needs Dask; install the "dask" extra (pip install ".[dask]" in the '
            "checkout)."
        ) from None
    with Client(scheduler) as client:
        logger.info(
            "The recordings are fitted on the cluster; the sources and group tests here."
        )
        yield Workers(n_jobs, client)
