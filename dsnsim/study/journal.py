"""The record of finished runs. Each is committed as it arrives, so a study survives kill -9."""

import json
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from dsnsim.core.errors import InputError
from dsnsim.study.plan import Key
from dsnsim.study.worker import Outcome

JOURNAL = "journal.sqlite"

_PATIENCE_S = 5.0  # for a lock that another program holds
_SET_UP = """
    PRAGMA synchronous = OFF;  -- safe against a killed process, and no wait for the disk
    CREATE TABLE IF NOT EXISTS runs (
        point INTEGER, solver TEXT, replication INTEGER,
        failed INTEGER, fields TEXT, timings TEXT, curve BLOB, maker TEXT,
        PRIMARY KEY (point, solver, replication)
    );
    CREATE TABLE IF NOT EXISTS aliases (fingerprint TEXT PRIMARY KEY, maker TEXT);
    -- A write, so that a locked or read-only journal shows before any run is made.
    BEGIN IMMEDIATE; PRAGMA user_version = 0; ROLLBACK;
"""
_AT_KEY = "WHERE point = ? AND solver = ? AND replication = ?"


class Journal:
    """A run's *maker* is the fingerprint of the code that made it."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        with self._explained():
            # "" is a temporary file.
            self._database = sqlite3.connect(path or "", timeout=_PATIENCE_S, isolation_level=None)
            try:
                self._check_whole()
                self._database.executescript(_SET_UP)
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._database.close()

    def add(self, outcome: Outcome, maker: str = "") -> None:
        row = (
            outcome.fields["error"] is not None,
            json.dumps(outcome.fields),
            json.dumps(outcome.timings),
            outcome.curve,
            maker,
        )
        self._ask("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *outcome.key, *row)

    def fields(self, key: Key) -> dict[str, Any]:
        with self._explained():
            return json.loads(self._ask(f"SELECT fields FROM runs {_AT_KEY}", *key))

    def maker(self, key: Key) -> str:
        return self._ask(f"SELECT maker FROM runs {_AT_KEY}", *key)

    def set_maker(self, key: Key, maker: str) -> None:
        self._ask(f"UPDATE runs SET maker = ? {_AT_KEY}", maker, *key)

    def maker_of(self, fingerprint: str) -> str:
        return self._ask("SELECT maker FROM aliases WHERE fingerprint = ?", fingerprint) or fingerprint

    def add_alias(self, fingerprint: str, maker: str) -> None:
        self._ask("INSERT OR REPLACE INTO aliases VALUES (?, ?)", fingerprint, maker)

    def last_row(self) -> int:
        """It grows with each run that is added; 0 if there is none."""
        return self._ask("SELECT max(rowid) FROM runs") or 0

    def drop_after(self, row: int) -> None:
        self._ask("DELETE FROM runs WHERE rowid > ?", row)

    def finished(self) -> set[Key]:
        """Runs that raised are left out, so that they are tried again."""
        query = "SELECT point, solver, replication FROM runs WHERE NOT failed"
        with self._explained():
            return {Key(*row) for row in self._database.execute(query)}

    def outcomes(self, point: int, solver: str, runs: int) -> Iterator[Outcome]:
        query = (
            "SELECT replication, fields, timings, "
            "curve FROM runs WHERE point = ? AND solver = ? AND replication < ? ORDER BY 1"
        )
        with self._explained():
            for replication, fields, timings, curve in self._database.execute(query, (point, solver, runs)):
                yield Outcome(Key(point, solver, replication), json.loads(fields), json.loads(timings), curve)

    def _ask(self, query: str, *values: Any) -> Any:
        """The first cell of the answer, if it has one."""
        with self._explained():
            return next((row[0] for row in self._database.execute(query, values).fetchall()), None)

    def _check_whole(self) -> None:
        if self.path is None:
            return
        verdict, page_size = (
            self._database.execute(f"PRAGMA {question}").fetchone()[0] for question in ("quick_check", "page_size")
        )
        if verdict != "ok" or self.path.stat().st_size % page_size:  # SQLite fills a cut page with zeros
            raise sqlite3.DatabaseError("it is cut short or overwritten")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            raise InputError(f"{self.path or 'The temporary journal'}: {_trouble(error)}") from None


@contextmanager
def copy_of_journal(folder: Path) -> Iterator[Journal]:
    """To read, since opening a journal may write to it."""
    with tempfile.TemporaryDirectory() as scratch:
        with closing(Journal(Path(shutil.copyfile(folder / JOURNAL, Path(scratch, JOURNAL))))) as journal:
            yield journal


def _trouble(error: Exception) -> str:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return "is locked by another program. Close that program; the same command then resumes."
    if code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM", "SQLITE_FULL", "SQLITE_IOERR")):
        return f"cannot be written ({error}). Check its permissions and the free space; the same command then resumes."
    return f"is damaged ({error}). Restore it from a copy, or delete it so that the same command makes every run again."
