"""Row-weighting local search for the cheapest cover (after Gao, Yao, Weise and Li, EJOR 246, 2015).

The search stays just below the best cost found. Targets that stay short grow heavier until the search
serves them, which carries it out of local optima. Here it also turns sensors, and allows any utility.
"""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import inlined, kernel, signed
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.problem.flat import OFF, FlatProblem, no_choice
from dsnsim.solvers.draws import Rng, below
from dsnsim.solvers.papers.genetic import copy_row

_SAMPLED_REMOVALS = 100
_NOISE = 0.1
_STEP, _WORK, _ACTIVE, _SHORT, _COST, _SHORT_WEIGHT = range(6)


class Effort(NamedTuple):
    """How much work a search may do in all, and how much without gaining."""

    work: float  # matrix entries visited
    patience: float  # steps without a better cover


class State(NamedTuple):
    """The cover in hand, and each option's score."""

    price: Floats  # by level
    choice: Ints
    is_on: Bools
    score: Floats  # the weighted shortfall that an option would remove, or if on, that it does
    moved_at: Floats
    supply: Floats
    penalty: Floats
    penalty_step: Floats
    ample: Floats  # a supply at which no single option matters to the target
    lent: Floats  # what the sensor being turned gives each target
    active: Ints  # the options that are on, and below the targets that are short, in no order
    short: Ints
    short_place: Ints
    totals: Floats


def search(flat: FlatProblem, price: Floats, start: Ints, spare: float, effort: Effort, rng: Rng) -> Ints | None:
    """The cheapest choice found that leaves no more than `spare` weight of targets short."""
    options, targets = len(flat.option_sensor), len(flat.demand)
    step = np.ones(targets)
    if price.min() < price.max():
        _weigh_by_price(flat, price, step)
    state = State(
        price=price,
        choice=no_choice(flat),
        is_on=np.zeros(options, np.bool_),
        score=np.zeros(options),
        moved_at=np.full(options, -10.0),
        supply=np.zeros(targets),
        penalty=step.copy(),
        penalty_step=step,
        ample=flat.demand + flat.target_gain.max(initial=0.0),
        lent=np.zeros(targets),
        active=np.empty(len(flat.usable), np.int64),
        short=np.arange(targets),
        short_place=np.arange(targets),
        totals=np.zeros(6),
    )
    best = start.copy()
    return best if _search(flat, state, rng, spare, effort, best) < np.inf else None


@kernel
def _weigh_by_price(flat: FlatProblem, price: Floats, step: Floats) -> None:
    """Targets that are dear to serve gain weight faster, so that all come to matter at about one pace."""
    total = 0.0
    for target in range(len(step)):
        step[target] = np.inf
        for option in flat.target_option[flat.target_start[target] : flat.target_start[target + 1]]:
            size = flat.option_start[option + 1] - flat.option_start[option]
            step[target] = min(step[target], price[flat.option_level[option]] / size)
        total += step[target] if step[target] < np.inf else 0.0
    for target in range(len(step)):
        step[target] = np.sqrt(min(0.1 + step[target] * len(step) / total, 100.0))


@inlined
def _price(flat: FlatProblem, state: State, option: int) -> float:
    return state.price[flat.option_level[option]]


@inlined
def _mark_short(flat: FlatProblem, state: State, target: int, is_short: bool) -> None:
    count = int(state.totals[_SHORT])
    if is_short:
        state.short[count], state.short_place[target] = target, count
    else:
        last = state.short[count - 1]
        state.short[state.short_place[target]], state.short_place[last] = last, state.short_place[target]
    state.totals[_SHORT] += 1 if is_short else -1
    state.totals[_SHORT_WEIGHT] += flat.weight[target] if is_short else -flat.weight[target]


@inlined
def _worth(gain: float, lack: float, is_on: bool) -> float:
    """The shortfall that an option removes from a target that lacks this much with things as they are."""
    return min(max(lack + gain * is_on, 0.0), gain)


@kernel
def _flip(flat: FlatProblem, state: State, option: int) -> None:
    sensor, sign, own_score = (
        flat.option_sensor[option],
        -1.0 if state.is_on[option] else 1.0,
        state.score[option],
    )
    work = flat.option_start[option + 1] - flat.option_start[option]
    for entry in range(flat.option_start[option], flat.option_start[option + 1]):
        target = flat.option_target[entry]
        old = state.supply[target]
        new = state.supply[target] = old + sign * flat.option_gain[entry]
        if min(old, new) >= state.ample[target]:
            continue
        lacked, lacks, penalty = (flat.demand[target] - old, flat.demand[target] - new, state.penalty[target])
        if (lacked > DEMAND_SLACK) != (lacks > DEMAND_SLACK):
            _mark_short(flat, state, target, lacks > DEMAND_SLACK)
        first, stop = np.uint64(flat.target_start[target]), np.uint64(flat.target_start[target + 1])
        work += np.int64(stop - first)
        for line in range(first, stop):
            other, gain = flat.target_option[line], flat.target_gain[line]
            on = state.is_on[other]
            state.score[other] += penalty * (_worth(gain, lacks, on) - _worth(gain, lacked, on))
    state.score[option], state.is_on[option], state.moved_at[option] = (own_score, sign > 0, state.totals[_STEP])
    state.choice[sensor] = option if sign > 0 else OFF
    count = int(state.totals[_ACTIVE])
    place = count
    if sign < 0:
        place -= 1
        while state.active[place] != option:
            place -= 1
    state.active[place] = option if sign > 0 else state.active[count - 1]
    state.totals[_ACTIVE] += sign
    state.totals[_COST] += sign * _price(flat, state, option)
    state.totals[_WORK] += work


@kernel
def _least_missed(flat: FlatProblem, state: State, rng: Rng, protected: int) -> int:
    """The active option that removes least shortfall for its price; of equals, the longest unmoved."""
    count = int(state.totals[_ACTIVE])
    best, best_rate = state.active[0], np.inf
    for look in range(min(count, _SAMPLED_REMOVALS)):
        option = state.active[look if count <= _SAMPLED_REMOVALS else below(rng, count)]
        rate = state.score[option] / _price(flat, state, option)
        if option != protected and (
            rate < best_rate or (rate == best_rate and state.moved_at[option] < state.moved_at[best])
        ):
            best, best_rate = option, rate
    state.totals[_WORK] += min(count, _SAMPLED_REMOVALS) * 2
    return best


@kernel
def _lend(flat: FlatProblem, state: State, option: int, share: float) -> None:
    if option != OFF:
        for entry in range(flat.option_start[option], flat.option_start[option + 1]):
            state.lent[flat.option_target[entry]] = share * flat.option_gain[entry]


@inlined
def _gain_once_turned(flat: FlatProblem, state: State, option: int) -> float:
    total = 0.0
    for entry in range(flat.option_start[option], flat.option_start[option + 1]):
        target = flat.option_target[entry]
        lack = flat.demand[target] - state.supply[target] + state.lent[target]
        total += state.penalty[target] * _worth(flat.option_gain[entry], lack, False)
    state.totals[_WORK] += flat.option_start[option + 1] - flat.option_start[option]
    return total


@kernel
def _best_move(flat: FlatProblem, state: State, target: int, going_rate: float, best_cost: float) -> int:
    """The option to serve a short target: the best newcomer, unless turning an active sensor pays more.

    `going_rate` is the shortfall that it costs to free a unit of price, as a newcomer will require.
    """
    add, add_rate, turn, turn_gain, lender = OFF, -np.inf, OFF, -np.inf, OFF
    for line in range(flat.target_start[target], flat.target_start[target + 1]):
        option = signed(flat.target_option[line])
        held, price = state.choice[flat.option_sensor[option]], _price(flat, state, option)
        if held == option or state.moved_at[option] >= state.totals[_STEP] - 2 or price >= best_cost:
            continue
        if held == OFF:
            rate = state.score[option] / price
            if rate > add_rate or (rate == add_rate and state.moved_at[option] < state.moved_at[add]):
                add, add_rate = option, rate
        else:
            if held != lender:
                _lend(flat, state, lender, 0.0)
                _lend(flat, state, held, 1.0)
                lender = held
            gain = _gain_once_turned(flat, state, option) - state.score[held]
            if price != _price(flat, state, held):  # another level
                gain -= going_rate * (price - _price(flat, state, held))
            if gain > turn_gain or (gain == turn_gain and state.moved_at[option] < state.moved_at[turn]):
                turn, turn_gain = option, gain
    _lend(flat, state, lender, 0.0)
    if add == OFF or (turn != OFF and turn_gain > state.score[add] - going_rate * _price(flat, state, add)):
        return turn
    return add


@kernel
def _random_move(flat: FlatProblem, state: State, rng: Rng, target: int, best_cost: float) -> int:
    """Rates alone never try a large, dear option where small ones are slightly better value."""
    first, stop = flat.target_start[target], flat.target_start[target + 1]
    option = signed(flat.target_option[first + below(rng, stop - first)]) if stop > first else OFF
    if option == OFF or state.is_on[option] or _price(flat, state, option) >= best_cost:
        return OFF
    return option


@kernel
def _weigh(flat: FlatProblem, state: State, target: int, extra: float) -> None:
    lack = flat.demand[target] - state.supply[target]
    for line in range(np.uint64(flat.target_start[target]), np.uint64(flat.target_start[target + 1])):
        option = flat.target_option[line]
        state.score[option] += extra * _worth(flat.target_gain[line], lack, state.is_on[option])
    state.totals[_WORK] += flat.target_start[target + 1] - flat.target_start[target]


@inlined
def _recount_cost(flat: FlatProblem, state: State) -> None:
    """A huge price that came and went leaves its rounding error in the running total."""
    state.totals[_COST] = 0.0
    for place in range(int(state.totals[_ACTIVE])):
        state.totals[_COST] += _price(flat, state, state.active[place])


@kernel
def _search(flat: FlatProblem, state: State, rng: Rng, spare: float, effort: Effort, best: Ints) -> float:
    totals = state.totals
    for target in range(len(state.supply)):
        _mark_short(flat, state, target, True)
        _weigh(flat, state, target, state.penalty[target])
    for option in best:
        if option != OFF:
            _flip(flat, state, option)
    best_cost, improved_at, going_rate, totals[_WORK] = np.inf, 0.0, 0.0, 0.0
    building = 3 * len(best) + 100  # steps that no budget cuts short, to reach a first cover
    while True:
        is_best = False
        while totals[_SHORT_WEIGHT] <= spare:
            if is_best or totals[_COST] < best_cost:
                _recount_cost(flat, state)
            is_best |= totals[_COST] < best_cost  # and so is any cover within it, however little that saves
            if is_best:
                best_cost, improved_at = totals[_COST] * (1 - 1e-9), totals[_STEP]
                copy_row(state.choice, best)
            if totals[_ACTIVE] == 0:
                return 0.0
            _flip(flat, state, _least_missed(flat, state, rng, OFF))
        spent = totals[_WORK] > effort.work or totals[_STEP] - improved_at > effort.patience
        if spent and (best_cost < np.inf or totals[_STEP] > building):
            return best_cost
        totals[_STEP] += 1
        target = state.short[below(rng, int(totals[_SHORT]))]
        if best_cost < np.inf and rng.random() < _NOISE:
            option = _random_move(flat, state, rng, target, best_cost)
        else:
            option = _best_move(flat, state, target, going_rate, best_cost)
        if option != OFF:
            held = state.choice[flat.option_sensor[option]]
            if held != OFF:
                _flip(flat, state, held)
            _flip(flat, state, option)
            if best_cost == np.inf and held == OFF:
                continue  # still building the first cover: weights would only cost time
        while totals[_COST] >= best_cost and totals[_ACTIVE] > 0:
            dropped = _least_missed(flat, state, rng, option)
            going_rate = state.score[dropped] / _price(flat, state, dropped)
            _flip(flat, state, dropped)
        for target in state.short[: int(totals[_SHORT])]:
            state.penalty[target] += state.penalty_step[target]
            _weigh(flat, state, target, state.penalty_step[target])
