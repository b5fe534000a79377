"""Whether `design` places sensors better than a planner's rules of thumb, and what it costs."""

import itertools
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import dsnsim
from analysis.bench.common import Report
from analysis.tables import markdown

FIELDS, FIRST_SEED, ADDED, CELL_M = 10, 2001, 5, 25
RANDOM_CHOICES, FINALISTS = 100, 4
FIRST_LOOK, SECOND_LOOK, JUDGING = range(1, 2), range(2, 10), range(1000, 1020)  # seeds, none of which `design` uses
MOST_RUNS = 500


def _deployment(seed: int) -> list[float]:
    """The mean lives with nothing added and by each way of choosing, and then the design's time in runs."""
    scenario = dsnsim.load("campus", {"seed": seed})
    plain = dsnsim.simulate(scenario)
    cells = (np.array(list(itertools.product(range(500 // CELL_M), repeat=2))) + 0.5) * CELL_M

    def mean_life_s(added: np.ndarray, seeds: range) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            sensors, targets = Path(scratch, "sensors.csv"), Path(scratch, "targets.csv")
            places = np.concatenate([plain.sensors[["x", "y"]], added])
            pd.DataFrame(places, columns=["x", "y"]).to_csv(sensors, index=False)
            plain.targets.to_csv(targets, index=False)
            site = scenario.with_values({"sensors.file": sensors, "targets.file": targets})
        return float(np.mean([dsnsim.simulate(site, seed=each).lifetime_s for each in seeds]))

    started = time.process_time()
    found = dsnsim.design(scenario, CELL_M, add=ADDED, jobs=1)
    designed = time.process_time()
    for _ in JUDGING:
        dsnsim.simulate(scenario)
    in_runs = (designed - started) / (time.process_time() - designed) * len(JUDGING)

    weakest = plain.targets.set_index("id").loc[plain.bottleneck_targets[0], ["x", "y"]].to_numpy(float)
    beside = cells[np.argsort(np.hypot(*(cells - weakest).T))[:ADDED]]
    rng = np.random.default_rng(seed)
    random = [rng.choice(cells, ADDED, replace=False) for _ in range(RANDOM_CHOICES)]
    finalists = sorted(random, key=lambda added: -mean_life_s(added, FIRST_LOOK))[:FINALISTS]
    luckiest = max(finalists, key=lambda added: mean_life_s(added, SECOND_LOOK))
    choices = cells[:0], found.added[["x", "y"]].to_numpy(), beside, luckiest
    return [*(mean_life_s(added, JUDGING) for added in choices), found.ceiling_s, in_runs]


def _load_kernels() -> None:
    dsnsim.design(dsnsim.load("campus", {"stop.horizon": 600}), 250, add=1, runs=2, jobs=1)


def against_rules_of_thumb() -> Report:
    seeds = (seed for seed in itertools.count(FIRST_SEED) if dsnsim.simulate("campus", seed=seed).lifetime_s)
    with ProcessPoolExecutor(2, initializer=_load_kernels) as pool:
        *lives_s, ceiling_s, in_runs = np.array(list(pool.map(_deployment, itertools.islice(seeds, FIELDS)))).T
    _, own_s, beside_s, random_s = lives_s
    names = "Nothing", "By `design`", "Beside the weakest target", f"The best of {RANDOM_CHOICES} random choices"
    rows = [
        [name, f"{each_s.mean() / 3600:.1f}", "" if each_s is own_s else f"{(own_s > each_s).sum()} of {FIELDS}"]
        for name, each_s in zip(names, lives_s, strict=True)
    ]
    rows.append(["The ceiling, for any choice and policy", f"{ceiling_s.mean() / 3600:.1f}", ""])
    cost = (
        f"\nOne design took as long as {in_runs.mean():.0f} runs of its deployment, and at most {in_runs.max():.0f}.\n"
    )
    targets = {
        "design outlives five beside the weakest target": own_s.mean() > beside_s.mean(),
        "and the best of 100 random choices": own_s.mean() > random_s.mean(),
        f"each design takes no longer than {MOST_RUNS} greedy runs": in_runs.max() <= MOST_RUNS,
    }
    return Report(markdown(["Five sensors added", "Mean life, h", "`design` is ahead on"], rows) + cost, targets)
