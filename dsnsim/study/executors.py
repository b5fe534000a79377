"""Where a study's runs are executed: in this process, in a local pool, or on a Dask cluster.

Each keeps only a few runs in flight, so the coordinator's memory does not grow with the study.
"""

import math
import os
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any

import cloudpickle

from dsnsim.core.errors import InputError
from dsnsim.study.plan import Task
from dsnsim.study.worker import Outcome, execute, failure

Outcomes = Generator[Outcome, None, None]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WORKER_DIED = "its worker process died"


def default_jobs() -> int:
    from loky import cpu_count

    return int(cpu_count())


def in_process(tasks: Iterator[Task]) -> Outcomes:
    for task in tasks:
        yield execute(task)


def _serve(coordinator: int) -> None:
    """Leave Ctrl-C to the coordinator, and do not outlive one that was killed."""

    def watch() -> None:
        while os.getppid() == coordinator:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def in_pool(tasks: Iterator[Task], jobs: int) -> Outcomes:
    """loky starts clean workers without importing the user's script again, and ships classes by value."""
    while True:
        suspects: list[Task] = []
        yield from _until_broken(tasks, jobs, suspects)
        if not suspects:
            return
        for task in suspects:  # alone, so that only the run that kills its worker takes the blame
            guilty: list[Task] = []
            yield from _until_broken(iter([task]), 1, guilty)
            yield from (failure(task, _WORKER_DIED) for task in guilty)


def _until_broken(tasks: Iterator[Task], jobs: int, unfinished: list[Task]) -> Outcomes:
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(jobs, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
    flying: dict[Future[Outcome], Task] = {}
    try:
        while True:
            for task in islice(tasks, 2 * jobs - len(flying)):
                unfinished.append(task)
                flying[pool.submit(execute, task)] = task
                unfinished.pop()
            if not flying:
                return
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                outcome = future.result()
                del flying[future]
                yield outcome
    except BrokenProcessPool:
        unfinished += flying.values()
    finally:
        pool.shutdown(wait=True, kill_workers=bool(flying))


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install dsnsim with its extra: pip install ".[cluster]".') from None
    try:
        return Client(address, timeout="10s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None


def on_cluster(tasks: Iterator[Task], client: Any) -> Outcomes:
    from distributed import KilledWorker, as_completed

    flying: dict[Any, Task] = {}
    arrivals, counted_at, room = as_completed(loop=client.loop), -math.inf, 0
    while True:
        if time.monotonic() > counted_at + 5:  # workers come and go
            counted_at, room = time.monotonic(), 8 + 2 * sum(client.nthreads().values())
        for task in islice(tasks, max(room - len(flying), 0)):
            future = client.submit(_execute_pickled, cloudpickle.dumps(task), pure=False)
            flying[future] = task
            arrivals.add(future)
        if not flying:
            return
        future = next(arrivals)
        task = flying.pop(future)
        try:
            yield future.result()
        except KilledWorker:
            yield failure(task, _WORKER_DIED)


def _execute_pickled(task: bytes) -> Outcome:
    """As bytes, a task is opaque to Dask, which would otherwise search its tuples for keys."""
    return execute(cloudpickle.loads(task))
