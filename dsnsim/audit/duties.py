"""Checks that sensors wake, turn, sense and stand by only as and when the policy tells them."""

import numpy as np

from dsnsim.audit.evidence import Evidence
from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints
from dsnsim.results.result import site_of
from dsnsim.sim.states import ACTIVE, DEPLETED, IDLE, SLEEP

_NEARLY = 1e-9


class DutyCheck:
    """Checks that each awake sensor has a job: sensing, relaying, standing by or waking."""

    def __init__(self, evidence: Evidence) -> None:
        result, replay, log, findings, provenance, covers, self._handovers = evidence
        self._replay, self._log, self._findings, self._covers = replay, log, findings, covers
        self._policy, self._end_s = result.scenario.settings.policy, result.end_s
        rows, site = replay.rows, site_of(result)
        self._has_aim = ~np.isnan(rows.heading_deg) | (rows.direction != "")  # by row
        # An unlabelled direction, which is all that a sensor left out of the table has, leaves no trace while waking.
        self._may_hide_aim = np.full(len(site.sensors), site.coverage is not None)
        if site.coverage is not None:
            self._may_hide_aim[site.coverage.sensor] = False
            self._may_hide_aim[site.coverage.sensor[[not label for label in site.coverage.direction]]] = True
        self._only_relays = site.sensors.range_m == 0
        network = result.scenario.settings.network
        self._has_relays = not provenance.is_built_in or (network is not None and network.routing != "direct")
        self._dismissed = NO_INDICES  # those that stopped sensing at this instant, though alive
        self._row, self._state = replay.row.copy(), replay.state.copy()
        self._ready_s = np.zeros(len(site.sensors))

    def chosen(self, now: float) -> tuple[Bools, Bools]:
        """The sensors that surely sense or are getting ready to, and those that may be."""
        replay = self._replay
        idle = replay.state == IDLE
        surely = (replay.state == ACTIVE) | (idle & self._has_aim[replay.row])
        return surely, surely | (idle & self._may_hide_aim & (self._ready_s > now))

    def check(self, now: float, changed: Ints, ready_s: Floats) -> None:
        replay, blame = self._replay, self._findings.blame
        late = (self._state == IDLE) & self._has_aim[self._row] & (self._ready_s < now * (1 - _NEARLY))
        blame("policy: a sensor that has woken and turned does not sense", np.flatnonzero(late), self._ready_s[late])
        self._ready_s = ready_s.copy()
        self._state[self._log.fallen_at(now)] = DEPLETED  # a visit may bring them back within the instant
        self._dismissed = np.flatnonzero((self._state == ACTIVE) & ((replay.state == IDLE) | (replay.state == SLEEP)))
        if now == self._end_s > 0 or not len(changed):
            return
        solves, kept = self._log.at(now, "solve"), any(e.detail == "kept" for e in self._log.at(now, "miss"))
        living = changed[replay.state[changed] < DEPLETED]
        old, new = self._state[living], replay.state[living]
        turned = self._turned(living)
        if self._log.at(now, "handover") and not solves:
            blame("policy: a sensor wakes with no new cover", living[(old > IDLE) & (new <= IDLE)], now)
        elif now > 0 and (not solves or (kept and len(solves) == 1 and not self._handovers.is_due)):
            moved = ((old <= IDLE) != (new <= IDLE)) | ((old == ACTIVE) & (new != ACTIVE)) | turned
            blame("policy: a sensor wakes, sleeps or turns with no new cover", living[moved], now)
            untimely = (old == IDLE) & (new == ACTIVE) & (np.abs(ready_s[living] - now) > _NEARLY * now)
            blame("policy: a sensor starts to sense at the wrong time", living[untimely], now)
        elif len(solves) == 1 and solves[0].detail in ("repair", "standby") and not self._handovers.was_under_way:
            usable = self._covers.reachable(replay.state < DEPLETED)[living]
            moved = (old == ACTIVE) & usable & ((new != ACTIVE) | turned)
            blame("policy: a patch moves a sensor that had survived", living[moved], now)
            woken = (old > IDLE) & self.chosen(now)[0][living] & (solves[0].detail == "standby")
            blame("policy: a patch from the standbys takes a sleeper", living[woken], now)
        self._row, self._state = replay.row.copy(), replay.state.copy()

    def check_overlap(self, now: float) -> None:
        """After a solve that met the requirement."""
        surely, perhaps = self.chosen(now)
        late = surely & (self._ready_s > now * (1 + _NEARLY))
        if self._handovers.overlaps and late.any():
            outgoing = self._dismissed[~perhaps[self._dismissed]]
            self._findings.blame("policy: a sensor stops sensing before the incoming are ready", outgoing, now)

    def check_standbys(self, now: float) -> None:
        """After a solve that was put in force."""
        state, (surely, perhaps) = self._replay.state, self.chosen(now)
        wanted = self._policy.standby if self._replay.asked.is_open.any() else 0
        if np.count_nonzero((state == IDLE) & ~surely) < wanted:
            if (self._covers.reachable(state < DEPLETED) & (state == SLEEP) & ~self._only_relays).any():
                self._findings.add("policy: there are fewer standbys than the scenario asks for", f", at {now:g} s")
        elif not self._has_relays and np.count_nonzero((state == IDLE) & ~perhaps & ~self._only_relays) > wanted:
            self._findings.add("policy: there are more standbys than the scenario asks for", f", at {now:g} s")

    def _turned(self, sensors: Ints) -> Bools:
        """Or took another level."""
        rows, old, new = self._replay.rows, self._row[sensors], self._replay.row[sensors]
        headings = np.nan_to_num(rows.heading_deg[old], nan=-1) != np.nan_to_num(rows.heading_deg[new], nan=-1)
        others = (rows.direction[old] != rows.direction[new]) | (rows.level[old] != rows.level[new])
        return (headings | others) & (self._state[sensors] < DEPLETED)
