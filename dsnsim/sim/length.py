"""Refuse, before it starts, a run that would never finish."""

import numpy as np

from dsnsim.core.errors import InputError
from dsnsim.scenario import schema
from dsnsim.scenario.series import Outages
from dsnsim.sim.model import Model


def refuse_endless_run(model: Model) -> None:
    """Judge from a rough length of the run whether its rounds, or other recurring events, are too many."""
    settings, length_s = model.settings, _rough_length(model)
    periods = {"policy.round": settings.policy.round}
    if model.site.harvest is not None:
        periods["harvest.period"] = model.site.harvest.period_s / len(model.site.harvest.start_s)
    for number, source in enumerate(settings.failures):
        if isinstance(source, schema.Adversary) and source.count is None:
            periods[f"failures.{number}.interval"] = source.interval
        elif isinstance(source, schema.Regional) and source.mean and source.repair:
            periods[f"failures.{number}.mean"] = source.mean
        elif isinstance(source, schema.Exponential | schema.Weibull) and source.repair:
            periods[f"failures.{number}.repair"] = source.repair + _typical_life(source)
    if np.isinf(length_s):  # nothing drains: the run stops by itself, unless faults keep coming and going
        if any(_recurs(source) for source in settings.failures):
            raise InputError(
                f"{model.scenario.name}: no battery drains and failures are repaired, "
                "so the run would never end. Add stop.horizon."
            )
        return
    for key, period in periods.items():
        cause = f"{model.scenario.name}: {key} brings an event every {period:g} s, about {{}} in the run"
        settings.limits.enforce("rounds", length_s / period, cause, "Lengthen it, set a shorter stop.horizon")


def _recurs(source: schema.Failure) -> bool:
    """Whether it strikes without end and is always repaired."""
    is_finite = getattr(source, "count", None) is not None or getattr(source, "time", None) is not None
    return getattr(source, "repair", None) is not None and not is_finite


def _typical_life(source: schema.Exponential | schema.Weibull) -> float:
    return source.mean if isinstance(source, schema.Exponential) else source.scale


def _rough_length(model: Model) -> float:
    """One sensor's working life, times the shifts that the weakest target's sensors can take."""
    settings, horizon = model.settings, model.settings.stop.horizon or np.inf
    if model.recharges:
        return horizon
    draw = settings.power.active + model.self_discharge_w
    if settings.radio is not None:
        draw = draw + settings.radio.bit_rate * settings.radio.electronics
    demand = model.coverage.demand
    potential = model.coverage.potential(np.ones(len(draw), np.bool_))
    shifts = (potential[demand > 0] / demand[demand > 0]).min(initial=len(draw))
    life = np.divide(model.initial_charge_j, draw, out=np.full(len(draw), np.inf), where=draw > 0)
    if settings.stop.when != "first_death":
        life *= max(shifts, 1)
    for source, data in zip(settings.failures, model.site.failure_data, strict=True):
        if isinstance(data, Outages):
            np.minimum.at(life, data.sensor, np.where(np.isinf(data.end_s), data.start_s, np.inf))
        elif isinstance(source, schema.Exponential | schema.Weibull) and not source.repair:
            life = np.minimum(life, _typical_life(source))
    return min(float(np.sort(life)[len(life) // 2]), horizon)
