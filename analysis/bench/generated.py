"""The generated cases, in numbers that the tests have no time for."""

import os
from collections import Counter

from loky import get_reusable_executor

from analysis.bench.common import Report
from analysis.generated.checks import examine
from analysis.tables import markdown

_CASES = int(os.environ.get("DSNSIM_CASES", 10_000))


def without_fault() -> Report:
    outcomes = list(get_reusable_executor().map(examine, range(_CASES), chunksize=50))
    faulty = [outcome for outcome in outcomes if outcome.faults]
    for outcome in faulty[:20]:
        print(f"python -m analysis.generated.checks {outcome.seed}: {outcome.faults[0]}")
    endings = Counter(outcome.ending for outcome in outcomes)
    faults = Counter(outcome.ending for outcome in faulty)
    rows = [[f"`{ending}`", f"{cases:,}", faults[ending]] for ending, cases in endings.most_common()]
    return Report(markdown(["Ending", "Cases", "Faulty"], rows), {f"no fault in {_CASES:,} cases": not faulty})
