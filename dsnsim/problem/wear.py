"""The chances of failing for good. They are known to every policy; the draws are not."""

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


def wear_of(settings: Settings, site: Site) -> Wear:
    hazards = tuple(
        Hazard(*((keys.shape, keys.scale) if keys.kind == "weibull" else (1.0, keys.mean)), keys.active_factor)
        for keys in settings.live_failures
        if isinstance(keys, Exponential | Weibull) and keys.repair is None
    )
    return Wear(hazards, tuple(data for data in site.failure_data if isinstance(data, SurvivalCurve)))
