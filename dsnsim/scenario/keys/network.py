"""[network] and [radio]."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainSerializer, PlainValidator, model_validator

from dsnsim.core.errors import suggestion
from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import PlaceOptions, only_beside_a_file, plain_place, read_place
from dsnsim.scenario.keys.meaning import Meaning, burdens, helps
from dsnsim.scenario.keys.values import Section

PATHS = ("distance", "hops", "energy", "direct")
PROTOCOLS = ("leach", "sep", "leach-c", "pegasis")
OWN = "own."  # before the name of a class that came from Python


def _as_places(value: Any) -> Any:
    several = isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple | dict)
    return value if several else [value]


def _place_or_file(value: Any) -> Any:
    if not isinstance(value, str) or value in ("centre", "center"):
        return read_place(value)
    if not re.search(r"[./\\]", value) or not re.search(r"[^\W\d]", value):
        raise ValueError('is not a place. Write [x, y], { lat = …, lon = … }, "centre" or the name of a file.')
    return value


def _routing(value: Any) -> str:
    if isinstance(value, str) and (value in (*PATHS, *PROTOCOLS) or ".py:" in value or value.startswith(OWN)):
        return value
    raise ValueError(f"is not a way of routing. {suggestion(str(value), [*PATHS, *PROTOCOLS])}")


Station = Annotated[Any, PlainValidator(_place_or_file), PlainSerializer(plain_place)]


class NetworkKeys(PlaceOptions):
    """[network]."""

    base_station: Annotated[tuple[Station, ...], BeforeValidator(_as_places), Meaning("Base station")] = ("centre",)
    range: Annotated[v.Length | None, helps("Radio range")] = None
    routing: Annotated[str, PlainValidator(_routing), Meaning("Routing")] = "distance"

    @property
    def file(self) -> str | None:
        return next((place for place in self.base_station if isinstance(place, str) and place != "centre"), None)

    @property
    def has_protocol(self) -> bool:
        return self.routing not in PATHS

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.file is not None and len(self.base_station) > 1:
            raise ValueError("has a base_station of both places and a file. Put them all in the file.")
        only_beside_a_file(self, "a file as base_station")
        if self.range is None and self.routing != "direct" and not self.has_protocol:
            raise ValueError('needs range, the longest link. Add it, or set routing = "direct".')
        return self


class Radio(Section):
    """[radio]."""

    bit_rate: Annotated[v.BitRate, burdens("Bit rate")] = 4150.0
    electronics: Annotated[v.JoulesPerBit, burdens("Radio electronics energy")] = 50e-9
    free_space: Annotated[v.JoulesPerBitM2, burdens("Radio free space")] = 10e-12
    multipath: Annotated[v.JoulesPerBitM4, burdens("Radio multipath")] = 0.0013e-12
    aggregation: Annotated[v.JoulesPerBit, burdens("Energy to fuse")] = 5e-9
