import numpy as np
import pandas as pd

from dsnsim.core.spreadsheet import csv_bytes, read_csv
from dsnsim.core.text import text_column


def test_floats_come_back_to_the_last_bit(tmp_path):
    rng = np.random.default_rng(0)
    numbers = rng.random(5000) * 10.0 ** rng.integers(-300, 300, 5000)
    (tmp_path / "table.csv").write_bytes(csv_bytes(pd.DataFrame({"number": numbers})))
    assert np.array_equal(read_csv(tmp_path / "table.csv", [])["number"], numbers)


def test_missing_text_stays_missing_and_text_stays_text(tmp_path):
    table = pd.DataFrame({"name": text_column(["nan", None, "=1", np.nan, "None", "007"]), "row": range(6)})
    assert table["name"].isna().tolist() == [False, True, False, True, False, False]
    (tmp_path / "table.csv").write_bytes(csv_bytes(table))
    pd.testing.assert_frame_equal(read_csv(tmp_path / "table.csv", ["name"]), table)
