"""Write the plots and the page of a run, a study or an answer."""

import itertools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dsnsim.core.errors import InputError
from dsnsim.core.folders import held
from dsnsim.results.result import Result

if TYPE_CHECKING:  # it brings in scipy.stats, which a run with no plots need not wait for
    from dsnsim.criticality.answer import Criticality
    from dsnsim.questions.designing import Design
    from dsnsim.questions.sizing import Sizing
    from dsnsim.report.gallery import Plot
    from dsnsim.study.result import Study

PLOT_FORMATS = ("png", "pdf", "svg")


def check_formats(formats: Sequence[str]) -> None:
    for unknown in set(formats) - set(PLOT_FORMATS):
        raise InputError(f'The plot format "{unknown}" is unknown. Use {", ".join(PLOT_FORMATS)}.')


def write_report(
    result: "Result | Study | Sizing | Design | Criticality",
    folder: str | os.PathLike[str],
    *,
    formats: Sequence[str] = ("png",),
    gif: bool = False,
) -> Path:
    """Write report.html, plots/ and, if asked, replay.gif into a folder. Returns the page's path."""
    with held(Path(folder)) as hold, hold.draft() as draft:
        draw_report(result, draft, formats, gif)
    return Path(folder, "report.html")


def draw_report(
    result: "Result | Study | Sizing | Design | Criticality", folder: Path, formats: Sequence[str], gif: bool = False
) -> None:
    """Into a draft."""
    from dsnsim.report import field_map, gallery, pages
    from dsnsim.study.result import Study

    check_formats(formats)
    if gif and isinstance(result, Study):
        raise InputError("A study has no replay. Repeat one of its runs with `dsnsim rerun`, and animate that.")
    if isinstance(result, Result):
        _write_plots(gallery.run_gallery(result), folder, formats)
        page = pages.run_page(result)
    elif isinstance(result, Study):
        page = pages.study_page(result, _write_plots(gallery.study_gallery(result), folder, formats), folder)
    else:
        from dsnsim.criticality.answer import Criticality
        from dsnsim.report.critical_plots import critical_gallery
        from dsnsim.report.question_plots import answer_gallery

        if gif:
            raise InputError("Only a run has a replay. Simulate the scenario, and animate that.")
        if isinstance(result, Criticality):
            page = pages.critical_page(result, _write_plots(critical_gallery(result), folder, formats), folder)
        else:
            page = pages.answer_page(result, _write_plots(answer_gallery(result), folder, formats))
    (folder / "report.html").write_bytes(page)
    if gif and isinstance(result, Result):
        (folder / "replay.gif").write_bytes(field_map.animation(result))


def _write_plots(plots: "Iterable[Plot]", folder: Path, formats: Sequence[str]) -> "list[tuple[Plot, bytes]]":
    """Returns each as a PNG."""
    from dsnsim.report import style

    (folder / "plots").mkdir(parents=True, exist_ok=True)
    pictures = []
    for plot in plots:
        files = style.rendered(plot.draw, list({*formats, "png"}), plot.size)
        pictures.append((plot, files["png"]))
        for name, format in itertools.product(plot.file_names, formats):
            (folder / "plots" / f"{name}.{format}").write_bytes(files[format])
    return pictures
