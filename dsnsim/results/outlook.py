"""Whether the charge of a harvesting network would last beyond its run.

Ending lower than it began proves nothing: a battery that starts full may repeat happily from there. Nor does one
battery's running out, if other sensors can take over.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Ints, mask_of
from dsnsim.core.units import DAY_S
from dsnsim.core.wording import duration, energy, listing, percent
from dsnsim.coverage.metrics import is_met
from dsnsim.problem.setup import Setup
from dsnsim.results.digest import Digest
from dsnsim.results.measures import gap_spans
from dsnsim.results.projection import Course, Projection
from dsnsim.sim.records import Columns

DOES_NOT_LAST = "does not last"
_YEAR_S = 365 * DAY_S
_NOTABLE_FALL = 1e-6  # of the charge at the start

Verdict = Literal["lasts", "unsure", "runs_out", "deficit"]


class Outlook(NamedTuple):
    """A verdict on the charge. With "runs_out" larger batteries would last, and with "deficit" none would."""

    verdict: Verdict
    brief: str  # to follow "Charge"
    sentences: str


def outlook_of(run: Digest) -> Outlook | None:
    """None if there is nothing to tell: the run has shown its end, something else renews the charge, or all is well."""
    setup, site, end_s = run.setup, run.setup.site, run.summary["end_s"]
    if site.harvest is None or setup.settings.is_tended or not run.summary["censored"]:
        return None
    if end_s == 0 or (site.hours is not None and end_s < site.hours.cycle_s):
        # The run's draws are then no guide.
        return None
    projection = Projection(site, run.state_rows, run.by_sensor, gap_spans(run.trace, setup.settings), end_s)
    outlook = _Reader(setup, run.by_sensor, projection).outlook()
    if outlook is not None and site.hours is not None and site.hours.sky is not None and end_s < _YEAR_S:
        caveat = "That is a projection from the nights of this run, and other seasons' are longer or shorter."
    elif outlook is not None and end_s * (1 + 1e-9) < site.harvest.period_s < math.inf:
        caveat = (
            f"That is a projection, as the run covers only part of the harvest's {duration(site.harvest.period_s)}."
        )
    else:
        return outlook
    return outlook._replace(sentences=f"{outlook.sentences} {caveat}")


def fall_despite_recharges(run: Digest) -> list[str]:
    """What a process will do next is unknown, so this is all that can be said of a run that ends in service."""
    summary, left_j = run.summary, run.trace["energy_left_j"].to_numpy()
    is_in_service = summary["end_reason"] == "horizon" and summary["lifetime_s"] == summary["end_s"]
    if not (summary.get("recharges") and is_in_service and left_j[-1] < (1 - _NOTABLE_FALL) * left_j[0]):
        return []
    return [
        f"Despite the recharges, it ends with {percent(left_j[-1] / left_j[0])} of the charge that it began with. "
        "A longer stop.horizon would show whether they keep up."
    ]


class _Reader:
    """Reads a verdict for the network from the courses of its batteries."""

    def __init__(self, setup: Setup, by_sensor: Columns, projection: Projection) -> None:
        self._setup, self._by_sensor, self._projection, self._sensors = setup, by_sensor, projection, setup.site.sensors
        self._is_living = np.isnan(by_sensor["death_s"])
        self._on_battery = self._is_living & (setup.on_battery > 0)

    def outlook(self) -> Outlook | None:
        everyone = np.flatnonzero(self._on_battery)
        courses = np.array([self._projection.course(one) for one in everyone[:, None]]).reshape(-1, len(Course._fields))
        empty_s, deficit_w, _ = courses.T
        short = everyone[np.isfinite(empty_s)]
        if not len(short):
            return self._lasting(everyone)
        for group in (everyone[deficit_w > 0], short):
            if len(group) and self._cannot_do_without(group):
                pool = self._with_relief(group)
                if math.isfinite((course := self._projection.course(pool)).empty_s):
                    failing = self._failing(pool, course)
                    return failing._replace(sentences=failing.sentences + self._also_empty(pool))
        loss = f", {_a_year(deficit_w.sum())} short" if deficit_w.any() else ""
        brief = f"{self._names(short)} would run empty{loss}, but others may take over"
        advice = f"Lengthen stop.horizon well past {duration(empty_s.min())} to see."
        return Outlook("unsure", brief, f"At this run's draws {brief}. {advice}")

    def _lasting(self, sensors: Ints) -> Outlook | None:
        if not (fall := self._fall(sensors)):
            return None
        sentence = f"It ends with {fall} less charge than it began, but at this run's draws no battery would run empty."
        return Outlook("lasts", "lasts: it ends lower than it began, but the harvest makes that up", sentence)

    def _failing(self, pool: Ints, course: Course) -> Outlook:
        names, fall, capacity_j = self._names(pool), self._fall(pool), self._sensors.capacity_j[pool].sum()
        has_gaps = self._projection.has_left_gaps(pool)
        fate = "keep running empty" if has_gaps else f"run out by {duration(course.empty_s)}"
        sentences = f"The charge {DOES_NOT_LAST}: at this run's draws {names} would {fate}"
        sentences += f", having ended {fall} below the start." if fall else "."
        if course.deficit_w:
            loss = _a_year(course.deficit_w)
            sentences += f" The harvest falls short of the draw by {loss}, so no battery is large enough for good."
            return Outlook("deficit", f"{DOES_NOT_LAST}: the harvest is {loss} short", sentences)
        if course.deepest_j > capacity_j and (len(pool) == 1 or not has_gaps):  # who would have filled a gap is unknown
            sentences += (
                f" The harvest is enough on average, but its lean stretches take {energy(course.deepest_j)} "
                f"of usable battery{' in all' * (len(pool) > 1)}, where there is {energy(capacity_j)}."
            )
        lower = f"ends {fall} lower, and " if fall else ""
        return Outlook("runs_out", f"{DOES_NOT_LAST}: it {lower}would {fate}", sentences)

    def _also_empty(self, pool: Ints) -> str:
        empty_s = self._by_sensor["depleted_s"] * (self._on_battery & ~self._mask(pool))
        if not len(others := np.flatnonzero(empty_s)):
            return ""
        return f" {self._names(others)} also ran empty, for {'up to ' * (len(others) > 1)}{duration(empty_s.max())}."

    def _cannot_do_without(self, group: Ints) -> bool:
        """True only if the others fall short even with each turned to every target."""
        setup, others = self._setup, self._is_living & ~self._mask(group)
        supply, weight = setup.coverage.potential(setup.links.reachable(others)), setup.coverage.weight
        return any(
            np.average(is_met(supply, demand.amount), weights=weight) < demand.required_share - 1e-12
            for demand in setup.demands
        )

    def _with_relief(self, group: Ints) -> Ints:
        """With those that could take a share of their work: they see the same targets, and have slept."""
        target, sensor, _ = self._setup.coverage.sensor_gains
        is_in_group = self._mask(group)
        shares_a_target = self._mask(sensor[np.isin(target, target[is_in_group[sensor]])])
        return np.flatnonzero(is_in_group | (shares_a_target & self._on_battery & (self._by_sensor["sleep_s"] > 0)))

    def _fall(self, sensors: Ints) -> str | None:
        began_j = (self._sensors.capacity_j * self._sensors.charge)[sensors].sum()
        fall_j = began_j - self._by_sensor["charge_left_j"][sensors].sum()
        return energy(fall_j) if fall_j > _NOTABLE_FALL * began_j else None

    def _mask(self, sensors: Ints) -> Bools:
        return mask_of(sensors, len(self._sensors))

    def _names(self, sensors: Ints) -> str:
        return listing([self._sensors.ids[sensor] for sensor in sensors], len(sensors), most=3)


def _a_year(power_w: float) -> str:
    return f"{energy(power_w * _YEAR_S)} a year"
