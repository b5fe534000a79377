"""The planner's distance from the best possible policy under failures."""

import itertools
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import dsnsim
from analysis.bench.common import Report
from analysis.best_policy import BestPolicy, SmallNetwork, minimal_covers
from analysis.tables import markdown
from dsnsim.problem.setup import build_setup

SOLVERS = "planner", "local-search", "greedy"
FIRST_SEED, NETWORKS, RUNS = 1001, 6, 60
LEVELS = 12  # of a battery: halves, thirds and quarters of it are then whole steps
BATTERY_S = 3600.0
AIM = 0.99


def small_networks() -> Iterator[tuple[dsnsim.Scenario, SmallNetwork]]:
    """Those that leave a policy something to choose: five minimal covers or more, most of several sensors."""
    kinds = itertools.cycle(itertools.product((3, 6, 12), (3, 1)))
    life_h, directions = next(kinds)
    for seed in itertools.count(FIRST_SEED):
        scenario = dsnsim.load(
            {
                "deployment_seed": seed,
                "field": {"width": 100, "height": 100},
                "sensors": {"count": 7, "range": 70, "directions": directions, "battery": BATTERY_S},
                "targets": {"count": 4},
                "power": {"active": 1, "idle": 0, "sleep": 0},
                "policy": {"round": BATTERY_S / LEVELS},
                "failures": [{"kind": "exponential", "mean": life_h * 3600}],
            }
        )
        problem = build_setup(scenario).fresh_problem()
        seen = [set(np.flatnonzero(row)) for row in problem.utility.toarray()]
        covers = minimal_covers([[seen[option] for option in problem.options_of(each)] for each in range(7)], 4)
        if len(covers) >= 5 and np.median(covers.sum(axis=1)) > 1:
            yield scenario, SmallNetwork(covers, BATTERY_S, life_h * 3600)
            life_h, directions = next(kinds)


def _measured(case: tuple[dsnsim.Scenario, SmallNetwork]) -> tuple[float, float, np.ndarray]:
    """The best mean lifetime; and as shares of it, the expected ceiling and each solver's lives without their luck."""
    scenario, best = case[0], BestPolicy(case[1], LEVELS)
    runs = [[dsnsim.simulate(scenario, solver, seed=seed) for seed in range(RUNS)] for solver in SOLVERS]
    lives_s = np.array([[run.lifetime_s - best.luck_s(run) for run in own] for own in runs])
    return best.mean_s, runs[0][0].expected_ceiling_s / best.mean_s, lives_s / best.mean_s


def against_the_best_policy() -> Report:
    cases, rows = list(itertools.islice(small_networks(), NETWORKS)), []
    with ProcessPoolExecutor(2) as pool:
        found = list(pool.map(_measured, cases))
    for (scenario, network), (best_s, ceiling, shares) in zip(cases, found, strict=True):
        cells = [f"{own.mean():.1%} ± {own.std(ddof=1) / RUNS**0.5:.1%}" for own in shares]
        kind = "discs" if scenario.settings.sensors.directions == 1 else "3 sectors"
        rows.append([kind, f"{network.mean_life_s / 3600:g}", f"{best_s / 3600:.2f}", *cells, f"{ceiling:.1%}"])
    means = np.mean([shares.mean(axis=1) for _, _, shares in found], axis=0)
    rows.append(["Mean", "", "", *(f"{mean:.1%}" for mean in means), f"{np.mean([each[1] for each in found]):.1%}"])
    header = ["Sensors", "Mean life, h", "Best policy, h", *SOLVERS, "Expected ceiling"]
    return Report(markdown(header, rows), {f"planner averages {AIM:.0%} of the best policy": means[0] >= AIM})
