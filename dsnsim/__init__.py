"""A discrete-event lifetime simulator for directional and wireless sensor networks.

The names in ``__all__`` are the public interface. Subpackages are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dsnsim import plots
    from dsnsim.core.errors import InputError, SolverError
    from dsnsim.report.folder import write_report
    from dsnsim.scenario.document import Scenario, load
    from dsnsim.sim.bounding import bound
    from dsnsim.sim.engine import simulate
    from dsnsim.sim.result import Result
    from dsnsim.sim.single import solve
    from dsnsim.solvers.problem import Cover, Problem
    from dsnsim.study.result import Study
    from dsnsim.study.runner import compare
    from dsnsim.study.stored import load_result, verify

__version__ = "0.2.0"

__all__ = [
    "Cover",
    "InputError",
    "Problem",
    "Result",
    "Scenario",
    "SolverError",
    "Study",
    "bound",
    "compare",
    "load",
    "load_result",
    "plots",
    "simulate",
    "solve",
    "verify",
    "write_report",
]

# Imported on first use, so that `dsnsim --help` does not wait for numba, pandas or matplotlib.
_HOMES = {
    "Cover": "solvers.problem",
    "InputError": "core.errors",
    "Problem": "solvers.problem",
    "Result": "sim.result",
    "Scenario": "scenario.document",
    "SolverError": "core.errors",
    "Study": "study.result",
    "bound": "sim.bounding",
    "compare": "study.runner",
    "load": "scenario.document",
    "load_result": "study.stored",
    "simulate": "sim.engine",
    "solve": "sim.single",
    "verify": "study.stored",
    "write_report": "report.folder",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("dsnsim.plots")
    if name in _HOMES:
        return getattr(import_module(f"dsnsim.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'dsnsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
