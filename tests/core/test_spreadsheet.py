import csv

import numpy as np
import pandas as pd
import pytest

from dsnsim.core import spreadsheet
from dsnsim.core.spreadsheet import csv_bytes, read_csv
from dsnsim.core.text import text_column


def test_floats_come_back_to_the_last_bit(tmp_path):
    rng = np.random.default_rng(0)
    numbers = rng.random(5000) * 10.0 ** rng.integers(-300, 300, 5000)
    (tmp_path / "table.csv").write_bytes(csv_bytes(pd.DataFrame({"number": numbers})))
    assert np.array_equal(read_csv(tmp_path / "table.csv", [])["number"], numbers)


@pytest.mark.parametrize(("odd", "quoting"), [('a,"b"\nc', csv.QUOTE_MINIMAL), ("a;b", csv.QUOTE_NONNUMERIC)])
@pytest.mark.parametrize("kept", [slice(None), slice(1), slice(1, 2)])
def test_it_writes_what_pandas_would_in_blocks_of_any_size(monkeypatch, odd, quoting, kept):
    monkeypatch.setattr(spreadsheet, "BLOCK_ROWS", 4)
    columns = {
        "text": text_column([odd, None, "", " é", "x", "x"]),
        "mixed, or not": np.array([1, 1.0, True, None, odd, np.nan], object),
        "float": [0.0, -0.0, np.nan, np.inf, 1e16, 1e-5],
        "whole": [1, 1, -2, 3, 2**60, 0],
        "optional": pd.array([1, None, 2, 2, None, 0], "Int64"),
        "flag": [True, False] * 3,
    }
    table = pd.DataFrame(columns).iloc[:, kept]
    assert csv_bytes(table) == table.to_csv(index=False, lineterminator="\n", quoting=quoting).encode()


def test_missing_text_stays_missing_and_text_stays_text(tmp_path):
    table = pd.DataFrame({"name": text_column(["nan", None, "=1", np.nan, "None", "007"]), "row": range(6)})
    assert table["name"].isna().tolist() == [False, True, False, True, False, False]
    (tmp_path / "table.csv").write_bytes(csv_bytes(table))
    pd.testing.assert_frame_equal(read_csv(tmp_path / "table.csv", ["name"]), table)
