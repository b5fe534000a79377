"""Check a saved run against its scenario, without the simulator's bookkeeping."""

import numpy as np

from dsnsim.sim.audit.covers import Covers
from dsnsim.sim.audit.duties import Duties
from dsnsim.sim.audit.ending import Ending
from dsnsim.sim.audit.figures import check_summary
from dsnsim.sim.audit.findings import Findings, Problems
from dsnsim.sim.audit.ledger import Ledger
from dsnsim.sim.audit.log import Log
from dsnsim.sim.audit.mishaps import Mishaps
from dsnsim.sim.audit.provenance import Provenance
from dsnsim.sim.audit.repeat import check_repeat
from dsnsim.sim.audit.routing import Routing
from dsnsim.sim.audit.tables import check_tables
from dsnsim.sim.audit.timeline import Timeline
from dsnsim.sim.audit.timetable import Timetable
from dsnsim.sim.replay import Replay, harvest_times
from dsnsim.sim.result import Result


def audit(result: Result, repeat: bool) -> Problems:
    """With `repeat`, a run that passes is also simulated again."""
    findings = Findings(result)
    provenance = Provenance(result, findings)
    check_tables(result, findings)
    if not findings.found:  # the rest needs tables that make sense
        _walk_through(result, findings, provenance)
    if repeat and not findings.found:
        check_repeat(result, findings, provenance)
    findings.skip("the timings, and the notes on the files that the site was first read from")
    return findings.found


def _walk_through(result: Result, findings: Findings, provenance: Provenance) -> None:
    replay, log = Replay(result), Log(result)
    routing, ledger = Routing(result, replay, findings), Ledger(result, replay, log, findings)
    mishaps, timeline = Mishaps(result, replay, log, findings), Timeline(result, replay, log, findings)
    covers = Covers(result, replay, routing)
    shared = result, replay, log, findings, provenance, covers
    timetable, duties = Timetable(*shared), Duties(*shared)
    ending = Ending(*shared, mishaps, timeline, duties)
    also_s = np.concatenate([result.trace["time_s"], result.events["time_s"], harvest_times(result)])
    for now, changed in replay.instants(also_s):
        routed, radio_w = routing.check(now, changed)
        ledger.check(now, changed, radio_w)
        mishaps.check(now)
        timeline.check(now, changed, routed, ledger)
        duties.check(now, changed, ledger.ready_s)
        timetable.check(now, mishaps, timeline)
        ending.check(now, routed)
    censored = ending.censored()
    check_summary(result, findings, provenance, timeline.figures(censored) | ledger.figures() | mishaps.figures())
    ending.check_loss(censored)
