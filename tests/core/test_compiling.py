"""numba's cache may be in any state."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.helpers import ROOT

PROGRAM = """
from numba.core import event
from dsnsim.core.compiling import kernel

@kernel
def double(number):
    return 2 * number

with event.install_recorder("numba:compile") as compiles:
    print(double(21), "compiled" if compiles.buffer else "loaded")
"""


@pytest.fixture
def start(tmp_path):
    """Runs the program, whose kernel is in the cache already."""
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}

    def output():
        return subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment, text=True).strip()

    assert output() == "42 compiled"
    return output


@pytest.mark.parametrize(("pattern", "kept_bytes"), [("*.nbi", 0), ("*.nbc", 100)])
@pytest.mark.slow
def test_a_damaged_file_is_written_again(start, tmp_path, pattern, kept_bytes):
    (path,) = tmp_path.rglob(pattern)
    os.truncate(path, kept_bytes)
    assert [start(), start()] == ["42 compiled", "42 loaded"]


def test_a_file_that_can_be_neither_read_nor_written_is_done_without(start, tmp_path):
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()  # which stops even root
    assert start() == "42 compiled"


def test_a_warm_start_takes_no_lock(start, tmp_path):
    (lock,) = tmp_path.rglob("*.lock")
    lock.unlink()
    assert start() == "42 loaded" and not lock.exists()


def test_a_lock_that_cannot_be_taken_is_done_without(start, tmp_path):
    (lock,), (index,) = tmp_path.rglob("*.lock"), tmp_path.rglob("*.nbi")
    index.unlink()
    lock.unlink()
    lock.mkdir()
    assert [start(), start()] == ["42 compiled", "42 loaded"]


def test_two_cold_processes_compile_a_kernel_once_between_them(tmp_path):
    # Neither goes on until both have missed the kernel.
    meeting = """
import os, pathlib, time
from dsnsim.core import jit

def meet_then_lock(*arguments, lock=jit._wait_for_lock):
    pathlib.Path(f"{os.getpid()}.missed").touch()
    while len(list(pathlib.Path().glob("*.missed"))) < 2:
        time.sleep(0.01)
    lock(*arguments)

jit._wait_for_lock = meet_then_lock
"""
    (tmp_path / "main.py").write_text(meeting + PROGRAM)
    with ThreadPoolExecutor() as threads:
        outputs = threads.map(lambda _: run_file(tmp_path, "main.py", "").stdout.strip(), range(2))
    assert sorted(outputs) == ["42 compiled", "42 loaded"]


def test_a_kernel_that_fails_to_compile_gives_up_its_lock(tmp_path):
    program = """
import contextlib, fcntl, pathlib
from dsnsim.core.compiling import kernel

@kernel
def wrong(number):
    return number.no_such_thing

with contextlib.suppress(Exception):
    wrong(1)
(lock,) = pathlib.Path().rglob("*.lock")
fcntl.flock(lock.open(), fcntl.LOCK_EX | fcntl.LOCK_NB)
"""
    assert run_file(tmp_path, "main.py", program).returncode == 0


def test_numba_still_loads_a_kernel_without_importing_all_that_it_can_compile(tmp_path):
    program = PROGRAM + "import sys\nprint('numba.np.linalg' in sys.modules)"
    outputs = [run_file(tmp_path, "main.py", program).stdout.split() for _ in range(2)]
    assert outputs == [["42", "compiled", "True"], ["42", "loaded", "False"]], "see dsnsim/core/jit.py"


def test_numba_still_drops_reference_counting_when_asked(tmp_path):
    """Without its runtime, a kernel cannot allocate."""
    program = "import numba, numpy as np\nfrom dsnsim.core.compiling import kernel\n"
    program += "def f(n): return np.empty(n).size\nprint(numba.njit(f)(3))\nprint(kernel(f)(4))"
    done = run_file(tmp_path, "main.py", program)
    assert done.stdout == "3\n" and "TypingError" in done.stderr, "numba ignores _nrt; see dsnsim/core/jit.py"


def test_numba_still_names_cache_files_by_the_qualified_name(tmp_path):
    """Otherwise a kernel would keep a stale copy of one that it calls in another file."""
    header = "from dsnsim.core.compiling import kernel\n"
    program = f"import dsnsim\ndsnsim.__path__.append('.')\n{header}from dsnsim.callee import inner\n"
    program += "@kernel\ndef outer(): return inner()\nprint(outer(), outer.__qualname__)"
    answers = []
    for value in (1, 20):
        (tmp_path / "callee.py").write_text(f"{header}@kernel\ndef inner(): return {value}\n")
        answer, name = run_file(tmp_path, "main.py", program).stdout.split()
        assert list(tmp_path.rglob(f"*{name}*.nbi")), "numba names its cache otherwise; see dsnsim/core/jit.py"
        answers.append(answer)
    assert answers == ["1", "20"]


def run_file(folder, name, program):
    if not (folder / name).exists():  # numba would notice a new time stamp by itself
        (folder / name).write_text(program)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(folder / "cache")}
    words = [sys.executable, name]
    return subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
