"""The commands on studies: compare and rerun."""

import itertools
import json
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from dsnsim.cli import options as o
from dsnsim.cli import terminal
from dsnsim.cli.runs import Output, simulate_into, unused_folder
from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.wording import count
from dsnsim.scenario.keys.metrics import Metric


def compare(
    scenario: o.ScenarioName,
    /,
    *,
    out: o.Out = None,
    solvers: Annotated[
        str | None,
        Parameter(
            name=["--solvers", "--solver"], help="With commas, each perhaps as LABEL=SOLVER; the first is the baseline."
        ),
    ] = None,
    routing: Annotated[
        str | None, Parameter(help="Ways of routing to try with each solver, with commas; also file.py:Class.")
    ] = None,
    runs: Annotated[int | None, Parameter(help="Replications; 10 unless [study] says otherwise.")] = None,
    vary: Annotated[list[str] | None, Parameter(help="KEY=V1,V2 for a dotted scenario key; may be repeated.")] = None,
    baseline: Annotated[str | None, Parameter(help="The solver that the others are set against.")] = None,
    mode: Annotated[Literal["lifetime", "solve"] | None, Parameter(help="solve compares single covers.")] = None,
    metric: Annotated[
        Metric | None, Parameter(help="What ranks the solvers; auto unless [study] says otherwise.")
    ] = None,
    test: Annotated[
        Literal["t", "wilcoxon"] | None, Parameter(help="What gives the p-values; t unless [study] says otherwise.")
    ] = None,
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
    """Compare solvers on the same deployments and failures. The same command resumes a study."""
    from dsnsim.report.folder import check_formats, draw_report
    from dsnsim.scenario.document import parse_value
    from dsnsim.study import prose, remaining_life, tables, verdict
    from dsnsim.study import runner as job
    from dsnsim.study.workspace import Reported

    loaded = o.scenario_from(scenario, changes, seed, models)
    folder = out or Path("results") / f"{Path(scenario).stem}-study"
    varied = {
        key: [parse_value(value) for value in o.split_list(values)]
        for key, values in (o.split_key(text, "--vary") for text in vary or ())
    }
    names, ways = (None if text is None else o.split_list(text) for text in (solvers, routing))
    o.refuse_idle_changes(loaded, changes, names, ways)
    check_formats(formats := o.split_list(plot_format))
    with terminal.working(), terminal.progress_bar(time_left=True) as update:
        study = job.compare(
            loaded,
            names,
            routing=ways,
            runs=runs,
            vary=varied,
            baseline=baseline,
            mode=mode,
            metric=metric,
            test=test,
            out=folder if no_plots else Reported(folder, partial(draw_report, formats=formats)),
            jobs=jobs,
            scheduler=scheduler,
            force=force,
            progress=lambda done, total: update(f"{done:,} of {total:,} runs", done, total),
        )
    terminal.show_notes(study.notes)
    failed = study.runs[study.runs["error"].notna()]
    best, notes = verdict.who_is_best(study), [*prose.reading_notes(study), *verdict.notes_on_tests(study)]
    if as_json:
        comparison = json.loads(study.comparison.to_json(orient="records", double_precision=15))
        for row, key in itertools.product(comparison, study.vary):
            row[key] = "inf" if row[key] is None else row[key]  # which JSON has no number for
        terminal.show_json(
            {"folder": str(folder), "runs": len(study.runs), "errors": len(failed), "comparison": comparison}
            | {"metric": study.metric, "explanation": " ".join(notes), "test": study.test, "verdict": best}
            | {"pairs": json.loads(study.pairs.to_json(orient="records", double_precision=15))}
        )
    else:
        if life := remaining_life.headline(study):
            terminal.show_pairs(life)
        if best:
            terminal.say(best, "bold")
        header, *rows = tables.cells(study)
        terminal.show_figures(header, rows, names=1 + len(study.vary))
        terminal.say("\n".join(notes))
        terminal.say(f"Wrote {folder}" + ("." if no_plots else f"; open {folder / 'report.html'}"))
    for run in failed.head(3).itertuples():
        terminal.complain(f"{run.solver}, replication {run.replication}, seed {run.seed}: {run.error}")
    if len(failed):
        terminal.complain(
            f"{count(len(failed), 'run')} raised an error; runs.csv has each, and `dsnsim rerun` repeats one."
        )
    return 1 if len(failed) else 0


def rerun(
    folder: o.Folder,
    /,
    *,
    solver: Annotated[str, Parameter(help="As in runs.csv; your own labelled code as LABEL=file.py:Class.")],
    replication: Annotated[int, Parameter(help="As in runs.csv, from 0.")],
    point: Annotated[int, Parameter(help="As in runs.csv: which combination of the varied values.")] = 0,
    routing: Annotated[str | None, Parameter(help="Your own protocol again, as file.py:Class.")] = None,
    models: o.Models = None,
    out: o.Out = None,
    no_plots: o.NoPlots = False,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Repeat one run of a study alone, with its full tables."""
    from dsnsim.scenario.document import with_code
    from dsnsim.scenario.own_models import names_of
    from dsnsim.study.store import departure_notes, one_run

    scenario, origin = one_run(folder, solver, replication, point)
    scenario = with_code(scenario, own := o.own_models(models))
    for model in own:
        if model.name not in (names := names_of(scenario.settings, model.kind)):
            hint = suggestion(model.name, names) if names else "Drop that --model."
            raise InputError(f'{folder}: that run had no {model.kind} "{model.name}". {hint}')
    destination = out or unused_folder(f"{folder.resolve().name}-run")
    if folder.resolve().is_relative_to(destination.resolve()):
        raise InputError(f"{destination}: holds the study that the run is taken from. Choose another folder.")
    output = Output(destination, force, "csv", None if no_plots else ["png"], False, as_json)
    simulate_into(scenario, origin, routing, output, partial(departure_notes, folder, solver, replication, point))
