"""The commands that answer a planner's questions: size and design."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from dsnsim.cli import options as o
from dsnsim.cli import terminal
from dsnsim.core.wording import count

if TYPE_CHECKING:
    from dsnsim.scenario.document import Scenario

_GOAL_HELP = 'A time in service, such as "30 d", or an availability, such as "99 %".'
Confidence = Annotated[str, Parameter(help="The chance with which the goal must be met.")]
Runs = Annotated[
    int | None, Parameter(help="The fresh seeds that judge the answer; 400 for a goal at 0.9, or else 50.")
]


def size(
    scenario: o.ScenarioName,
    /,
    *,
    key: Annotated[str, Parameter(help="A dotted scenario key that takes a number, such as sensors.battery.")],
    between: Annotated[tuple[str, str], Parameter(help='LOW HIGH, as in "5 Wh" "100 Wh".')],
    goal: Annotated[str, Parameter(help=_GOAL_HELP)],
    confidence: Confidence = "0.9",
    out: o.Out = None,
    solver: o.SolverName = None,
    runs: Runs = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    seed: o.Seed = None,
    changes: o.Changes = None,
    models: o.Models = None,
    no_plots: o.NoPlots = False,
    plot_format: o.PlotFormats = "png",
    force: o.Force = False,
    as_json: o.Json = False,
) -> int:
    """Find how much of something is needed to meet a goal. The same command resumes it."""
    from dsnsim.questions import sizing
    from dsnsim.scenario.document import parse_value

    loaded = o.scenario_from(scenario, changes, seed, models)
    o.refuse_idle_changes(loaded, changes, [solver])
    folder = out or _usual_folder("size", loaded, solver, key, between, goal, confidence)
    ask = partial(sizing.size, loaded, key, [*map(parse_value, between)], goal, confidence=confidence, solver=solver)
    ask = partial(ask, runs=runs, jobs=jobs, scheduler=scheduler, force=force)
    return int(_answer(ask, folder, None if no_plots else plot_format, as_json).value is None)


def design(
    scenario: o.ScenarioName,
    /,
    *,
    candidates: Annotated[
        str | None, Parameter(help='A file of places, or the cell size of a grid, as in "25 m".')
    ] = None,
    add: Annotated[int | None, Parameter(help="So many sensors for the longest life, or fewer if better.")] = None,
    budget: Annotated[float | None, Parameter(help="At most this cost, for the longest life.")] = None,
    goal: Annotated[str | None, Parameter(help=f"{_GOAL_HELP} Alone, it is met at the least cost.")] = None,
    confidence: Confidence = "0.9",
    out: o.Out = None,
    solver: o.SolverName = None,
    runs: Runs = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    seed: o.Seed = None,
    changes: o.Changes = None,
    models: o.Models = None,
    no_plots: o.NoPlots = False,
    plot_format: o.PlotFormats = "png",
    force: o.Force = False,
    as_json: o.Json = False,
) -> int:
    """Choose which sites to add, and write the new scenario. The same command resumes it."""
    from dsnsim.questions import designing

    loaded = designing.with_candidates(o.scenario_from(scenario, changes, seed, models), candidates)
    o.refuse_idle_changes(loaded, changes, [solver])
    folder = out or _usual_folder("design", loaded, solver, add, budget, goal, confidence)
    ask = partial(designing.design, loaded, add=add, budget=budget, goal=goal, confidence=confidence, solver=solver)
    ask = partial(ask, runs=runs, jobs=jobs, scheduler=scheduler, force=force)
    return int(not _answer(ask, folder, None if no_plots else plot_format, as_json).met)


def _usual_folder(command: str, scenario: "Scenario", solver: str | None, *question: Any) -> Path:
    """One for each question, so that asking another never meets a refusal."""
    from dsnsim.jobs.policies import policy_of
    from dsnsim.study.plan import identity_of

    return (
        Path("results")
        / f"{Path(scenario.name).stem}-{command}-{identity_of(*policy_of(scenario, solver), question)[:6]}"
    )


def _answer(ask: Callable[..., Any], folder: Path, plot_format: str | None, as_json: bool) -> Any:
    from dsnsim.questions.tables import table_of
    from dsnsim.report.folder import check_formats, draw_report
    from dsnsim.study.workspace import Reported

    check_formats(formats := o.split_list(plot_format or ""))
    out = folder if plot_format is None else Reported(folder, partial(draw_report, formats=formats))
    with terminal.working(), terminal.progress_bar(time_left=False) as update:
        answer = ask(out=out, progress=lambda stage, runs: update(f"{stage}: {count(runs, 'run')}", runs, None))
    terminal.show_notes(answer.notes)
    if as_json:
        terminal.show_json(answer.to_dict() | {"folder": str(folder)})
        return answer
    terminal.say(f"{answer.explanation}\n")
    if (table := table_of(answer)).rows:
        terminal.show_table(table.header, table.rows)
    terminal.say(f"Wrote {folder}" + ("." if plot_format is None else f"; open {folder / 'report.html'}"))
    return answer
