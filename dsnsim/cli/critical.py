"""The command that ranks failures: critical."""

from functools import partial
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from dsnsim.cli import options as o
from dsnsim.cli import terminal

_MOST_ROWS = 12


def critical(
    scenario: o.ScenarioName,
    /,
    *,
    out: Annotated[
        Path | None, Parameter(name=["--out", "--output", "-o"], help="A folder for the tables, the plots and a page.")
    ] = None,
    seed: o.Seed = None,
    changes: o.Changes = None,
    models: o.Models = None,
    time_limit: Annotated[
        str | None, Parameter(help='Estimate what is left after this long, as in 30 or "2 min"; by default 5 min.')
    ] = None,
    no_plots: o.NoPlots = False,
    plot_format: o.PlotFormats = "png",
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Rank every single failure by what it costs, and find the fewest that end coverage."""
    from dsnsim.core.folders import check_destination
    from dsnsim.criticality import prose, ranking
    from dsnsim.criticality.folder import save
    from dsnsim.report.folder import check_formats, draw_report

    loaded = o.scenario_from(scenario, changes, seed, models)
    check_formats(formats := o.split_list(plot_format))
    if out is not None:
        check_destination(out, force)
    with terminal.working(), terminal.progress_bar(time_left=False) as update:
        answer = ranking.critical(loaded, time_limit=time_limit, progress=update)
        if out is not None:
            update("Writing", 0, None)
            save(answer, out, force, None if no_plots else partial(draw_report, answer, formats=formats))
    if as_json:
        terminal.show_json(answer.to_dict() | ({} if out is None else {"folder": str(out)}))
    else:
        terminal.say(answer.explanation)
        if (table := prose.ranked_table(answer, _MOST_ROWS)).rows:
            terminal.show_table(table.header, table.rows)
        if rest := prose.the_rest(answer, _MOST_ROWS):
            terminal.say(rest)
    terminal.show_notes(answer.notes)
    if out is not None and not as_json:
        terminal.say(f"Wrote {out}" + ("." if no_plots else f"; open {out / 'report.html'}"))
