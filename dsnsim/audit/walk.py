"""Check a saved run against its scenario, without the simulator's bookkeeping."""

import numpy as np

from dsnsim.audit.chances import ChanceCheck
from dsnsim.audit.covers import Covers
from dsnsim.audit.duties import DutyCheck
from dsnsim.audit.ending import EndingCheck
from dsnsim.audit.evidence import Evidence
from dsnsim.audit.failures import FailureCheck
from dsnsim.audit.figures import check_summary
from dsnsim.audit.findings import Findings
from dsnsim.audit.handovers import HandoverCheck
from dsnsim.audit.hours import check_hours
from dsnsim.audit.ledger import Ledger
from dsnsim.audit.log import Log
from dsnsim.audit.protocols import ProtocolCheck, quiet_round_starts_s
from dsnsim.audit.provenance import Provenance
from dsnsim.audit.routing import RouteCheck
from dsnsim.audit.sensors import check_sensor_summary
from dsnsim.audit.tables import check_tables
from dsnsim.audit.timeline import TraceCheck
from dsnsim.audit.timetable import TimetableCheck
from dsnsim.audit.visits import VisitCheck
from dsnsim.results.replay import Replay, harvest_times
from dsnsim.results.result import Result, site_of


def audit(result: Result, findings: Findings, provenance: Provenance) -> None:
    check_tables(result, findings)
    check_hours(result, findings)
    site = site_of(result)
    if site.ground is not None and (site.ground.boundary is not None or site.ground.obstacles is not None):
        from dsnsim.audit.landscape import check_landscape  # it brings in shapely

        check_landscape(result, findings)
    if not findings.found:  # the rest needs tables that make sense
        _walk_through(result, findings, provenance)


def _walk_through(result: Result, findings: Findings, provenance: Provenance) -> None:
    replay, log = Replay(result), Log(result)
    routing, ledger = RouteCheck(result, replay, findings), Ledger(result, replay, log, findings)
    failures = FailureCheck(result, replay, log, findings, provenance)
    timeline = TraceCheck(result, replay, log, findings)
    covers, visits = Covers(result, replay, routing), VisitCheck(result, log, findings)
    site = site_of(result)
    is_intricate = site.landscape is not None or site.targets.detection is not None
    if is_intricate and result.scenario.settings.targets.cap_demand and not covers.caps_are_right(site.targets):
        findings.add("targets: the demands are not capped at what the sensors in sight could give")
    chances = None if site.targets.detection is None else ChanceCheck(result, replay, timeline, findings)
    handovers = HandoverCheck(result, log, findings)
    evidence = Evidence(result, replay, log, findings, provenance, covers, handovers)
    timetable, duties = TimetableCheck(evidence), DutyCheck(evidence)
    ending = EndingCheck(evidence, failures, timeline, duties)
    network = result.scenario.settings.network
    protocols = ProtocolCheck(result, replay, findings, routing.to_base_m) if network and network.has_protocol else None
    also_s = np.concatenate([result.trace["time_s"], result.events["time_s"], harvest_times(result)])
    also_s = also_s if protocols is None else np.append(also_s, quiet_round_starts_s(result))
    for now, changed in replay.instants(also_s):
        # A sensor that a visit or a process brings back within the instant may have no new row.
        changed = np.union1d(changed, log.fallen_at(now)) if log.at(now, "visit", "recharged") else changed
        routed, radio_w = routing.check(now, changed)
        ledger.check(now, changed, radio_w)
        if protocols is not None:
            protocols.check(now, routed, ledger.charge)
        failures.check(now)
        visits.check(now, failures, ledger)
        timeline.check(now, changed, routed, ledger)
        if chances is not None:
            chances.check(now, routed)
        handovers.check(now, ledger.ready_s)
        duties.check(now, changed, ledger.ready_s)
        timetable.check(now, failures, timeline)
        ending.check(now, routed, ledger.drains)
    if chances is not None:
        chances.finish()
    censored = ending.censored()
    check_summary(result, findings, provenance, timeline.figures(censored) | ledger.figures() | failures.figures())
    check_sensor_summary(result, findings, ledger, failures)
    ending.check_loss(censored)
