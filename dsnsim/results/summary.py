"""A finished simulation to its result."""

from typing import Any

import numpy as np

from dsnsim.bounds.ceiling import Ceiling
from dsnsim.core.arrays import mask_of
from dsnsim.core.folders import FORMAT_VERSION
from dsnsim.core.release import versions
from dsnsim.core.wording import MOST_NAMED
from dsnsim.models.link import LOSSES
from dsnsim.network.links import NO_ROUTE
from dsnsim.problem.caveats import excused
from dsnsim.results import measures
from dsnsim.results.chances import chance_measures
from dsnsim.results.digest import Digest
from dsnsim.results.explanation import explain
from dsnsim.results.outlook import fall_despite_recharges, outlook_of
from dsnsim.results.result import Result
from dsnsim.results.sensor_summary import sensor_figures, sensor_table
from dsnsim.results.tables import PackedStates, events_table
from dsnsim.scenario.own_models import deployment_name
from dsnsim.sim.records import COUNTED_EVENTS, Ending, base_name
from dsnsim.sim.simulation import Simulation
from dsnsim.sim.states import IDLE

_ONE_DRAW = (
    "This run is one draw of the random failures, and no forecast. For the remaining life and its range, use "
    "`dsnsim compare` on this scenario with `--runs 200 --set study.deployment=fixed`."
)


def result_of(simulation: Simulation, ending: Ending, ceiling: Ceiling) -> Result:
    summary, trace, setup, state_rows, events, by_sensor, *_ = run = digest_of(simulation, ending, ceiling)
    summary |= _unrouted(run) | {"charge_outlook": None}
    if setup.settings.is_running and setup.settings.has_random_failures:
        summary["notes"].append(_ONE_DRAW)
    if name := deployment_name(setup.settings):
        summary["deployment_model"] = name
    if answers := None if (own := setup.coverage.own_model) is None else own.kept():
        summary["sensing_model"] = answers.declared._asdict()
    summary["explanation"] = " ".join([summary["explanation"], *fall_despite_recharges(run)])
    if (outlook := outlook_of(run)) is not None:
        summary |= {"charge_outlook": outlook.brief, "explanation": f"{summary['explanation']} {outlook.sentences}"}
    return Result(
        summary,
        PackedStates(state_rows, setup),
        trace,
        events_table(events, setup.site.sensors.ids),
        simulation.recorder.target_coverage(ending.time_s),
        setup.scenario,
        setup.site,
        sensor_table(setup.site, by_sensor),
        answers,
    )


def _unrouted(run: Digest) -> dict[str, Any]:
    """The sensors that never had a route. One that slept throughout counts only if it could not have had one."""
    ids, rows = run.setup.site.sensors.ids, run.state_rows
    has_woken, had_route = (
        mask_of(rows["sensor"][chosen], len(ids)) for chosen in (rows["state"] <= IDLE, rows["next_hop"] != NO_ROUTE)
    )
    is_in_reach = run.setup.links.reachable(np.ones(len(ids), np.bool_))
    names = [ids[sensor] for sensor in np.flatnonzero(~had_route & (has_woken | ~is_in_reach))]
    return {"unrouted_sensors": names[:MOST_NAMED], "unrouted_sensor_count": len(names)}


def digest_of(simulation: Simulation, ending: Ending, ceiling: Ceiling) -> Digest:
    """Takes the record of states out of the simulation, so call it once."""
    setup, settings, recorder = simulation.setup, simulation.setup.settings, simulation.recorder
    state_rows = recorder.state_rows.take(ending.time_s)
    trace, events, charge_j = recorder.trace(), recorder.events(), simulation.fleet.batteries.charge_j(ending.time_s)
    stranded_j = trace.pop("stranded_j").to_numpy()
    coverage = measures.coverage_measures(trace, settings, ending.reason, ending.censored)
    by_sensor = sensor_figures(
        setup.site, settings.bit_rate is not None, state_rows, events, charge_j, setup.coverage.option_w
    )
    delivered = None if LOSSES in setup.traits else measures.delivered_bits(trace, settings)  # it counts what is sent
    loss = simulation.loss(ending)
    summary = {
        "format_version": FORMAT_VERSION,
        "seed": settings.seed,
        "solver": settings.policy.solver,
        **coverage,
        **measures.death_measures(simulation.fleet.health.death_times_s, int((~setup.site.sensors.is_dead).sum())),
        **{name: int(events.are(kind).sum()) for name, kind in COUNTED_EVENTS.items()},
        **measures.energy_measures(by_sensor, ending.time_s),
        "delivered_bits": None if delivered is None else float(delivered[-1]),
        "gathers_data": settings.gathers_data,
        "ceiling_s": ceiling.seconds,
        "ceiling_share": coverage["covered_s"] / ceiling.seconds if ceiling.seconds else None,
        "expected_ceiling_s": ceiling.expected_s,
        "bottleneck_targets": ceiling.targets,
        "bottleneck_sensors": ceiling.sensors,
        **explain(setup, ending, loss, coverage["lifetime_s"], bool(events.are("recharged").any())),
        **excused(setup.site.targets),
        **chance_measures(trace, settings.stop.coverage),
        "base_name": base_name(setup.site.sensors.ids),
        "notes": list(setup.site.notes),
        "versions": dict(versions()),
    }
    if settings.has_processes:
        added_j = -events.energy_j[events.are("recharged")]
        summary |= {"recharges": len(added_j), "recharged_j": float(added_j.sum())}
    if settings.gathers_data and measures.cut_off_s(trace):
        summary["explanation"] += " Some sensors lived on with no route. They send nothing, so their deaths come late."
    return Digest(summary, trace, setup, state_rows, events, by_sensor, stranded_j, loss)
