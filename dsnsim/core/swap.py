"""Move a finished draft into its folder, so that a kill at any step leaves the old contents or the new.

What gives way is first gathered in DRAFT.leaving. Renaming that to DRAFT.old is the point of no return: before it
`recover` puts the old files back, and after it `recover` moves in the rest of the new.
"""

import os
import re
import shutil
import signal
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

_DEBRIS = re.compile(r"\.dsnsim-[0-9a-f]{8}\.(draft|leaving|old)")

Moves = list[tuple[Path, Path]]


def draft_in(folder: Path) -> Path:
    return folder / f".dsnsim-{uuid.uuid4().hex[:8]}.draft"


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


def swap_in(draft: Path, outdated: Iterable[Path], is_marker: Callable[[Path], bool]) -> None:
    """The draft's files take the place of `outdated`, and of their namesakes, in the folder that holds the draft.

    The old marker goes first and the new one comes last, so that a mixture is never taken for a result.
    """
    folder, leaving, old = draft.parent, draft.with_suffix(".leaving"), draft.with_suffix(".old")
    going = {path for path in outdated if os.path.lexists(path)}
    arrivals = sorted(_merging(draft, folder, going), key=lambda move: is_marker(move[1]))
    going |= {place for _, place in arrivals if os.path.lexists(place)}
    departures = [(path, leaving / path.relative_to(folder)) for path in sorted(going, key=is_marker, reverse=True)]
    try:
        for parent in {leaving, *(place.parent for _, place in departures)}:
            parent.mkdir(parents=True, exist_ok=True)
        _rename_all([*departures, (leaving, old), *arrivals])
    finally:
        recover(folder)


def is_half_swapped(folder: Path) -> bool:
    return any(path.suffix != ".draft" for path in _debris(folder))


def recover(folder: Path) -> None:
    """Finish or undo a swap that was cut short, and clear away drafts. The caller holds the folder's lock."""
    for path in _debris(folder):
        source = {".leaving": path, ".old": path.with_suffix(".draft")}.get(path.suffix)
        if source is not None and source.is_dir() and not source.is_symlink():
            _rename_all([move for move in _merging(source, folder, set()) if not os.path.lexists(move[1])])
    for path in _debris(folder):
        shutil.rmtree(path, ignore_errors=True)


def _debris(folder: Path) -> list[Path]:
    return [path for path in folder.glob(".dsnsim-*") if _DEBRIS.fullmatch(path.name)]


def _merging(source: Path, folder: Path, going: set[Path]) -> Iterator[tuple[Path, Path]]:
    for path in source.iterdir():
        if path.is_dir() and (folder / path.name).is_dir() and folder / path.name not in going:
            yield from _merging(path, folder / path.name, going)
        else:
            yield path, folder / path.name


def _rename_all(moves: Moves) -> None:
    """All of them, or none."""
    with ExitStack() as undo:
        for source, destination in moves:
            source.rename(destination)
            undo.callback(destination.rename, source)
        undo.pop_all()
