"""[sensing]."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.meaning import Meaning, burdens, helps, neutral
from dsnsim.scenario.keys.values import Section


class SensingKeys(Section):
    """The model, and the keys of each. Those of another model are kept, so that a study can compare the two."""

    model: Annotated[Literal["disc", "elfes"], Meaning("Sensing model")] = "disc"
    certain: Annotated[v.LengthOrZero, helps("Range of certain detection")] = 0.0
    decay: Annotated[v.Amount | None, burdens("Decay of the detection chance")] = None
    exponent: Annotated[v.Amount, neutral("Exponent of the decay")] = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.model == "elfes" and self.decay is None:
            raise ValueError('has model = "elfes" but no decay. Add it: at 0.05 the chance halves every 14 m.')
        return self
