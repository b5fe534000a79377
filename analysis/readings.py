"""Gil and Han's GA against their greedy, under each reading that their text allows."""

from pathlib import Path

import pandas as pd

import dsnsim
from analysis.tables import markdown
from dsnsim.study.statistics import paired_difference

SCENARIO = Path(__file__).parent / "studies" / "gil-sensors.toml"
FIELDS = ((10, 250), (30, 250), (50, 300))  # sensors and range; on the last the GA is furthest behind
GREEDIES = ("greedy", "greedy-all")


def _readings(sensors: int, generations: int) -> dict[str, dict[str, object]]:
    ga = {"solver": "mscd-ga", "generations": generations}
    return {
        "greedy": {},
        "greedy-all": {"solver": "greedy", "counts": "all"},
        "ga": ga,
        "ga-mean": ga | {"kappa": 0.3 / sensors},  # the mean battery left, in place of the sum
        "ga-minimal": ga | {"thinning": "minimal"},
        "ga-reject": ga | {"thinning": "reject"},
    }


def _gain(own: pd.Series, baseline: pd.Series) -> str:
    difference = paired_difference(own.to_numpy(), baseline.to_numpy())
    return f"{difference.mean:+.2f} ({difference.low:+.2f} to {difference.high:+.2f})"


def gil_readings(out: Path, quick: bool) -> str:
    rows = []
    for sensors, range_m in FIELDS[:1] if quick else FIELDS:
        readings = _readings(sensors, 30 if quick else 300)
        values = {"sensors.count": sensors, "sensors.range": range_m, "solvers": readings, "study.vary": None}
        folder = out / "gil-readings" / str(sensors)
        runs = dsnsim.compare(dsnsim.load(SCENARIO, values), list(readings), runs=2 if quick else None, out=folder).runs
        if runs["error"].notna().any():
            raise RuntimeError(f"gil-readings: {runs['error'].dropna().iloc[0]}")
        lives = runs.pivot(index="replication", columns="solver", values="lifetime_s")
        for name in readings:
            gains = ["" if name in GREEDIES else _gain(lives[name], lives[greedy]) for greedy in GREEDIES]
            rows.append([f"{sensors}, {range_m}", name, f"{lives[name].mean():.2f} ± {lives[name].std():.2f}", *gains])
    return markdown(["Sensors, range", "Reading", "Lifetime", *(f"Gain over {name}" for name in GREEDIES)], rows)
