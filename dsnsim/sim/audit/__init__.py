"""Check a saved run against its geometry and its energy ledger, without the simulator's bookkeeping."""

import os
from pathlib import Path

import numpy as np

from dsnsim.sim.audit.figures import check_summary
from dsnsim.sim.audit.findings import Findings
from dsnsim.sim.audit.ledger import Ledger
from dsnsim.sim.audit.mishaps import Mishaps
from dsnsim.sim.audit.routing import Routing
from dsnsim.sim.audit.tables import check_tables
from dsnsim.sim.audit.timeline import Timeline
from dsnsim.sim.replay import Replay, harvest_times
from dsnsim.sim.result import Result, load_run


def verify(run: Result | str | os.PathLike[str]) -> list[str]:
    """What is wrong with a run or a run's folder. An empty list means that it passes."""
    result = run if isinstance(run, Result) else load_run(Path(run))
    findings = Findings(result)
    check_tables(result, findings)
    if findings.found:  # the rest needs tables that make sense
        return findings.found
    replay = Replay(result)
    routing, ledger = Routing(result, replay, findings), Ledger(result, replay, findings)
    mishaps, timeline = Mishaps(result, replay, findings), Timeline(result, replay, findings)
    also_s = np.concatenate([result.trace["time_s"], result.events["time_s"], harvest_times(result)])
    for now, changed in replay.instants(also_s):
        routed, radio_w = routing.check(now, changed)
        ledger.check(now, changed, radio_w)
        mishaps.check(now)
        timeline.check(now, changed, routed, ledger)
    check_summary(result, findings, timeline.figures() | ledger.figures() | mishaps.figures())
    return findings.found
