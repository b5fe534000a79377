"""A discrete-event lifetime simulator for directional and wireless sensor networks.

The names in ``__all__`` are the public interface. Subpackages are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dsnsim.core.release import __version__ as __version__

if TYPE_CHECKING:
    from dsnsim import plots
    from dsnsim.core.errors import InputError, SolverError
    from dsnsim.criticality.ranking import critical
    from dsnsim.jobs.bound import bound
    from dsnsim.jobs.simulate import simulate
    from dsnsim.jobs.solve import solve
    from dsnsim.network.protocols.interface import Routes
    from dsnsim.problem.instant import Cover, Problem
    from dsnsim.questions.designing import design
    from dsnsim.questions.sizing import size
    from dsnsim.questions.stored import load_result, verify
    from dsnsim.report.folder import write_report
    from dsnsim.results.result import Result
    from dsnsim.scenario.document import Scenario, load
    from dsnsim.study.result import Study
    from dsnsim.study.runner import compare

__all__ = [
    "Cover",
    "InputError",
    "Problem",
    "Result",
    "Routes",
    "Scenario",
    "SolverError",
    "Study",
    "bound",
    "compare",
    "critical",
    "design",
    "load",
    "load_result",
    "plots",
    "simulate",
    "size",
    "solve",
    "verify",
    "write_report",
]

# Imported on first use, so that `dsnsim --help` does not wait for numba, pandas or matplotlib.
_HOMES = {
    "Cover": "problem.instant",
    "InputError": "core.errors",
    "Problem": "problem.instant",
    "Result": "results.result",
    "Routes": "network.protocols.interface",
    "Scenario": "scenario.document",
    "SolverError": "core.errors",
    "Study": "study.result",
    "bound": "jobs.bound",
    "compare": "study.runner",
    "critical": "criticality.ranking",
    "design": "questions.designing",
    "load": "scenario.document",
    "load_result": "questions.stored",
    "simulate": "jobs.simulate",
    "size": "questions.sizing",
    "solve": "jobs.solve",
    "verify": "questions.stored",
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
