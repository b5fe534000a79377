"""Checks on sensor_summary, against the audit's own accounts."""

import numpy as np

from dsnsim.audit.failures import FailureCheck
from dsnsim.audit.findings import Findings, differs
from dsnsim.audit.ledger import Ledger
from dsnsim.results.result import Result, site_of


def check_sensor_summary(result: Result, findings: Findings, ledger: Ledger, failures: FailureCheck) -> None:
    table, sensors, events = result.sensor_summary, site_of(result).sensors, result.events
    texts = {"sensor": sensors.ids, "device": sensors.device or [""] * len(sensors), "death_cause": failures.causes}
    for name, expected in texts.items():
        if table[name].fillna("").tolist() != list(expected):
            findings.add(f"sensor_summary: {name} is wrong")
            return
    numbers = ledger.accounts() | {"death_s": failures.death_s}
    for name, kind in (("batteries_replaced", "battery_replaced"), ("times_replaced", "sensor_replaced")):
        counts = events.loc[events["kind"] == kind, "sensor"].value_counts()
        numbers[name] = counts.reindex(sensors.ids, fill_value=0).to_numpy(float)
    slack_j = 1e-9 * (numbers["energy_j"] + sensors.capacity_j)
    for name, values in numbers.items():
        slack = slack_j if name.endswith("_j") else 1e-10 * result.end_s * name.endswith("_s")
        wrong = np.flatnonzero(differs(table[name].to_numpy(float), values, slack))
        findings.blame(f"sensor_summary: {name} is wrong", wrong, result.end_s)
