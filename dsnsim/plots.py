"""Plots of runs, studies and answers. Each takes a matplotlib `ax`, or makes one, and returns it."""

from dsnsim.report.convergence_plot import convergence
from dsnsim.report.critical_plots import critical_map, losses
from dsnsim.report.death_map import deaths
from dsnsim.report.field_map import field
from dsnsim.report.question_plots import additions, before_and_after, chance, spending
from dsnsim.report.run_plots import coverage, delivered, energy, power, states
from dsnsim.report.study_plots import differences, ranking, survival
from dsnsim.report.sweep_plots import failure_rate, sweep
from dsnsim.report.trace_plots import over_time

__all__ = [
    "additions",
    "before_and_after",
    "chance",
    "convergence",
    "coverage",
    "critical_map",
    "deaths",
    "delivered",
    "differences",
    "energy",
    "failure_rate",
    "field",
    "losses",
    "over_time",
    "power",
    "ranking",
    "spending",
    "states",
    "survival",
    "sweep",
]
