"""Result folders that appear whole or not at all."""

import json
import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dsnsim.core.errors import InputError

RUN_MARKER = "summary.json"
STUDY_MARKER = "study.json"
FORMAT_VERSION = 2


def read_marker(path: Path) -> dict[str, Any]:
    """A result's summary.json or study.json, checked for a format that this release reads."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        version = int(content["format_version"])
    except FileNotFoundError:
        raise InputError(f"{path.parent}: has no {path.name}. Name a folder that dsnsim wrote.") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: cannot be read as a dsnsim result ({error}).") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format {version} is newer than this release reads. Upgrade dsnsim.")
    return content


def _holds_result(folder: Path) -> bool:
    for marker in (RUN_MARKER, STUDY_MARKER):
        try:
            if "dsnsim" in read_marker(folder / marker).get("versions", {}):
                return True
        except InputError:
            continue
    return False


def check_destination(folder: Path, force: bool) -> None:
    """Refuse, before any work is done, a place where the result could not or should not go."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, so it cannot hold a result. Choose another folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: is not writable. Choose another folder.")
    if Path.cwd().is_relative_to(folder.resolve()):
        raise InputError(f"{folder}: holds the working directory. Give the result a folder of its own.")
    if existing != folder or not any(folder.iterdir()):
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
    draft = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}.draft")
    replaced = draft.with_suffix(".old")
    try:
        draft.mkdir(parents=True)
        yield draft
        check_destination(folder, force)  # another run may have finished there meanwhile
        with interrupts_deferred():
            if folder.exists():
                folder.rename(replaced)
            draft.rename(folder)
            shutil.rmtree(replaced, ignore_errors=True)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def write_whole(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.draft")
    draft.write_bytes(content)
    draft.replace(path)


def json_bytes(content: Any) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()
