"""[models], which `Scenario.with_models` fills in. It holds names, so that a stored scenario says what it needs."""

from dsnsim.scenario.keys.values import Section


class ModelNames(Section):
    """Never code: that comes from Python or the command line."""

    deployment: str | None = None
    processes: tuple[str, ...] = ()
