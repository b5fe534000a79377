"""Which plots a run or a study gets."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from dsnsim.report import convergence_plot, death_map, field_map, run_plots, study_plots, sweep_plots, trace_plots
from dsnsim.report.devices import device_kinds
from dsnsim.report.map_axes import MAP_SIZE
from dsnsim.report.study_axes import draws_beyond_pc
from dsnsim.report.style import CHART_SIZE, COLUMN_SIZE
from dsnsim.results.result import Result, site_of
from dsnsim.study.findings import measure_of, points_of, rules_of
from dsnsim.study.labels import key_label, place_text, value_text
from dsnsim.study.quantities import title_of
from dsnsim.study.result import Study

MOST_POINTS = 6  # with plots of their own; `dsnsim.plots` draws any other
_RANKED_NAME = {"lifetime": "lifetime", "solve": "active"}  # a file keeps its name whichever metric it shows


class Plot(NamedTuple):
    """One figure of a report, and how to draw it."""

    name: str
    section: str
    caption: str
    draw: Callable[[Axes], object]
    size: tuple[float, float] = COLUMN_SIZE
    place: str = ""  # the varied keys' values, fit for a file's name

    @property
    def file_names(self) -> list[str]:
        """The one that says where in a sweep it is, and the short one that scripts can count on."""
        return [f"{self.name}-{self.place}", self.name] if self.place else [self.name]


def run_gallery(result: Result) -> Iterator[Plot]:
    has_data = result.summary.get("delivered_bits") is not None
    for plot in (
        run_plots.power,
        run_plots.states,
        run_plots.coverage,
        run_plots.energy,
        *[run_plots.delivered] * has_data,
    ):
        yield Plot(plot.__name__, "", "", partial(plot, result), CHART_SIZE)
    if site_of(result).sensors.placed:
        kinds = len(device_kinds(site_of(result).sensors)[0])  # each lengthens the legend
        kinds += 2 * (site_of(result).landscape is not None)
        demanded_s = result.trace["time_s"][result.trace["covered_share"].notna()]
        first_s = demanded_s.iloc[0] if len(demanded_s) else 0.0  # before it there is no cover to show
        yield Plot(
            "field", "", "", partial(field_map.field, result, time_s=first_s), (MAP_SIZE[0], MAP_SIZE[1] + 0.12 * kinds)
        )
    if death_map.has_death_map(result):
        yield death_plot(result)


def death_plot(result: Result) -> Plot:
    return Plot("deaths", "", "", partial(death_map.deaths, result), (MAP_SIZE[0], MAP_SIZE[1] + 0.4))


def _where(study: Study, values: Mapping[str, Any]) -> str:
    return f". {place_text(study, values)}" if values else ""


def _in_file_name(values: Mapping[str, Any]) -> str:
    """Safe on any system. Values that come out alike are still told apart by the point's number."""
    words = [(key, value_text(value, None).replace(" ", "").replace("∞", "inf")) for key, value in values.items()]
    safe = ("=".join(re.sub(r"[^\w.+-]+", "_", word, flags=re.ASCII)[-40:] for word in pair) for pair in words)
    return "_".join(safe)[:120]


def _powers(study: Study, whole: str, pc: str, table: pd.DataFrame) -> dict[str, str]:
    """The file "power" shows the whole draw. Where that is not PC, PC has a file of its own unless it is 0."""
    if whole not in table or not draws_beyond_pc(study):
        return {pc: "power"}
    return {whole: "power"} | ({pc: "pc"} if table[pc].any() else {})


def _repeats_survival(study: Study, point: int) -> bool:
    """Whether the plot of coverage would."""
    is_watching = rules_of(study)[point].purpose.has_targets
    return is_watching and study.metric in ("lifetime", "covered") and trace_plots.is_all_or_nothing(study, point)


def _curves(study: Study, point: int) -> dict[str, str]:
    """The columns of the traces that are plotted, and their files."""
    curves = _powers(study, "power_w", "pc_w", study.traces)
    if rules_of(study)[point].purpose.has_targets and not _repeats_survival(study, point):
        curves["covered_share"] = "coverage"
    curves["living"] = "living"
    optional = {"energy_left_j": "energy"}
    if "stranded_energy_j" in study.traces and study.traces["stranded_energy_j"].any():
        optional = {"living_energy_j": "energy", "stranded_energy_j": "stranded"}
    optional["delivered_bits"] = "delivered"
    if rules_of(study)[point].purpose.has_targets:  # otherwise all the living are active
        optional["active"] = "active"
    return curves | {curve: name for curve, name in optional.items() if trace_plots.has_curve(study, curve)}


def _point_plots(study: Study, point: int) -> Iterator[Plot]:
    title, draw = measure_of(study).title, partial(study_plots.ranking, study, point=point)
    yield Plot(_RANKED_NAME[study.mode], "Ranking", f"{title} by policy", draw, study_plots.ROWS_SIZE)
    if len(study.solvers) > 1:
        caption = f"{title}: paired differences from {study.baseline}"
        draw = partial(study_plots.differences, study, point=point)
        yield Plot("differences", "Ranking", caption, draw, study_plots.ROWS_SIZE)
    steps = study.histories[study.histories["point"] == point]
    for quantity, words in convergence_plot.TITLES.items():
        if steps[quantity].any():
            draw = partial(convergence_plot.convergence, study, quantity, point=point)
            yield Plot(f"convergence-{quantity}", "Convergence", f"{words} of the best cover so far", draw, CHART_SIZE)
    if study.mode == "lifetime":
        caption = f"{title}: " + (
            "its spread over the runs" if study.metric == "availability" else "Kaplan–Meier curves"
        )
        caption += ". Coverage over time would repeat them, and is left out" * _repeats_survival(study, point)
        yield Plot("survival", "Survival", caption, partial(study_plots.survival, study, point=point), CHART_SIZE)
        for curve, name in _curves(study, point).items():
            caption = f"{title_of(curve)}: the mean ({trace_plots.whose_trace(study, curve)})"
            draw = partial(trace_plots.over_time, study, curve, point=point)
            yield Plot(name, "Over time", caption, draw, CHART_SIZE)


def _sweep_plots(study: Study, key: str, at: Mapping[str, Any]) -> Iterator[Plot]:
    measure, size, words = measure_of(study), CHART_SIZE, key_label(study, key).words
    swept = {measure.column: _RANKED_NAME[study.mode]}
    if study.mode == "solve":
        swept |= {"pc_w": "power", "qbi": "qbi"}
    else:
        swept |= _powers(study, "mean_draw_w", "mean_pc_w", study.runs)
    if "batteries_replaced" in study.comparison:
        swept["batteries_replaced"] = "batteries"
    for column, name in swept.items():
        title, draw = title_of(column), partial(sweep_plots.sweep, study, key, metric=column, at=at)
        yield Plot(name, "Sweeps", f"{title} against {words[0].lower()}{words[1:]}, with 95% intervals", draw, size)
    if study.mode == "lifetime" and sweep_plots.FAILURE_KEY.fullmatch(key) and None not in study.vary[key]:
        caption = f"{measure.title} against failure rate, with 95% intervals"
        yield Plot("failure-rate", "Sweeps", caption, partial(sweep_plots.failure_rate, study, key, at=at), size)


def study_gallery(study: Study) -> Iterator[Plot]:
    def placed(plots: Iterator[Plot], suffix: str, values: Mapping[str, Any]) -> Iterator[Plot]:
        where, place = _where(study, values), _in_file_name(values)
        return (plot._replace(name=plot.name + suffix, caption=plot.caption + where, place=place) for plot in plots)

    if study.runs["error"].notna().all():
        return
    for point, values in enumerate(points_of(study)[:MOST_POINTS]):
        yield from placed(_point_plots(study, point), f"-{point}" if study.vary else "", values)
    for key in (key for key, values in study.vary.items() if len(values) > 1):
        others = {other: values for other, values in study.vary.items() if other != key}
        for number, fixed in enumerate(itertools.islice(itertools.product(*others.values()), MOST_POINTS)):
            at = dict(zip(others, fixed, strict=True))
            suffix = "-" + re.sub(r"[^\w.-]", "_", key) + (f"-{number}" if others else "")
            yield from placed(_sweep_plots(study, key, at), suffix, at)
