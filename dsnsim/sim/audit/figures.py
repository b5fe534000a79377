"""Checks on the summary."""

import math
from typing import Any

import numpy as np

import dsnsim
from dsnsim.sim.audit.findings import Findings, differs
from dsnsim.sim.ceilings import ceiling_of
from dsnsim.sim.model import build_model
from dsnsim.sim.result import Result, site_of


def check_summary(result: Result, findings: Findings, recomputed: dict[str, Any]) -> None:
    settings, events, end_s = result.scenario.settings, result.events, result.end_s
    model = build_model(result.scenario)
    if not np.allclose(model.site.targets.demand, site_of(result).targets.demand, rtol=1e-12):
        findings.add("targets: the demands are not the scenario's")
    expected: dict[str, Any] = recomputed | {
        "seed": settings.seed,
        "solver": settings.policy.solver,
        "rounds": math.ceil(end_s / settings.policy.round * (1 - 2e-12)),
        "solves": int((events["kind"] == "solve").sum()),
        "end_reason": events["detail"].iloc[-1],
    }
    # Another release may prove another ceiling; then only its share and its validity are checked.
    ceiling_s = result.summary.get("ceiling_s")
    if result.summary.get("versions", {}).get("dsnsim") == dsnsim.__version__ or not isinstance(ceiling_s, int | float):
        ceiling_s = ceiling_of(model).seconds
    expected |= {"ceiling_s": ceiling_s, "ceiling_share": expected["covered_s"] / ceiling_s if ceiling_s else None}
    if ceiling_s is not None and expected["covered_s"] > ceiling_s * (1 + 1e-9):
        findings.add("summary: the covered time is above the ceiling")
    energy_slack = 1e-9 * (expected["energy_j"] + float(model.capacity_j.sum()) * model.recharges)
    for name, value in expected.items():
        found = result.summary.get(name, "missing")
        slack = (
            energy_slack
            if name.endswith("_j")
            else 1e-6 * value
            if name.startswith("ceiling") and value
            else 1e-11 * end_s * name.endswith("_s")
        )
        are_numbers = isinstance(value, float) and isinstance(found, int | float)
        if differs(found, value, slack) if are_numbers else found != value:
            findings.add(f"summary: {name} is wrong", f": {found!r}, not {value!r}")
