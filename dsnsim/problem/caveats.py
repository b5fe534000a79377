"""What a reader must know before trusting a run's figures."""

from collections.abc import Iterator

import numpy as np

from dsnsim.core.wording import count, figure
from dsnsim.coverage.detection import chance_text
from dsnsim.coverage.metrics import is_met
from dsnsim.coverage.options import Coverage
from dsnsim.network.links import Links
from dsnsim.scenario.hardware.devices import kinds_of, members_of
from dsnsim.scenario.keys.energy import TraceHarvest, WeatherHarvest
from dsnsim.scenario.keys.power import RELAYING
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site.arrays import SensorSet, TargetSet


def excused(targets: TargetSet) -> dict[str, int | float]:
    """How many targets targets.cap_demand asks less of, and what share of the whole demand it drops."""
    lowered = ~is_met(targets.demand, targets.uncapped_demand)
    whole = targets.as_asked(targets.uncapped_demand)
    dropped = float((whole - targets.as_asked(targets.demand))[lowered].sum())
    share = dropped / float(whole.sum()) if dropped else 0.0
    return {"excused_targets": int(lowered.sum()), "excused_share": share}


def excuser(is_capped: bool) -> str:
    """With the key off, the lowered demands come from a saved table."""
    return "targets.cap_demand" if is_capped else "the table of targets"


def excuse_notes(targets: TargetSet, is_capped: bool) -> list[str]:
    lowered, share = excused(targets).values()
    if not lowered:
        return []
    unseen = int(np.count_nonzero((targets.demand == 0) & (targets.uncapped_demand > 0)))
    noun = "target" if targets.grid_shape is None else "cell"
    if not is_capped:
        return [
            f"The table of targets keeps demands that were lowered before it was saved: by {figure(100 * share)}% in "
            f"all, at {lowered:,} of {count(len(targets), noun)}."
            + f" Those at 0 ({unseen:,}) count as covered, seen or not." * bool(unseen)
            + " To lift that, delete its column demand, and rename uncapped_demand to demand."
        ]
    if targets.detection is not None:
        least = targets.as_asked(targets.demand)[~is_met(targets.demand, targets.uncapped_demand)].min()
        lost = f"no sensor can detect{' for certain' * bool((targets.detection == 1).any())}"
        return [
            f"targets.cap_demand lowered the chance of detection that {lowered:,} of {count(len(targets), noun)} ask "
            f"for to what all the sensors together could give, which at the least is {chance_text(least)}"
            + (f"; {unseen:,} that {lost} {'counts' if unseen == 1 else 'count'} as covered." if unseen else ".")
        ]
    return [
        f"targets.cap_demand excused {figure(100 * share)}% of the demand in this deployment, at {lowered:,} of "
        f"{count(len(targets), noun)}"
        + (f"; {unseen:,} that no sensor can see {'counts' if unseen == 1 else 'count'} as covered." if unseen else ".")
    ]


def sensing_caveats(targets: TargetSet, coverage: Coverage) -> Iterator[str]:
    if targets.detection is not None:
        is_sure = coverage.potential(np.ones(coverage.sensor_count, np.bool_))[coverage.target_of] > 0
        if unsure := int(np.count_nonzero((targets.detection == 1) & (targets.uncapped_demand > 0) & ~is_sure)):
            yield (
                f"A detection chance of 1 needs one sensor that is certain, as no number of others reaches it, and "
                f"{unsure:,} of {count(len(targets), 'target')} have none. Ask for less, as with targets.detection "
                "= 0.99, or bring sensors within sensing.certain of them."
            )
    if (model := coverage.own_model) is None:
        return
    if not coverage.lists_every_way:
        yield f'If "{model.declared.name}" never reads off_axis_deg, say so with ignores_angle = True in its class.'
    if model.is_random:
        yield (
            f'The sensing model "{model.declared.name}" answers differently each time it is made, so no seed repeats '
            "this run. Give it a generator with a seed of its own."
        )


def foresight_notes(settings: Settings) -> list[str]:
    if not isinstance(settings.harvest, TraceHarvest | WeatherHarvest):
        return []
    return ["planner knew all of the harvest in advance. With a real forecast it would do less well."]


def visit_notes(settings: Settings) -> list[str]:
    is_forecast = isinstance(settings.harvest, TraceHarvest | WeatherHarvest)
    if not (is_forecast and settings.maintenance and settings.maintenance.replaces_as_needed):
        return []
    return ["The crew knew the harvest until its next visit. With a real forecast it would swap more, or miss some."]


def link_notes(settings: Settings, sensors: SensorSet, links: Links) -> list[str]:
    notes = list(dict.fromkeys(_relaying_notes(settings, sensors, links)))
    if settings.bit_rate is None and links.traffic is None and links.has_protocol:
        notes.append("The scenario has no [radio], so sending costs nothing and the protocol changes no lifetime.")
    if links.bit_rate and hasattr(links.model, "notes"):
        notes += links.model.notes(float(links.longest_hop_m.max()))
    return notes


def _relaying_notes(settings: Settings, sensors: SensorSet, links: Links) -> Iterator[str]:
    may_relay = links.needs_relays or links.reroutes_each_round
    if sensors.relaying_w.any() and not may_relay:
        yield 'No sensor needs a relay in this deployment, so the loads of the state "relaying" are never drawn.'
    for kind in kinds_of(settings) if may_relay else ():
        senses = members_of(kind, sensors) & (sensors.range_m != 0)
        if kind.loads("idle") and not kind.loads(RELAYING) and senses.any():
            table = "power" if kind.own.loads is None else f"devices.{kind.name}"
            yield (
                f'{table}.loads has a load in the state "idle", which a sensor stops paying once it senses, even if '
                'it still relays. If that load is for listening, set its state to "relaying".'
            )
