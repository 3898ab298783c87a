"""Run tasks on a dask cluster, and turn each way in which it can fail into one line."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from nodaltest.errors import NodalTestError, import_extra, shorten

_CONNECT_TIMEOUT_SECONDS = 5
_FIRST_WORKER_TIMEOUT_SECONDS = 600
# A nanny restarts its worker well within this time.
_NO_WORKER_TIMEOUT_SECONDS = 30
_POLL_SECONDS = 0.5
# So that a long job does not flood the scheduler.
_MAX_SUBMITTED_TASKS = 2000


def run_on_cluster[Result](tasks: Sequence[Callable[[], Result]], address: str) -> Iterator[Result]:
    """Yield each task's result as it finishes."""
    distributed = import_extra("distributed", "cluster", "--scheduler")
    with _silence_dask():
        try:
            client = distributed.Client(
                address, timeout=_CONNECT_TIMEOUT_SECONDS, set_as_default=False
            )
        except OSError, ValueError, RuntimeError:
            raise NodalTestError(
                f"no dask scheduler answers at {address}; check the address (tcp://HOST:8786), "
                "or leave out --scheduler to run here"
            ) from None
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_TIMEOUT_SECONDS)
            yield from _collect_results(client, tasks, address)
        except NodalTestError:
            raise
        except (Exception, CancelledError) as error:
            if (
                isinstance(error, (CancelledError, distributed.comm.CommClosedError))
                or client.status != "running"
            ):
                message = f"lost the dask scheduler at {address}; restart it, and run this again"
            else:
                message = (
                    f"the cluster at {address} failed ({type(error).__name__}: "
                    f"{shorten(str(error), 120)}); check that it has workers, with the same "
                    "nodaltest and NumPy as here"
                )
            raise NodalTestError(message) from None
        finally:
            client.close(timeout=_CONNECT_TIMEOUT_SECONDS)


def _collect_results[Result](
    client: Any, tasks: Sequence[Callable[[], Result]], address: str
) -> Iterator[Result]:
    """Submit the tasks and yield their results, for as long as the cluster has a worker."""
    finished: SimpleQueue[Any] = SimpleQueue()
    unsubmitted = iter(tasks)

    def submit_tasks(count: int) -> None:
        for task in islice(unsubmitted, count):
            client.submit(task, pure=False).add_done_callback(finished.put)

    submit_tasks(_MAX_SUBMITTED_TASKS)
    remaining, last_seen = len(tasks), time.monotonic()
    while remaining:
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except Empty:
            if client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _NO_WORKER_TIMEOUT_SECONDS:
                raise NodalTestError(
                    f"the cluster at {address} has lost its last worker; start one, and run this "
                    "again"
                ) from None
            continue
        if not future.done():
            # Its result was lost with a worker, and is being computed again.
            future.add_done_callback(finished.put)
            continue
        yield future.result(timeout=_NO_WORKER_TIMEOUT_SECONDS)
        future.release()
        submit_tasks(1)
        remaining, last_seen = remaining - 1, time.monotonic()


@contextmanager
def _silence_dask() -> Iterator[None]:
    """Keep dask from logging a traceback for each connection that it loses."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
