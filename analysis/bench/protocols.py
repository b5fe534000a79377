"""What a LEACH run costs, with its events, ledger and tables."""

import numpy as np

import dsnsim
from analysis.bench.common import Report, timed
from analysis.clustering import SEP_SCRIPT, plain_leach
from analysis.tables import markdown

SEEDS = range(1, 11)


def against_plain_loop() -> Report:
    scenario, figures = dsnsim.load(SEP_SCRIPT), []
    for seed in SEEDS:
        own_s, result = timed(lambda seed=seed: dsnsim.simulate(scenario, seed=seed), repeats=3)
        xy = result.sensors[["x", "y"]].to_numpy()
        plain_s, died_in = timed(
            lambda xy=xy, seed=seed: plain_leach(xy, np.array([50, 50]), np.random.default_rng(seed)), 3
        )
        figures.append((result.rounds, own_s, died_in.max(), plain_s))
    rounds, own_s, plain_rounds, plain_s = np.mean(figures, axis=0)
    rows = [
        ["`simulate`", f"{rounds:.0f}", f"{own_s:.2f}", f"{own_s / plain_s:.1f}×"],
        ["A plain NumPy loop", f"{plain_rounds:.0f}", f"{plain_s:.2f}", ""],
    ]
    return Report(
        markdown(["LEACH to the last death: mean of 10", "Rounds", "Seconds", "Against the loop"], rows),
        {"a run takes at most five times the plain loop": own_s <= 5 * plain_s},
    )
