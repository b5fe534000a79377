"""What redundancy, standbys and quick detection each buy under failures."""

import pandas as pd

import dsnsim
from analysis.bench.common import Report
from analysis.reproduce import spread
from analysis.tables import markdown
from dsnsim.results.replay import Replay

SLOW_NETWORK = {
    "failures.0.mean": "2 d",
    "policy.detection_delay": 120,
    "policy.wake_delay": 60,
    "policy.round": "1 d",
    "policy.on_failure": "repair",
    "targets.margin": 0.15,
}
VARIANTS = {
    "As described": {},
    "Detection in 10 s": {"policy.detection_delay": 10},
    "Detection in 10 min": {"policy.detection_delay": 600},
    "3 standbys": {"policy.standby": 3},
    "8 standbys": {"policy.standby": 8},
    "k = 2": {"targets.demand": 2},
}
_RUNS = 30


def _blind_s(result: dsnsim.Result) -> float:
    """The time, within the lifetime, for which some target was seen by nobody."""
    replay, total, blind_since = Replay(result), 0.0, None
    for now, _ in replay.instants(result.trace["time_s"].to_numpy()):
        total += 0.0 if blind_since is None else min(now, result.lifetime_s) - min(blind_since, result.lifetime_s)
        blind_since = now if (replay.supply(replay.routed())[0] == 0).any() else None
    return total


def what_each_buys() -> Report:
    rows = []
    for name, values in VARIANTS.items():
        results = [
            dsnsim.simulate(dsnsim.load("campus", SLOW_NETWORK | values), "local-search", seed=seed)
            for seed in range(_RUNS)
        ]
        lives = pd.Series([result.lifetime_s for result in results])
        blind = pd.Series([1440 * _blind_s(result) / result.lifetime_s for result in results if result.lifetime_s])
        recovery = pd.Series([result.mean_recovery_s for result in results], dtype=float)
        rows.append([name, spread(lives / 3600, 1), spread(blind, 1), spread(recovery, 0)])
    return Report(markdown(["Change", "Lifetime, h", "Blind, min a day", "Time to recover, s"], rows), {})
