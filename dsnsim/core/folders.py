"""Result folders that appear whole or not at all."""

import json
import os
import re
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from dsnsim.core.errors import InputError

RUN_MARKER = "summary.json"
STUDY_MARKER = "study.json"
QUESTION_MARKER = "question.json"  # of `size` and `design`
_MARKERS = RUN_MARKER, STUDY_MARKER, QUESTION_MARKER
FORMAT_VERSION = 3

# Not a folder's contents: what a fresh volume comes with, and the drafts of runs at work or killed.
_BYSTANDERS = re.compile(r"lost\+found|\.dsnsim-[0-9a-f]{8}\.(draft|old)")


def read_marker(path: Path) -> dict[str, Any]:
    """A result's summary.json or study.json, checked for a format that this release reads."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        version = int(content["format_version"])
    except FileNotFoundError:
        if (path.parent / QUESTION_MARKER).exists():
            raise InputError(
                f"{path.parent}: holds the answer of `size` or `design`, and no run or study. "
                "The command that wrote it writes its report again, from the runs that it kept."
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


def _contents(folder: Path) -> list[Path]:
    """With the marker last."""
    entries = (path for path in folder.iterdir() if not _BYSTANDERS.fullmatch(path.name))
    return sorted(entries, key=lambda path: path.name in _MARKERS)


def check_destination(folder: Path, force: bool) -> None:
    """Refuse, before any work is done, a place where the result could not or should not go."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, so it cannot hold a result. Choose another folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: is not writable. Choose another folder.")
    if Path.cwd().is_relative_to(folder.resolve()):
        raise InputError(f"{folder}: holds the working directory. Give the result a folder of its own.")
    if existing != folder or not _contents(folder):
        return
    if not _holds_result(folder):
        raise InputError(f"{folder}: holds files that are not a dsnsim result. Choose a new or empty folder.")
    if not force:
        raise InputError(f"{folder}: already holds a result. Choose another folder, or add --force.")


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the block is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught = []
    previous = signal.signal(signal.SIGINT, lambda *_: caught.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if caught:
        raise KeyboardInterrupt


@contextmanager
def whole_folder(folder: Path, force: bool) -> Iterator[Path]:
    """Yields a draft folder, which takes the place of `folder` once the block has succeeded."""
    check_destination(folder, force)
    folder = folder.resolve()
    # A folder that exists may be the only place that can be written, or be on a file system of its own.
    draft = (folder if folder.exists() else folder.parent) / f".dsnsim-{uuid.uuid4().hex[:8]}.draft"
    try:
        draft.mkdir(parents=True)
        yield draft
        check_destination(folder, force)  # another run may have finished there meanwhile
        with interrupts_deferred():
            _publish(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _publish(draft: Path, folder: Path) -> None:
    if not folder.exists():
        draft.rename(folder)
        return
    beside = folder.with_name(draft.name)
    replaced = beside.with_suffix(".old")
    try:
        _rename_all([(draft, beside), (folder, replaced), (beside, folder)])
    except OSError:  # a mount point, or its parent is read-only: the folder stays, and its contents change
        replaced = folder / replaced.name
        replaced.mkdir()
        # The old marker goes first and the new one comes last, so that a mixture is never taken for a result.
        leaving = [(path, replaced / path.name) for path in reversed(_contents(folder))]
        try:
            _rename_all(leaving + [(path, folder / path.name) for path in _contents(draft)])
        except OSError:
            with suppress(OSError):  # unless it still holds some of the old result
                replaced.rmdir()
            raise
    shutil.rmtree(replaced, ignore_errors=True)


def _rename_all(moves: list[tuple[Path, Path]]) -> None:
    """All of them, or none."""
    with ExitStack() as undo:
        for source, destination in moves:
            source.rename(destination)
            undo.callback(destination.rename, source)
        undo.pop_all()


def write_whole(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.draft")
    draft.write_bytes(content)
    draft.replace(path)


def json_bytes(content: Any) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()
