"""[sensing]."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.meaning import Meaning, burdens, helps, neutral
from dsnsim.scenario.keys.site import Targets
from dsnsim.scenario.keys.values import Section


class SensingKeys(Section):
    """The model, and the keys of each. Those of another model are kept, so that a study can compare the two."""

    model: Annotated[Literal["disc", "elfes", "camera"], Meaning("Sensing model")] = "disc"
    certain: Annotated[v.LengthOrZero, helps("Range of certain detection")] = 0.0
    decay: Annotated[v.Amount | None, burdens("Decay of the detection chance")] = None
    exponent: Annotated[v.Amount, Field(gt=0, le=20), neutral("Exponent of the decay")] = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.model == "elfes" and self.decay is None:
            raise ValueError('has model = "elfes" but no decay. Add it: at 0.05 the chance halves every 14 m.')
        return self


ONE_DETECTION = "A target is detected or it is not, so ask for more with a higher chance"


def check_sensing(model: str, own_model: str | None, targets: Targets, has_table: bool, gathers_data: bool) -> None:
    """The rules between the sensing model and the other tables."""
    chosen = [f'sensing.model = "{model}"'] * (model != "disc") + [f'the sensing model "{own_model}"'] * bool(own_model)
    if chosen and gathers_data:
        raise ValueError(f"{chosen[0]} needs something to sense. Add [targets], or do without the model.")
    chosen += ['targets.utility = "quadratic"'] * (targets.utility != "count") + ["[coverage]"] * has_table
    if len(chosen) > 1:
        raise ValueError(f"both {chosen[0]} and {chosen[1]} say what a sensor gives a target. Keep one.")
    if not targets.asks_for_chances:
        if model == "elfes":
            raise ValueError('sensing.model = "elfes" gives chances. Add targets.detection, such as 0.9.')
    elif targets.utility != "count":
        raise ValueError('targets.detection needs chances, and targets.utility = "quadratic" gives none. Keep one.')
    elif targets.priority is not None or targets.demand not in (1, [0, 1], [1, 1]):
        key = "targets.demand" if targets.priority is None else "targets.priority"
        raise ValueError(f"targets.detection takes the place of {key}. {ONE_DETECTION}, and remove {key}.")
