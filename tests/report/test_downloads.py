"""The tables that a study's page offers."""

import base64

import pytest

import dsnsim
from dsnsim.report import downloads
from tests.helpers import ROOT

STORED = ROOT / "tests" / "stored"


@pytest.fixture(scope="module")
def study():
    return dsnsim.load_result(STORED / "format-3" / "study")


def test_a_table_too_large_for_the_page_is_linked_beside_it(study, monkeypatch):
    folder = STORED / "format-3" / "study"
    monkeypatch.setattr(downloads, "_MOST_BYTES", (folder / "traces.csv").stat().st_size - 1)
    tables = downloads.study_tables(study, [folder])
    assert [table.href for table in tables if not table.is_inside] == ["traces.csv"]


def test_another_studys_tables_are_not_offered(study):
    tables = {table.name: table for table in downloads.study_tables(study, [STORED / "format-1" / "study"])}
    assert base64.b64decode(tables["comparison.md"].href.partition(",")[2]).decode() != (
        STORED / "format-1" / "study" / "comparison.md"
    ).read_text(encoding="utf-8")
    assert tables["runs.csv"].size == (STORED / "format-3" / "study" / "runs.csv").stat().st_size
