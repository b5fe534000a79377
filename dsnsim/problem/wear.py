"""The chances of failing for good. They are known to every policy; the draws are not."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Floats
from dsnsim.scenario.keys.failures import Exponential, Weibull
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site.arrays import Site
from dsnsim.scenario.site.series import SurvivalCurve


class Hazard(NamedTuple):
    """A Weibull hazard; an exponential one has a shape of 1."""

    shape: float
    scale_s: float
    active_factor: float


class Wear(NamedTuple):
    """The sources that strike each sensor by itself, and are not repaired."""

    hazards: tuple[Hazard, ...]
    curves: tuple[SurvivalCurve, ...]
    ages_s: tuple[float, ...] = (0.0,)  # the different ages of the working units at the start, rising

    @property
    def is_mortal(self) -> bool:
        return bool(self.hazards or self.curves)

    def survival(self, age_s: Floats | float, until_age_s: Floats, factors: list[float]) -> Floats:
        """The chance of going from one age to another, with each hazard multiplied by its factor."""
        chance = np.ones(len(until_age_s))
        for (shape, scale_s, _), factor in zip(self.hazards, factors, strict=True):
            if factor > 0:
                with np.errstate(over="ignore", under="ignore", invalid="ignore"):
                    worn = portable.power(until_age_s / scale_s, shape) - portable.power(age_s / scale_s, shape)
                    chance *= portable.exp(-factor * np.nan_to_num(worn, nan=np.inf, posinf=np.inf))
        for curve in self.curves:
            now, then = (np.interp(at_s, curve.time_s, curve.alive, left=1.0) for at_s in (age_s, until_age_s))
            chance *= np.divide(then, now, out=np.zeros(len(chance)), where=now > 0)
        return chance

    def best_survival(self, time_s: Floats) -> Floats:
        """No unit that works at the start has a better chance of lasting until then, whatever its states."""
        chance = np.ones(len(time_s))
        for hazard in self.hazards:  # its rate only rises with age, or only falls
            age_s = self.ages_s[0 if hazard.shape >= 1 else -1] * (hazard.shape != 1)
            chance *= Wear((hazard,), ()).survival(age_s, age_s + time_s, [min(hazard.active_factor, 1)])
        for curve in self.curves:
            chances = (Wear((), (curve,)).survival(age_s, age_s + time_s, []) for age_s in self.ages_s)
            chance *= reduce(np.maximum, chances)
        return chance


def wear_of(settings: Settings, site: Site) -> Wear:
    hazards = tuple(
        Hazard(*((keys.shape, keys.scale) if keys.kind == "weibull" else (1.0, keys.mean)), keys.active_factor)
        for keys in settings.live_failures
        if isinstance(keys, Exponential | Weibull) and keys.repair is None
    )
    curves = tuple(data for data in site.failure_data if isinstance(data, SurvivalCurve))
    return Wear(hazards, curves, tuple(np.unique(site.sensors.age_s[~site.sensors.is_dead]).tolist()) or (0.0,))
