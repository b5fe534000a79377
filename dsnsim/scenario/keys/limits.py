"""[limits]."""

import math

from dsnsim.core.errors import InputError
from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.site import Area
from dsnsim.scenario.keys.values import Section


class Limits(Section):
    """The sizes beyond which a scenario is refused, so that a slip cannot exhaust the machine."""

    sensors: v.PositiveCount = 1_000_000
    targets: v.PositiveCount = 1_000_000
    cells: v.PositiveCount = 10_000_000
    pairs: v.PositiveCount = 100_000_000
    links: v.PositiveCount = 20_000_000
    rounds: v.PositiveCount = 2_000_000
    file_bytes: v.PositiveCount = 200_000_000
    vertices: v.PositiveCount = 2_000_000
    raster_cells: v.PositiveCount = 50_000_000
    runs: v.PositiveCount = 1_000_000
    candidates: v.PositiveCount = 20_000

    def enforce(self, name: str, amount: float, cause: str, way_out: str) -> None:
        """`cause` is a sentence's start, with {} where the amount goes."""
        limit = getattr(self, name)
        if amount > limit:
            shown = f"{amount:,.0f}" if amount < 1e15 else f"{amount:.2g}"
            head, _, tail = cause.rpartition("{}")
            raise InputError(f"{head}{shown}{tail}, over the limit of {limit:,}. {way_out}, or raise limits.{name}.")

    def enforce_cells(self, field: Area, cell: float, source: str) -> None:
        cause = f"{source}: targets.grid = {cell:g} m makes {{}} cells"
        self.enforce("cells", float(math.prod(field.grid_shape(cell))), cause, "Use larger cells")
