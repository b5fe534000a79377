"""The commands before a run: init, check and list."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from dsnsim.cli import options as o
from dsnsim.cli import terminal
from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, duration, energy, figure, listing, power

if TYPE_CHECKING:
    from dsnsim.problem.setup import Setup

_MAP_HELP = (
    "The map to write, as PNG, PDF or SVG. A site with a boundary, obstacles or terrain gets one under results/."
)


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
    from dsnsim.core.folders import write_whole
    from dsnsim.scenario.starter import starter

    out = out / "scenario.toml" if out.is_dir() else out
    if out.resolve() in [path.resolve() for path in (sensors, targets) if path is not None]:
        raise InputError(f"{out}: is a file that the scenario is built around. Choose another name.")
    if out.exists() and not force:
        raise InputError(f"{out}: already exists. Choose another name, or add --force.")
    text, notes = starter(out.parent, sensors, targets, o.changed_values(changes))
    write_whole(out, text.encode())
    terminal.show_notes(notes)
    terminal.say(f"Wrote {out}. Edit it, then: dsnsim run {out}")


def check(
    scenario: o.ScenarioName,
    /,
    *,
    solver: o.SolverName = None,
    routing: o.RoutingName = None,
    seed: o.Seed = None,
    changes: o.Changes = None,
    models: o.Models = None,
    out: Annotated[Path | None, Parameter(name=["--out", "--output", "-o"], help=_MAP_HELP)] = None,
    coverage: Annotated[Path | None, Parameter(help="Write who sees what to this file, as a coverage table.")] = None,
    no_plots: Annotated[bool, Parameter(help="Skip the map.", show_default=False)] = False,
    as_json: o.Json = False,
) -> None:
    """Say what a scenario reads and what would cut its run short, and draw its site."""
    from dsnsim.jobs import check as job
    from dsnsim.problem.caveats import excuser

    if out is not None and no_plots:
        raise InputError("--out names the map, which --no-plots skips. Drop one of them.")
    with terminal.working():
        setup = job.checked_setup(o.scenario_from(scenario, changes, seed, models), solver, routing)
        found = job.inspect(setup)
        found["notes"] += [] if coverage is None else job.write_coverage(setup, coverage)
        found["map"] = None if no_plots else _draw_site(setup, out, Path(scenario).stem, found["notes"])
    if as_json:
        terminal.show_json(found)
        return
    pairs = [("Read", text) for text in found["files"]] + [("Note", text) for text in found["notes"]]
    pairs.append(("Site", ", ".join(count(found[f"{noun}s"], noun) for noun in ("sensor", "target", "option", "link"))))
    if found["extent_m"] is not None:
        left, bottom, right, top = map(figure, found["extent_m"])
        pairs.append(("Extent", f"x from {left} to {right} m, y from {bottom} to {top} m"))
    for device in found["devices"]:
        pairs += _budget_lines(device, len(found["devices"]) == 1, setup.links.traffic is not None)
    for title, key in (("Mounted", "mounted"), ("Indoors", "indoor")) if "mounted_sensors" in found else ():
        pairs.append((title, ", ".join(count(found[f"{key}_{noun}s"], noun) for noun in ("sensor", "target"))))
    pairs.append(("Unreachable", listing(found["unreachable_sensors"], most=20) or "no sensor"))
    by = excuser(setup.settings.targets.cap_demand)
    excused = f" but the {found['excused_targets']:,} that {by} excuses" * bool(found["excused_targets"])
    pairs.append(("Short", found["advice"] or f"no target{excused}"))
    terminal.show_pairs(pairs + [("Wrote", str(path)) for path in (coverage, found["map"]) if path is not None])
    if not found["within_reach"]:
        terminal.note("As it stands, the requirement cannot be met.")


def _draw_site(setup: "Setup", out: Path | None, name: str, notes: list[str]) -> str | None:
    """A plain rectangle with no cameras is drawn only if asked for."""
    ground = setup.site.ground
    is_plain = setup.site.landscape is None and not setup.settings.has_cameras
    if out is None and is_plain and (ground is None or ground.boundary is None):
        return None
    from dsnsim.report.site_map import write_site_map

    if out is not None:
        return str(write_site_map(setup, out))
    try:
        return str(write_site_map(setup, Path("results", f"{name}-site.png"))) if setup.site.sensors.placed else None
    except OSError as error:
        notes.append(f"The map could not be written under results/ ({error.strerror}). Name a place with --out.")
        return None


def _load_text(load: dict[str, Any]) -> str:
    return f"{power(load['mean_w'])} ({load['name']})"


def _budget_lines(device: dict[str, Any], alone: bool, has_radio: bool) -> Iterator[tuple[str, str]]:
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
        if state == "active" and "levels" in device:
            for level in device["levels"]:
                text = power(level["active_w"]) + " with the loads" * bool(budget["loads"])
                yield f"  at {figure(level['range_m'])} m", text + _lasting(level["lasts_s"], has_radio)
            continue
        text = _span(budget["total_w"], power)
        if budget["loads"]:
            text += " = " + " + ".join([_span(budget["base_w"], power), *map(_load_text, budget["loads"])])
        yield f"  {state}", text + _lasting(budget["lasts_s"], has_radio and state != "sleep")
    if loads := list(map(_load_text, device["relaying_loads"])):
        yield "  relaying", f"{' + '.join(loads)} more, active or idle, while it forwards data"


def _lasting(lasts_s: list[float | None] | None, has_radio: bool) -> str:
    return f"; a full battery lasts {_span(lasts_s, duration)}" + " without the radio" * has_radio if lasts_s else ""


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
