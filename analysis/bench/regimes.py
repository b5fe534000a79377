"""The planner's share of the best possible, outside the ideal case."""

import itertools
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import dsnsim
from analysis.bench.ceilings import RADIO, RELAYS, SOLAR
from analysis.bench.common import Report, timed
from analysis.tables import markdown
from dsnsim.bounds.ceiling import ceiling_of
from dsnsim.problem.setup import build_setup

SOLVERS = "planner", "local-search"
FIRST_SEED = 1001
SLOWEST = 10
CAMERAS = {"policy.round": "30 min", "targets.margin": 0.1, "failures": None}
SWITCHING = CAMERAS | {"policy.wake_delay": 30, "switching": {"wake_energy": 600, "turn_energy": 3}}


class Regime(NamedTuple):
    source: str | dict
    values: dict
    target: float | None  # under failures no policy comes near the ceiling, so optimum.py has the target
    fields: int = 10


REGIMES = {
    "failures": Regime("campus", CAMERAS | {"failures": [{"kind": "exponential", "mean": "2 d"}]}, None, 200),
    "radio": Regime(RADIO, {}, 0.95),
    "solar": Regime(SOLAR, {}, 0.98),
    "relays": Regime(RELAYS, {}, 0.9),
    "area": Regime("area", {"targets": {"grid": 2}, "network.range": 12}, 0.95),
    "sleep": Regime("campus", CAMERAS | {"power": {"active": 5, "idle": 1.5, "sleep": 0.6}}, 0.93),
    "switching": Regime("campus", SWITCHING, 0.95),
    "switching, `overlap`": Regime("campus", SWITCHING | {"policy.handover": "overlap"}, 0.95),
}


def _deployments(regime: Regime) -> Iterator[dsnsim.Scenario]:
    """Those in which the quick ceiling leaves room for a cover."""
    for seed in itertools.count(FIRST_SEED):
        scenario = dsnsim.load(regime.source, regime.values | {"seed": seed})
        if ceiling_of(build_setup(scenario)).seconds:
            yield scenario


def _measured(scenario: dsnsim.Scenario) -> list[float]:
    """The bound; then each solver's covered time, time taken and gaps."""
    runs = [timed(lambda solver=solver: dsnsim.simulate(scenario, solver)) for solver in SOLVERS]
    bound_s = runs[0][1].expected_ceiling_s if scenario.settings.failures else dsnsim.bound(scenario).ceiling_s
    return [bound_s, *(figure for taken_s, run in runs for figure in (run.covered_s, taken_s, run.gaps))]


def _load_kernels() -> None:
    for solver in SOLVERS:
        dsnsim.simulate(dsnsim.load(RADIO, {"stop.horizon": 1}), solver)


def planner_shares() -> Report:
    rows, targets = [], {}
    with ProcessPoolExecutor(2, initializer=_load_kernels) as pool:
        for name, regime in REGIMES.items():
            fields = np.array(list(pool.map(_measured, itertools.islice(_deployments(regime), regime.fields))))
            bound_s, own_s, own_taken_s, gaps, rival_s, rival_taken_s, _ = fields[fields[:, 0] > 0].T
            own, rival, slower = own_s / bound_s, rival_s / bound_s, own_taken_s.sum() / rival_taken_s.sum()
            error = own.std(ddof=1) / len(own) ** 0.5
            shares = f"{own.mean():.1%} ± {error:.1%}", f"{own.min():.1%}" * bool(regime.target), f"{rival.mean():.1%}"
            rows.append([name, len(own), *shares, f"{slower:.1f}×", f"{gaps.mean():.0f}"])
            if regime.target:
                targets[f"{name}: planner averages {regime.target:.0%}"] = own.mean() >= regime.target
            targets[f"{name}: it is not behind local-search, nor {SLOWEST} times as slow"] = (
                own.mean() >= rival.mean() and slower <= SLOWEST
            )
            if "overlap" in name:
                targets[f"{name}: it leaves no gap"] = not gaps.any()
    header = ["Regime", "Fields", "planner", "Its least", "local-search", "planner's time", "planner's gaps"]
    return Report(markdown(header, rows), targets)
