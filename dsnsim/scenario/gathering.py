"""A scenario with no targets. Each sensor's own data stands as a target, which that sensor alone can meet."""

import numpy as np

from dsnsim.core.errors import InputError
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.site.arrays import CoverageRows, SensorSet, TargetSet


def own_data(scenario: Scenario, sensors: SensorSet) -> tuple[TargetSet, CoverageRows]:
    is_written_off = sensors.is_dead & (scenario.settings.maintenance is None)  # nobody waits for its data
    if is_written_off[sensors.range_m != 0].all() and sensors.range_m.any():
        raise InputError(f"{scenario.name}: has no [targets], and no working sensor has data. Check their statuses.")
    sources = np.flatnonzero((sensors.range_m != 0) & ~is_written_off)
    if not (count := len(sources)):
        raise InputError(f"{scenario.name}: has no [targets], and every sensor only relays. Remove their range of 0.")
    targets = TargetSet(
        [sensors.ids[source] for source in sources],
        np.full((count, 2), np.nan),
        None,
        demand=np.ones(count),
        uncapped_demand=np.ones(count),
        priority=None,
        grid_shape=None,
        cells=None,
        cell_m=None,
        hours=None,
    )
    return targets, CoverageRows(sources, np.arange(count), [""] * count, np.ones(count))


def gathering_notes(scenario: Scenario, sensors: SensorSet) -> tuple[str, ...]:
    """[targets] may only have been forgotten."""
    if not (sensors.range_m > 0).any():
        return ()
    return (f"{scenario.name}: has no [targets], so every sensor gathers data and its sensing range is not used.",)
