"""Audit a run, and then repeat it: only the solver can vouch for its own choices."""

import numpy as np
import pandas as pd

from dsnsim.audit.findings import Findings, Problems, differs
from dsnsim.audit.provenance import Provenance
from dsnsim.audit.walk import audit
from dsnsim.core.errors import InputError, SolverError
from dsnsim.jobs.simulate import simulate
from dsnsim.results.result import Result, as_answered
from dsnsim.scenario.own_models import sensing_name

_CHOICES = "the choices of the solver, of the adversary, of a protocol and of energy routes, and the explanation"
_NOT_REPEATABLE = ("timings", "notes", "versions")


class _Overrun(Exception):
    """The repeat has passed the run's end, and need not be waited for."""


def verify_run(result: Result, repeat: bool = True) -> Problems:
    findings = Findings(result)
    provenance = Provenance(result, findings)
    audit(result, findings, provenance)
    if repeat and not findings.found:
        _check_repeat(result, findings, provenance)
    if name := result.summary.get("deployment_model"):
        findings.skip(f'that the deployment model "{name}" gave these positions, as its code is not saved')
    if name := sensing_name(result.scenario.settings):
        findings.skip(f'that the sensing model "{name}" gave the answers of sensing.csv, as its code is not saved')
    findings.skip("the timings, and the notes on the files that the site was first read from")
    return findings.found


def _check_repeat(result: Result, findings: Findings, provenance: Provenance) -> None:
    if not provenance.is_this_release:
        findings.skip(f"{_CHOICES}, as dsnsim {provenance.release} made the run")
    elif not provenance.is_built_in:
        findings.skip(f"{_CHOICES}, as the solver is not a built-in one")
    elif provenance.has_own_protocol:
        findings.skip(f"{_CHOICES}, as the protocol is not a built-in one")
    elif provenance.has_own_process:
        findings.skip(f"{_CHOICES}, and what a process of your own chose to do, as its code is not saved")
    elif provenance.goes_by_the_clock:
        findings.skip(f"{_CHOICES}, as the solver had a time_limit")
    elif (difference := _difference(result)) and provenance.differences:
        findings.skip(
            f"{_CHOICES}: the run does not repeat here ({difference}), "
            f"but it was made with another {' and '.join(provenance.differences)}"
        )
    elif difference:
        findings.add(f"repeat: the scenario gives another run: {difference}")


def _difference(result: Result) -> str | None:
    def watch(now: float, _: float | None) -> None:
        if now > result.end_s * (1 + 1e-9) and result.end_reason != "steady_state":
            raise _Overrun

    try:
        again = simulate(as_answered(result), progress=watch)
    except _Overrun:
        return "it lasts longer"
    except (InputError, SolverError) as error:
        return f"it is refused ({error})"
    for name in ("events", "states", "trace"):
        if not _are_equal(getattr(result, name), getattr(again, name)):
            return f"its {name} {'differs' if name == 'trace' else 'differ'}"
    for name, value in again.summary.items():
        # The audit has worked the numbers out already.
        if name not in _NOT_REPEATABLE and not isinstance(value, float) and result.summary.get(name) != value:
            return f"its {name} is {value!r}"
    return None


def _are_equal(stored: pd.DataFrame, fresh: pd.DataFrame) -> bool:
    if len(stored) != len(fresh) or not set(fresh.columns) <= set(stored.columns):
        return False
    return all(
        not differs(stored[name].to_numpy(float), column.to_numpy(float)).any()
        if pd.api.types.is_numeric_dtype(column)
        else np.array_equal(stored[name].fillna("").to_numpy(object), column.fillna("").to_numpy(object))
        for name, column in fresh.items()
    )
