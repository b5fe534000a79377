"""numba's cache may be in any state."""

import os
import subprocess
import sys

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
def test_a_damaged_file_is_written_again(start, tmp_path, pattern, kept_bytes):
    (path,) = tmp_path.rglob(pattern)
    os.truncate(path, kept_bytes)
    assert [start(), start()] == ["42 compiled", "42 loaded"]


def test_a_file_that_can_be_neither_read_nor_written_is_done_without(start, tmp_path):
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()  # which stops even root
    assert start() == "42 compiled"
