"""[power] and its loads."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, model_validator

from dsnsim.core import wording
from dsnsim.core.errors import suggestion
from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import one_of
from dsnsim.scenario.keys.meaning import Meaning, burdens, helps
from dsnsim.scenario.keys.presets import POWER_PRESETS
from dsnsim.scenario.keys.values import Section

STATES = ("active", "idle", "sleep")
RELAYING = "relaying"  # no state of its own: an active or an idle sensor may forward data


class Load(Section):
    """Periodic work, which counts by its average."""

    name: v.Id | None = None
    state: Literal["active", "idle", "sleep", "relaying"]
    every: Annotated[v.Span, helps("Load period")]
    draw: Annotated[v.Watts | None, burdens("Load power")] = None
    duration: Annotated[v.Span | None, burdens("Load duration")] = None
    energy: Annotated[v.Joules | None, burdens("Load energy")] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "draw", "energy")
        one_of(self, "duration", "energy")
        if self.energy is None and (self.draw is None or self.duration is None):
            raise ValueError("needs both draw and duration, or else energy. Add what is missing.")
        if self.duration is not None and self.duration > self.every:
            raise ValueError(
                f"lasts {wording.duration(self.duration)}, longer than its period of {wording.duration(self.every)}. "
                "Shorten duration, or lengthen every."
            )
        if self.mean_w > 1e100:
            raise ValueError("averages to no finite power. Lengthen every.")
        return self

    @property
    def mean_w(self) -> float:
        energy = (self.draw or 0.0) * (self.duration or 0.0) if self.energy is None else self.energy
        return energy / self.every


def _fit_in_the_time(loads: tuple[Load, ...]) -> tuple[Load, ...]:
    for state in (*STATES, RELAYING):
        busy = math.fsum((load.duration or 0.0) / load.every for load in loads if load.state == state)
        if busy > 1 + 1e-9:
            raise ValueError(
                f'take {100 * busy:.6g}% of the time in the state "{state}". '
                "Shorten them, or give those that overlap as energy."
            )
    return loads


Loads = Annotated[tuple[Load, ...], AfterValidator(_fit_in_the_time)]


def with_preset_draws(data: Any) -> Any:
    if not isinstance(data, dict) or "preset" not in data:
        return data
    if (name := str(data["preset"])) not in POWER_PRESETS:
        raise ValueError(f'has the unknown preset "{name}". {suggestion(name, POWER_PRESETS)}')
    return dict(zip(STATES, POWER_PRESETS[name], strict=True)) | data


class Power(Section):
    """[power]."""

    preset: Annotated[str, Meaning("Power preset")] = "camera"
    active: Annotated[v.Watts, burdens("Active power")] = POWER_PRESETS["camera"][0]
    idle: Annotated[v.Watts, burdens("Idle power")] = POWER_PRESETS["camera"][1]
    sleep: Annotated[v.Watts, burdens("Sleep power")] = POWER_PRESETS["camera"][2]
    loads: Loads = ()

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, data: Any) -> Any:
        return with_preset_draws(data)
