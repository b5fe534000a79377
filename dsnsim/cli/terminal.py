"""Printing. Users' text is never read as markup, and cannot steer the terminal."""

import json
import logging
import os
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_STDOUT, _STDERR = 1, 2
_PIPED_WIDTH, _GUTTER, _SHORT_HEADER = 132, 3, 8


def _text(words: str, style: str = "") -> Text:
    printable = _CONTROL.sub(lambda match: repr(match[0])[1:-1], words)
    encoding = sys.stdout.encoding or "utf-8"
    return Text(printable.encode(encoding, "backslashreplace").decode(encoding), style)


def say(words: str = "", style: str = "") -> None:
    Console().print(_text(words, style), soft_wrap=True)


def note(words: str) -> None:
    Console(stderr=True).print(_text(words, "yellow"), soft_wrap=True)


def complain(words: str) -> None:
    Console(stderr=True).print(_text(words, "bold red"), soft_wrap=True)


def show_notes(notes: Iterable[str]) -> None:
    for words in notes:
        note(f"Note: {words}")


def show_pairs(pairs: Sequence[tuple[str, str]]) -> None:
    width = max(len(name) for name, _ in pairs) + 2
    for name, value in pairs:
        Console().print(_text(name.ljust(width), "bold") + _text(value), soft_wrap=True)


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in header:
        table.add_column(_text(name), overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    Console(width=None if sys.stdout.isatty() else 240).print(table)


def show_figures(header: Sequence[str], rows: Sequence[Sequence[str]], names: int) -> None:
    """A table whose cells are never broken. Its first `names` columns say which row is which.

    If it is too wide its headers wrap, and then its last columns go on in a table below.
    """
    room = Console().width if sys.stdout.isatty() else _PIPED_WIDTH
    needs = [max(map(cell_len, [*name.split(), *cells])) for name, *cells in zip(header, *rows, strict=True)]
    needs = [max(need, min(len(name), _SHORT_HEADER)) for need, name in zip(needs, header, strict=True)]
    parts = [list(range(names))]
    for column in range(names, len(header)):
        if len(parts[-1]) > names and sum(needs[each] + _GUTTER for each in (*parts[-1], column)) > room:
            parts.append(list(range(names)))
        parts[-1].append(column)
    for part in parts:
        spare, heads = room - sum(needs[column] + _GUTTER for column in part), []
        for column in part:
            lack = max(cell_len(header[column]) - needs[column], 0)
            heads.append(textwrap.wrap(header[column], needs[column] + lack * (lack <= spare), break_on_hyphens=False))
            spare -= lack * (lack <= spare)
        show_table(["\n".join(head) for head in heads], [[row[column] for column in part] for row in rows])


def show_json(document: Any) -> None:
    print(
        json.dumps(
            document,
            indent=2,
            allow_nan=False,
            default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value),
        )
    )


class _Notes(logging.Handler):
    """Shows what the library logs."""

    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


@contextmanager
def working() -> Iterator[None]:
    """Announce compiling, and send whatever a policy prints, here or in a worker, to stderr."""
    from dsnsim.core.compiling import announcing_compiles

    sys.stdout.flush()
    saved = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    logging.getLogger("dsnsim").addHandler(notes := _Notes())
    try:
        with (
            redirect_stdout(sys.stderr),
            announcing_compiles(lambda: note("Compiling, which takes some seconds; later runs use the cache.")),
        ):
            yield
    finally:
        logging.getLogger("dsnsim").removeHandler(notes)
        os.dup2(saved, _STDOUT)
        os.close(saved)


@contextmanager
def progress_bar(time_left: bool) -> Iterator[Callable[[str, float, float | None], None]]:
    """Yields a function of a label, the amount done and the total. It draws only on a terminal."""
    from rich import progress

    console = Console(stderr=True)
    timer = (progress.TimeRemainingColumn(), "left") if time_left else (progress.TimeElapsedColumn(),)
    columns: tuple[Any, ...] = (progress.TextColumn("{task.description}", markup=False), progress.BarColumn(), *timer)
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, speed_estimate_period=600
    ) as bar:
        task, started = bar.add_task("Starting", total=None), False

        def update(label: str, done: float, total: float | None) -> None:
            nonlocal started
            if not started:  # runs finished earlier must not count towards the speed
                bar.reset(task, completed=int(done))
                started = True
            bar.update(task, description=label, completed=done, total=total)

        yield update
