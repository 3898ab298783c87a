"""Run independent tasks in this process, in local workers or on a dask cluster.

Every task carries its own seed and runs on one BLAS thread, so results do not depend on where.
"""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from typing import Any

from nodaltest.errors import NodalTestError, UsageError
from nodaltest.progress import Progress as Progress

# Starting workers takes about half a second, which shorter work does not win back.
_WORTH_WORKERS_SECONDS = 0.8


def _unheard(label: str, done: int, total: int) -> None:
    pass


class Runner:
    """Runs tasks, and passes on their progress. `jobs=-1` uses every core."""

    def __init__(
        self, jobs: int = 1, scheduler: str | None = None, progress: Progress | None = None
    ) -> None:
        if not hasattr(jobs, "__index__") or (jobs < 1 and jobs != -1):
            raise UsageError(f"jobs must be at least 1, or -1 for every core, not {jobs!r}")
        self.jobs, self.scheduler = jobs, scheduler
        self.progress: Progress = progress or _unheard

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the callback, since a result keeps its runner and may be pickled with it."""
        return {**vars(self), "progress": _unheard}

    def local(self) -> Runner:
        """Return a runner without the cluster, which may be gone when deferred work is done."""
        return Runner(self.jobs, None, self.progress)

    @property
    def cores(self) -> int:
        if self.jobs > 0:
            return int(self.jobs)
        return os.process_cpu_count() or 1

    def each[Item, Result](
        self, work: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        """Map `work` over `items` in threads, which share large arrays. The caller limits BLAS."""
        if self.cores == 1 or len(items) < 2:
            return list(map(work, items))
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(self.cores)
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(cancel_futures=True)

    def within(self, memory: float, each: float) -> Runner:
        """Return a runner with no more workers than fit in `memory`, at `each` bytes a process."""
        fitting = memory // each - 1
        if self.cores <= fitting:
            return self
        return Runner(max(1, int(fitting)), self.scheduler, self.progress)

    def run[Result](
        self, tasks: Sequence[Callable[[], Result]], seconds: float
    ) -> Iterator[tuple[int, Result]]:
        """Yield (position, result) as tasks finish. `seconds` estimates their time on one core."""
        if self.scheduler is not None and tasks:
            from nodaltest.simulation.cluster import run_on_cluster

            numbered = [partial(_perform, *each) for each in enumerate(tasks)]
            return run_on_cluster(numbered, self.scheduler)
        if self.jobs != 1 and len(tasks) > 1 and seconds > _WORTH_WORKERS_SECONDS:
            return _run_in_workers(tasks, self.jobs)
        return (_perform(position, task) for position, task in enumerate(tasks))


@cache
def _find_thread_pools(has_scipy_blas: bool) -> Any:
    """Find the libraries that are loaded. SciPy has a BLAS of its own, so they are sought again."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, since its threads change the last digits of a result.

    Only a BLAS that is already loaded is limited, so a lazy import of SciPy's must come first.
    """
    return _find_thread_pools("scipy.linalg" in sys.modules).limit(limits=1)


def _perform[Result](position: int, task: Callable[[], Result]) -> tuple[int, Result]:
    with one_thread():
        return position, task()


def _run_in_workers[Result](
    tasks: Sequence[Callable[[], Result]], jobs: int
) -> Iterator[tuple[int, Result]]:
    """Run the tasks in joblib's worker processes, yielding each result as it finishes."""
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed, parallel_config

    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),)
    ):
        pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    results = None
    try:
        with _interrupts_ignored():
            results = pool(delayed(_perform)(*numbered) for numbered in enumerate(tasks))
        # Not `yield from`, which would close the results outside the warning filter below.
        for result in results:  # noqa: UP028
            yield result
    except BrokenExecutor:
        raise NodalTestError(
            "a worker process died, perhaps for lack of memory; run again with fewer --jobs"
        ) from None
    finally:
        if results is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # joblib remarks on the tasks that it cancels
                results.close()


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Ignore Ctrl-C while workers start, so that it reaches only the parent, which stops them."""
    previous = signal.getsignal(signal.SIGINT)
    if previous is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _serve(parent: int) -> None:
    """Make a worker leave when its parent is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
