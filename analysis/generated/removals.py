"""What `critical` must find, by listing every cover of a small site: one plain LP for each failure, and all subsets.

It takes the gains, the draws and the links from the setup, and nothing else of dsnsim's.
"""

import itertools
import json
import math
from collections.abc import Iterator

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from dsnsim.criticality.answer import Criticality
from dsnsim.problem.setup import Setup, build_setup

MOST_STATES = 400_000
_ASLEEP, _RELAY = -2, -1


def states_of(setup: Setup) -> list[list[int]]:
    start, roles = setup.coverage.sensor_start, [_ASLEEP, _RELAY][: 1 + bool(len(setup.links.length_m))]
    return [[*roles, *range(start[i], start[i + 1])] for i in range(len(setup.site.sensors))]


def connected(setup: Setup, awake: set[int]) -> set[int]:
    graph = nx.Graph((i, j) for i in awake for j in setup.links.neighbours(i).tolist() if j in awake)
    graph.add_node("base")
    graph.add_edges_from(("base", i) for i in awake if setup.links.graph.at_base[i])
    return nx.node_connected_component(graph, "base") - {"base"}


class EveryCover:
    """For a site with one demand and no harvest. The lives hold only where sleep and the radio cost nothing."""

    def __init__(self, setup: Setup) -> None:
        coverage, size = setup.coverage, len(setup.site.sensors)
        self.setup, self.living = setup, set(np.flatnonzero(setup.initial_charge_j > 0).tolist())
        states = np.array(list(itertools.product(*states_of(setup))))
        self._gains = np.vstack([coverage.utility.toarray(), np.zeros((2, len(coverage.demand)))])
        met = sum(self._gains[states[:, i]] for i in range(size)) >= coverage.demand - 1e-9
        states = states[met @ coverage.weight >= (setup.settings.stop.coverage - 1e-12) * coverage.weight.sum()]
        subsets = ({i for i in range(size) if bits >> i & 1} for bits in range(2**size))
        works = np.array([awake <= self.living and connected(setup, awake) == awake for awake in subsets])
        states = states[works[(states != _ASLEEP) @ 2 ** np.arange(size)]]
        sensors = setup.site.sensors
        draws = np.where(states >= 0, coverage.option_w[states.clip(min=0)], (states == _RELAY) * sensors.idle_w)
        both = np.unique(np.hstack([states != _ASLEEP, draws * ~sensors.is_mains]), axis=0)
        self._awake, self._draws_w = both[:, :size] > 0, both[:, size:]

    def _without(self, dead: tuple[int, ...]) -> np.ndarray:
        return self._draws_w[~self._awake[:, list(dead)].any(axis=1)]

    def has_cover(self, *dead: int) -> bool:
        return len(self._without(dead)) > 0

    def life_s(self, *dead: int) -> float:
        if not len(draws_w := self._without(dead)):
            return 0.0
        if not draws_w.any(axis=1).all():
            return math.inf
        shares = draws_w / self.setup.initial_charge_j.clip(min=1e-300)
        unit = shares.max(axis=1).min()
        return -linprog(-np.ones(len(shares)), shares.T / unit, np.ones(shares.shape[1])).fun / unit

    def fewest_failures(self) -> int | None:
        sizes = range(len(self.living) + 1)
        subsets = (dead for size in sizes for dead in itertools.combinations(self.living, size))
        return next((len(dead) for dead in subsets if not self.has_cover(*dead)), None)

    def within_reach(self, *dead: int) -> set[str]:
        coverage, states = self.setup.coverage, states_of(self.setup)
        most = sum(self._gains[states[i]].max(axis=0) for i in connected(self.setup, self.living - {*dead}))
        met = (most >= coverage.demand - 1e-9)[coverage.target_of]
        return set(itertools.compress(self.setup.site.targets.ids, met))


def broken_promises(answer: Criticality) -> Iterator[str]:
    """What holds of any answer."""
    document = json.loads(json.dumps(answer.to_dict(), allow_nan=False))
    best_s, losses = answer.best_s, answer.sensors["loss_s"][~answer.sensors["ends_coverage"]].dropna()
    if not losses.is_monotonic_decreasing:
        yield "the worst is not first"
    if len(answer.cut) != (answer.fewest_failures or 0) or not {*answer.cut} <= {*answer.sensors["id"]}:
        yield "the cut is not fewest_failures living sensors"
    if answer.fewest_failures_low == answer.fewest_failures == 1 and not answer.sensors["ends_coverage"].any():
        yield "one failure ends coverage, but none is marked"
    if answer.sensors["ends_coverage"].any() and answer.fewest_failures != 1:
        yield "a failure ends coverage, but more are said to be needed"
    for row in (*document["sensors"], *document["stations"]):
        low, loss, high = row["loss_low_s"], row["loss_s"], row["loss_high_s"]
        if loss is not None and not 0 <= low <= loss <= min(math.inf if high is None else high, best_s or 0):
            yield f"the loss is out of its range: {row}"
        if (answer.exact and not row["exact"]) or (row["exact"] and low != high):
            yield f"a range is called exact: {row}"


def disagreements(answer: Criticality, checks_lives: bool = True) -> Iterator[str]:
    setup = build_setup(answer._scenario)
    whole, index_of = EveryCover(setup), setup.site.sensors.index_of
    fewest, best_s = whole.fewest_failures(), whole.life_s()
    if (answer.fewest_failures, answer.fewest_failures_low) != (fewest, fewest):
        yield f"the fewest failures are {fewest}, not {answer.fewest_failures_low} to {answer.fewest_failures}"
    if fewest is None:
        return
    if whole.has_cover(*map(index_of.get, answer.cut)):
        yield f"the cut {answer.cut} leaves a cover"
    if checks_lives and not math.isclose(math.inf if answer.endless else answer.best_s or 0, best_s, rel_tol=5e-6):
        yield f"the best schedule lasts {best_s}, not {answer.best_s}"
    if set(answer.sensors["id"].map(index_of)) != whole.living:
        yield "it does not rank the living"
    for row in (*answer.sensors.itertuples(), *answer.stations.itertuples()):
        left, dead = (whole, (index_of[row.id],)) if row.id in index_of else _without_station(whole, row.x, row.y)
        if set(row.targets_lost) != whole.within_reach() - left.within_reach(*dead):
            yield f"other targets are lost: {row}"
        if row.ends_coverage != (fewest > 0 and not left.has_cover(*dead)):
            yield f"ends_coverage is wrong: {row}"
        if checks_lives:
            left_s = left.life_s(*dead)
            loss_s, slack_s = (0.0 if left_s == best_s else best_s - left_s), 5e-6 * (answer.best_s or 0)
            is_right = math.isclose(row.loss_s, loss_s, abs_tol=slack_s) and (loss_s > slack_s / 1e3 or row.loss_s == 0)
            if not (row.exact and is_right and math.isclose(row.left_s, left_s, rel_tol=5e-6, abs_tol=slack_s)):
                yield f"it loses {loss_s} and leaves {left_s}: {row}"


def _without_station(whole: EveryCover, x: float, y: float) -> tuple[EveryCover, tuple[int, ...]]:
    others = whole.setup.site.stations.tolist()
    others.remove([x, y])
    if not others:
        return whole, tuple(whole.living)
    return EveryCover(build_setup(whole.setup.scenario.with_values({"network.base_station": others}))), ()
