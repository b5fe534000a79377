import pandas as pd
import pytest

import dsnsim
from dsnsim.questions import choosing


@pytest.fixture
def design(tmp_path):
    def ask(scenario, candidates, **options):
        if isinstance(candidates, list):
            rows = [row if isinstance(row, dict) else dict(zip("xy", row, strict=True)) for row in candidates]
            pd.DataFrame(rows).to_csv(candidates := tmp_path / "candidates.csv", index=False)
        return dsnsim.design(scenario, candidates, **{"jobs": 1} | options)

    return ask


@pytest.fixture(params=["every choice", "the MILP"])
def either_way(request, monkeypatch):
    if request.param == "the MILP":
        monkeypatch.setattr(choosing, "every_choice", lambda *arguments, **options: None)
    return request.param
