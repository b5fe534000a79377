"""The commands before a run: init, check and list."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from dsnsim.cli import options as o
from dsnsim.cli import terminal
from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, duration, energy, figure, listing, power


def init(
    out: Annotated[Path, Parameter(name=["--out", "--output", "-o"], help="The scenario file to write.")] = Path(
        "scenario.toml"
    ),
    *,
    sensors: Annotated[Path | None, Parameter(help="A file of sensor positions to build the scenario around.")] = None,
    targets: Annotated[Path | None, Parameter(help="A file of targets, to go with --sensors.")] = None,
    changes: o.Changes = None,
    force: o.Force = False,
) -> None:
    """Write a starter scenario, for a random field or for your own site."""
    from dsnsim.scenario.starter import starter

    out = out / "scenario.toml" if out.is_dir() else out
    if out.exists() and not force:
        raise InputError(f"{out}: already exists. Choose another name, or add --force.")
    text, notes = starter(out.parent, sensors, targets, o.changed_values(changes))
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(text, encoding="utf-8")
    terminal.show_notes(notes)
    terminal.say(f"Wrote {out}. Edit it, then: dsnsim run {out}")


def check(
    scenario: o.ScenarioName,
    /,
    *,
    solver: o.SolverName = None,
    seed: o.Seed = None,
    changes: o.Changes = None,
    as_json: o.Json = False,
) -> None:
    """Say what a scenario reads, and what would cut its run short."""
    from dsnsim.jobs.check import inspect

    with terminal.working():
        found = inspect(o.scenario_from(scenario, changes, seed), solver)
    if as_json:
        terminal.show_json(found)
        return
    pairs = [("Read", text) for text in found["files"]] + [("Note", text) for text in found["notes"]]
    pairs.append(("Site", ", ".join(count(found[f"{noun}s"], noun) for noun in ("sensor", "target", "option", "link"))))
    if found["extent_m"] is not None:
        left, bottom, right, top = map(figure, found["extent_m"])
        pairs.append(("Extent", f"x from {left} to {right} m, y from {bottom} to {top} m"))
    for device in found["devices"]:
        pairs += _budget_lines(device, alone=len(found["devices"]) == 1)
    pairs.append(("Unreachable", listing(found["unreachable_sensors"], most=20) or "no sensor"))
    excused = f" but the {found['excused_targets']:,} that targets.cap_demand excuses" * bool(found["excused_targets"])
    pairs.append(("Short", found["advice"] or f"no target{excused}"))
    terminal.show_pairs(pairs)
    if not found["within_reach"]:
        terminal.note("As it stands, the requirement cannot be met.")


def _budget_lines(device: dict[str, Any], alone: bool) -> Iterator[tuple[str, str]]:
    facts = [count(device["count"], "sensor")]
    for key, words in (("on_mains", "on mains"), ("only_relay", "only relaying")):
        if device[key]:
            facts.append(words if device[key] == device["count"] else f"{device[key]:,} {words}")
    if device["capacity_j"]:
        facts.append(f"{_span(device['capacity_j'], energy)} usable in a battery")
        if any(device["self_discharge_w"]):
            facts.append(f"self-discharge {_span(device['self_discharge_w'], power)}")
    label = "Device" if device["name"] else "Power" if alone else "No device"
    yield label, (f"{device['name']}: " if device["name"] else "") + ", ".join(facts)
    for state, budget in device["states"].items():
        if state == "active" and device["only_relay"] == device["count"]:
            continue
        text = _span(budget["total_w"], power)
        if budget["loads"]:
            loads = (f"{power(load['mean_w'])} ({load['name']})" for load in budget["loads"])
            text += " = " + " + ".join([_span(budget["base_w"], power), *loads])
        lasts = f"; a full battery lasts {_span(budget['lasts_s'], duration)}" if budget["lasts_s"] else ""
        yield f"  {state}", text + lasts


def _span(extremes: list[float | None], worded: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys("for ever" if value is None else worded(value) for value in extremes))


def list_all(*, as_json: o.Json = False) -> None:
    """List the solvers and the bundled scenarios."""
    from importlib.metadata import entry_points

    from dsnsim.scenario.document import bundled_scenarios
    from dsnsim.solvers.catalogue import BUILT_IN, PLUG_IN_GROUP

    solvers = {point.name: f"Plug-in: {point.value}" for point in entry_points(group=PLUG_IN_GROUP)}
    solvers = {name: entry.summary for name, entry in BUILT_IN.items()} | {
        n: s for n, s in solvers.items() if n not in BUILT_IN
    }
    scenarios = {
        name: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for name, path in bundled_scenarios().items()
    }
    if as_json:
        terminal.show_json({"solvers": solvers, "scenarios": scenarios})
    else:
        terminal.show_table(["Solver", "What it is"], list(solvers.items()))
        terminal.show_table(["Scenario", "What it shows"], list(scenarios.items()))
