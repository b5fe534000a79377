"""The one rule for writing: a folder has one writer at a time, and its old result stays until the new one is whole."""

import filecmp
import json
import logging
import os
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from dsnsim.core.errors import InputError, WriteError
from dsnsim.core.swap import draft_in, interrupts_deferred, is_half_swapped, recover, swap_in

RUN_MARKER = "summary.json"
STUDY_MARKER = "study.json"
QUESTION_MARKER = "question.json"  # of `size` and `design`
CRITICAL_MARKER = "critical.json"
_MARKERS = RUN_MARKER, STUDY_MARKER, QUESTION_MARKER, CRITICAL_MARKER
FORMAT_VERSION = 4

_LOCK = ".lock"
_PREVIOUS = "previous"  # where a command's own input goes, if the result takes its name
# Not a folder's contents: what a fresh volume comes with, the lock, and work that is not finished.
_BYSTANDERS = re.compile(r"lost\+found|\.lock|\.dsnsim-[\w.]+")

_log = logging.getLogger("dsnsim")


def read_marker(path: Path) -> dict[str, Any]:
    """The JSON file that marks a result's folder, checked for a format that this release reads."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        version = int(content["format_version"])
    except FileNotFoundError:
        if other := next((marker for marker in _MARKERS if path.with_name(marker).is_file()), None):
            raise InputError(
                f"{path.parent}: holds another kind of result, with {other} and no {path.name}. Name another folder."
            ) from None
        raise InputError(f"{path.parent}: has no {path.name}. Name a folder that dsnsim wrote.") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: cannot be read as a dsnsim result ({error}).") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format {version} is newer than this release reads. Upgrade dsnsim.")
    return content


def _holds_result(folder: Path) -> bool:
    for marker in _MARKERS:
        try:
            if "dsnsim" in read_marker(folder / marker).get("versions", {}):
                return True
        except InputError:
            continue
    return False


def contents(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if not _BYSTANDERS.fullmatch(path.name)]


def check_destination(folder: Path, force: bool) -> None:
    """Refuse, before any work is done, a place where the result could not or should not go."""
    with _explained(folder):
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, so it cannot hold a result. Choose another folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: is not writable. Choose another folder.")
    if Path.cwd().is_relative_to(folder.resolve()):
        raise InputError(f"{folder}: holds the working directory. Give the result a folder of its own.")
    if existing == folder:
        _heed_lock(folder)
        mend(folder)
        check_replaceable(folder, force)


def check_replaceable(folder: Path, force: bool) -> None:
    if not contents(folder):
        return
    if not _holds_result(folder):
        raise InputError(f"{folder}: holds files that are not a dsnsim result. Choose a new or empty folder.")
    if not force:
        raise InputError(f"{folder}: already holds a result. Choose another folder, or add --force.")
    for lock in folder.glob(f"*/**/{_LOCK}"):
        _heed_lock(lock.parent)


def mend(folder: Path) -> None:
    """Before a folder is read: its last writer may have been killed between the old result and the new."""
    if is_half_swapped(folder):
        with held(folder):
            pass


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Names the place that the user knows, and not a draft."""
    try:
        yield
    except OSError as error:
        raise WriteError(error.errno, error.strerror or str(error), str(path)) from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    path, busy = folder / _LOCK, f"{folder}: another process is running in this folder. Wait for it, or stop it."
    try:
        lock = FileLock(path).acquire(timeout=0)
    except Timeout:
        raise InputError(busy) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be locked for writing ({error.strerror}). Make it writable, or choose another folder."
        ) from None
    with lock:
        if not path.exists():  # its last holder removed it just as it was opened here
            raise InputError(busy)
        try:
            yield
        finally:
            with suppress(OSError):
                if not path.stat().st_size:
                    path.unlink()


def _heed_lock(folder: Path) -> None:
    if (folder / _LOCK).exists():
        with _locked(folder):
            pass


class Hold:
    """A folder whose lock is held, and the only way to change what it shows."""

    def __init__(self, folder: Path, inputs: Collection[Path]) -> None:
        self.folder, self._inputs = folder, inputs
        self.swaps = 0

    @contextmanager
    def draft(self, outdated: Collection[str] = (), replaces_all: bool = False) -> Iterator[Path]:
        """What is written there then takes the place of its namesakes, and of the `outdated` names."""
        draft = draft_in(self.folder)
        try:
            with _explained(self.folder):
                draft.mkdir()
                yield draft
                going = [self.folder / name for name in outdated]
                if replaces_all:
                    check_replaceable(self.folder, force=True)
                    going += contents(self.folder)
                self._spare_inputs(draft, going)
                with interrupts_deferred():
                    swap_in(draft, going, lambda path: path.name in _MARKERS)
                    self.swaps += 1
        finally:
            if not is_half_swapped(self.folder):  # or else `recover` needs it
                shutil.rmtree(draft, ignore_errors=True)

    def _spare_inputs(self, draft: Path, going: list[Path]) -> None:
        """They stay where they are, unless the result takes a name of theirs. Then all are copied, to run as before."""
        folder = self.folder.resolve()
        places = {place for path in self._inputs for place in (path.resolve(), path.parent.resolve() / path.name)}
        names = [path.relative_to(folder) for path in places if path.is_relative_to(folder) and path.is_file()]
        is_taken = any((draft / n).exists() and not filecmp.cmp(draft / n, folder / n, shallow=False) for n in names)
        for name in names:
            copies = [draft / _PREVIOUS / name] if is_taken else []
            if self.folder / name.parts[0] in going and not (draft / name).exists():
                copies.append(draft / name)
            for copy in copies:
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(folder / name, copy)
        if is_taken:
            _log.warning(f"The result takes the place of its own input, which is kept in {self.folder / _PREVIOUS}.")


@contextmanager
def held(folder: Path, inputs: Collection[Path] = ()) -> Iterator[Hold]:
    """`inputs` are the files that the command read, which it never destroys."""
    with ExitStack() as stack:
        with _explained(folder):
            if not folder.is_dir():
                folder.mkdir(parents=True, exist_ok=True)
                stack.callback(_remove_if_empty, folder)
            stack.enter_context(_locked(folder))
            recover(folder)
            hold, had_result = Hold(folder, inputs), _holds_result(folder)
        try:
            yield hold
        except (KeyboardInterrupt, WriteError) as error:
            if had_result and not hold.swaps and not is_half_swapped(folder):
                error.add_note(f"The earlier result in {folder} is untouched.")
            raise


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def whole_folder(folder: Path, force: bool, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Yields a draft, whose files are all that `folder` holds once the block has succeeded."""
    check_destination(folder, force)
    if folder.exists():
        with held(folder, inputs) as hold:
            check_replaceable(folder, force)
            with hold.draft(replaces_all=True) as draft:
                yield draft
        return
    beside = draft_in(folder.resolve().parent).with_suffix(".new")  # so that not even an empty folder appears early
    try:
        with _explained(folder):
            beside.mkdir(parents=True)
            yield beside
            if not folder.exists():
                beside.rename(folder.resolve())
                return
        with whole_folder(folder, force) as draft:  # another command has made it meanwhile
            shutil.copytree(beside, draft, dirs_exist_ok=True)
    finally:
        shutil.rmtree(beside, ignore_errors=True)


def write_whole(path: Path, content: bytes) -> None:
    """The same rule for a file by itself."""
    draft = draft_in(path.parent).with_suffix(".new")
    with _explained(path):
        _heed_lock(path.parent)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def json_bytes(content: Any) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()
