"""The ceilings' LP with a column for each unit: a sensor has a battery, and may wake, only as far as it is bought.

Its two *services* have the same form. One is a time-share of covers, and gives the life. The other is a single
cover, since the first alone would spread a little money thinly where only a whole cover is worth anything.
"""

from typing import Any, NamedTuple

import numpy as np

from dsnsim.bounds.covering import share_per_joule
from dsnsim.bounds.program import Program
from dsnsim.core import portable
from dsnsim.core.arrays import NO_INDICES, Floats, Ints
from dsnsim.models.traits import FUSION
from dsnsim.network.traffic import least_send_w
from dsnsim.problem.flat import flatten, gains_by_target, spare_weight
from dsnsim.questions.offers import EVERY_OPTION, UnitsOnOffer
from dsnsim.questions.stock import Stock

_MOST_FLOW_LINKS = 150_000
_MOST_MARGIN = 0.5  # of the life: a target with more to spare is safe enough
_OPTIONS = {"dual_feasibility_tolerance": 1e-7, "presolve": "off"}  # so that each solve starts from the last


class Service(NamedTuple):
    """Columns."""

    on: Ints  # by option
    awake: Ints  # by sensor
    served: Ints  # by target
    margin: Ints  # by target, what it could get beyond that; none in a single cover, or where targets may go short


class DesignProgram:
    """The rows and columns of a design's LP."""

    def __init__(self, on_offer: UnitsOnOffer, stock: Stock, span_s: float, wants_cover: bool) -> None:
        self.on_offer, self.stock, self.problem = on_offer, stock, (problem := stock.problem)
        flat, size = flatten(problem, maximal_only=True), len(problem.usable)
        self.options = np.flatnonzero(np.diff(flat.option_start))
        self.sensor, self.gains = problem.option_sensor[self.options], gains_by_target(flat)[:, self.options]
        self.aim = problem.coverage.option_aim[self.options]  # a unit that is bought with its heading has every level
        self.target, self.demand, self.weight = flat.target, flat.demand, flat.weight
        self.spare, self._open_share = spare_weight(problem), stock.open_share[flat.target]
        lasts_s = stock.lasts_s.clip(max=span_s)
        self.unit_s = float(np.median(lasts_s[self.sensor])) if len(self.sensor) else span_s
        self.span, self._lasts = span_s / self.unit_s, lasts_s / self.unit_s

        self._program = program = Program()
        self.bought, self.present = (
            program.columns(len(on_offer.unit_sensor), 1.0),
            program.columns(size, problem.usable.astype(float)),
        )
        self.life = program.columns(1, self.span * (size + 1))  # even where nothing is demanded
        self._add_purchases()
        self.services = [self._add_timeshare(), *([self._add_cover()] if wants_cover else [])]
        self.model: Any = program.model(NO_INDICES, **_OPTIONS)

    def most_awake(self, service: Service, values: Floats, row_values: Floats) -> Floats:
        """For how long each sensor could be awake in a solution, with what is left of its battery."""
        present = np.where(self.on_offer.place < 0, self.problem.usable, values[self.present].clip(0, 1))
        if service is not self.services[0]:
            return present
        left = (present * (self.on_offer.place < 0) - row_values[self._battery]).clip(min=0)
        further = np.divide(left, self._waking, out=np.full(len(left), np.inf), where=self._waking > 0)
        return np.minimum(self.span * present, values[service.awake] + further)

    def _add_purchases(self) -> None:
        program, on_offer = self._program, self.on_offer
        offers = np.flatnonzero(on_offer.place >= 0)
        is_bought, one_at_each = program.rows(len(offers)), program.rows(on_offer.place.max() + 1, 1.0)
        program.put(is_bought, self.present[offers], 1.0)
        program.put(is_bought[on_offer.unit_sensor - on_offer.existing], self.bought, -1.0)
        program.put(one_at_each[on_offer.unit_place], self.bought, 1.0)
        self.count_row, self.cost_row = program.rows(2, np.inf).tolist()
        self.cost_unit = float(on_offer.unit_cost.max(initial=0.0)) or 1.0
        program.put(np.array(self.count_row), self.bought, 1.0)
        program.put(np.array(self.cost_row), self.bought, on_offer.unit_cost / self.cost_unit)

    def _add_service(self, span: float, lasts: Floats, is_timed: bool, turns_once: bool) -> Service:
        program, on_offer, size, targets = self._program, self.on_offer, len(self.present), len(self.target)
        on, awake = program.columns(len(self.options)), program.columns(size)
        is_awake, is_present = program.rows(size if turns_once else len(on)), program.rows(size)
        program.put(is_awake[self.sensor] if turns_once else is_awake, on, 1.0)
        program.put(is_awake, awake if turns_once else awake[self.sensor], -1.0)
        program.put(is_present, awake, 1.0)
        program.put(is_present, self.present, -span)
        aimed = np.flatnonzero(np.isin(on_offer.unit_option, self.aim) & (on_offer.unit_option != EVERY_OPTION))
        is_so_aimed, is_unit = program.rows(len(aimed)), np.isin(self.aim, on_offer.unit_option)
        program.put(is_so_aimed[np.searchsorted(on_offer.unit_option[aimed], self.aim[is_unit])], on[is_unit], 1.0)
        program.put(is_so_aimed, self.bought[aimed], -lasts[on_offer.unit_sensor[aimed]])
        served = program.columns(targets, np.inf if is_timed else 1.0)
        return Service(on, awake, served, program.columns(targets if is_timed and not self.spare else 0))

    def _add_timeshare(self) -> Service:
        program, size, targets = self._program, len(self.present), len(self.target)
        service = self._add_service(self.span, self._lasts, is_timed=True, turns_once=True)
        in_time, is_served = program.rows(size), program.rows(targets)
        program.put(in_time[self.sensor], service.on, 1.0)
        program.put(in_time, self.life, -1.0)
        sign = 1.0 if self.spare else -1.0  # at most the life if some may go short, and otherwise at least
        program.put(is_served, service.served, sign)
        program.put(is_served, self.life, -sign * self._open_share)
        if self.spare:
            allowance = program.rows(1)
            program.put(allowance, service.served, -self.weight)
            program.put(
                allowance,
                self.life,
                portable.dot(self.weight, self._open_share) - self.spare * self._open_share.max(initial=0.0),
            )
        else:
            has_margin = program.rows(targets)
            program.put(has_margin, service.margin, 1.0)
            program.put(has_margin, self.life, -_MOST_MARGIN * self._open_share)
        self._add_batteries(service)
        return service

    def _add_cover(self) -> Service:
        """Under differing hours a sensor may face another way in each."""
        turns_once = bool((self._open_share > 1 - 1e-9).all())
        service = self._add_service(1.0, np.ones(len(self.present)), is_timed=False, turns_once=turns_once)
        self.enough_row = self._program.rows(1, self.spare - self.weight.sum())
        self._program.put(self.enough_row, service.served, -self.weight)
        return service

    def _add_batteries(self, service: Service) -> None:
        program, problem, power, is_offer = self._program, self.problem, self.stock.power, self.on_offer.place >= 0
        share = share_per_joule(problem) * self.unit_s
        # With no targets nobody sleeps, and a unit that can sense never only relays.
        waking_w = power.active if problem.gathers_data else np.minimum(power.active, power.relay)
        sensing_w = power.by_level[problem.coverage.option_level[self.options]] - waking_w[self.sensor]
        self._waking = share * waking_w
        self._battery = battery = program.rows(len(share), (~is_offer).astype(float))
        program.put(battery[is_offer], self.present[is_offer], -1.0)
        program.put(battery, service.awake, self._waking)
        self.follows_streams = FUSION not in problem.traits and len(problem.links.length_m) <= _MOST_FLOW_LINKS
        if problem.links.traffic is not None and self.follows_streams:
            self._add_streams(service, share)
        else:
            sensing_w = sensing_w + least_send_w(problem.links)[self.sensor]
        program.put(battery[self.sensor], service.on, share[self.sensor] * sensing_w)

    def _add_streams(self, service: Service, share: Floats) -> None:
        program, links, size = self._program, self.problem.links, len(share)
        hops = links.hops_among(np.ones(size, np.bool_))
        sender, receiver, send_w = hops.sender, links.graph.neighbour, links.bit_rate * hops.send_j
        flow, passed_on, is_awake = program.columns(len(sender)), program.rows(size), program.rows(size)
        program.put(passed_on[self.sensor], service.on, 1.0)
        program.put(passed_on[receiver], flow[: len(receiver)], 1.0)
        program.put(passed_on[sender], flow, -1.0)
        program.put(is_awake[sender], flow, 1.0)
        program.put(is_awake, service.awake, -float(len(np.unique(self.sensor))))
        program.put(
            self._battery[receiver],
            flow[: len(receiver)],
            share[receiver] * links.bit_rate * hops.receive_j[: len(receiver)],
        )
        program.put(self._battery[sender], flow, share[sender] * send_w)
