"""One run's quantities over time: packed small for the journal, and read at any time afterwards."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.units import DAY_S
from dsnsim.results.digest import Digest
from dsnsim.results.measures import delivered_bits
from dsnsim.sim.records import REFILLS
from dsnsim.study.step_means import means_between

CURVES = (
    "pc_w",
    "covered_share",
    "living",
    "energy_left_j",
    "delivered_bits",
    "power_w",
    "stranded_energy_j",
    "living_energy_j",
    "active",
)
_RATES = ("pc_w", "covered_share", "power_w", "active")
STEPPED = (*_RATES, "living", "stranded_energy_j")  # the rest run straight between points
_PACKED = tuple(name for name in CURVES if name != "living_energy_j")  # that follows from the others
_POINTS = 100
_WHOLE_DAYS_FROM_S = 20 * DAY_S  # a shorter run has points enough to show its days and nights


def instants(life_s: float, end_s: float, points: int) -> Floats:
    """Evenly spread. A life that is dwarfed by what follows it gets as many again."""
    spans = (life_s, end_s) if life_s < end_s / 2 else (end_s,)
    return np.unique([np.linspace(0, span_s, points) for span_s in spans])


def _kept_times(run: Digest, has_days: bool) -> Floats:
    end_s = run.summary["end_s"]
    if has_days and end_s >= _WHOLE_DAYS_FROM_S:  # parts of days would ripple
        return np.append(np.arange(0, end_s, DAY_S * math.ceil(end_s / (_POINTS - 1) / DAY_S)), end_s)
    return instants(run.summary["lifetime_s"], end_s, _POINTS)


def _energy_left(run: Digest) -> tuple[Floats, Floats]:
    """Times and joules to be joined by lines. The trace has only the top of a visit's jump, so its foot is added."""
    times, left_j, events = run.trace["time_s"].to_numpy(), run.trace["energy_left_j"].to_numpy(), run.events
    swaps = events.are(*REFILLS)
    swapped_j = np.nan_to_num(events.energy_j[swaps]) * run.setup.on_battery[events.sensor[swaps]]
    added_j = -np.bincount(np.searchsorted(times, events.time_s[swaps]), swapped_j)
    rows = np.flatnonzero(added_j)
    before_s = np.maximum(times[rows] * (1 - 1e-6), times[np.maximum(rows - 1, 0)])
    return np.insert(times, rows, before_s), np.insert(left_j, rows, left_j[rows] - added_j[rows])


def packed_curves(run: Digest) -> bytes:
    """float32 rows of a time and the curves."""
    trace, site, (knots_s, left_j) = run.trace, run.setup.site, _energy_left(run)
    times, has_days = trace["time_s"].to_numpy(), site.hours is not None or site.harvest is not None
    kept = _kept_times(run, has_days) if len(times) > _POINTS else knots_s
    living = (trace["active"] + trace["idle"] + trace["sleep"]).to_numpy()
    stepped = {name: trace[name].to_numpy() for name in _RATES} | {
        "living": living,
        "stranded_energy_j": run.stranded_j,
    }
    columns = {name: values[np.searchsorted(times, kept, side="right") - 1] for name, values in stepped.items()}
    if len(times) > _POINTS:  # samples would beat against the rounds and the days
        columns |= {name: means_between(times, stepped[name], kept) for name in (*_RATES, *["living"] * has_days)}
    delivered = delivered_bits(trace, run.setup.settings)
    columns["delivered_bits"] = np.full(len(kept), np.nan) if delivered is None else np.interp(kept, times, delivered)
    columns["energy_left_j"] = np.interp(kept, knots_s, left_j)
    return np.column_stack([kept, *(columns[name] for name in _PACKED)]).astype(np.float32).tobytes()


class Curve(NamedTuple):
    """A run's curves as the journal has them, and how the run ended."""

    packed: bytes
    end_reason: str
    packed_curves: int | None = None  # so many of the first, if not all
    lifetime_s: float = math.inf

    @property
    def rows(self) -> np.ndarray:
        width = self.packed_curves or len(_PACKED)
        return np.frombuffer(self.packed, np.float32).reshape(-1, 1 + width)

    @property
    def end_s(self) -> float:
        return float(self.rows[-1, 0])

    @property
    def is_lost(self) -> bool:
        return self.end_reason in ("coverage_lost", "all_dead")

    def is_going(self, times: Floats) -> Bools:
        if self.end_reason == "steady_state":
            return np.ones(len(times), np.bool_)
        return times < self.end_s if self.is_lost else times <= self.end_s

    def is_settled(self, name: str) -> bool:
        """Whether what it ended with is sure to stay."""
        return self.end_reason in ("steady_state", "all_dead") or (self.is_lost and name == "covered_share")

    def at(self, times: Floats) -> dict[str, Floats]:
        """After its end a run counts as it ended. Were it left out, a mean would move with nothing having changed."""
        own_s, *columns = self.rows.T.astype(float)
        rows, has_ended = np.searchsorted(own_s, times, side="right") - 1, ~self.is_going(times)
        last_row = len(own_s) - (1 if self.end_reason == "steady_state" else 2)  # the last row has no length
        values = {name: np.full(len(times), np.nan) for name in _PACKED[len(columns) :]}
        for name, column in zip(_PACKED, columns, strict=False):
            if name in _RATES:
                going = column[np.minimum(rows, max(last_row, 0))]
                values[name] = np.where(has_ended, self._last_rate(name, column), going)
            elif name in STEPPED:
                values[name] = column[rows]
            else:
                values[name] = np.interp(times, own_s, column)
        if self.end_reason == "steady_state":  # its data may still flow
            values["delivered_bits"][times > self.end_s] = np.nan
        return values | {"living_energy_j": np.maximum(values["energy_left_j"] - values["stranded_energy_j"], 0.0)}

    def _last_rate(self, name: str, column: Floats) -> float:
        if (self.end_reason == "all_dead" and self.end_s > 0) or (self.is_lost and name == "covered_share"):
            return 0.0
        lasting = column[:-1][~np.isnan(column[:-1])]
        return float(lasting[-1]) if len(lasting) else math.nan  # a run of no length has no power
