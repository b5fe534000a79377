"""`critical` against every cover of small fields."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dsnsim
from analysis.generated.removals import broken_promises, disagreements
from tests.helpers import site, table


def field(seed, has_relays):
    """Cameras and discs with unlike batteries, some of them on mains, empty or only relays."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sensors = [
        {"x": rng.uniform(0, 20), "y": rng.uniform(0, 20), "heading": rng.uniform(0, 360), "fov": pick(120, 180, 360)}
        | {"battery": pick(100, 100, 100, 60, 170, 35, 240, "mains"), "range": pick(*[rng.uniform(12, 22)] * 7, 0)}
        for _ in range(rng.integers(4, 8))
    ]
    sensors[0] |= {"range": 20, "battery": 100}
    is_fractional = rng.random() < 0.3
    targets = [
        {
            "x": rng.uniform(3, 17),
            "y": rng.uniform(3, 17),
            "demand": pick(0.5, 1, 1.2) if is_fractional else pick(1, 1, 2),
        }
        for _ in range(rng.integers(1, 5))
    ]
    values = {"sensors__directions": pick(2, 3), "stop__coverage": pick(1, 1, 0.7, 0.5), "power__idle": pick(0, 0.4)}
    values |= {"targets__utility": "quadratic"} if is_fractional else {}
    if rng.random() < 0.3:
        targets = [target | {"weight": pick(0, 0.3, 1, 2.5) if place else 0.7} for place, target in enumerate(targets)]
        values["targets__columns"] = {"weight": "weight"}
    if has_relays:
        stations = pick([[0, 10]], [[0, 10], [20, 20]])
        values |= {"network__base_station": stations, "network__range": rng.uniform(9, 14)}
    return site(sensors, targets, **values)


def contested(seed):
    """Each sensor can face any one of a few targets, so that covers vanish while every target has watchers."""
    rng = np.random.default_rng(seed)
    sensors, targets = rng.integers(5, 8), rng.integers(2, 5)
    pairs = [(f"s{i}", f"t{j}", f"d{j}") for i in range(sensors) for j in range(targets) if rng.random() < 0.7]
    return table(
        [("s0", "t9", "d0"), *pairs, ("s1", "t9", "d1"), ("s2", "t9", "d0")], stop__coverage=[1, 0.7][seed % 2]
    )


def check(scenario):
    answer = dsnsim.critical(scenario)
    assert [*broken_promises(answer), *disagreements(answer)] == []
    assert answer.exact or answer.fewest_failures is None


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.booleans())
def test_a_few_fields(seed, has_relays):
    check(field(seed, has_relays))


@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 10**6), st.booleans())
def test_many_fields(seed, has_relays):
    check(field(seed, has_relays))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_sensors_that_must_choose(seed):
    check(contested(seed))
