"""Where a study or a question keeps its runs until its answer is whole.

A folder with no answer yet keeps them itself. One that has an answer is left as it is, and the work goes on in a hidden
folder inside it, which has a marker and a journal of its own.
"""

import logging
import os
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from dsnsim.core.errors import InputError, WriteError
from dsnsim.core.folders import (
    Hold,
    check_destination,
    check_replaceable,
    contents,
    held,
    json_bytes,
    read_marker,
    write_whole,
)
from dsnsim.study.journal import JOURNAL, Journal

_ANEW, _MORE = ".dsnsim-anew", ".dsnsim-more"  # work that will replace the answer, and work that extends it
_REPORT = "report.html", "plots"

_log = logging.getLogger("dsnsim")


@dataclass(frozen=True)
class Reported:
    """An `out` whose answer is whole only with its report."""

    folder: Path
    add_report: Callable[[Any, Path], object]

    def __fspath__(self) -> str:
        return str(self.folder)


class Work(NamedTuple):
    """What a folder must know of a study or a question."""

    marker: str
    manifest: dict[str, Any]
    answer_file: str  # only a finished folder has it
    objection: Callable[[dict[str, Any], bool], str | None]  # to joining a stored manifest, finished or not
    define: Callable[[Path], None]  # writes all but the answer
    inputs: Collection[Path]
    is_void_if_refused: bool = False  # a corrected command could not use its runs, and `define` writes only the marker


class Workspace:
    """An open journal, and the way to turn it into the folder's answer."""

    def __init__(self, out: str | os.PathLike[str], hold: Hold, work: Work, force: bool) -> None:
        self._out, self._hold, self._work, self._folder = out, hold, work, hold.folder
        self._is_new = False  # a hidden folder was made just now, and has gained no run
        self._was_empty = not contents(self._folder)
        self._place = self._chosen(force)
        self.journal = Journal(self._place / JOURNAL)
        self._rows_before, self._swaps_before = self.journal.last_row(), hold.swaps

    @contextmanager
    def answering(self, answer: Any, outdated: Collection[str] = ()) -> Iterator[Path]:
        """Yields a draft for the answer's own files."""
        self._is_new &= self.journal.last_row() == self._rows_before
        self.journal.close()
        with self._hold.draft((_ANEW, _MORE, *_REPORT, *outdated), replaces_all=self._place.name == _ANEW) as draft:
            self._work.define(draft)
            yield draft
            if isinstance(self._out, Reported):
                self._out.add_report(answer, draft)
            if self._place != self._folder:
                try:
                    os.link(self._place / JOURNAL, draft / JOURNAL)
                except OSError:  # a file system without links
                    shutil.copyfile(self._place / JOURNAL, draft / JOURNAL)
            for name in {_ANEW, _MORE} - {self._place.name}:
                self._warn_of_dropping(name)

    def abandon(self, is_refused: bool) -> str | None:
        """Returns how to resume, if there is anything to resume."""
        with suppress(InputError):  # it is closed already, or in trouble
            self._is_new &= self.journal.last_row() == self._rows_before
        self.journal.close()
        if self._hold.swaps > self._swaps_before:
            return f"The new answer in {self._folder} is whole."
        if is_refused and self._was_empty and self._work.is_void_if_refused:
            for name in (JOURNAL, self._work.marker):
                (self._folder / name).unlink(missing_ok=True)
            return None
        if self._is_new:
            shutil.rmtree(self._place, ignore_errors=True)
            return None
        unforced = " without --force" if self._place.name == _ANEW else ""
        return f"The finished runs are kept, and the same command{unforced} resumes from them."

    def _chosen(self, force: bool) -> Path:
        folder, work = self._folder, self._work
        if not force and self._joins(folder / _ANEW):
            return self._marked(folder / _ANEW)
        if force or not (folder / work.marker).exists():
            check_replaceable(folder, force)
            return self._started(_ANEW) if contents(folder) else self._marked(folder)
        is_finished = (folder / work.answer_file).exists()
        if objection := work.objection(read_marker(folder / work.marker), is_finished):
            raise InputError(f"{folder}: {objection}")
        if not is_finished:
            return self._marked(folder)
        return self._marked(folder / _MORE) if self._joins(folder / _MORE) else self._started(_MORE)

    def _joins(self, place: Path) -> bool:
        marker = place / self._work.marker
        return marker.exists() and not self._work.objection(read_marker(marker), False)

    def _started(self, name: str) -> Path:
        place, kept = self._folder / name, self._folder / JOURNAL
        if has_runs := name == _MORE and kept.exists():
            Journal(kept).close()  # for its faults, under the name that the user knows
        self._warn_of_dropping(name)
        shutil.rmtree(place, ignore_errors=True)
        try:
            place.mkdir()
            if has_runs:
                shutil.copyfile(kept, place / JOURNAL)
        except OSError as error:
            shutil.rmtree(place, ignore_errors=True)
            raise WriteError(error.errno, error.strerror, str(self._folder)) from None
        self._is_new = True
        return self._marked(place)

    def _marked(self, place: Path) -> Path:
        if place == self._folder:
            with self._hold.draft() as draft:
                self._work.define(draft)
        else:
            write_whole(place / self._work.marker, json_bytes(self._work.manifest))
        return place

    def _warn_of_dropping(self, name: str) -> None:
        if (self._folder / name).exists():
            _log.warning(f"{self._folder}: the runs of another command, which was interrupted there, are dropped.")


@contextmanager
def workspace(out: str | os.PathLike[str], work: Work, force: bool) -> Iterator[Workspace]:
    folder = Path(out)
    if force or not os.path.exists(folder / work.marker):
        check_destination(folder, force=True)  # whether it may be replaced is settled under the lock
    with held(folder, work.inputs) as hold:
        space = Workspace(out, hold, work, force)
        try:
            yield space
        except BaseException as error:
            can_resume = isinstance(error, KeyboardInterrupt | WriteError)
            if (advice := space.abandon(isinstance(error, InputError) and not can_resume)) and can_resume:
                error.add_note(advice)
            raise
