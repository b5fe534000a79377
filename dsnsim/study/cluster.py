"""A study's runs on a Dask cluster, whose workers come and go and whose scheduler may die."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle

from dsnsim.core.errors import InputError
from dsnsim.core.release import __version__, source_digest
from dsnsim.study.executors import WORKER_DIED, Outcomes
from dsnsim.study.plan import Task
from dsnsim.study.worker import Outcome, failure

_COUNT_EVERY_S = 2.0
_SILENCE_S = 60.0  # after which a scheduler is taken for dead

_log = logging.getLogger("dsnsim")
_DASK_LOGS = [logging.getLogger(f"distributed.{part}") for part in ("client", "batched")]


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install dsnsim with its extra: pip install ".[cluster]".') from None
    try:
        client = Client(address, timeout="10s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    for dask_log in _DASK_LOGS:
        dask_log.addFilter(_is_no_lost_connection)
    try:
        yield client
    finally:
        with suppress(OSError):  # a dead scheduler does not answer the goodbye
            client.close(timeout=2)
        for dask_log in _DASK_LOGS:
            dask_log.removeFilter(_is_no_lost_connection)


def _is_no_lost_connection(record: logging.LogRecord) -> bool:
    """Dask logs a traceback for a scheduler that has gone, which would bury the message that says what to do."""
    return not (record.exc_info and isinstance(record.exc_info[1], OSError | asyncio.CancelledError))


def on_cluster(tasks: Iterator[Task], client: Any) -> Outcomes:
    address = client.scheduler.address
    try:
        yield from _outcomes(tasks, client, address)
    except Exception as error:
        # Dask reports a lost scheduler in many ways, some of them as a bare Exception.
        if isinstance(error, InputError) or (
            client.status == "running" and not isinstance(error, OSError | CancelledError)
        ):
            raise
        raise ConnectionError(
            f"The Dask scheduler at {address} stopped answering. A study with a folder keeps its finished runs: "
            "start the scheduler again, and the same command without --force resumes it."
        ) from None


def _outcomes(tasks: Iterator[Task], client: Any, address: str) -> Outcomes:
    from distributed import KilledWorker

    execute = _executor_for(f"dsnsim {__version__} (source {source_digest()})")
    flying: dict[Any, Task] = {}
    arrivals: SimpleQueue[Any] = SimpleQueue()
    counted_at, threads, said_idle = -math.inf, 0, False
    while True:
        if client.status != "running":
            raise ConnectionError
        if time.monotonic() > counted_at + _COUNT_EVERY_S:
            threads = sum(client.nthreads(callback_timeout=_SILENCE_S).values())
            counted_at = time.monotonic()
        # Some are submitted even with no worker, since an adaptive cluster starts workers only for waiting tasks.
        for task in islice(tasks, max(8 + 2 * threads - len(flying), 0)):
            future = client.submit(execute, cloudpickle.dumps(task), pure=False)
            flying[future] = task
            future.add_done_callback(arrivals.put)
        if not flying:
            return
        if not threads and not said_idle:
            _log.warning(
                f"The Dask scheduler at {address} has no workers, so the study is waiting. "
                f"Start some with `dask worker {address} --nthreads 1`, or stop with Ctrl-C."
            )
        said_idle = not threads
        try:
            future = arrivals.get(timeout=_COUNT_EVERY_S)
        except Empty:
            continue
        task = flying.pop(future)
        try:
            answer = future.result()
        except KilledWorker:
            answer = failure(task, WORKER_DIED)
        if isinstance(answer, str):
            raise InputError(answer)
        yield answer


def _executor_for(release: str) -> Callable[[bytes], Outcome | str]:
    """A nested function travels by value, so it runs on a worker whatever dsnsim that has, or if it has none."""

    def execute_run(task: bytes) -> "Outcome | str":  # quoted, or the class would have to travel too
        """Or say why not. As bytes, a task is opaque to Dask, which would otherwise search its tuples for keys."""
        import pickle
        from importlib import import_module

        from distributed import get_worker

        found = "no dsnsim that it can import"
        try:
            # The worker's own package, which may be of any release: only its public name is sure to be there.
            found = f"dsnsim {import_module('dsnsim').__version__}"
            from dsnsim.core.release import source_digest
            from dsnsim.study.worker import execute

            found += f" (source {source_digest()})"
        except ImportError as error:
            found += "" if error.name == "dsnsim.core.release" else f" ({error})"  # 0.1.0 has no such module
        if found == release:
            return execute(pickle.loads(task))
        return (
            f"The Dask worker at {get_worker().address} has {found}, but this study runs on {release}. "
            "None of its results were used. Install the same dsnsim there and restart it; "
            "the same command then resumes the study."
        )

    return execute_run
