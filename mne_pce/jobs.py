"""Run independent tasks: in turn, on threads, or on whatever backend joblib is given.

Tasks are cut and seeded without regard to ``n_jobs``, so results do not depend on it.
Their caveats come back with their results, and are issued in the caller's process.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import nullcontext
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from mne.utils import logger
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from .caveats import Caveat, gathered, issue
from .core.arrays import chunks

Task = TypeVar("Task")
Result = TypeVar("Result")

# Below about this many signals, BLAS threads slow a matrix product down.
SMALL = 128
_ATTEMPTS = 3
_PROGRESS_DELAY = 2.0
_IN_TASK = ContextVar("in_task", default=False)


class _Shared:
    """What all tasks need, in a form that joblib sends to a Dask cluster only once."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __sizeof__(self) -> int:
        # The Dask backend scatters arguments that report more than a kilobyte.
        return 2**20


def _call(
    function: Callable[[Any, Task], Result], shared: _Shared, task: Task
) -> tuple[Result, list[Caveat]]:
    token = _IN_TASK.set(True)
    try:
        with gathered() as caveats:
            return function(shared.value, task), caveats
    finally:
        _IN_TASK.reset(token)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _stream(calls: list[Any], n_workers: int, prefer: str) -> Iterator[Any]:
    """Yield results as they come or, on a backend that cannot do that, a few at a time."""
    options: dict[str, Any] = {"n_jobs": n_workers, "prefer": prefer, "batch_size": 1}
    try:
        parallel = Parallel(return_as="generator", **options)
    except ValueError:
        with Parallel(**options) as parallel:
            for part in chunks(len(calls), 1, 4 * n_workers):
                yield from parallel(calls[part])
    else:
        yield from parallel(calls)


def _in_parallel(
    function: Callable[[Any, Task], Result],
    shared: Any,
    tasks: Sequence[Task],
    n_workers: int,
    prefer: str,
) -> Iterator[tuple[Result, list[Caveat]]]:
    """Yield results in order, sending the data again if a worker dies with them."""
    done = 0
    for attempt in range(1, _ATTEMPTS + 1):
        parcel = _Shared(shared)
        calls = [delayed(_call)(function, parcel, task) for task in tasks[done:]]
        try:
            for result in _stream(calls, n_workers, prefer):
                done += 1
                yield result
            return
        except CancelledError:
            if attempt == _ATTEMPTS:
                raise
            logger.info("A worker was lost; resuming after %d tasks.", done)


def check_n_jobs(n_jobs: int | None) -> None:
    """Refuse what is no number of workers."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be a positive integer, or -1 for all cores; got {n_jobs!r}."
        )


def progress(results: Iterator[Result], label: str, count: int) -> Iterator[Result]:
    """Pass results on, with a progress bar if they are slow."""
    quiet = logger.getEffectiveLevel() > logging.INFO
    return iter(
        tqdm(results, label, count, leave=False, disable=quiet, delay=_PROGRESS_DELAY)
    )


def run_jobs(
    function: Callable[[Any, Task], Result],
    shared: Any,
    tasks: Sequence[Task],
    n_jobs: int | None,
    label: str,
    *,
    small: bool = True,
    prefer: str = "threads",
) -> Iterator[Result]:
    """Yield ``function(shared, task)`` for each task, with a progress bar if slow.

    ``small`` says that the tasks' matrix products are too small for BLAS threads.
    Otherwise the workers divide the cores between them. ``prefer`` is joblib's hint.
    """
    check_n_jobs(n_jobs)
    n_workers = min(available := effective_n_jobs(n_jobs), len(tasks))
    if (
        available == 1
        and n_jobs not in (None, 1)
        and "Dask" in type(get_active_backend()[0]).__name__
    ):
        logger.warning(
            "The Dask cluster has just one thread, so joblib does the work here instead."
        )
    if n_workers > 1:
        results = _in_parallel(function, shared, tasks, n_workers, prefer)
    else:
        results = (_call(function, _Shared(shared), task) for task in tasks)
    pools = _thread_pools()
    allowed = min((pool["num_threads"] for pool in pools.info()), default=1)
    n_threads = 1 if small else max(1, min(allowed, cpu_count() // max(n_workers, 1)))
    # Only the outermost run sets the limit, which holds for the whole process.
    seen = set[Caveat]()
    with nullcontext() if _IN_TASK.get() else pools.limit(limits=n_threads):
        for result, caveats in progress(results, label, len(tasks)):
            issue(x for x in caveats if x not in seen)
            seen.update(caveats)
            yield result
