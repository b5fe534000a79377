"""Checks on the tables' own shape: names, tiling and headings."""

from itertools import product

import numpy as np

from dsnsim.audit.findings import Findings
from dsnsim.models import catalogue
from dsnsim.models.battery import IdealBattery
from dsnsim.results.replay import UNKNOWN, StateRows, numbered
from dsnsim.results.result import Result, site_of
from dsnsim.sim.failures import BY_PROCESS
from dsnsim.sim.records import BATTERY_COLUMNS, CHANCE_COLUMNS, REFILLS
from dsnsim.sim.states import ACTIVE

_ABOUT_A_SENSOR = ["failed", "depleted", "recovered", "switch", *REFILLS]


def check_tables(result: Result, findings: Findings) -> None:
    site, summary = site_of(result), result.summary
    if not isinstance(summary.get("end_s"), int | float) or not isinstance(summary.get("base_name"), str):
        findings.add("summary: end_s or base_name is missing")
        return
    rows = StateRows(result)
    about_sensors = result.events[result.events["kind"].isin(_ABOUT_A_SENSOR)]
    named = np.concatenate(
        [rows.sensor, rows.state, rows.next_hop, numbered(about_sensors["sensor"], site.sensors.index_of, UNKNOWN)]
    )
    if (named == UNKNOWN).any() or len(np.unique(rows.sensor)) != len(site.sensors):
        findings.add("states or events: a sensor is missing, or a sensor or state is unknown")
        return
    order = np.lexsort((rows.start_s, rows.sensor))
    sensor, start, end = rows.sensor[order], rows.start_s[order], rows.end_s[order]
    is_first = np.diff(sensor, prepend=-1) != 0
    broken = (
        (start != np.where(is_first, 0, np.roll(end, 1)))
        | (np.roll(is_first, -1) & (end != result.end_s))
        | (end < start)
    )
    findings.blame("states: the rows do not tile the time from 0 to the summary's end_s", sensor[broken], start[broken])
    times, event_times = result.trace["time_s"].to_numpy(), result.events["time_s"].to_numpy()
    if times[0] != 0 or times[-1] != result.end_s or not (np.diff(times) > 0).all():
        findings.add("trace: its times do not rise from 0 to the summary's end_s")
    if not ((event_times >= 0) & (event_times <= result.end_s)).all():
        findings.add("events: a time lies outside the run")
    if result.events["kind"].tolist().count("end") != 1 or result.events["kind"].iloc[-1] != "end":
        findings.add("events: the last one is not the run's only end")
    if result.target_coverage["target"].tolist() != site.targets.ids:
        findings.add("target_coverage: its targets are not the site's")
    if len(result.sensor_summary) != len(site.sensors):
        findings.add("sensor_summary: it has not a row for each sensor")
    network = result.scenario.settings.network
    if ("fuses" in result.states) != bool(network and network.has_protocol):
        findings.add("states: it has the column fuses without a protocol, or lacks it under one")
    is_ideal = type(catalogue.battery_model(result.scenario)) is IdealBattery
    if any((name in result.states) == is_ideal for name in BATTERY_COLUMNS):
        findings.add("states: it has a battery model's rates under the ideal battery, or lacks them under another")
    for table, name in product((result.trace, result.target_coverage), CHANCE_COLUMNS):
        if (name in table and table[name].dtype.kind in "fi") == (site.targets.detection is None):
            findings.add("trace or target_coverage: it has chances where none is asked for, or lacks them where one is")
    if ("range_m" in result.states) != site.sensors.levels.are_several:
        findings.add("states: it has the column range_m without levels, or lacks it with them")
    elif "range_m" in result.states:
        stray = (rows.level == UNKNOWN) | ((rows.state == ACTIVE) & result.states["range_m"].isna().to_numpy())
        findings.blame("states: a range is none of its sensor's levels", rows.sensor[stray], rows.start_s[stray])
    by_process = (result.events["kind"] == "recharged") | (result.events["detail"] == BY_PROCESS)
    if by_process.any() and not result.scenario.settings.has_processes:
        findings.add("events: one is the work of a process, and the scenario names none")
    senses = (rows.state == ACTIVE) & (site.sensors.range_m[rows.sensor] == 0)
    findings.blame("states: a unit that only relays is active", rows.sensor[senses], rows.start_s[senses])
    if site.coverage is None:  # free rotation is 0 directions, which any heading fits
        sectors = (
            (rows.heading_deg - site.sensors.heading_deg[rows.sensor]) * site.sensors.directions[rows.sensor] / 360
        )
        stray = (rows.state == ACTIVE) & ~(np.abs(sectors - np.round(sectors)) < 1e-9)
        findings.blame("states: an active sensor faces a way that it cannot", rows.sensor[stray], rows.start_s[stray])
