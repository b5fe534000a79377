"""Ruin and recreate, for a cover together with its relays (after Schrimpf et al., J. Comput. Phys. 159, 2000).

Each step puts to sleep the few awake sensors around one of them, and mends the cover greedily, charging each newcomer
for its cheapest way to the base. With a radio the result is priced on the routes that the network would really take.
"""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints, mask_of
from dsnsim.core.compiling import inlined, kernel, signed
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.network.links import BASE, NO_ROUTE, Graph
from dsnsim.problem.flat import OFF, FlatProblem, add_supply, choice_of, measure_supply, options_in
from dsnsim.solvers.draws import Rng, below
from dsnsim.solvers.papers.genetic import copy_row
from dsnsim.solvers.search.backbone import (
    HopCosts,
    Paths,
    Walk,
    mark_needed,
    new_paths,
    new_walk,
    start_paths,
    wake_path,
)
from dsnsim.solvers.search.cheapest import CoverInstance, Found, Prices
from dsnsim.solvers.search.spread import never_free

_MOST_RUINED = 8  # a greedy mending of more seldom beats what was there
_NOISE = 0.3  # on each greedy choice, so that a ruin is not always mended alike
_REROUTED = 0.1  # of the connected sensors under a radio: more would undo what the search has found
_LEAST_PRICE = 1e-3  # of an option's own, where sensing costs less than relaying
_HEAT = 0.02  # of the price for each active sensor: the usual worsening that is accepted at first


class StreamCosts(NamedTuple):
    """What a stream costs on each hop, and the weights by which the network routes it."""

    price: HopCosts
    weight: HopCosts


class Terms(NamedTuple):
    """What a cover must meet, and what each part of it costs."""

    flat: FlatProblem
    graph: Graph
    xy: Floats
    spare: float
    active_price: Floats  # by level
    relay_price: Floats
    has_radio: bool
    streams: StreamCosts


class Draft(NamedTuple):
    """A cover that is being changed."""

    choice: Ints
    awake: Bools
    supply: Floats


class RebuildingSpace(NamedTuple):
    """Arrays that each step reuses."""

    gain: Floats  # by option; all 0 between uses
    tempting: Ints  # the options with a gain
    members: Ints
    nearness: Floats
    paths: Paths
    walk: Walk


class Rebuilt(NamedTuple):
    """The best cover found, with its routes."""

    found: Found
    next_hop: Ints  # meaningless without a radio


def rebuilt_cover(
    instance: CoverInstance,
    prices: Prices,
    streams: StreamCosts | None,
    options: Ints,
    relays: Ints,
    steps: int,
    rng: Rng,
) -> Rebuilt | None:
    """The cheapest connected cover found from a start that need not be one. `prices` leave out the streams."""
    flat, links, size = instance.flat, instance.problem.links, len(instance.flat.usable)
    active_price, relay_price = np.split(never_free(np.concatenate(prices)), [len(prices.active)])
    has_radio = streams is not None
    if streams is None:
        free = HopCosts(np.zeros(len(links.length_m)), np.zeros(size))
        streams = StreamCosts(free, free)
    terms = Terms(flat, links.graph, links.xy, float(instance.spare), active_price, relay_price, has_radio, streams)
    choice = choice_of(flat, options)
    awake = (choice != OFF) | (mask_of(relays, size) & flat.usable)
    draft, kept, best = (Draft(choice.copy(), awake.copy(), np.empty(len(flat.demand))) for _ in range(3))
    count = len(flat.option_sensor)
    space = RebuildingSpace(
        np.zeros(count),
        np.empty(count, np.int64),
        np.empty(size, np.int64),
        np.empty(size),
        new_paths(size),
        new_walk(size),
    )
    price = _search(terms, rng, steps, draft, kept, best, space)
    if price == np.inf:
        return None
    return Rebuilt(
        Found(options_in(best.choice), np.flatnonzero(best.awake & (best.choice == OFF)), price), space.paths.parent
    )


@kernel
def _search(
    terms: Terms, rng: Rng, steps: int, draft: Draft, kept: Draft, best: Draft, space: RebuildingSpace
) -> float:
    active = measure_supply(terms.flat, draft.choice, draft.supply)
    if not _mend(terms, rng, draft, space, OFF):
        return np.inf
    best_price = kept_price = _thin_and_price(terms, rng, draft, space)
    _copy(draft, kept)
    _copy(draft, best)
    for step in range(steps if best_price > 0 else 0):
        centre, price = _ruin(terms, rng, draft, space), np.inf
        if _mend(terms, rng, draft, space, centre if rng.random() < 0.5 else OFF):
            price = _thin_and_price(terms, rng, draft, space)
        heat = _HEAT * best_price / max(active, 1) * (1 - step / steps)
        if price <= kept_price - heat * math.log(1 - rng.random()):
            kept_price = price
            _copy(draft, kept)
            if price < best_price:
                best_price = price
                _copy(draft, best)
        else:
            _copy(kept, draft)
    if terms.has_radio:
        _route(terms, best, space)
    return best_price


@inlined
def _active_price(terms: Terms, option: int) -> float:
    return terms.active_price[terms.flat.option_level[option]]


@kernel
def _copy(source: Draft, copy: Draft) -> None:
    copy_row(source.choice, copy.choice)
    for sensor in range(len(source.awake)):
        copy.awake[sensor] = source.awake[sensor]
    for target in range(len(source.supply)):
        copy.supply[target] = source.supply[target]


@inlined
def _stop_sensing(flat: FlatProblem, draft: Draft, sensor: int) -> None:
    if draft.choice[sensor] != OFF:
        add_supply(flat, draft.choice[sensor], -1.0, draft.supply)
        draft.choice[sensor] = OFF


@kernel
def _list_awake(draft: Draft, members: Ints) -> int:
    count = 0
    for sensor in range(len(draft.awake)):
        members[count] = sensor
        count += draft.awake[sensor]
    return count


@kernel
def _ruin(terms: Terms, rng: Rng, draft: Draft, space: RebuildingSpace) -> int:
    """Returns the sensor around which it struck. Some ruins spare active sensors, and so only choose relays anew."""
    count = _list_awake(draft, space.members)
    centre, spared = space.members[below(rng, count)], 0.5 * below(rng, 3)
    for place in range(count):
        sensor = space.members[place]
        east, north = terms.xy[sensor, 0] - terms.xy[centre, 0], terms.xy[sensor, 1] - terms.xy[centre, 1]
        space.nearness[place] = (east * east + north * north) * (0.5 + rng.random())
    for _ in range(min(1 + below(rng, _MOST_RUINED), count)):
        nearest = 0
        for place in range(count):
            nearest = place if space.nearness[place] < space.nearness[nearest] else nearest
        sensor, space.nearness[nearest] = space.members[nearest], np.inf
        if sensor == centre or draft.choice[sensor] == OFF or rng.random() >= spared:
            _stop_sensing(terms.flat, draft, sensor)
            draft.awake[sensor] = False
    return centre


@kernel
def _mend(terms: Terms, rng: Rng, draft: Draft, space: RebuildingSpace, barred: int) -> bool:
    """Meet the instance again and connect every active sensor, without the `barred` one. False if that fails."""
    paths, costs, stack = space.paths, terms.streams.price, space.walk.stack
    for sensor in range(len(draft.awake)):
        price = terms.relay_price[sensor] if terms.flat.usable[sensor] and sensor != barred else np.inf
        paths.price[sensor] = 0.0 if draft.awake[sensor] else price
    start_paths(terms.graph, costs, paths)
    if terms.has_radio:
        mark_needed(terms.graph, draft.choice, draft.awake, space.walk)
    if rng.random() < 0.5 and not _connect(terms, rng, draft, space):
        return False
    excess = _short_weight(terms.flat, draft.supply) - terms.spare
    while excess > 0:
        option = _best_value(terms, rng, draft, space, excess)
        if option == OFF:
            return False
        sensor = terms.flat.option_sensor[option]
        draft.choice[sensor] = option
        add_supply(terms.flat, option, 1.0, draft.supply)
        wake_path(terms.graph, costs, paths, sensor, draft.awake, stack)
        excess = _short_weight(terms.flat, draft.supply) - terms.spare
    return _connect(terms, rng, draft, space)


@kernel
def _connect(terms: Terms, rng: Rng, draft: Draft, space: RebuildingSpace) -> bool:
    """Nearest first. With a radio a few that are connected already take their cheapest path too."""
    paths, count = space.paths, 0
    for sensor in range(len(draft.choice)):
        if draft.choice[sensor] != OFF and paths.distance[sensor] > 0:
            if not terms.has_radio or not space.walk.entered[sensor] or rng.random() < _REROUTED:
                space.members[count] = sensor
                count += 1
    while count:
        nearest = 0
        for place in range(count):
            if paths.distance[space.members[place]] < paths.distance[space.members[nearest]]:
                nearest = place
        sensor, count = space.members[nearest], count - 1
        space.members[nearest] = space.members[count]
        if paths.distance[sensor] == np.inf:
            return False
        if paths.distance[sensor] > 0:
            wake_path(terms.graph, terms.streams.price, paths, sensor, draft.awake, space.walk.stack)
    return True


@kernel
def _short_weight(flat: FlatProblem, supply: Floats) -> float:
    weight = 0.0
    for target in range(len(supply)):
        weight += flat.weight[target] if supply[target] < flat.demand[target] - DEMAND_SLACK else 0.0
    return weight


@kernel
def _best_value(terms: Terms, rng: Rng, draft: Draft, space: RebuildingSpace, excess: float) -> int:
    """The option of a sensor not yet active that removes most of the shortfall for its price and its path's."""
    flat, count = terms.flat, 0
    for target in range(len(draft.supply)):
        lack = flat.demand[target] - draft.supply[target]
        if lack > DEMAND_SLACK:
            worth = flat.weight[target] / flat.demand[target]
            for line in range(np.uint64(flat.target_start[target]), np.uint64(flat.target_start[target + 1])):
                option = flat.target_option[line]
                if space.gain[option] == 0:
                    space.tempting[count] = signed(option)
                    count += 1
                space.gain[option] += worth * min(flat.target_gain[line], lack)
    best, best_rate = OFF, 0.0
    for place in range(count):
        tried = space.tempting[place]
        sensor, gain, space.gain[tried] = flat.option_sensor[tried], min(space.gain[tried], excess), 0.0
        if draft.choice[sensor] != OFF or space.paths.distance[sensor] == np.inf:
            continue
        price = space.paths.distance[sensor] + _active_price(terms, tried) - terms.relay_price[sensor]
        rate = gain / max(price, _LEAST_PRICE * _active_price(terms, tried))
        rate *= 1 + _NOISE * rng.random() if rate * (1 + _NOISE) > best_rate else 1.0
        if rate > best_rate:
            best, best_rate = tried, rate
    return best


@kernel
def _thin_and_price(terms: Terms, rng: Rng, draft: Draft, space: RebuildingSpace) -> float:
    count = _list_awake(draft, space.members)
    _stop_needless_sensing(terms, draft, space.members, count)
    price = _drop_unused_relays(terms, draft, space, count) if terms.has_radio else 0.0
    while not terms.has_radio and _drop_needless_relay(terms, draft, space, count):
        pass
    for place in range(count):
        sensor = space.members[place]
        if draft.awake[sensor]:
            option = draft.choice[sensor]
            price += terms.relay_price[sensor] if option == OFF else _active_price(terms, option)
    return price


@kernel
def _stop_needless_sensing(terms: Terms, draft: Draft, members: Ints, count: int) -> None:
    """The dearest first. Each stays awake, in case it is needed as a relay."""
    flat = terms.flat
    while True:
        room, dearest, saving = terms.spare - _short_weight(flat, draft.supply), OFF, -np.inf
        for place in range(count):
            sensor = members[place]
            option = draft.choice[sensor]
            own = -1.0 if option == OFF else _active_price(terms, option) - terms.relay_price[sensor]
            if own <= saving or own < 0:
                continue
            lost = 0.0
            for entry in range(flat.option_start[option], flat.option_start[option + 1]):
                target = flat.option_target[entry]
                surplus = draft.supply[target] - flat.demand[target] + DEMAND_SLACK
                lost += flat.weight[target] if 0 <= surplus < flat.option_gain[entry] else 0.0
                if lost > room:
                    break
            if lost <= room:
                dearest, saving = sensor, own
        if dearest == OFF:
            return
        _stop_sensing(flat, draft, dearest)


@kernel
def _drop_needless_relay(terms: Terms, draft: Draft, space: RebuildingSpace, count: int) -> bool:
    """The dearest that the cover can do without, and any that are cut off. False if there was none."""
    mark_needed(terms.graph, draft.choice, draft.awake, space.walk)
    dearest = OFF
    for place in range(count):
        sensor = space.members[place]
        draft.awake[sensor] = space.walk.entered[sensor] > 0
        if draft.awake[sensor] and not space.walk.is_needed[sensor]:
            dearest = sensor if dearest == OFF or terms.relay_price[sensor] > terms.relay_price[dearest] else dearest
    if dearest != OFF:
        draft.awake[dearest] = False
    return dearest != OFF


@kernel
def _route(terms: Terms, draft: Draft, space: RebuildingSpace) -> None:
    for sensor in range(len(draft.awake)):
        space.paths.price[sensor] = 0.0 if draft.awake[sensor] else np.inf
    start_paths(terms.graph, terms.streams.weight, space.paths)


@kernel
def _drop_unused_relays(terms: Terms, draft: Draft, space: RebuildingSpace, count: int) -> float:
    """Those that carry no stream. Returns the price of all the streams."""
    _route(terms, draft, space)
    paths, costs, price = space.paths, terms.streams.price, 0.0
    for place in range(count):
        draft.awake[space.members[place]] = False
    for place in range(count):
        sensor = space.members[place] if draft.choice[space.members[place]] != OFF else BASE
        while sensor != BASE:
            if paths.parent[sensor] == NO_ROUTE:
                return np.inf
            price += costs.last[sensor] if paths.parent[sensor] == BASE else costs.link[paths.link[sensor]]
            draft.awake[sensor], sensor = True, paths.parent[sensor]
    return price
