"""The commands on one scenario: run, solve and bound."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from cyclopts import Parameter

from dsnsim.cli import options as o
from dsnsim.cli import terminal
from dsnsim.core import wording
from dsnsim.core.errors import InputError

if TYPE_CHECKING:
    from dsnsim.scenario.document import Scenario


class Output(NamedTuple):
    """Where a run is written, and in which forms."""

    folder: Path
    force: bool
    format: str
    plot_formats: list[str] | None  # None for no plots
    gif: bool
    as_json: bool


def unused_folder(name: str) -> Path:
    candidates = (Path("results") / (name if number == 1 else f"{name}-{number}") for number in itertools.count(1))
    return next(folder for folder in candidates if not folder.exists())


def run(
    scenario: o.ScenarioName,
    /,
    *,
    out: o.Out = None,
    solver: o.SolverName = None,
    routing: o.RoutingName = None,
    seed: o.Seed = None,
    changes: o.Changes = None,
    models: o.Models = None,
    format: o.TableFormat = "csv",
    no_plots: o.NoPlots = False,
    plot_format: o.PlotFormats = "png",
    gif: o.Gif = False,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Simulate a scenario, and write its tables, plots and report."""
    name = Path(scenario).stem
    folder = out or (Path("results") / name if force else unused_folder(name))
    output = Output(folder, force, format, None if no_plots else o.split_list(plot_format), gif, as_json)
    loaded = o.scenario_from(scenario, changes, seed, models)
    o.refuse_idle_changes(loaded, changes, [solver], [routing])
    simulate_into(loaded, solver, routing, output)


def simulate_into(
    scenario: "Scenario",
    solver: str | None,
    routing: str | None,
    output: Output,
    notes_on: Callable[[dict[str, Any]], list[str]] = lambda _: [],
) -> None:
    """`notes_on` gives further notes, from the summary."""
    from dsnsim.core.folders import check_destination
    from dsnsim.jobs.simulate import simulate
    from dsnsim.report.folder import check_formats, draw_report
    from dsnsim.results.result import headline_of, save_run

    check_destination(output.folder, output.force)
    check_formats(output.plot_formats or ())
    if output.gif and output.plot_formats is None:
        raise InputError("--gif is part of the report, which --no-plots skips. Drop one of them.")

    def add_report(draft: Path) -> None:
        from dsnsim.results.result import site_of

        if output.plot_formats is not None:
            animate = output.gif and site_of(result).sensors.placed
            if output.gif and not animate:
                terminal.note("No replay.gif was written: the sensors have no positions.")
            draw_report(result, draft, output.plot_formats, animate)

    with terminal.working(), terminal.progress_bar(time_left=False) as update:
        result = simulate(
            scenario,
            solver,
            routing=routing,
            progress=lambda now, limit: update(f"Simulated {wording.duration(now)}", now, limit),
        )
        result.summary["notes"] += notes_on(result.summary)
        update("Writing", 1, 1)
        save_run(result, output.folder, output.format, output.force, add_report)
    terminal.show_notes(result.notes)
    if output.as_json:
        terminal.show_json(result.summary)
        return
    terminal.show_pairs(headline_of(result).rows)
    terminal.say(f"\n{result.explanation}\n")
    terminal.say(
        f"Wrote {output.folder}" + ("." if output.plot_formats is None else f"; open {output.folder / 'report.html'}")
    )


def solve(
    scenario: o.ScenarioName,
    /,
    *,
    solver: o.SolverName = None,
    seed: o.Seed = None,
    changes: o.Changes = None,
    models: o.Models = None,
    as_json: o.Json = False,
) -> None:
    """Find one cover of the fresh network, with its metrics."""
    from dsnsim.coverage.detection import chance_text
    from dsnsim.jobs import solve as job

    loaded = o.scenario_from(scenario, changes, seed, models)
    o.refuse_idle_changes(loaded, changes, [solver])
    with terminal.working():
        solution = job.solve(loaded, solver)
    terminal.show_notes(solution.notes)
    if as_json:
        terminal.show_json(solution.to_dict())
        return
    metrics, active = solution.metrics, solution.to_dict()["active"]
    aims = [
        row.get("direction") or (None if row["heading_deg"] is None else f"{row['heading_deg']:.0f}°") for row in active
    ]
    reaches = [f"{wording.figure(row['range_m'])} m" if "range_m" in row else None for row in active]
    settings = [", ".join(filter(None, each)) for each in zip(aims, reaches, strict=True)]
    names = [row["sensor"] + (f" ({text})" if text else "") for row, text in zip(active, settings, strict=True)]
    indices = [
        f"{name.upper()} {wording.figure(metrics[name])}"
        for name in ("bi", "qbi", "di", "cq")
        if metrics[name] is not None
    ]
    short = wording.listing(solution.short_targets, metrics["short_targets"])
    share = wording.percent(metrics["covered_share"])
    by_weight = "' weight" * bool((loaded.settings.targets.columns or {}).get("weight"))
    pc = f"PC {wording.power(metrics['pc_w'])}" + " (without the radio)" * (loaded.settings.radio is not None)
    pairs = [
        (
            "Demand",
            "met" if metrics["satisfied"] else f"met at {share} of the targets{by_weight}; short: {short}",
        ),
        ("Active", f"{metrics['active']}: {wording.listing(names, most=40)}".strip(": ")),
        ("Relays", f"{metrics['relays']}: {wording.listing(solution.relays, most=40)}".strip(": ")),
        ("Cost", wording.figure(metrics["cost"])),
        ("Metrics", ", ".join([*indices, pc])),
        ("Solved in", wording.duration(solution.solve_s)),
    ]
    if (least := metrics.get("min_detection_chance")) is not None:
        mean = chance_text(metrics["mean_detection_chance"])
        pairs.insert(1, ("Detection", f"a chance of {mean} on average and {chance_text(least)} at least"))
    if solution.info.get("gap") is not None:
        pairs.append(
            ("Proof", "optimal" if solution.info["optimal"] else f"within {solution.info['gap']:.1%} of optimal")
        )
    terminal.show_pairs(pairs)


def bound(
    scenario: o.ScenarioName,
    /,
    *,
    seed: o.Seed = None,
    changes: o.Changes = None,
    models: o.Models = None,
    time_limit: Annotated[
        str | None, Parameter(help='Cut the search short, as in 30 or "2 min"; the ceiling stays valid.')
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Prove a ceiling on the lifetime, and say what limits it."""
    from dsnsim.jobs import bound as job

    limit = [] if time_limit is None else [f"solvers.planner.time_limit={time_limit}"]
    loaded = o.scenario_from(scenario, [*(changes or ()), *limit], seed, models)
    with terminal.working():
        found = job.bound(loaded)
    terminal.show_notes(found.notes)
    if as_json:
        terminal.show_json(found.to_dict())
    else:
        times_s = {"Ceiling": found.ceiling_s, loaded.settings.purpose.best_title: found.best_schedule_s}
        if found.expected_ceiling_s != found.ceiling_s:
            times_s["Expected ceiling"] = found.expected_ceiling_s
        terminal.show_pairs([(name, "unknown" if s is None else wording.duration(s)) for name, s in times_s.items()])
        terminal.say(f"\n{found.explanation}")
