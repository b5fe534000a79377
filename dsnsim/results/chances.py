"""Chances of detection in a saved run: the audit's own arithmetic, and the figures of the summary."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Floats
from dsnsim.coverage.metrics import holds
from dsnsim.models import catalogue
from dsnsim.models.sensing import SensingModel, Views
from dsnsim.results.result import Result, as_answered, site_of
from dsnsim.scenario.keys.sensing import SensingKeys
from dsnsim.sim.records import CHANCE_COLUMNS


@dataclass(frozen=True)
class PlainElfes:
    """The manual's formula, a pair at a time."""

    keys: SensingKeys
    ignores_angle = True

    def gain(self, views: Views) -> Floats:
        certain_m, decay, exponent = self.keys.certain, self.keys.decay or 0.0, self.keys.exponent

        def chance(distance_m: float) -> float:
            if distance_m <= certain_m * (1 + 1e-9):
                return 1.0
            return math.exp(-decay * (distance_m - certain_m) ** exponent)

        return np.array(list(map(chance, views.distance_m.tolist())))


def second_model(result: Result) -> SensingModel:
    """For a second opinion: a formula of its own where there is one, and else the simulator's model."""
    if (keys := result.scenario.settings.sensing) is not None and keys.model == "elfes":
        return PlainElfes(keys)
    return catalogue.sensing_model(as_answered(result), site_of(result))


def shares_of_need(chance: Floats, asked: Floats) -> Floats:
    """The power to which a target's allowed chance of a miss must be raised to give a sensor's, and at most 1."""
    share = (chance >= asked).astype(float)
    partly = (chance < asked) & (asked < 1)
    share[partly] = np.log1p(-chance[partly]) / np.log1p(-asked[partly])
    return np.where(share < 1e-12, 0.0, share)


def chance_measures(trace: pd.DataFrame, required_share: float) -> dict[str, float | None]:
    """Over the time in which the requirement held."""
    if CHANCE_COLUMNS[0] not in trace:
        return {}
    least, mean, share = (trace[name].to_numpy()[:-1] for name in (*CHANCE_COLUMNS, "covered_share"))
    lengths_s = np.diff(trace["time_s"])
    if not (served := holds(share, required_share) & ~np.isnan(least)).any():
        return dict.fromkeys(CHANCE_COLUMNS)
    figures = least[served].min(), (mean * lengths_s)[served].sum() / lengths_s[served].sum()
    return dict(zip(CHANCE_COLUMNS, map(float, figures), strict=True))
