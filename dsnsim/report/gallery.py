"""Which plots a run or a study gets."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from dsnsim.report import death_map, field_map, run_plots, study_plots, sweep_plots
from dsnsim.report.devices import device_kinds
from dsnsim.report.map_axes import MAP_SIZE
from dsnsim.report.study_axes import draws_beyond_pc, title_of
from dsnsim.report.style import COLUMN_SIZE
from dsnsim.results.result import Result, site_of
from dsnsim.study.findings import measure_of, points_of, rules_of
from dsnsim.study.labels import key_label, place_text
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


def run_gallery(result: Result) -> Iterator[Plot]:
    has_data = result.summary.get("delivered_bits") is not None
    for plot in (
        run_plots.power,
        run_plots.states,
        run_plots.coverage,
        run_plots.energy,
        *[run_plots.delivered] * has_data,
    ):
        yield Plot(plot.__name__, "", "", partial(plot, result))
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


def _size_with_legend(study: Study) -> tuple[float, float]:
    legend_rows = (len(study.solvers) + 2) // 3 if max(map(len, study.solvers)) < 13 else len(study.solvers)
    return COLUMN_SIZE[0], COLUMN_SIZE[1] + 0.15 * (legend_rows - 1)


def _powers(study: Study, whole: str, pc: str, table: pd.DataFrame) -> dict[str, str]:
    """The file "power" shows the whole draw. Where that is not PC, PC has a file of its own unless it is 0."""
    if whole not in table or not draws_beyond_pc(study):
        return {pc: "power"}
    return {whole: "power"} | ({pc: "pc"} if table[pc].any() else {})


def _curves(study: Study) -> dict[str, str]:
    """The columns of the traces that are plotted, and their files."""
    curves = _powers(study, "power_w", "pc_w", study.traces)
    if rules_of(study)[0].purpose.has_targets:
        curves["covered_share"] = "coverage"
    curves["living"] = "living"
    optional = {"energy_left_j": "energy"}
    if "stranded_energy_j" in study.traces and study.traces["stranded_energy_j"].any():
        optional = {"living_energy_j": "energy", "stranded_energy_j": "stranded"}
    optional["delivered_bits"] = "delivered"
    return curves | {curve: name for curve, name in optional.items() if study_plots.has_curve(study, curve)}


def _point_plots(study: Study, point: int) -> Iterator[Plot]:
    title, size = measure_of(study).title, _size_with_legend(study)
    tall = (COLUMN_SIZE[0], 1.2 + 0.27 * len(study.solvers))
    draw = partial(study_plots.ranking, study, point=point)
    yield Plot(_RANKED_NAME[study.mode], "Ranking", f"{title} by policy", draw, tall)
    if len(study.solvers) > 1:
        caption = f"{title}: paired differences from {study.baseline}"
        draw = partial(study_plots.differences, study, point=point)
        yield Plot("differences", "Ranking", caption, draw, (tall[0], tall[1] + 0.2))
    if study.mode == "lifetime":
        caption = f"{title}: " + (
            "its spread over the runs" if study.metric == "availability" else "Kaplan–Meier curves"
        )
        yield Plot("survival", "Survival", caption, partial(study_plots.survival, study, point=point), size)
        for curve, name in _curves(study).items():
            whose = study_plots.whose_trace(study, curve)
            caption = f"{title_of(curve)}: the mean and the 10th to 90th percentile ({whose})"
            draw = partial(study_plots.over_time, study, curve, point=point)
            yield Plot(name, "Over time", caption, draw, (size[0], size[1] + 0.3))  # room for the footnote


def _sweep_plots(study: Study, key: str, at: Mapping[str, Any]) -> Iterator[Plot]:
    measure, size, words = measure_of(study), _size_with_legend(study), key_label(study, key).words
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
        return (plot._replace(name=plot.name + suffix, caption=plot.caption + _where(study, values)) for plot in plots)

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
