"""Tiny sites of unlike devices, and every cover of them by brute force."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from dsnsim.problem.setup import build_setup
from dsnsim.scenario.site.hours import Hours
from tests.helpers import field


def equipped(scenario, mains=(), **columns):
    """A setup with these sensors on mains, and these arrays in place of the site's own."""
    setup = build_setup(scenario)
    sensors = setup.site.sensors
    is_mains = np.isin(range(len(sensors)), mains)
    columns = {name: np.array(values, float) for name, values in columns.items()}
    columns |= {name: getattr(sensors, name) * ~is_mains for name in ("battery_j", "capacity_j", "self_discharge_w")}
    sensors = replace(sensors, is_mains=is_mains, **columns)
    coverage = replace(setup.coverage, levels=sensors.levels)
    return replace(setup, site=replace(setup.site, sensors=sensors), coverage=coverage)


def with_hours(setup, start_h, is_open, timetable):
    hours = Hours(3600.0 * np.array(start_h), np.array(is_open, bool), np.array(timetable))
    return replace(setup, site=replace(setup.site, hours=hours))


def mixed(seed, sleep=0.0, **values):
    """Six sensors with their own powers, up to three of them on mains."""
    rng = np.random.default_rng(seed)
    keys = {"sensors__range": 80, "sensors__charge_spread": 0.7, "sensors__directions": int(rng.choice([1, 2]))}
    keys |= {"sensors__fov": 360 / keys["sensors__directions"], "targets__demand": int(rng.choice([1, 1, 2]))}
    keys |= {"network": {"range": 48}} if rng.random() < 0.6 else {}
    active_w = 10 ** rng.uniform(-1, 1, 6)
    idle_w = active_w * rng.uniform(0.1, 0.9, 6)
    return equipped(
        field(6, 3, seed=seed, **keys | values),
        mains=range(rng.integers(4)),
        active_w=active_w,
        idle_w=idle_w,
        sleep_w=idle_w * sleep * rng.uniform(0.2, 1, 6),
    )


def is_cover(problem, options, relays):
    active = problem.option_sensor[list(options)]
    awake = np.isin(range(len(problem.alive)), [*active, *relays])
    return (problem.supply(options) >= problem.demand - 1e-9).all() and problem.links.reachable(awake)[active].all()


def battery_draws(problem):
    """What each cover takes from each battery, when sleep is free."""
    sensors, draws = range(len(problem.alive)), set()
    for choice in itertools.product(*([None, *problem.options_of(sensor)] for sensor in sensors)):
        options = [option for option in choice if option is not None]
        if (problem.supply(options) < problem.demand - 1e-9).any():
            continue
        others = [sensor for sensor in sensors if choice[sensor] is None]
        sizes = range(len(others) + 1 if problem.links.needs_relays else 1)
        for relays in itertools.chain(*(itertools.combinations(others, size) for size in sizes)):
            if is_cover(problem, options, relays):
                draw = np.where(np.isin(sensors, others), problem.idle_w * np.isin(sensors, relays), problem.active_w)
                draws.add(tuple(draw * ~problem.is_mains))
    return np.array(sorted(draws)).reshape(-1, len(sensors))


def longest_schedule_s(problem):
    draws = battery_draws(problem)
    if not draws.any(axis=1).all():
        return np.inf
    return -linprog(-np.ones(len(draws)), A_ub=draws.T, b_ub=problem.charge_j).fun if len(draws) else 0.0
