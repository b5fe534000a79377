"""What is kept of a run before its tables are made."""

from typing import Any, NamedTuple

import pandas as pd

from dsnsim.core.arrays import Floats
from dsnsim.problem.setup import Setup
from dsnsim.sim.base_station import Shortfall
from dsnsim.sim.records import Columns, EventColumns


class Digest(NamedTuple):
    """A run with no table but its trace."""

    summary: dict[str, Any]
    trace: pd.DataFrame
    setup: Setup
    state_rows: Columns
    events: EventColumns
    by_sensor: Columns
    stranded_j: Floats  # in failed sensors, at each row of the trace
    loss: Shortfall | None  # None unless the requirement was lost for good
