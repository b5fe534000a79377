"""One cover of the fresh network."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.compiling import work_clock
from dsnsim.core.text import text_column
from dsnsim.coverage.metrics import is_met, scores, spare_of
from dsnsim.jobs.prepare import ScenarioLike, idle_process_notes, prepare
from dsnsim.problem.history import COLUMNS, new_history
from dsnsim.results.explanation import named_targets
from dsnsim.scenario.streams import Stream, generator
from dsnsim.sim.assignment import assign, checked_cover
from dsnsim.sim.chances import chances_reached, least_and_mean
from dsnsim.sim.records import CHANCE_COLUMNS

_HOURS_IGNORED = "A single cover serves every target at once, whatever its hours."


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` found: one cover, and its measures."""

    active: pd.DataFrame = field(repr=False)  # sensor, heading_deg, and with a coverage table its direction
    relays: list[str] = field(repr=False)
    metrics: dict[str, Any]
    solve_s: float
    short_targets: list[str] = field(repr=False)  # the first hundred
    info: dict[str, Any] = field(repr=False)  # the solver's own report
    notes: list[str] = field(repr=False)
    improvements: list[list[float]] = field(default_factory=list, repr=False)

    @property
    def history(self) -> pd.DataFrame:
        """The best `short` and `active` so far, by `evaluations`. Empty for a solver that counts none."""
        return pd.DataFrame(self.improvements, columns=list(COLUMNS)).astype(COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        active = self.active.astype(object).where(self.active.notna(), None)
        fields = {name: value for name, value in vars(self).items() if name != "improvements"}
        return fields | {"active": active.to_dict("records")}

    def _repr_html_(self) -> str:
        return pd.Series(self.metrics, dtype=object).to_frame("value").to_html()


def solve(scenario: ScenarioLike, solver: Any = None, *, seed: int | None = None) -> Solution:
    """One cover, with relays idle and every other sensor asleep. The metrics are measured, not the solver's word.

    Every target is demanded, whatever its hours.
    """
    setup, recipe = prepare(scenario, solver, seed)
    problem, coverage = setup.fresh_problem(), setup.coverage
    problem = replace(problem, history=new_history(spare_of(problem.weight, problem.required_share)))
    chooser, rng = recipe.make(setup.scenario), generator(setup.settings.seed, Stream.SOLVER)
    started_s = work_clock()
    cover = checked_cover(chooser.solve(problem, rng), problem, recipe.name)
    assignment = assign(cover, problem)
    solve_s = work_clock() - started_s
    supply, quality = assignment.supply(coverage, setup.links.reachable(assignment.awake))
    measured, met = scores(supply, coverage.demand, coverage.weight), is_met(supply, coverage.demand)
    ids, active, relays = (setup.site.sensors.ids, np.flatnonzero(assignment.active), np.flatnonzero(assignment.relay))
    table = pd.DataFrame(
        {
            "sensor": text_column([ids[sensor] for sensor in active]),
            "heading_deg": assignment.heading_deg[active],
        }
    )
    if coverage.option_direction is not None:
        table["direction"] = [coverage.option_direction[option] or None for option in assignment.option[active]]
    if coverage.levels.are_several:
        table["range_m"] = coverage.option_range_m[assignment.option[active]]
    draws_w = problem.sensing_w(assignment.option[active]), problem.idle_w, problem.sleep_w
    own_w = np.select([assignment.active, assignment.relay, problem.alive], draws_w)
    metrics = {
        "satisfied": bool(met.all()),
        "active": len(active),
        "relays": len(relays),
        "cost": float(coverage.cost[active].sum()),
        **measured._asdict(),
        "cq": None if math.isnan(quality) else quality,
        "pc_w": math.fsum(own_w),
        "met_targets": len(setup.site_targets(met)),
        "short_targets": len(setup.site_targets(~met)),
        "unseen_targets": len(setup.site_targets(~met & (supply == 0))),
    }
    if coverage.evidence is not None:
        reached = least_and_mean(chances_reached(setup, assignment, setup.links.reachable(assignment.awake)))
        metrics |= {
            name: None if math.isnan(each) else each for name, each in zip(CHANCE_COLUMNS, reached, strict=True)
        }
    short, _ = named_targets(setup, ~met)
    notes = [*setup.site.notes, *([_HOURS_IGNORED] if setup.site.hours else []), *idle_process_notes(setup.settings)]
    relay_ids = [ids[relay] for relay in relays]
    return Solution(table, relay_ids, metrics, solve_s, short, dict(cover.info), notes, problem.history.rows())
