"""A command imports only what it uses."""

import os
import subprocess
import sys

import pytest

from dsnsim.scenario.document import bundled_scenarios
from tests.helpers import ROOT

PROGRAM = """
import sys
from dsnsim.cli import exit_status
statuses = [exit_status(command.split()) for command in sys.argv[1:]]
print(max(statuses), *sys.modules)
"""


@pytest.fixture
def imports_of(tmp_path):
    """The worst exit status of some commands, and the modules that they import."""

    def run(*commands):
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        output = subprocess.check_output([sys.executable, "-c", PROGRAM, *commands], cwd=tmp_path, env=environment)
        status, *modules = output.decode().splitlines()[-1].split()
        return int(status), set(modules)

    return run


def test_check_needs_neither_numba_nor_pint(imports_of):
    """But for lines of sight, which are traced by kernels."""
    status, modules = imports_of(*(f"check {name}" for name in bundled_scenarios() if name != "old-town"))
    assert status == 0 and not modules & {"numba", "pint"}


def test_the_refusal_of_an_endless_run_needs_no_numba(imports_of):
    status, modules = imports_of("run campus --set policy.round=1ms")
    assert status == 2 and "dsnsim.sim.endless" in modules and "numba" not in modules


def test_a_plain_run_leaves_out_what_it_does_not_use(imports_of):
    status, modules = imports_of("run campus --no-plots")
    unused = {"pint", "matplotlib", "shapely", "pyproj", "scipy.stats", "dsnsim.network.protocols.leach"}
    assert status == 0 and not modules & unused
