"""What a scenario holds and what would stop it, found without running it."""

from typing import Any

import numpy as np

from dsnsim.coverage.metrics import holds, met_share
from dsnsim.jobs.prepare import prepare
from dsnsim.problem.caveats import excused
from dsnsim.results.explanation import beyond_reach, shortfall_advice
from dsnsim.scenario.budget import power_budgets
from dsnsim.scenario.document import Scenario
from dsnsim.sim.endless import refuse_endless_run


def inspect(scenario: Scenario, solver: str | None) -> dict[str, Any]:
    setup, recipe = prepare(scenario, solver, None)
    refuse_endless_run(setup, recipe.make(setup.scenario))
    site, problem = setup.site, setup.fresh_problem()
    short = beyond_reach(problem)
    xy = site.sensors.xy
    return {
        "files": list(site.tables_read),
        "notes": list(site.notes),
        "sensors": len(site.sensors),
        "targets": len(site.targets),
        "devices": power_budgets(setup.settings, site.sensors),
        "options": len(setup.coverage.option_sensor),
        "links": len(setup.links.length_m) // 2,
        "extent_m": [*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist()] if site.sensors.placed else None,
        "unreachable_sensors": [site.sensors.ids[s] for s in np.flatnonzero(problem.alive & ~problem.usable)],
        "short_targets": [site.targets.ids[target] for target in setup.site_targets(short)],
        **excused(site.targets),
        "within_reach": holds(met_share(~short, problem.weight), problem.required_share),
        "advice": shortfall_advice(setup, problem) if short.any() else None,
    }
