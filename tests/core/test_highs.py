"""Time limits and Ctrl-C."""

import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from dsnsim.core import highs
from tests.helpers import ROOT

INTERRUPTED_SOLVE = """
import signal, sys, threading
import highspy
from dsnsim.cli import main

def deaf_and_endless(model):
    print("solving", flush=True)
    threading.Event().wait()

signal.signal(signal.SIGINT, signal.default_int_handler)
highspy.Highs.run = lambda model: signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) or deaf_and_endless(model)
sys.argv[1:] = ["solve", "campus", "--solver", "exact", "--set", "network.range=5000"]
main()
"""


def hard_cover():
    """Far beyond what HiGHS can prove."""
    rng = np.random.default_rng(0)
    model = highs.new_model(np.ones(400), 1.0)
    highs.add_rows(model, (rng.random((800, 400)) < 0.04) * 1.0, 1.0, np.inf)
    return model


def make_whole(model):
    model.changeColsIntegrality(400, np.arange(400, dtype=np.int32), np.ones(400, np.uint8))
    return model


def test_each_milp_gets_only_the_time_that_is_left():
    model = make_whole(hard_cover())
    for _ in range(3):
        assert highs.run(model, time.monotonic() + 0.1, is_milp=True) == highs.Status.kTimeLimit
        assert model.getOptionValue("time_limit")[1] <= 0.1


def test_an_lp_is_not_charged_for_earlier_runs(monkeypatch):
    model = hard_cover()
    highs.run(model)
    spent_s = model.getRunTime()
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    highs.run(model, 5.0)
    assert model.getOptionValue("time_limit")[1] == pytest.approx(spent_s + 5)


def test_an_interrupted_solve_is_told_to_stop():
    model, stopped = make_whole(hard_cover()), []

    def press_ctrl_c(event):
        if not stopped:
            stopped.append(threading.current_thread())
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    model.cbMipInterrupt += press_ctrl_c
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            highs.run(model, time.monotonic() + 100, is_milp=True)
    finally:
        signal.signal(signal.SIGINT, previous)
    stopped[0].join()
    assert model.getModelStatus() == highs.Status.kInterrupt


def test_the_command_does_not_wait_for_a_solver_that_is_deaf_to_ctrl_c():
    command = [sys.executable, "-c", INTERRUPTED_SOLVE]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(line == "solving\n" for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 1 and process.stderr.read().startswith("Interrupted.")
        finally:
            process.kill()
