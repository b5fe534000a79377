"""[network] and [radio]."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import Place
from dsnsim.scenario.keys.values import Section


def _as_places(value: Any) -> Any:
    several = isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple | dict)
    return value if several else [value]


class Network(Section):
    base_station: Annotated[tuple[Place, ...], BeforeValidator(_as_places)] = ("centre",)
    range: v.Length | None = None
    routing: Literal["distance", "hops", "energy", "direct"] = "distance"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.range is None and self.routing != "direct":
            raise ValueError('needs range, the longest link. Add it, or set routing = "direct".')
        return self


class Radio(Section):
    bit_rate: v.BitRate = 4150.0
    electronics: v.JoulesPerBit = 50e-9
    free_space: v.JoulesPerBitM2 = 10e-12
    multipath: v.JoulesPerBitM4 = 0.0013e-12
