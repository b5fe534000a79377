"""[maintenance]."""

from typing import Self

from pydantic import model_validator

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import one_of
from dsnsim.scenario.keys.values import Section


class Maintenance(Section):
    every: v.Span | None = None
    delay: v.Seconds | None = None
    replace_below: v.Share = 0.3

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "every", "delay", required=True)
        return self
