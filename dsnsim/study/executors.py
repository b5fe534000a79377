"""Where a study's runs are executed: in this process or in a local pool. `cluster` has the third way.

Each keeps only a few runs in flight, so the coordinator's memory does not grow with the study.
"""

import os
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from itertools import islice
from typing import Any

from dsnsim.core.errors import InputError
from dsnsim.study.plan import Task
from dsnsim.study.worker import Outcome, execute, failure

Outcomes = Generator[Outcome, None, None]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
WORKER_DIED = "its worker process died"


def default_jobs() -> int:
    from loky import cpu_count

    return int(cpu_count())


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}. Make it at least 1.")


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


class Pool:
    """Local workers, which stay until it is closed.

    loky starts them clean, without importing the user's script again, and ships classes by value.
    """

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._workers: Any = None

    def run(self, tasks: Iterator[Task]) -> Outcomes:
        while True:
            suspects: list[Task] = []
            yield from self._until_broken(tasks, suspects)
            if not suspects:
                return
            for task in suspects:  # alone, so that only the run that kills its worker takes the blame
                guilty: list[Task] = []
                with closing(Pool(1)) as alone:
                    yield from alone._until_broken(iter([task]), guilty)
                yield from (failure(task, WORKER_DIED) for task in guilty)

    def close(self, kill: bool = False) -> None:
        if self._workers is not None:
            self._workers.shutdown(wait=True, kill_workers=kill)
            self._workers = None

    def _until_broken(self, tasks: Iterator[Task], unfinished: list[Task]) -> Outcomes:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        flying: dict[Future[Outcome], Task] = {}
        try:
            while True:
                for task in islice(tasks, 2 * self._jobs - len(flying)):
                    unfinished.append(task)
                    self._workers = self._workers or ProcessPoolExecutor(
                        self._jobs, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
                    )
                    flying[self._workers.submit(execute, task)] = task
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
            if flying or unfinished:
                self.close(kill=True)
