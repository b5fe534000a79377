"""A finished simulation to its result."""

from collections import Counter

from dsnsim.bounds.ceiling import Ceiling
from dsnsim.core.folders import FORMAT_VERSION
from dsnsim.core.release import versions
from dsnsim.problem.caveats import excused
from dsnsim.results import measures
from dsnsim.results.explanation import explain
from dsnsim.results.result import Result
from dsnsim.results.sensor_summary import sensor_summary
from dsnsim.sim.records import COUNTED_EVENTS, base_name
from dsnsim.sim.simulation import Simulation
from dsnsim.sim.stopping import Ending


def result_of(simulation: Simulation, ending: Ending, ceiling: Ceiling) -> Result:
    setup, settings, recorder = simulation.setup, simulation.setup.settings, simulation.recorder
    states, trace, events = recorder.states(ending.time_s), recorder.trace(), recorder.event_table()
    coverage = measures.coverage_measures(trace, settings, ending.reason, ending.censored)
    charge_j, tally = simulation.fleet.batteries.charge_j(ending.time_s), Counter(e.kind for e in recorder.events)
    by_sensor = sensor_summary(setup.site, settings.radio is not None, states, events, charge_j)
    delivered = measures.delivered_bits(trace, settings)
    summary = {
        "format_version": FORMAT_VERSION,
        "seed": settings.seed,
        "solver": settings.policy.solver,
        **coverage,
        **measures.death_measures(simulation.fleet.health.death_times_s, len(setup.site.sensors)),
        **{name: tally[kind] for name, kind in COUNTED_EVENTS.items()},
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
    return Result(
        summary, states, trace, events, recorder.target_coverage(ending.time_s), setup.scenario, setup.site, by_sensor
    )
