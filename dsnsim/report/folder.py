"""Open a saved run or study, and write its plots and its page."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dsnsim.core.errors import InputError
from dsnsim.core.folders import write_whole
from dsnsim.results.result import Result

if TYPE_CHECKING:  # it brings in scipy.stats, which a run with no plots need not wait for
    from dsnsim.study.result import Study

PLOT_FORMATS = ("png", "pdf", "svg")


def check_formats(formats: Sequence[str]) -> None:
    for unknown in set(formats) - set(PLOT_FORMATS):
        raise InputError(f'The plot format "{unknown}" is unknown. Use {", ".join(PLOT_FORMATS)}.')


def write_report(
    result: "Result | Study", folder: str | os.PathLike[str], *, formats: Sequence[str] = ("png",), gif: bool = False
) -> Path:
    """Write report.html, plots/ and, if asked, replay.gif into a folder. Returns the page's path."""
    from dsnsim.report import field_map, gallery, pages, style

    check_formats(formats)
    folder = Path(folder)
    if gif and not isinstance(result, Result):
        raise InputError("A study has no replay. Repeat one of its runs with `dsnsim rerun`, and animate that.")
    (folder / "plots").mkdir(parents=True, exist_ok=True)
    pictures = []
    for plot in gallery.run_gallery(result) if isinstance(result, Result) else gallery.study_gallery(result):
        files = style.rendered(plot.draw, list({*formats, "png"}), plot.size)
        pictures.append((plot, files["png"]))
        for format in formats:
            write_whole(folder / "plots" / f"{plot.name}.{format}", files[format])
    write_whole(
        folder / "report.html",
        pages.run_page(result) if isinstance(result, Result) else pages.study_page(result, pictures),
    )
    if gif and isinstance(result, Result):
        write_whole(folder / "replay.gif", field_map.animation(result))
    return folder / "report.html"
