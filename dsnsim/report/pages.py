"""The self-contained HTML pages."""

import base64
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from dsnsim.core.wording import count
from dsnsim.report import style
from dsnsim.report.death_map import has_death_map
from dsnsim.report.devices import device_table
from dsnsim.report.gallery import MOST_POINTS, Plot, death_plot
from dsnsim.report.replay_data import replay_data
from dsnsim.results.result import Result, headline_of, site_of
from dsnsim.scenario.own_models import flags_for
from dsnsim.scenario.standalone import standalone
from dsnsim.study import prose, tables
from dsnsim.study.findings import methods_of, points_of
from dsnsim.study.result import Study

if TYPE_CHECKING:
    from dsnsim.questions.designing import Design
    from dsnsim.questions.sizing import Sizing


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("dsnsim.report", "assets"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _render(template: str, **values: Any) -> bytes:
    return _environment().get_template(template).render(**values).encode()


def _death_picture(result: Result) -> str:
    plot = death_plot(result)
    return base64.b64encode(style.rendered(plot.draw, ["png"], plot.size, dpi=220)["png"]).decode()


def run_page(result: Result) -> bytes:
    data, notices = replay_data(result)
    headline, network = headline_of(result), result.scenario.settings.network
    scenario = standalone(result.scenario, site_of(result)).to_toml()
    return _render(
        "run.html",
        summary=result.summary,
        policy=network.routing if network and result.scenario.settings.purpose.only_solver else result.solver,
        headline=headline,
        data=data,
        notices=notices,
        scenario=scenario,
        model_flags=flags_for(result.scenario.settings, "process"),
        devices=device_table(result),
        deaths=_death_picture(result) if has_death_map(result) else None,
    )


def study_page(study: Study, pictures: Sequence[tuple[Plot, bytes]]) -> bytes:
    sections: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Ranking", "Survival", "Sweeps", "Over time")}
    for plot, png in pictures:
        sections[plot.section].append((plot.caption, base64.b64encode(png).decode()))
    columns = tables.columns(study)
    errors = study.runs[study.runs["error"].notna()]
    return _render(
        "study.html",
        study=study,
        methods=methods_of(study),
        columns=columns,
        interval_widths=[max(map(len, column.intervals or [""])) for column in columns],
        reading_notes=prose.reading_notes(study),
        sentences=prose.sentences(study),
        sections=sections,
        errors=errors.head(20).to_dict("records"),
        error_count=len(errors),
        points=len(points_of(study)),
        most_points=MOST_POINTS,
    )


def answer_page(answer: "Sizing | Design", pictures: Sequence[tuple[Plot, bytes]]) -> bytes:
    from dsnsim.questions.tables import table_of, title_of

    return _render(
        "answer.html",
        answer=answer,
        command="size" if hasattr(answer, "key") else "design",
        runs=count(answer.runs, "run"),
        title=title_of(answer),
        table=table_of(answer),
        figures=[(plot.caption, base64.b64encode(png).decode()) for plot, png in pictures],
    )
