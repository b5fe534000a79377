"""A journal or a cluster in trouble gives a message with a way out."""

import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import ExitStack, closing

import pytest

import dsnsim
from dsnsim.study import journal
from tests.helpers import DSNSIM, ROOT, field

pytestmark = pytest.mark.slow

SCHEDULER = """
import asyncio
from distributed import Scheduler

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(serve())
"""
WORKER = """
import asyncio, sys
from distributed import Worker
{change}

async def serve():
    async with Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0") as worker:
        print(worker.address, flush=True)
        await worker.finished()

asyncio.run(serve())
"""


def study(folder, runs, **options):
    return dsnsim.compare(field(), ["greedy"], runs=runs, out=folder, jobs=1, **options)


@pytest.fixture
def finished(tmp_path):
    """The journal of a finished study, whose tables must survive the test."""
    study(tmp_path, 6)
    yield tmp_path / journal.JOURNAL
    assert len(dsnsim.load_result(tmp_path).runs) >= 6


@pytest.mark.parametrize("kept", [lambda size: 50, lambda size: size // 2, lambda size: size - 10])
def test_a_truncated_journal(finished, kept):
    os.truncate(finished, kept(finished.stat().st_size))
    with pytest.raises(dsnsim.InputError, match=r"journal\.sqlite: is damaged.*delete it"):
        study(finished.parent, 7)
    assert len(dsnsim.load_result(finished.parent).runs) == 6
    finished.unlink()
    assert len(study(finished.parent, 7).runs) == 7


def test_a_locked_journal(finished, monkeypatch):
    monkeypatch.setattr(journal, "_PATIENCE_S", 0.01)
    with closing(sqlite3.connect(finished, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(dsnsim.InputError, match="is locked by another program"):
            study(finished.parent, 7)


def test_a_read_only_journal(finished, monkeypatch):
    connect = sqlite3.connect  # root ignores permissions
    monkeypatch.setattr(sqlite3, "connect", lambda path, **how: connect(f"{path.as_uri()}?mode=ro", uri=True, **how))
    with pytest.raises(dsnsim.InputError, match="cannot be written"):
        study(finished.parent, 7)


@pytest.fixture
def launch(tmp_path_factory):
    """Starts a scheduler or a worker, and returns its process and its address."""
    environment, folder = os.environ | {"PYTHONPATH": str(ROOT)}, tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:

        def start(program, *arguments):
            command = [sys.executable, "-c", program, *arguments]
            process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process, process.stdout.readline().strip()

        yield start


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("import dsnsim; dsnsim.__version__ = '0.0.7'", "dsnsim 0.0.7"),
        ("from dsnsim.core import release; release.source_digest = lambda: 'edited'", "source edited"),
        ("sys.modules['dsnsim'] = None", "no dsnsim"),
    ],
)
def test_a_worker_with_another_dsnsim_is_refused_even_if_it_joins_later(launch, tmp_path, change, named):
    _, address = launch(SCHEDULER)
    first, _ = launch(WORKER.format(change=""), address)

    def swap_workers(done, total):
        if done == 1:
            first.kill()
            launch(WORKER.format(change=change), address)

    with pytest.raises(dsnsim.InputError, match=rf"worker at tcp://127\.0\.0\.1:\d+ has .*{named}.*, but this study"):
        study(tmp_path, 30, scheduler=address, progress=swap_workers)


def test_a_scheduler_with_no_workers_says_so_and_goes_on_when_one_comes(launch, tmp_path, caplog):
    _, address = launch(SCHEDULER)
    finished = threading.Event()

    def heed_the_message():
        while "has no workers" not in caplog.text and not finished.wait(0.05):
            pass
        launch(WORKER.format(change=""), address)

    helper, patience = threading.Thread(target=heed_the_message), threading.Timer(60, finished.set)
    helper.start()
    patience.start()
    try:
        assert study(tmp_path, 2, scheduler=address).runs["error"].isna().all()
    finally:
        finished.set()
        patience.cancel()
        helper.join()
    assert caplog.text.count(f"scheduler at {address} has no workers") == 1


def test_a_scheduler_that_dies_says_how_to_resume(launch, tmp_path):
    scheduler, address = launch(SCHEDULER)
    launch(WORKER.format(change=""), address)
    with pytest.raises(ConnectionError, match=r"stopped answering.*resumes it"):
        study(tmp_path, 30, scheduler=address, progress=lambda done, total: done == 2 and scheduler.kill())
    reports = []
    assert len(study(tmp_path, 30, progress=lambda done, total: reports.append(done)).runs) == 30 and reports[0] >= 2


def test_the_command_shows_no_traceback_for_a_dead_scheduler(launch, tmp_path):
    scheduler, address = launch(SCHEDULER)
    command = [*DSNSIM, "compare", "campus", "--solvers", "greedy", "--scheduler", address, "-o", tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("has no workers" in line for line in process.stderr)
            scheduler.kill()
            complaint = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 1 and "stopped answering" in complaint and "Traceback" not in complaint
