"""Why a run ended and what to change, in words."""

from typing import Any

import numpy as np

from dsnsim.core.arrays import Bools, Ints
from dsnsim.core.wording import MOST_NAMED, count, duration, figure, listing, percent
from dsnsim.coverage.detection import chance_of, chance_text
from dsnsim.coverage.metrics import is_met
from dsnsim.coverage.optics import camera_remedies
from dsnsim.models.traits import IDEAL_WORLD
from dsnsim.problem.instant import Problem
from dsnsim.problem.setup import Setup
from dsnsim.sim.base_station import Shortfall
from dsnsim.sim.records import Ending
from dsnsim.solvers.planning.existence import cover_exists

_ENDINGS = {
    "all_dead": "Every sensor was dead at {}.",
    "first_death": "The run stopped at the first death, at {}.",
    "horizon": "The run reached its horizon of {}.",
    "steady_state": "The run stopped at {}, as nothing could change any more: no battery drains and no failure is due.",
    "round_limit": "The run was stopped at {}, as its events passed limits.rounds.",
}
_EXISTENCE = {
    True: "A cover still existed, but the solver missed it; {} may find it.",
    False: "No cover existed any more.",
    None: "Whether a cover still existed is unknown.",
}


def beyond_reach(problem: Problem) -> Bools:
    """The targets that would be short even if every usable sensor turned to them."""
    return ~is_met(problem.coverage.potential(problem.usable), problem.demand)


def named_targets(setup: Setup, chosen: Bools) -> tuple[list[str], int]:
    targets = setup.site_targets(chosen)
    return [setup.site.targets.ids[target] for target in targets[:MOST_NAMED]], len(targets)


def shortfall_advice(setup: Setup, problem: Problem) -> str:
    """For a fresh network with targets beyond reach: which they are, and what would help."""
    coverage, short = setup.coverage, beyond_reach(problem)
    usable, anyone = (coverage.potential(problem.usable), coverage.potential(np.ones(coverage.sensor_count, np.bool_)))
    targets = setup.site_targets(short)
    examples = _wants_and_means(setup, problem, targets[:6])
    remedies = []
    if (short & (coverage.potential(problem.alive) > usable)).any():
        remedies.append("raise network.range or move the base station, as some of their sensors cannot reach it")
        remedies[-1] += " along clear lines" * setup.settings.blocks_links
    if (short & (anyone > coverage.potential(problem.alive))).any():
        remedies.append("look to the sensors near them that are empty or have failed")
    if not is_met(anyone, problem.demand)[short].all():
        where = "near" if setup.site.landscape is None or coverage.sight is None else "in sight of"
        fixed = coverage.directions == 1 and coverage.sight is not None and (setup.site.sensors.fov_deg < 360).any()
        remedies.append(f"add sensors {where} them" + _longer_reach(setup) * (coverage.sight is not None))
        remedies += camera_remedies(setup.site, targets) + _remedies_for_hidden(setup, targets)
        remedies += ['let the cameras turn with sensors.directions = "free"'] if fixed else []
        remedies.append(f"ask for less with {_demand_key(setup)}, stop.coverage or targets.cap_demand = true")
    return (
        f"{count(len(targets), 'target')} cannot get enough: "
        f"{listing(examples, len(targets))}. To mend this, {'; or '.join(remedies)}."
    )


def _wants_and_means(setup: Setup, problem: Problem, targets: Ints) -> list[str]:
    coverage, listed = setup.coverage, setup.site.targets
    needs = listed.as_asked(problem.demand[coverage.target_of])[targets]
    best = (coverage.evidence or coverage).potential(problem.usable)[coverage.target_of[targets]]
    if coverage.evidence is None:
        texts = [f"{figure(need)}, can get {figure(most)}" for need, most in zip(needs, best, strict=True)]
    else:
        pairs = zip(needs, np.minimum(chance_of(best), np.nextafter(needs, 0)), strict=True)
        texts = [f"a chance of {chance_text(need)}, can get {chance_text(most, need)}" for need, most in pairs]
    return [f"{listed.ids[target]} (needs {text})" for target, text in zip(targets, texts, strict=True)]


def _demand_key(setup: Setup) -> str:
    return "targets.demand" if setup.site.targets.detection is None else "targets.detection"


def _longer_reach(setup: Setup) -> str:
    if setup.settings.sensing_model == "elfes" and setup.settings.targets.detection == 1:
        return ", within sensing.certain"
    return " or add a longer one to sensors.levels" if setup.settings.sensors.levels else " or raise sensors.range"


def _remedies_for_hidden(setup: Setup, short: Ints) -> list[str]:
    landscape = setup.site.landscape
    if landscape is None or landscape.targets is None:
        return []
    indoors = int(landscape.targets.is_indoors[short].sum())
    remedies = [f"move the {indoors:,} indoors out, or raise obstacles.mount"] if indoors else []
    has_tops = landscape.obstacles is not None and landscape.obstacles.height_m is not None
    key = "terrain.sensor_height" if landscape.terrain and setup.settings.sensors.height is None else "sensors.height"
    over = "ground" if landscape.terrain else "roofs"
    return remedies + ([f"see over the {over} with a greater {key}"] if landscape.terrain or has_tops else [])


def explain(
    setup: Setup, ending: Ending, loss: Shortfall | None, lifetime_s: float, was_recharged: bool
) -> dict[str, Any]:
    sentences = [_ENDINGS[ending.reason].format(duration(ending.time_s))] if ending.reason in _ENDINGS else []
    if ending.trial_solves:
        sentences.append(
            f"The policy changed nothing in {ending.trial_solves:,} further solves; add stop.horizon to run on."
        )
    names: list[str] = []
    existed, total = None, 0
    if loss is None:
        sentences.append(_outlook(setup, ending, lifetime_s, was_recharged))
    else:
        existed, hopeless = cover_exists(loss.problem), beyond_reach(loss.problem)
        lost = hopeless if hopeless.any() and existed is False else loss.short
        names, total = named_targets(setup, lost)
        if lifetime_s > 0:
            sentences += [_how_it_was_lost(setup, loss, lost, lifetime_s), _existence(setup, existed)]
        else:
            sentences += _why_it_was_never_met(setup, loss, lost, existed)
    if setup.settings.gathers_data:
        sentences = _of_gathering(setup, ending, lifetime_s)
    return {
        "explanation": " ".join(sentences),
        "cover_existed": existed,
        "lost_targets": names,
        "lost_target_count": total,
    }


def _existence(setup: Setup, existed: bool | None) -> str:
    planner_runs = setup.traits <= IDEAL_WORLD
    return _EXISTENCE[existed].format('"planner" or "local-search"' if planner_runs else '"local-search" or "exact"')


def _of_gathering(setup: Setup, ending: Ending, lifetime_s: float) -> list[str]:
    share, when = setup.settings.stop.coverage, duration(ending.time_s)
    who = "every sensor" if share == 1 else f"{figure(100 * share)}% of the sensors"
    sentences = [_ENDINGS.get(ending.reason, "The run stopped at {}, as stop.when asks.").format(when)]
    if lifetime_s > 0:
        return [*sentences, f"The last time that {who} reported was at {duration(lifetime_s)}."]
    return [*sentences, *([] if ending.censored else [f"Data never came from {who}.", *silent_sensors(setup)])]


def silent_sensors(setup: Setup) -> list[str]:
    """For a fresh network with no targets: a sentence on those that cannot report, if there are any."""
    names, total = named_targets(setup, beyond_reach(setup.fresh_problem()))
    advice = "Raise network.range, move the base station or look to their batteries."
    return [f"{listing(names, total)} cannot send to a base station. {advice}"] if total else []


def _outlook(setup: Setup, ending: Ending, lifetime_s: float, was_recharged: bool) -> str:
    if ending.reason == "steady_state":
        return "The requirement still held, so the network lasts for ever."
    if lifetime_s == ending.time_s:
        return "The requirement still held, so the true lifetime is longer."
    if setup.site.hours is not None:
        return "The requirement could still be met in the hours to come, so the true lifetime may be longer."
    since = f"had not held since {duration(lifetime_s)}" if lifetime_s else "had not yet held"
    if setup.settings.has_processes and not was_recharged:
        meaning = "The lifetime is the last time covered, and is longer only if the network comes back after the run."
        return f"The requirement {since}, and your processes recharged nothing. {meaning}"
    how = " with the help of your process" * was_recharged
    meaning = "The lifetime is only the last time covered, and may be longer."
    return f"The requirement {since}, but it could still be met{how}. {meaning}"


def _how_it_was_lost(setup: Setup, loss: Shortfall, lost: Bools, lifetime_s: float) -> str:
    later = lost & ~loss.short_at_first
    when = f"{'at' if setup.site.hours is None else 'after'} {duration(lifetime_s)}"
    first = listing(*named_targets(setup, loss.short_at_first if later.any() else lost))
    rest = listing(*named_targets(setup, later))
    if (share := setup.settings.stop.coverage) < 1:  # some of them may have been short for long
        return f"Coverage fell below {percent(share)} {when}, with {first} short{f', and later {rest}' * bool(rest)}."
    return f"Coverage of {first} was lost {when}{f', and later that of {rest}' * bool(rest)}."


def _why_it_was_never_met(setup: Setup, loss: Shortfall, lost: Bools, existed: bool | None) -> list[str]:
    names = listing(*named_targets(setup, lost))
    if existed is False and beyond_reach(loss.problem).any():
        return ["The requirement was never met.", shortfall_advice(setup, loss.problem)]
    if existed is False:
        return [
            f"The requirement was never met: the sensors cannot face every target at once, and {names} "
            f"stayed short. Add sensors near them, widen sensors.fov or lower {_demand_key(setup)}."
        ]
    return [f"The requirement was never met: {names} stayed short.", _existence(setup, existed).replace("still ", "")]
