"""The columns of a study's runs and traces as people read them: their titles, their units, and which way is better."""

from dsnsim.core.wording import data_unit, energy_unit, power_unit, time_unit
from dsnsim.scenario.keys.metrics import MEASURES
from dsnsim.study.measures import IN_SERVICE, INDICES, SHARES, UPKEEP

_TITLES = {measure.column: measure.title for measure in MEASURES.values()} | {
    "mean_active": "Mean active sensors",
    "living": "Living sensors",
    "energy_left_j": "Energy left",
    "living_energy_j": "Energy in living sensors",
    "stranded_energy_j": "Energy in failed sensors",
    "power_w": "Total power",
    "mean_draw_w": "Mean total power",
    "mean_power_w": "Mean power of whole runs",
    "pc_w": "Power consumption, PC",
    "mean_pc_w": "Mean PC",
    "covered_share": "Targets with demand met",
    "satisfied": "Runs satisfied",
    "ceiling_share": "Share of the ceiling",
    "gap_s": "Time uncovered",
    "solver_s": "Solver time",
    "total_s": "Time to simulate",
    **{index: index.upper() for index in ("qbi", "bi", "di", "cq")},
}
_UNITS = {
    **dict.fromkeys(("active", "mean_active", "living", "rounds", "solves", "gaps", "misses", "relays"), "count"),
    **dict.fromkeys(UPKEEP, "count"),
    **dict.fromkeys(INDICES, "index"),
    "cq": "sum of 1 − d/r",
}
UNIT_CHOOSERS = {"s": time_unit, "J": energy_unit, "W": power_unit}

COSTS = (*IN_SERVICE, *UPKEEP, "active", "relays", "cost", "pc_w", "power_w", "mean_power_w", "solver_s", "total_s")
_HARMS = ("gaps", "gap_s", "longest_gap_s", "mean_recovery_s", "misses", "cut_off_s", "lost_target_count")
_GAINS = (*(each.column for each in MEASURES.values()), *SHARES, *INDICES, "cq", "rounds", "cover_sets")


def title_of(column: str) -> str:
    stem = column.removesuffix("_s").removesuffix("_j").removesuffix("_w")
    return _TITLES.get(column, stem.replace("_", " ").capitalize())


def unit_for(column: str, largest: float) -> tuple[str, float]:
    """The unit that suits a column of the runs or the traces, and what to divide by."""
    if column in SHARES:
        return "%", 0.01
    if column.endswith("_bits"):
        return data_unit(largest)
    for unit, chooser in UNIT_CHOOSERS.items():
        if column.endswith(f"_{unit.lower()}"):
            return chooser(largest)
    return _UNITS.get(column, ""), 1.0


def direction_of(column: str) -> int:
    """1 where more is better, -1 where less is, and 0 where neither: a longer life spends more energy, for one."""
    return -1 if column in (*COSTS, *_HARMS) else int(column in _GAINS)
