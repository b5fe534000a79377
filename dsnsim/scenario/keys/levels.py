"""The key `levels`, of [sensors] and of a device."""

from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator

from dsnsim.core.wording import figure, power
from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.meaning import burdens, helps
from dsnsim.scenario.keys.values import Section

REACH_KEYS = frozenset({"range", "ranges", "levels"})  # a device that has one takes none from [sensors]


class LevelKeys(Section):
    """A range at which a sensor can work, and what it draws there."""

    range: Annotated[v.Length, helps("Range of a level")]
    active: Annotated[v.Watts, burdens("Active power of a level")]


def _rising(levels: tuple[LevelKeys, ...]) -> tuple[LevelKeys, ...]:
    if not levels:
        raise ValueError('is empty. List at least one, as in [{ range = 40, active = "1 W" }].')
    for shorter, longer in pairwise(sorted(levels, key=lambda level: level.range)):
        if longer.range <= shorter.range * (1 + 1e-9):
            raise ValueError(f"has two levels with a range of {figure(longer.range)} m. Keep one.")
        if longer.active < shorter.active:
            raise ValueError(
                f"has a longer range that draws less: {power(longer.active)} at {figure(longer.range)} m, against "
                f"{power(shorter.active)} at {figure(shorter.range)} m. Check the units, or remove the shorter level."
            )
    return levels


LevelList = Annotated[tuple[LevelKeys, ...], AfterValidator(_rising)]


def refuse_range_beside_levels(table: Any) -> None:
    for key in ("range", "ranges") if table.levels is not None else ():
        if getattr(table, key) is not None:
            raise ValueError(
                f"has both {key} and levels, which give the ranges. Keep one; with --set, the value none removes a key."
            )
