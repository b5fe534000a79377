"""What a reader must know before trusting a run's figures."""

import numpy as np

from dsnsim.core.wording import count, figure
from dsnsim.coverage.metrics import is_met
from dsnsim.network.links import Links
from dsnsim.network.radio import send_joules_per_bit
from dsnsim.scenario.keys.energy import TraceHarvest, WeatherHarvest
from dsnsim.scenario.keys.network import Radio
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site import TargetSet

# Ten thousand times the default electronics: the default amplifier reaches it at 790 m.
_IMPLAUSIBLE_J_PER_BIT = 5e-4


def excused(targets: TargetSet) -> dict[str, int | float]:
    """How many targets targets.cap_demand asks less of, and what share of the whole demand it drops."""
    lowered = ~is_met(targets.demand, targets.uncapped_demand)
    dropped = float((targets.uncapped_demand - targets.demand)[lowered].sum())
    share = dropped / float(targets.uncapped_demand.sum()) if dropped else 0.0
    return {"excused_targets": int(lowered.sum()), "excused_share": share}


def excuse_notes(targets: TargetSet) -> list[str]:
    lowered, share = excused(targets).values()
    if not lowered:
        return []
    unseen = int(np.count_nonzero((targets.demand == 0) & (targets.uncapped_demand > 0)))
    noun = "target" if targets.grid_shape is None else "cell"
    return [
        f"targets.cap_demand excused {figure(100 * share)}% of the demand in this deployment, at {lowered:,} of "
        f"{count(len(targets), noun)}"
        + (f"; {unseen:,} that no sensor can see {'counts' if unseen == 1 else 'count'} as covered." if unseen else ".")
    ]


def foresight_notes(settings: Settings) -> list[str]:
    if not isinstance(settings.harvest, TraceHarvest | WeatherHarvest):
        return []
    return ["planner knew all of the harvest in advance. With a real forecast it would do less well."]


def visit_notes(settings: Settings) -> list[str]:
    is_forecast = isinstance(settings.harvest, TraceHarvest | WeatherHarvest)
    if not (is_forecast and settings.maintenance and settings.maintenance.replaces_as_needed):
        return []
    return ["The crew knew the harvest until its next visit. With a real forecast it would swap more, or miss some."]


def radio_notes(radio: Radio | None, links: Links) -> list[str]:
    if radio is None and links.has_protocol:
        return ["The scenario has no [radio], so sending costs nothing and the protocol changes no lifetime."]
    if radio is None or not radio.bit_rate:
        return []
    hop_m = float(links.longest_hop_m.max())
    amplifier = float(send_joules_per_bit(radio, np.array([hop_m]))[0]) - radio.electronics
    if amplifier < _IMPLAUSIBLE_J_PER_BIT:
        return []
    return [
        f"The radio model is far outside its range: it is meant for hops of a few hundred metres, and charges "
        f"{figure(amplifier)} J for each bit over {figure(hop_m)} m. For a long-range radio, set radio.free_space "
        "and radio.multipath to 0, and radio.electronics to its measured energy per bit."
    ]
