"""Whether a scenario leaves anything to chance. Solvers, protocols and processes show theirs only by running."""

import numpy as np

from dsnsim.core.chance import global_state, state_of
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import Scenario, is_saved_run
from dsnsim.scenario.hardware.devices import kinds_of
from dsnsim.scenario.keys.failures import Regional
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.keys.site import LATTICES
from dsnsim.scenario.own_models import deployment_name, own_positions, sensing_name
from dsnsim.scenario.site.arrays import Site
from dsnsim.scenario.streams import Stream, generator, replication_seed


def has_random_failures(settings: Settings) -> bool:
    return settings.has_random_failures


def with_planned_deployment(scenario: Scenario) -> Scenario:
    """A fixed field goes into the scenario as a seed, and so to every worker and into every stored copy."""
    settings, planned = scenario.settings, scenario.settings.study
    if planned is None or planned.deployment == "fresh":
        return scenario
    return scenario.with_values({"deployment_seed": settings.site_seed})


def deployment_notes(scenario: Scenario) -> list[str]:
    seed = scenario.settings.deployment_seed
    return [] if seed is None else [f"Every run is on the one field of seed {seed}, so the answer is for that field."]


def is_redrawn(scenario: Scenario) -> bool:
    """Whether a study's replications can have different sites."""
    first = scenario.with_values({"seed": replication_seed(scenario.settings.seed, 0)})
    return has_random_site(first, build_site(first))


def has_random_demands(settings: Settings) -> bool:
    return isinstance(settings.targets.demand, list) or settings.targets.priority == "random"


def has_random_site(scenario: Scenario, site: Site) -> bool:
    settings = scenario.settings
    if settings.deployment_seed is not None:
        return False
    if is_saved_run(scenario):  # its tables hold all that was drawn, but for a grid
        return settings.targets.grid is not None and has_random_demands(settings)
    is_equipped_at_random = any(
        kind.sensors.ranges
        or kind.sensors.charge_spread
        or 0 < (kind.own.share or 0) < 1
        or (kind.sensors.heading == "random" and (site.sensors.fov_deg < 360).any())
        for kind in kinds_of(settings)
    )
    targets, sensors = (keys.count and keys.layout not in LATTICES for keys in (settings.targets, settings.sensors))
    is_drawn = bool(targets or (sensors and _deployment_draws(scenario, site)))
    is_placed_at_random = is_drawn and _places_matter(settings, site)
    return is_equipped_at_random or is_placed_at_random or has_random_demands(settings)


def is_left_to_chance(settings: Settings, mode: str) -> bool:
    """Whether runs on one site can differ, whatever solves them. A process may make them differ only rarely."""
    return mode == "lifetime" and (settings.has_random_failures or settings.has_processes)


def _deployment_draws(scenario: Scenario, site: Site) -> bool:
    """A user's own may be a lattice, which is the same for every seed."""
    if deployment_name(scenario.settings) is None or site.ground is None:
        return True
    rng = generator(scenario.settings.seed, Stream.SENSOR_POSITIONS)
    before = state_of(rng), global_state()
    xy = own_positions(scenario, len(site.sensors), site.ground.area, rng)
    return (state_of(rng), global_state()) != before or not np.array_equal(np.asarray(xy), site.sensors.xy)


def _places_matter(settings: Settings, site: Site) -> bool:
    """They do not where every sensor sees the whole field, and nothing else goes by distance."""
    if settings.has_processes or deployment_name(settings):  # one may read them, and the other leave the field
        return True
    if settings.network or site.landscape or settings.sensors.near_targets or settings.targets.utility != "count":
        return True
    if settings.sensing_model != "disc" or sensing_name(settings):
        return True
    if any(isinstance(source, Regional) for source in settings.live_failures):
        return True
    if not settings.has_sight or site.field is None:
        return False
    corners = np.array([(0, 0), (site.field.width, site.field.height)]) + site.field.origin
    across_m = np.hypot(*np.ptp(np.concatenate([corners, site.sensors.xy, site.targets.xy]), axis=0))
    return bool((site.sensors.levels.range_m < across_m).any() or (site.sensors.fov_deg < 360).any())
