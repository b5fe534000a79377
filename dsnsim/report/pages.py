"""The self-contained HTML pages."""

import base64
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from dsnsim.core.wording import count
from dsnsim.report import style
from dsnsim.report.death_map import has_death_map
from dsnsim.report.devices import device_table
from dsnsim.report.downloads import Download, downloads, study_tables
from dsnsim.report.gallery import MOST_POINTS, Plot, death_plot
from dsnsim.report.replay_data import replay_data
from dsnsim.results.result import Result, headline_of, site_of
from dsnsim.scenario.own_models import flags_for
from dsnsim.scenario.standalone import standalone
from dsnsim.study import prose, remaining_life, tables, verdict
from dsnsim.study.findings import methods_of, points_of
from dsnsim.study.result import Study

if TYPE_CHECKING:
    from dsnsim.criticality.answer import Criticality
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


class _Figure(NamedTuple):
    """A plot as a page shows it, with its files in other formats."""

    name: str
    caption: str
    png: str
    others: list[Download]


def _figures(pictures: Sequence[tuple[Plot, bytes]], folder: Path | None = None) -> list[_Figure]:
    names = {plot.file_names[0] for plot, _ in pictures}
    drawn = (path for path in folder.glob("plots/*") if path.stem in names and path.suffix != ".png") if folder else ()
    others = downloads(folder, drawn) if folder else {}
    return [
        _Figure(
            plot.file_names[0],
            plot.caption,
            base64.b64encode(png).decode(),
            [file for path, file in others.items() if path.stem == plot.file_names[0]],
        )
        for plot, png in pictures
    ]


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
        model_flags=flags_for(result.scenario.settings, "sensing", "process"),
        devices=device_table(result),
        deaths=_death_picture(result) if has_death_map(result) else None,
    )


def study_page(study: Study, pictures: Sequence[tuple[Plot, bytes]], draft: Path | None = None) -> bytes:
    sections: dict[str, list[_Figure]] = {name: [] for name in ("Ranking", "Survival", "Sweeps")}
    for (plot, _), figure in zip(pictures, _figures(pictures, draft), strict=True):
        sections.setdefault(plot.section, []).append(figure)
    errors = study.runs[study.runs["error"].notna()]
    return _render(
        "study.html",
        study=study,
        methods=methods_of(study),
        columns=tables.columns(study),
        best=verdict.who_is_best(study),
        further_tables=verdict.further_tables(study),
        life=remaining_life.headline(study),
        reading_notes=[*prose.reading_notes(study), *verdict.notes_on_tests(study)],
        sentences=prose.sentences(study),
        sections=sections,
        files=study_tables(study, [draft, draft.parent] if draft else []),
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
        figures=_figures(pictures),
    )


def critical_page(answer: "Criticality", pictures: Sequence[tuple[Plot, bytes]], draft: Path) -> bytes:
    from dsnsim.criticality import prose as words
    from dsnsim.criticality.folder import write_tables

    with tempfile.TemporaryDirectory() as scratch:  # a report that is written again has none in its draft
        files = downloads(Path(scratch), write_tables(answer, Path(scratch)))
    return _render(
        "critical.html",
        answer=answer,
        command="critical",
        runs=count(len(answer.sensors), "sensor"),
        title=words.title_of(answer),
        table=words.ranked_table(answer, words.MOST_ON_A_PAGE),
        the_rest=words.the_rest(answer, words.MOST_ON_A_PAGE),
        figures=_figures(pictures, draft),
        files=list(files.values()),
    )
