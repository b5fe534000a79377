"""Checks that a protocol's routes change only when they may, and that the built-in ones keep their rules."""

import math

import numpy as np

from dsnsim.audit.findings import Findings
from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.network.links import BASE
from dsnsim.results.replay import Replay
from dsnsim.results.result import Result, site_of

_NEARLY = 1e-9


def quiet_round_starts_s(result: Result) -> Floats:
    """Those that left no row, as when a round repeats the last one's heads."""
    times_s, round_s = result.trace["time_s"].to_numpy(), result.scenario.settings.policy.round
    first = np.floor(times_s[:-1] / round_s * (1 + 1e-11)) + 1
    stop = np.ceil(times_s[1:] / round_s * (1 - 1e-11))
    is_awake = (result.trace["active"] + result.trace["idle"]).to_numpy()[:-1] > 0
    spans = np.flatnonzero(is_awake & (stop > first))
    return round_s * np.concatenate([[], *(np.arange(first[span], stop[span]) for span in spans)])


class ProtocolCheck:
    """Checks each round's heads and routes against the protocol's rules."""

    def __init__(self, result: Result, replay: Replay, findings: Findings, to_base_m: Floats) -> None:
        settings, sensors = result.scenario.settings, site_of(result).sensors
        assert settings.network is not None
        self._replay, self._findings, self._to_base_m = replay, findings, to_base_m
        self._name, self._has_range = settings.network.routing, settings.network.range is not None
        self._round_s, self._end_s, self._xy = settings.policy.round, result.end_s, sensors.xy
        self._heads = settings.routing.get(self._name, {}).get("heads", 0.1)
        self._leader_hop_m = settings.routing.get(self._name, {}).get("leader_hop", math.inf)
        self._is_mains, self._largest_j = sensors.is_mains, sensors.capacity_j.max()
        energy_j = np.where(sensors.is_mains, self._largest_j * ~sensors.is_dead, sensors.capacity_j * sensors.charge)
        is_by_energy = self._name == "sep" and energy_j.any()
        self._chance = (self._heads * (energy_j / energy_j.mean() if is_by_energy else np.ones(len(sensors)))).clip(
            1e-15, 1
        )
        self._led_in = np.full(len(sensors), -1)  # the last round in which each was a head
        self._awake, self._hops, self._fuses = replay.awake, replay.next_hop.copy(), np.zeros(len(sensors), np.bool_)
        self._round = -1  # the last in which anyone was awake

    def check(self, now: float, routed: Bools, charge_j: Floats) -> None:
        replay, blame = self._replay, self._findings.blame
        if now == self._end_s:
            return
        awake, hops, fuses = replay.awake, replay.next_hop, replay.rows.fuses[replay.row]
        number = math.floor(now / self._round_s * (1 + 2e-12))
        is_new_round = number > self._round and bool(awake.any())
        blame("routes: a sensor with no route fuses", np.flatnonzero(fuses & ~routed), now)
        if not is_new_round and np.array_equal(awake, self._awake):
            moved = (hops != self._hops) | (fuses != self._fuses)
            blame("routes: they change in mid-round, among the same sensors", np.flatnonzero(moved), now)
        elif self._name in ("leach", "sep", "leach-c"):
            if is_new_round:
                self._check_election(now, number, awake, fuses, charge_j)
            else:
                blame("routes: the heads change in mid-round", np.flatnonzero(fuses != (self._fuses & routed)), now)
            if not self._has_range:  # with one, some take the shortest route in place of the protocol's
                self._check_clusters(now, np.flatnonzero(awake & ~fuses), np.flatnonzero(fuses))
        elif self._name == "pegasis" and not self._has_range and awake.any():
            self._check_chain(now, awake, fuses)
        self._round = number if is_new_round else self._round
        self._awake, self._hops, self._fuses = awake, hops.copy(), fuses

    def _check_election(self, now: float, number: int, awake: Bools, heads: Bools, charge_j: Floats) -> None:
        blame = self._findings.blame
        if self._name == "leach-c":
            charge_j = np.where(self._is_mains, self._largest_j, charge_j)
            is_poor = charge_j < charge_j[awake].mean() * (1 - _NEARLY) - _NEARLY * self._largest_j
            blame("routes: a head has less than the mean charge", np.flatnonzero(heads & is_poor), now)
            asked = self._heads if self._heads >= 1 else max(math.floor(self._heads * awake.sum() + 0.5), 1)
            is_rich = awake & (charge_j > charge_j[awake].mean() + _NEARLY * self._largest_j)
            if heads.sum() > asked or (not self._has_range and heads.sum() < min(asked, max(is_rich.sum(), 1))):
                self._findings.add("routes: there are not as many heads as the scenario asks for", f", at {now:g} s")
            return
        epoch = np.floor(1 / self._chance + 0.5).astype(np.int64)
        longest = epoch[self._chance > 1e-15].max(initial=1)
        has_led = (self._led_in // epoch == number // epoch) & (self._led_in // longest == number // longest)
        blame("routes: a sensor is a head twice in one epoch", np.flatnonzero(heads & has_led), now)
        if not self._has_range:
            is_sure = self._chance * (number % epoch + 1) > 1 - 1e-15
            blame(
                "routes: a sensor lets its epoch pass without leading",
                np.flatnonzero(awake & is_sure & ~has_led & ~heads),
                now,
            )
        self._led_in[heads] = number

    def _check_clusters(self, now: float, members: Ints, heads: Ints) -> None:
        hops, blame = self._replay.next_hop, self._findings.blame
        blame("routes: a head does not send to the base", heads[hops[heads] != BASE], now)
        apart_m = np.hypot(*(self._xy[members, None] - self._xy[heads]).transpose(2, 0, 1))
        to_base_m = (
            np.full(len(members), np.inf) if self._name == "leach-c" and len(heads) else self._to_base_m[members]
        )
        choices = np.column_stack([apart_m, to_base_m])
        taken_m = np.where(hops[members, None] == np.append(heads, BASE), choices, np.inf).min(axis=1)
        blame(
            "routes: a member does not join its nearest head",
            members[taken_m > choices.min(axis=1) * (1 + _NEARLY)],
            now,
        )

    def _check_chain(self, now: float, awake: Bools, fuses: Bools) -> None:
        hops = self._replay.next_hop
        children = np.bincount(hops[awake & (hops >= 0)], minlength=len(hops))
        leads = awake & (hops == BASE)
        if leads.sum() != 1 or (children > 1 + leads).any() or (fuses != (children > 0)).any():
            self._findings.add("routes: they are not one chain that fuses at every link", f", at {now:g} s")
        senders, longest_m = np.flatnonzero(awake & (hops >= 0)), np.zeros(len(hops))
        for ends in (senders, hops[senders]):
            np.maximum.at(longest_m, ends, np.hypot(*(self._xy[senders] - self._xy[hops[senders]]).T))
        if (longest_m[awake] < self._leader_hop_m * (1 - _NEARLY)).any():
            is_barred = longest_m > self._leader_hop_m * (1 + _NEARLY)
            self._findings.blame("routes: a sensor with a long hop leads", np.flatnonzero(leads & is_barred), now)
