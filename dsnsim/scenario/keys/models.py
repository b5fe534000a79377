"""[models], which `Scenario.with_models` fills in. It holds names, so that a stored scenario says what it needs."""

from typing import Any

from pydantic import model_validator

from dsnsim.scenario.keys.values import Section

OTHER_ARGUMENTS = "For other arguments write a subclass that sets them, or in Python give with_models an object."


class ModelNames(Section):
    """Never code: that comes from Python or the command line."""

    deployment: str | None = None
    sensing: str | None = None
    processes: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _refuse_arguments(cls, written: Any) -> Any:
        for name, value in written.items() if isinstance(written, dict) else ():
            if isinstance(value, dict):
                raise ValueError(f'holds only names, so "{name}" can have no keys. {OTHER_ARGUMENTS}')
        return written
