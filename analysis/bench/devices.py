"""What visits buy, and what a year of weather costs to simulate."""

from functools import partial

import dsnsim
from analysis.bench.common import Report, timed
from analysis.tables import markdown
from dsnsim.scenario.document import bundled_scenarios
from dsnsim.study import tables

INTERVALS = ["7 d", "14 d", "30 d", "60 d", "90 d"]  # as in the command of docs/maintenance.md
RUNS = 30
_SHOWN = ("Time between visits", "Availability", "Blind in gaps", "Visits", "Batteries replaced")
_HOURS = 8760
_FIELD = {
    "field": {"width": 300, "height": 300},
    "sensors": {"count": 100, "range": 100, "directions": 3, "battery": "200 Wh"},
    "targets": {"count": 10},
    "stop": {"when": "all_dead"},
}
_NETWORKS = {"No network": {}, "Links of 100 m": {"network.range": 100}}


def visit_intervals() -> Report:
    study = dsnsim.compare("night-cameras", runs=RUNS, vary={"maintenance.every": INTERVALS})
    columns = [column for column in tables.columns(study) if column.header.startswith(_SHOWN)]
    rows = zip(*(column.joined() for column in columns), strict=True)
    return Report(markdown([column.header for column in columns], rows), {})


def year_of_weather() -> Report:
    file = bundled_scenarios()["night-cameras"].with_name("temperate-year.csv")
    harvest = {"kind": "weather", "file": str(file), "panel": "10 W"}
    sunny = {"harvest": harvest, "policy.round": "1 d", "stop.horizon": f"{_HOURS} h"}
    plain = {"policy.round": "1 min", "stop.horizon": f"{_HOURS} min"}  # short, so that the batteries last
    rows, targets = [], {}
    for name, network in _NETWORKS.items():
        dsnsim.simulate(dsnsim.load(_FIELD, network | sunny | {"stop.horizon": "2 d"}))  # load the kernels
        (year_s, year), (rounds_s, rounds) = (
            timed(partial(dsnsim.simulate, dsnsim.load(_FIELD, network | values)), 2) for values in (sunny, plain)
        )
        cells = [f"{year_s:.1f}", f"{year.solves:,}", f"{rounds_s:.1f}", f"{rounds.solves:,}"]
        rows.append([name, *cells, f"{year_s / rounds_s:.2f}"])
        targets[f"{name}: a year of hourly weather takes no longer than {_HOURS:,} rounds"] = year_s <= rounds_s
    header = ["100 sensors", "A year of weather, s", "Its solves", f"{_HOURS:,} rounds, s", "Their solves", "Ratio"]
    return Report(markdown(header, rows), targets)
