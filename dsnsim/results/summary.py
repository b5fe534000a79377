"""A finished simulation to its result."""

from typing import Any, NamedTuple

import pandas as pd

from dsnsim.bounds.ceiling import Ceiling
from dsnsim.core.folders import FORMAT_VERSION
from dsnsim.core.release import versions
from dsnsim.problem.caveats import excused
from dsnsim.problem.setup import Setup
from dsnsim.results import measures
from dsnsim.results.explanation import explain
from dsnsim.results.result import Result
from dsnsim.results.sensor_summary import sensor_figures, sensor_table
from dsnsim.results.tables import PackedStates, events_table
from dsnsim.sim.records import COUNTED_EVENTS, Columns, EventColumns, base_name
from dsnsim.sim.simulation import Simulation
from dsnsim.sim.stopping import Ending


class Digest(NamedTuple):
    """A run with no table but its trace."""

    summary: dict[str, Any]
    trace: pd.DataFrame
    setup: Setup
    stretches: Columns
    events: EventColumns
    by_sensor: Columns


def result_of(simulation: Simulation, ending: Ending, ceiling: Ceiling) -> Result:
    summary, trace, setup, stretches, events, by_sensor = digest_of(simulation, ending, ceiling)
    return Result(
        summary,
        PackedStates(stretches, setup),
        trace,
        events_table(events, setup.site.sensors.ids),
        simulation.recorder.target_coverage(ending.time_s),
        setup.scenario,
        setup.site,
        sensor_table(setup.site, by_sensor),
    )


def digest_of(simulation: Simulation, ending: Ending, ceiling: Ceiling) -> Digest:
    """Takes the record of states out of the simulation, so call it once."""
    setup, settings, recorder = simulation.setup, simulation.setup.settings, simulation.recorder
    stretches = recorder.stretches.take(ending.time_s)
    trace, events, charge_j = recorder.trace(), recorder.events(), simulation.fleet.batteries.charge_j(ending.time_s)
    coverage = measures.coverage_measures(trace, settings, ending.reason, ending.censored)
    by_sensor = sensor_figures(setup.site, settings.radio is not None, stretches, events, charge_j)
    delivered = measures.delivered_bits(trace, settings)
    summary = {
        "format_version": FORMAT_VERSION,
        "seed": settings.seed,
        "solver": settings.policy.solver,
        **coverage,
        **measures.death_measures(simulation.fleet.health.death_times_s, len(setup.site.sensors)),
        **{name: int(events.are(kind).sum()) for name, kind in COUNTED_EVENTS.items()},
        **measures.energy_measures(by_sensor, ending.time_s),
        "delivered_bits": None if delivered is None else float(delivered[-1]),
        "gathers_data": settings.gathers_data,
        "ceiling_s": ceiling.seconds,
        "ceiling_share": coverage["covered_s"] / ceiling.seconds if ceiling.seconds else None,
        "expected_ceiling_s": ceiling.expected_s,
        "bottleneck_targets": ceiling.targets,
        "bottleneck_sensors": ceiling.sensors,
        **explain(setup, ending, simulation.loss(ending), coverage["lifetime_s"]),
        **excused(setup.site.targets),
        "base_name": base_name(setup.site.sensors.ids),
        "notes": list(setup.site.notes),
        "versions": dict(versions()),
    }
    if settings.gathers_data and measures.cut_off_s(trace):
        summary["explanation"] += " Some sensors lived on with no route. They send nothing, so their deaths come late."
    return Digest(summary, trace, setup, stretches, events, by_sensor)
