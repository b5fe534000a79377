"""The commands on saved results: report and verify."""

from dsnsim.cli import options as o
from dsnsim.cli import terminal


def report(
    folder: o.Folder, /, *, plot_format: o.PlotFormats = "png", gif: o.Gif = False, as_json: o.Json = False
) -> None:
    """Write the plots and report.html of a saved result again."""
    from dsnsim.questions.stored import load_result
    from dsnsim.report.folder import write_report

    page = write_report(load_result(folder), folder, formats=o.split_list(plot_format), gif=gif)
    if as_json:
        terminal.show_json({"report": str(page)})
    else:
        terminal.say(f"Wrote {page}" + (f" and {folder / 'replay.gif'}" if gif else ""))


def verify(folder: o.Folder, /, *, as_json: o.Json = False) -> int:
    """Audit a saved result against its scenario and its journal."""
    from dsnsim.core.folders import CRITICAL_MARKER, QUESTION_MARKER, RUN_MARKER, STUDY_MARKER
    from dsnsim.questions import stored as job

    agreeing = {
        CRITICAL_MARKER: "tables, cut and proofs",
        QUESTION_MARKER: "journal, tables and answer",
        STUDY_MARKER: "journal, seeds and tables",
        RUN_MARKER: "energy, routes, coverage, failures, policy and summary",
    }
    with terminal.working():
        problems = job.verify(folder)
    if as_json:
        terminal.show_json({"ok": not problems, "problems": problems, "unchecked": problems.unchecked})
    elif problems:
        terminal.complain("\n".join([f"{folder} fails the audit:", *(f"  {problem}" for problem in problems)]))
    else:
        parts = next(words for marker, words in agreeing.items() if (folder / marker).exists())
        terminal.say(f"{folder} passes: its {parts} agree.", "green")
        terminal.say("\n".join(["Not checked:", *(f"  {what}" for what in problems.unchecked)]))
    return 1 if problems else 0
