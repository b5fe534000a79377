"""`critical`: rank every single failure, and find the fewest that end coverage."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dsnsim.bounds.ceiling import beyond_the_ceiling
from dsnsim.bounds.certificate import lives_s, net_power
from dsnsim.bounds.shifts import shifts_of
from dsnsim.core.arrays import NO_INDICES, Bools, Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import quantity
from dsnsim.criticality import prose
from dsnsim.criticality.answer import COLUMNS, STATION_COLUMNS, Criticality, table_of
from dsnsim.criticality.covers import Facings, Undecided
from dsnsim.criticality.cut import Cut, fewest_failures
from dsnsim.criticality.damage import Blinding, at_its_best, surviving, without_station
from dsnsim.criticality.lives import CLOSED, Ceilings, Judge, Life, is_closed
from dsnsim.criticality.losses import UNKNOWN, Loss, loss_of, no_loss, total_loss
from dsnsim.criticality.schedules import Schedules
from dsnsim.jobs.bound import bound
from dsnsim.jobs.policies import with_chosen_keys
from dsnsim.jobs.prepare import ScenarioLike, prepare
from dsnsim.problem.setup import Setup
from dsnsim.scenario.document import Scenario, as_scenario
from dsnsim.scenario.streams import Stream, generator
from dsnsim.solvers.planning.playing import plays_as_planned

Progress = Callable[[str, float, float | None], None]  # a label, the amount done and the total

_USUAL_LIMIT_S = 300.0
_STAGE_SHARE = 0.25  # of the time limit, for each of the cut, the whole network's LP and `bound`
_PLANNERS_RUN_S = 60.0  # no limit cuts that run short, and on a field that is slow to plan it may take so long
_AGREES = 0.998  # of the ceiling: the planner looks no further itself


class _Failure(NamedTuple):
    """What one failure does at once."""

    targets_lost: list[str]
    ends_coverage: bool


class _Clock:
    """The time limit, and whether it has cut anything short."""

    def __init__(self, limit_s: float) -> None:
        self.limit_s, self.deadline, self.was_short = limit_s, time.monotonic() + limit_s, False

    def stage(self, work: Callable[[float], Any]) -> Any:
        deadline = min(time.monotonic() + _STAGE_SHARE * self.limit_s, self.deadline)
        outcome = work(deadline)
        self.was_short |= time.monotonic() > deadline
        return outcome

    def is_up(self) -> bool:
        self.was_short |= (is_up := time.monotonic() > self.deadline)
        return is_up


def critical(
    scenario: ScenarioLike,
    *,
    seed: int | None = None,
    time_limit: float | str | None = None,
    progress: Progress | None = None,
) -> Criticality:
    """Rank the sensors and base stations by what the best schedule loses without each, and find the fewest failures
    that leave no cover. The scenario's own failures are left aside.

    After `time_limit`, by default five minutes, the rest is estimated. `progress` gets a label, a count and a total.
    """
    scenario, report = with_chosen_keys(as_scenario(scenario)), progress or (lambda *_: None)
    clock = _Clock(_limit_s(time_limit))
    scenario = scenario.with_values({} if seed is None else {"seed": seed})
    asked, _ = prepare(scenario, "planner" if scenario.settings.purpose.has_targets else None, None)
    setup = asked.without_failures(asked.scenario.with_values({"failures": None}))
    report("The fewest failures", 0, None)
    coverage = _Coverage(setup, clock)
    report("The best schedule", 0, None)
    best, sensor_losses, station_losses = _losses(scenario, setup, coverage, clock, report)

    ids, stations, cut = setup.site.sensors.ids, setup.site.stations, coverage.cut
    sensor_rows = [_row(ids[sensor], failure, sensor_losses[sensor]) for sensor, failure in coverage.sensors.items()]
    station_rows = [
        _row(f"base {number + 1}", failure, loss) | {"x": float(stations[number, 0]), "y": float(stations[number, 1])}
        for number, (failure, loss) in enumerate(zip(coverage.stations, station_losses, strict=True))
        if stations is not None
    ]
    is_exact = best is not None and is_closed(best.found_s, best.ceiling_s) and coverage.is_decided
    answer = Criticality(
        best_s=_finite(best and best.found_s),
        ceiling_s=_finite(best and max(best.ceiling_s, best.found_s)),
        endless=best is not None and math.isinf(best.found_s),
        sensors=table_of(_worst_first(sensor_rows, best), COLUMNS),
        stations=table_of(_worst_first(station_rows, best), STATION_COLUMNS),
        fewest_failures=None if cut is None else len(cut.sensors),
        fewest_failures_low=None if cut is None else cut.least,
        cut=[] if cut is None else [ids[sensor] for sensor in cut.sensors],
        exact=is_exact and all(row["exact"] for row in (*sensor_rows, *station_rows)),
        explanation="",
        notes=[*setup.site.notes, *prose.caveats(asked, len(coverage.sensors), clock.was_short and clock.limit_s)],
        _scenario=scenario,
        _site=asked.site,
    )
    return replace(answer, explanation=prose.explanation(answer, setup))


def _limit_s(time_limit: float | str | None) -> float:
    try:
        limit_s = _USUAL_LIMIT_S if time_limit is None else quantity(time_limit, "s")
    except ValueError:
        limit_s = math.nan
    if not limit_s > 0:
        raise InputError(f'The time limit "{time_limit}" is not a time above 0. Write it as 30 or "2 min".')
    return limit_s


def _finite(seconds: float | None) -> float | None:
    return float(seconds) if seconds is not None and math.isfinite(seconds) else None


class _Coverage:
    """All that needs no battery: what each failure blinds, whether it leaves a cover, and the fewest that do not."""

    def __init__(self, setup: Setup, clock: _Clock) -> None:
        self._setup, self._clock, self.is_decided = setup, clock, True
        problem, rng = at_its_best(setup), generator(setup.settings.seed, Stream.SOLVER)
        self._shifts = [Facings(at_its_best(setup, shift.demand), rng, clock.deadline) for shift in shifts_of(setup)]
        self._blinding, self.has_cover = Blinding(problem), self._has_cover(problem.usable)
        self.cut: Cut | None = clock.stage(self._fewest_failures) if self.has_cover else Cut(NO_INDICES, 0)
        self.is_decided &= self.cut is None or self.cut.least == len(self.cut.sensors)
        may_end = self.has_cover and self.cut is not None and self.cut.least <= 1
        self.sensors = {
            sensor: self._failure(surviving(problem, np.array([sensor])), may_end)
            for sensor in np.flatnonzero(problem.alive).tolist()
        }
        count = 0 if setup.site.stations is None else len(setup.site.stations)
        self.without_stations = [without_station(setup, station) for station in range(count)]
        self.stations = [self._failure(at_its_best(each).usable, self.has_cover) for each in self.without_stations]

    def _fewest_failures(self, deadline: float) -> Cut | None:
        cuts = [cut for facings in self._shifts if (cut := fewest_failures(facings, deadline))]
        if not cuts:
            return None
        return Cut(min((cut.sensors for cut in cuts), key=len), min(cut.least for cut in cuts))

    def _has_cover(self, usable: Bools) -> bool:
        """At every hour. In doubt it has."""
        is_decided = True
        for facings in self._shifts:
            try:
                if facings.for_survivors(usable) is None:
                    return False
            except Undecided:
                is_decided = False
        self.is_decided &= is_decided
        return True

    def _failure(self, usable: Bools, may_end: bool) -> _Failure:
        lost, ids = self._blinding.lost(usable), self._setup.site.targets.ids
        names = [ids[target] for target in self._setup.site_targets(lost)] if lost.any() else []
        return _Failure(names, may_end and not self._has_cover(usable))


def _losses(
    scenario: Scenario, setup: Setup, coverage: _Coverage, clock: _Clock, report: Progress
) -> tuple[Life | None, dict[int, Loss], list[Loss]]:
    def all_alike(best: Life | None, loss: Loss) -> tuple[Life | None, dict[int, Loss], list[Loss]]:
        return best, dict.fromkeys(coverage.sensors, loss), [loss] * len(coverage.stations)

    if not setup.settings.purpose.has_targets or beyond_the_ceiling(setup) or coverage.cut is None:
        return all_alike(None, UNKNOWN)
    shifts = shifts_of(setup)
    # With no cover there may still be covered time: at other hours, or once the crew has replaced the dead.
    is_final = len(shifts) == 1 and not (setup.settings.maintenance and len(coverage.sensors) < len(setup.site.sensors))
    if not coverage.has_cover and is_final:
        return all_alike(nothing := Life(0.0, 0.0, 0.0), no_loss(nothing))
    has_one_demand = len(shifts) == 1 and shifts[0].demand.is_open.all()
    is_renewed = setup.recharges or setup.settings.maintenance is not None
    starts_short = is_renewed and not np.array_equal(setup.initial_charge_j, setup.capacity_j)
    has_lp = has_one_demand and not (setup.recharges or starts_short or setup.links.has_protocol)
    judge: Judge = clock.stage(lambda deadline: Schedules(setup, deadline)) if has_lp else Ceilings(setup)
    is_playable = has_lp and plays_as_planned(setup)

    def is_total(failure: _Failure) -> bool:
        return failure.ends_coverage and is_final

    def real(life: Life) -> Life:
        return life if is_playable else life._replace(found_s=0.0)

    best = _with_the_planners(scenario, real(judge.whole), clock)
    if best is None:
        return all_alike(None, UNKNOWN)
    is_idle, lives = _is_never_of_use(setup), {}
    stations = [
        None if is_total(failure) or clock.is_up() else real(judge.without_station(left, clock.deadline))
        for left, failure in zip(coverage.without_stations, coverage.stations, strict=True)
    ]
    doubtful = [
        sensor
        for sensor in judge.most_doubtful_first()
        if sensor in coverage.sensors and not (is_idle[sensor] or is_total(coverage.sensors[sensor]))
    ]
    for done, sensor in enumerate(doubtful):
        report(f"Failure {done + 1:,} of {len(doubtful):,}", done, len(doubtful))
        lives[sensor] = judge.without_sensor(sensor, clock.deadline)
        if clock.is_up():
            break
    best = best._replace(found_s=max(best.found_s, real(judge.whole).found_s))
    most_s = _longest_awake_s(setup) if is_playable else np.full(len(is_idle), np.inf)

    def of_sensor(sensor: int) -> Loss:
        if is_total(coverage.sensors[sensor]):
            return total_loss(best)
        if is_idle[sensor]:
            return no_loss(best)
        latest = judge.guess(sensor)
        return loss_of(best, real(lives.get(sensor, latest)._replace(found_s=latest.found_s)), float(most_s[sensor]))

    station_losses = [
        total_loss(best) if is_total(failure) else loss_of(best, life or Life(0.0, best.ceiling_s, math.nan))
        for failure, life in zip(coverage.stations, stations, strict=True)
    ]
    return best, {sensor: of_sensor(sensor) for sensor in coverage.sensors}, station_losses


def _with_the_planners(scenario: Scenario, own: Life, clock: _Clock) -> Life | None:
    """The best schedule is never shorter than that of `bound`. None if neither has found one."""
    is_pressed = clock.was_short and clock.deadline - time.monotonic() < _PLANNERS_RUN_S
    if own.found_s >= _AGREES * own.ceiling_s or (own.found_s and is_pressed):
        return own
    try:
        planned = clock.stage(lambda _: bound(scenario, time_limit=_STAGE_SHARE * clock.limit_s))
    except InputError:  # the planner's run would never end
        return own if own.found_s else None
    if planned.best_schedule_s is None or planned.ceiling_s is None:
        return own if own.found_s else None
    return Life(max(own.found_s, planned.best_schedule_s), min(own.ceiling_s, planned.ceiling_s), own.smooth_s)


def _is_never_of_use(setup: Setup) -> Bools:
    """The sensors that are cut off, and those that watch nothing where nobody gains by a relay."""
    links = setup.links
    may_relay = links.needs_relays or (links.traffic is not None and (len(links.length_m) > 0 or links.has_protocol))
    is_cut_off = ~at_its_best(setup).usable & (setup.settings.maintenance is None)  # the crew may mend its route
    return is_cut_off | ~(setup.watchers | may_relay)


def _longest_awake_s(setup: Setup) -> Floats:
    """No failure costs more, as the best schedule can simply skip the sensor's covers."""
    problem = setup.fresh_problem()
    net = net_power(problem)
    return lives_s(problem, net.floor + (np.minimum(net.active, net.idle) if len(setup.links.length_m) else net.active))


def _row(name: str, failure: _Failure, loss: Loss) -> dict[str, Any]:
    return {"id": name} | failure._asdict() | loss._asdict()


def _worst_first(rows: list[dict[str, Any]], best: Life | None) -> list[dict[str, Any]]:
    """By loss, then by the targets lost, and among those of no loss by the most that it may be."""
    step_s = CLOSED * best.found_s if best and 0 < best.found_s < math.inf else 1.0

    def harm(row: dict[str, Any]) -> tuple[float, ...]:
        loss, most = np.nan_to_num([row["loss_s"], row["loss_high_s"]], nan=0.0, posinf=np.inf)
        left = np.nan_to_num(row["left_s"]) if math.isinf(loss) else 0.0
        return row["ends_coverage"], loss, -left, len(row["targets_lost"]), 0 if loss else np.round(most / step_s)

    return sorted(rows, key=harm, reverse=True)
