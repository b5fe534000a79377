"""How the best cover of each search improves with the count of its evaluations."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.wording import listing
from dsnsim.report import style
from dsnsim.report.bands import Band, Series, band_form, band_remark, draw_curves
from dsnsim.report.study_axes import at_point, finish, runs_text, values_at
from dsnsim.study.measures import completed
from dsnsim.study.result import Study

TITLES = {"short": "Unmet demand", "active": "Active sensors"}

_PLACES = 150  # on each of a logarithmic and an even scale, so that either shows a true curve


def _across_runs(steps: pd.DataFrame, quantity: str) -> Series:
    """The mean and the outer deciles. A run that has stopped keeps its best."""
    last = steps["evaluations"].max()
    counts = np.unique(np.round([np.geomspace(1, last, _PLACES), np.linspace(1, last, _PLACES)])).astype(float)
    values = [
        run[quantity].to_numpy(float)[np.searchsorted(run["evaluations"], counts, side="right") - 1]
        for _, run in steps.groupby("replication")
    ]
    return Series(counts, np.mean(values, axis=0), *np.percentile(values, [10, 90], axis=0))


def _steps_at(study: Study, point: int) -> pd.DataFrame:
    if study.mode != "solve":
        raise InputError('Convergence is of single covers, and this study is of whole runs. Use mode = "solve".')
    if (steps := at_point(study.histories, study, point)).empty:
        raise InputError(
            "No solver of the study counted its evaluations there. The GAs do, and so does a policy that calls "
            "problem.score, in a study that is run with dsnsim 0.5 or later."
        )
    return steps


def _shortfall_remark(steps: pd.DataFrame, ends: pd.DataFrame) -> str:
    """Few sensors are no merit in a cover that falls short."""
    if len(still := ends.loc[ends["short"] > 0, "solver"].unique()):
        return f"demand is still unmet at the end of some runs of {listing([style.plain(name) for name in still])}"
    first_met = steps[steps["short"] == 0].groupby(["solver", "replication"])["evaluations"].min().max()
    return f"every run meets the demand by evaluation {first_met:,}" if first_met > 1 else ""


def convergence(
    study: Study, quantity: str = "short", ax: Axes | None = None, point: int = 0, *, band: Band = "auto"
) -> Axes:
    """The unmet demand ("short") or the "active" sensors of the best cover that each search has evaluated so far."""
    if quantity not in TITLES:
        raise InputError(f'There is no convergence of "{quantity}". {suggestion(str(quantity), TITLES)}')
    steps = _steps_at(study, point)
    curves = {solver: _across_runs(own, quantity) for solver, own in steps.groupby("solver", sort=False)}
    ax, form = style.axes_or_new(ax, style.CHART_SIZE), band_form(band, len(curves))
    ax.set(xscale="log", xlabel="Evaluations", ylabel=f"{TITLES[quantity]}, best so far")
    lines, levels = draw_curves(ax, study.solvers, curves, form, steps=True), []
    for solver, own in completed(at_point(study.runs, study, point)).groupby("solver", sort=False):
        if solver not in curves and own["satisfied"].all():
            look, level = style.policy_look(study.solvers, solver), own["active"].mean() * (quantity == "active")
            lines[solver] = ax.axhline(level, color=look.color, linestyle=look.linestyle, linewidth=0.9)
            levels.append(style.plain(solver))
    ax.set_xlim(left=1)
    ax.set_ylim(bottom=-0.02 * ax.get_ylim()[1])
    ends = steps.groupby(["solver", "replication"], as_index=False).last()
    left_out = [style.plain(solver) for solver in study.solvers if solver not in lines]
    remarks = (
        band_remark(form, f"mean of {runs_text(ends['solver'].value_counts())}", "10th to 90th percentile"),
        "a run that has stopped keeps its best" * bool((ends.groupby("solver")["evaluations"].nunique() > 1).any()),
        _shortfall_remark(steps, ends) if quantity == "active" else "",
        f"level line: the final answer of {listing(levels)}" if levels else "",
        f"not shown, with no evaluations counted: {listing(left_out)}" if left_out else "",
    )
    return finish(
        ax, study, values_at(study, point), {name: lines[name] for name in study.solvers if name in lines}, *remarks
    )
