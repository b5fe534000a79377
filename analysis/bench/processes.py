"""Time and peak memory of whole processes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

# VmHWM is this process's own peak; getrusage would inherit the parent's.
_PROGRAM = """
import atexit, sys
from dsnsim.cli import main
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], file=sys.stderr))
main()
"""
# A checkout must be allowed the bytecode that an installed package has.
_ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: dict[str, Any]
    rows: int  # of states.csv


def run_python(*words: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, check=True, env=_ENVIRONMENT)


def measure(command: str, scenario: dict[str, Any], *arguments: str) -> Measured:
    with tempfile.TemporaryDirectory() as scratch:
        path, out = Path(scratch) / "scenario.toml", Path(scratch) / "out"
        path.write_text(tomli_w.dumps(scenario))
        started = time.perf_counter()
        finished = run_python("-c", _PROGRAM, command, str(path), "-o", str(out), "--no-plots", "--json", *arguments)
        seconds = time.perf_counter() - started
        rows = (out / "states.csv").read_bytes().count(b"\n") - 1 if command == "run" else 0
    return Measured(seconds, int(finished.stderr.split()[-1]) / 1024, json.loads(finished.stdout), rows)
