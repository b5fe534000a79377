"""The harvest that a scenario describes, as steps of power."""

from collections.abc import Callable

from dsnsim.core.arrays import Floats
from dsnsim.files import headers
from dsnsim.files.table import Table
from dsnsim.scenario.document import Scenario, reading_rules
from dsnsim.scenario.keys.common import FileKeys
from dsnsim.scenario.keys.energy import TraceHarvest, WeatherHarvest
from dsnsim.scenario.site.series import HarvestSteps
from dsnsim.scenario.timelines import curves
from dsnsim.scenario.timelines.weather import weather_harvest


def build_harvest(
    scenario: Scenario,
    read: Callable[[FileKeys, headers.TableLayout], Table],
    lat_lon: Floats | None,
    described: list[str],
    notes: list[str],
) -> HarvestSteps | None:
    """What `read` reads describes itself. For any other file, add to `described` and `notes`."""
    source = scenario.settings.harvest
    if isinstance(source, TraceHarvest):
        return curves.measured_harvest(read(source, headers.HARVEST), source)
    if isinstance(source, WeatherHarvest):
        if release := reading_rules(scenario, source.file).release:
            notes.append(
                f"{source.file}: dsnsim {release} stored it, but weather is read by today's rules. "
                "A run may differ from that release's."
            )
        return weather_harvest(scenario, source, lat_lon, described, notes)
    return None if source is None else curves.regular_harvest(source)
