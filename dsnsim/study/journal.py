"""The record of finished runs. Each is committed as it arrives, so a study survives kill -9."""

import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from dsnsim.study.plan import Key
from dsnsim.study.worker import Outcome

JOURNAL = "journal.sqlite"


class Journal:
    def __init__(self, path: Path | None) -> None:
        self._database = sqlite3.connect(path or "", isolation_level=None)  # "" is a temporary file
        self._database.executescript(
            """
            PRAGMA synchronous = OFF;  -- safe against a killed process, and no wait for the disk
            CREATE TABLE IF NOT EXISTS runs (
                point INTEGER, solver TEXT, replication INTEGER,
                failed INTEGER, fields TEXT, timings TEXT, curve BLOB,
                PRIMARY KEY (point, solver, replication)
            );
            """
        )

    def close(self) -> None:
        self._database.close()

    def add(self, outcome: Outcome) -> None:
        row = (
            outcome.fields["error"] is not None,
            json.dumps(outcome.fields),
            json.dumps(outcome.timings),
            outcome.curve,
        )
        self._database.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", (*outcome.key, *row))

    def finished(self) -> set[Key]:
        """Runs that raised are left out, so that they are tried again."""
        return {
            Key(*row) for row in self._database.execute("SELECT point, solver, replication FROM runs WHERE NOT failed")
        }

    def outcomes(self, point: int, solver: str, runs: int) -> Iterator[Outcome]:
        query = (
            "SELECT replication, fields, timings, "
            "curve FROM runs WHERE point = ? AND solver = ? AND replication < ? ORDER BY 1"
        )
        for replication, fields, timings, curve in self._database.execute(query, (point, solver, runs)):
            yield Outcome(Key(point, solver, replication), json.loads(fields), json.loads(timings), curve)
