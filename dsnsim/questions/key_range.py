"""A numeric key of a scenario, and the round values that it may take between two ends."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dsnsim.core.errors import InputError
from dsnsim.core.units import unit_of
from dsnsim.scenario.document import Scenario
from dsnsim.study.labels import meaning_of_key

_FINEST = 1e-7  # of the range, near 0, where significant digits set no limit
_TIMINGS = "maintenance.every", "maintenance.delay", "maintenance.replace_below", "policy.round"


class KeyRange:
    """Values are in the unit that the user wrote the ends in, so that an answer is a round number of it."""

    def __init__(self, scenario: Scenario, key: str, between: Sequence[Any]) -> None:
        self._scenario, self.key = scenario, key
        if isinstance(between, str) or len(between) != 2:
            raise InputError(f"The range of {key} needs two values, the lower first.")
        if key.split(".")[0] in ("seed", "deployment_seed", "study", "limits", "candidates", "policies"):
            raise InputError(f"{key} cannot be sized. Name a key that describes the network, such as sensors.battery.")
        self.label = meaning_of_key(key, [source.kind for source in scenario.settings.failures])
        low, high = (self._read_back(end) for end in between)
        if not low < high:
            raise InputError(f"The range of {key} runs from {between[0]} to {between[1]}. Put the lower end first.")
        if math.isinf(high):
            raise InputError(
                f"The range of {key} ends at {between[1]}, and no search can halve that. Give a finite end."
            )
        self.is_whole = isinstance(low, int) and isinstance(high, int)
        self.unit, self.low, self.high = "", low, high
        for written, value in ((between[0], low), (between[1], high)):
            unit = unit_of(written)
            if unit and value and (factor := self._read_back(f"1 {unit}", must=False)) and not unit.startswith("dB"):
                self.unit, self.low, self.high = unit, *(float(f"{end / factor:.12g}") for end in (low, high))

    @property
    def seems_a_burden(self) -> bool:
        """For where the runs cannot tell which way is harder."""
        return self.label.direction == -1

    @property
    def may_be_jagged(self) -> bool:
        """It shifts when things are done, and so how they fall against the batteries and the seasons."""
        return self.key in _TIMINGS

    def at(self, value: float) -> Scenario:
        return self._scenario.with_values({self.key: self._written(value)})

    def under(self, changes: dict[str, Any]) -> "KeyRange":
        """The same key and range in a changed scenario."""
        key_range = copy.copy(self)
        key_range._scenario = self.at(self.high).with_values(changes)  # the key may be all that its table holds
        return key_range

    def in_si(self, value: float) -> float:
        return self._read_back(self._written(value))

    def text(self, value: float) -> str:
        return f"{value:.12g} {self.shown_unit}".strip()

    @property
    def shown_unit(self) -> str:
        return self.unit or ("" if self.label.unit in (None, "count") else self.label.unit or "")

    @property
    def is_wide(self) -> bool:
        return self.high > 8 * self.low > 0

    def spread(self, count: int, digits: int) -> list[float]:
        """Both ends, and values at even steps between."""
        steps = (np.geomspace if self.is_wide else np.linspace)(self.low, self.high, count)[1:-1]
        inner = {self.inside(self.low, self.high, float(step), digits) for step in steps}
        return [self.low, *sorted(value for value in inner if value is not None), self.high]

    def part_way(self, one: float, other: float, share: float) -> float:
        return one * (other / one) ** share if self.is_wide else one + share * (other - one)

    def inside(self, one: float, other: float, wanted: float, digits: int) -> float | None:
        """The round value nearest to `wanted` that is strictly between the two, if there is one."""
        low, high = sorted((one, other))
        wanted = min(max(wanted, low), high)
        step = 1.0 if self.is_whole else self._step_at(wanted, digits)
        for steps in sorted(round(wanted / step) + np.array([-1, 0, 1]), key=lambda steps: abs(steps * step - wanted)):
            if low < (value := int(steps) if self.is_whole else float(f"{steps * step:.12g}")) < high:
                return value
        return None

    def _step_at(self, value: float, digits: int) -> float:
        finest = 0.0 if self.low > 0 else 10 ** math.floor(math.log10(_FINEST * (self.high - self.low)))
        return max(10.0 ** (math.ceil(math.log10(abs(value))) - digits) if value else 0.0, finest)

    def _written(self, value: float) -> Any:
        return f"{value!r} {self.unit}" if self.unit else value

    def _read_back(self, written: Any, must: bool = True) -> Any:
        try:
            value: Any = self._scenario.with_values({self.key: written}).settings
        except InputError:
            if must:
                raise
            return None
        for part in self.key.split("."):
            is_listed = isinstance(value, Sequence) and part.isdecimal()
            value = (
                value[int(part)] if is_listed else value[part] if isinstance(value, Mapping) else getattr(value, part)
            )
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(
                f"{self.key} = {written} is not a number, so it cannot be sized. Try `dsnsim compare --vary`."
            )
        return value
