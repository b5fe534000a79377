"""The best possible policy under failures, on a network small enough for dynamic programming over the charges.

It shares no code with the planner. The sensors are alike, draw nothing asleep and fail at one constant rate. A battery
is counted in `levels` equal steps of sensing, and a failure falls at the nearest step.
"""

import itertools
from typing import NamedTuple

import numba
import numpy as np
from scipy.interpolate import RegularGridInterpolator

import dsnsim


class SmallNetwork(NamedTuple):
    covers: np.ndarray  # a row of sensors for each minimal cover
    battery_s: float  # of sensing
    mean_life_s: float


def minimal_covers(sights: list[list[set[int]]], targets: int) -> np.ndarray:
    """`sights` has, for each sensor, the targets that each of its directions sees."""
    covers: list[set[int]] = []
    for size in range(1, len(sights) + 1):
        for chosen in itertools.combinations(range(len(sights)), size):
            ways = itertools.product(*(sights[sensor] for sensor in chosen))
            if not any(cover <= set(chosen) for cover in covers):
                covers += [set(chosen)] * any(len(set().union(*way)) == targets for way in ways)
    return np.array([[sensor in cover for sensor in range(len(sights))] for cover in covers], np.bool_)


@numba.njit(cache=True)
def _steps_left(covers: np.ndarray, levels: int, fails: float) -> np.ndarray:
    """By state, whose digits are the charges. A failed sensor is one with no charge."""
    size, base = covers.shape[1], levels + 1
    stride = base ** np.arange(size)
    # Column k is the value once the first k sensors have run the risk of one step.
    value, charge = np.zeros((base**size, size + 1), np.float32), np.zeros(size, np.int64)
    for state in range(len(value)):
        for sensor in range(size):
            charge[sensor] = state // stride[sensor] % base
        for cover in covers:
            after = state
            for sensor in range(size):
                if cover[sensor]:
                    after = after - stride[sensor] if charge[sensor] and after >= 0 else -1
            if after >= 0:
                value[state, 0] = max(value[state, 0], 1 + value[after, size])
        for sensor in range(size):
            without = state - charge[sensor] * stride[sensor]
            value[state, sensor + 1] = (1 - fails) * value[state, sensor] + fails * value[without, sensor]
    return value[:, 0].copy()


class BestPolicy:
    """The mean lifetime that it would reach from any charges."""

    def __init__(self, network: SmallNetwork, levels: int) -> None:
        self.network, size, step_s = network, network.covers.shape[1], network.battery_s / levels
        hazard = step_s / network.mean_life_s
        left_s = _steps_left(network.covers, levels, -np.expm1(-hazard)).reshape((levels + 1,) * size).T * step_s
        for axis in range(size):  # those that fail in the first half step are lost before it
            left_s += np.expm1(-hazard / 2) * (left_s - left_s.take([0], axis))
        self.mean_s = float(left_s.flat[-1])
        self._left_s = RegularGridInterpolator([np.linspace(0, 1, levels + 1)] * size, left_s)

    def luck_s(self, run: dsnsim.Result, samples: int = 200) -> float:
        """What a run's failures cost it less than they would on average, valued by this policy.

        Its mean is 0 whatever the run's policy, so taking it off a lifetime removes most of the noise and adds no bias.
        """
        ids, end_s = run.sensors["id"].tolist(), run.lifetime_s
        failures = run.events.query("kind == 'failed' and time_s <= @end_s")
        struck, struck_s = (
            np.array([ids.index(name) for name in failures["sensor"]], int),
            failures["time_s"].to_numpy(),
        )
        times_s = np.append((np.arange(samples) + 0.5) / samples * end_s, struck_s)
        shares = np.ones((len(times_s), len(ids)))
        for row in run.states.query("state == 'active'").itertuples():
            used_s = (times_s - row.start_s).clip(0, row.end_s - row.start_s)
            shares[:, ids.index(row.sensor)] -= used_s / self.network.battery_s
        shares[:, struck] *= times_s[:, None] <= struck_s
        shares = shares.clip(0, 1)
        losses_s = self._left_s(shares)[:, None] - self._left_s(shares[:, None, :] * (1 - np.eye(len(ids))))
        expected_s = losses_s[:samples].sum() * end_s / samples / self.network.mean_life_s
        return float(expected_s - losses_s[samples + np.arange(len(struck)), struck].sum())
