"""[maintenance]."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import PlainSerializer, WrapValidator, model_validator

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import one_of
from dsnsim.scenario.keys.meaning import burdens, helps
from dsnsim.scenario.keys.values import Section

NEEDED = "needed"


def _share_or_needed(value: Any, share: Callable[[Any], float]) -> float | str:
    if isinstance(value, str) and not any(map(str.isdigit, value)):
        if value.strip().lower() != NEEDED:
            raise ValueError(f'is not a share. Write one, such as 0.3, or "{NEEDED}".')
        return NEEDED
    return share(value)


class Maintenance(Section):
    """When the crew comes, and what it swaps."""

    every: Annotated[v.Span | None, burdens("Time between visits")] = None
    delay: Annotated[v.Seconds | None, burdens("Call-out delay")] = None
    replace_below: Annotated[
        v.Share,
        WrapValidator(_share_or_needed),
        PlainSerializer(lambda value: value),
        helps("Share of charge to replace below"),
    ] = 0.3

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "every", "delay", required=True)
        if self.replaces_as_needed and self.every is None:
            raise ValueError(f'has replace_below = "{NEEDED}", but a call-out has no next visit to last to. Use every.')
        return self

    @property
    def replaces_as_needed(self) -> bool:
        return self.replace_below == NEEDED
