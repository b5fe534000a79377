"""Checks on the summary."""

import math
from typing import Any

import numpy as np

from dsnsim.audit.findings import Findings, differs
from dsnsim.audit.provenance import Provenance
from dsnsim.bounds.ceiling import ceiling_of
from dsnsim.core.wording import MOST_NAMED
from dsnsim.models.link import LOSSES
from dsnsim.problem.setup import Setup, build_setup
from dsnsim.results.result import Result, as_answered, site_of
from dsnsim.sim.records import COUNTED_EVENTS, base_name


def check_summary(result: Result, findings: Findings, provenance: Provenance, recomputed: dict[str, Any]) -> None:
    settings, events, end_s = result.scenario.settings, result.events, result.end_s
    setup = build_setup(as_answered(result))
    if not np.allclose(setup.site.targets.demand, site_of(result).targets.demand, rtol=1e-12):
        findings.add("targets: the demands are not the scenario's")
    expected: dict[str, Any] = recomputed | {
        "seed": settings.seed,
        "solver": settings.policy.solver,
        "rounds": math.ceil(end_s / settings.policy.round * (1 - 2e-12)),
        "solves": int((events["kind"] == "solve").sum()),
        "base_name": base_name(site_of(result).sensors.ids),
        "end_reason": events["detail"].iloc[-1],
    }
    if LOSSES in setup.traits:
        expected["delivered_bits"] = None
    if provenance.format.has_counts:
        targets = site_of(result).targets
        dropped = targets.uncapped_demand - targets.demand
        dropped[dropped <= 1e-9] = 0.0
        expected |= {name: int((events["kind"] == kind).sum()) for name, kind in COUNTED_EVENTS.items()}
        expected["gathers_data"] = settings.gathers_data
        expected["excused_targets"] = int(np.count_nonzero(dropped))
        whole = targets.uncapped_demand
        if targets.detection is not None:
            whole = whole * targets.detection
            dropped = (dropped > 0) * (whole - 1 + (1 - targets.detection) ** targets.demand)
        expected["excused_share"] = float(dropped.sum() / whole.sum()) if dropped.any() else 0.0
    else:
        del expected["demanded_s"], expected["delivered_bits"]
    if provenance.format.has_outlook:
        expected |= _unrouted(result, setup)
        if settings.harvest is None or settings.is_tended or not expected["censored"]:
            expected["charge_outlook"] = None  # otherwise it is words, which the repeat checks
    if settings.has_processes:
        taken_j = events["energy_j"][events["kind"] == "recharged"]
        expected |= {"recharges": len(taken_j), "recharged_j": -float(taken_j.sum())}
    ceiling, ceiling_s = ceiling_of(setup), result.summary.get("ceiling_s")
    if provenance.is_this_release:
        ceiling_s, expected["expected_ceiling_s"] = ceiling.seconds, ceiling.expected_s
    elif not isinstance(ceiling_s, int | float):
        ceiling_s = None
    elif ceiling.seconds is None or ceiling_s < ceiling.seconds * (1 - 1e-6):  # anything above a ceiling is one
        findings.skip(f"the ceiling, which is lower than this release proves; dsnsim {provenance.release} made it")
    if provenance.differences:  # an LP's prices are not unique
        findings.skip(f"the bottlenecks, as the run was made with another {' and '.join(provenance.differences)}")
    else:
        expected |= {"bottleneck_targets": ceiling.targets, "bottleneck_sensors": ceiling.sensors}
    expected |= {"ceiling_s": ceiling_s, "ceiling_share": expected["covered_s"] / ceiling_s if ceiling_s else None}
    if ceiling_s is not None and expected["covered_s"] > ceiling_s * (1 + 1e-9):
        findings.add("summary: the covered time is above the ceiling")
    if settings.gathers_data and ceiling_s is not None and (expected["first_death_s"] or 0) > ceiling_s * (1 + 1e-9):
        findings.add("summary: the first death is after the ceiling")
    energy_slack = 1e-9 * (expected["energy_j"] + float(site_of(result).sensors.capacity_j.sum()) * setup.recharges)
    for name, value in expected.items():
        found = result.summary.get(name, "missing")
        slack = (
            energy_slack
            if name.endswith("_j")
            else 1e-6 * value
            if "ceiling" in name and value
            else 1e-11 * end_s * name.endswith("_s")
        )
        are_numbers = isinstance(value, float) and isinstance(found, int | float)
        if differs(found, value, slack) if are_numbers else (found, found is True) != (value, value is True):
            findings.add(f"summary: {name} is wrong", f": {found!r}, not {value!r}")


def _unrouted(result: Result, setup: Setup) -> dict[str, Any]:
    ids, states = setup.site.sensors.ids, result.states
    cut_off = {ids[sensor] for sensor in np.flatnonzero(~setup.links.reachable(np.ones(len(ids), np.bool_)))}
    woken = set(states["sensor"][states["state"].isin(("active", "idle"))])
    never = (cut_off | woken) - set(states["sensor"][states["next_hop"].notna()])
    names = [name for name in ids if name in never]
    return {"unrouted_sensors": names[:MOST_NAMED], "unrouted_sensor_count": len(names)}
