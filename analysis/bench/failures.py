"""What `critical` costs beside one `bound`, and how much of its answer is proved."""

from functools import partial

import dsnsim
from analysis.bench.common import Report, timed
from analysis.tables import markdown

_WIDE = {"field.width": 1300, "field.height": 1300, "network.base_station": [650, 650]}  # as dense as campus
FIELDS = {
    "`campus`": {},
    "1,000 cameras, 60 targets, as dense": _WIDE | {"sensors.count": 1000, "targets.count": 60},
}


def against_bound() -> Report:
    dsnsim.critical("campus"), dsnsim.bound("campus")  # to compile
    rows, targets = [], {}
    for (name, values), repeats in zip(FIELDS.items(), (5, 1), strict=True):
        scenario = dsnsim.load("campus", values)
        bound_s, _ = timed(partial(dsnsim.bound, scenario), repeats)
        critical_s, answer = timed(partial(dsnsim.critical, scenario), repeats)
        proved = f"{answer.sensors['exact'].sum():,} of {len(answer.sensors):,}"
        rows.append([name, f"{bound_s:.2f}", f"{critical_s:.2f}", f"{critical_s / bound_s:.1f}", proved])
        targets[f"{name}: under ten times one `bound`"] = critical_s < 10 * bound_s
        targets[f"{name}: all is proved"] = answer.exact
    return Report(markdown(["Field", "`bound`, s", "`critical`, s", "Ratio", "Losses proved"], rows), targets)
