"""Whether a scenario leaves anything to chance. Its solver and its protocol show theirs only by running."""

import numpy as np

from dsnsim.scenario.builder import build_site
from dsnsim.scenario.devices import kinds_of
from dsnsim.scenario.document import Scenario, is_saved_run
from dsnsim.scenario.keys.failures import Adversary, OutageLog, Regional, Scripted
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site import Site
from dsnsim.scenario.streams import replication_seed


def has_random_failures(settings: Settings) -> bool:
    def is_set(source: object) -> bool:
        if isinstance(source, Regional) and (source.mean is not None or source.centre is None):
            return False
        if isinstance(source, Regional | Adversary):
            return source.repair is None or source.repair_distribution == "fixed"
        return isinstance(source, Scripted | OutageLog)

    return not all(map(is_set, settings.failures))


def has_random_demands(settings: Settings) -> bool:
    return isinstance(settings.targets.demand, list) or settings.targets.priority == "random"


def has_random_site(scenario: Scenario, site: Site) -> bool:
    settings = scenario.settings
    if is_saved_run(scenario):  # its tables hold all that was drawn, but for a grid
        return settings.targets.grid is not None and has_random_demands(settings)
    is_equipped_at_random = any(
        kind.sensors.ranges
        or kind.sensors.charge_spread
        or 0 < (kind.own.share or 0) < 1
        or (kind.sensors.heading == "random" and (site.sensors.fov_deg < 360).any())
        for kind in kinds_of(settings)
    )
    is_placed_at_random = bool(settings.sensors.count or settings.targets.count) and _places_matter(settings, site)
    return is_equipped_at_random or is_placed_at_random or has_random_demands(settings)


def is_left_to_chance(scenario: Scenario, mode: str) -> bool:
    """Whether a study's replications can differ, whatever solves them."""
    if mode == "lifetime" and has_random_failures(scenario.settings):
        return True
    first = scenario.with_values({"seed": replication_seed(scenario.settings.seed, 0)})
    return has_random_site(first, build_site(first))


def _places_matter(settings: Settings, site: Site) -> bool:
    """They do not where every sensor sees the whole field, and nothing else goes by distance."""
    if settings.network or site.landscape or settings.sensors.near_targets or settings.targets.utility != "count":
        return True
    if any(isinstance(source, Regional) for source in settings.failures):
        return True
    if not settings.has_sight or site.field is None:
        return False
    corners = np.array([(0, 0), (site.field.width, site.field.height)]) + site.field.origin
    across_m = np.hypot(*np.ptp(np.concatenate([corners, site.sensors.xy, site.targets.xy]), axis=0))
    return bool((site.sensors.range_m < across_m).any() or (site.sensors.fov_deg < 360).any())
