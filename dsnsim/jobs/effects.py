"""Refuse a key that would have no effect, where a command is asked to vary it or to set it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from dsnsim.core.errors import InputError
from dsnsim.core.fingerprint import fingerprint
from dsnsim.jobs.policies import routing_table
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.streams import replication_seed
from dsnsim.solvers.registry import Recipe

_MOST_SEEDS = 20  # on which two sites are compared, since one draw may fall alike
_COLUMN_OF = {"charge_spread": "charge", "ranges": "range"}
_OF_A_SENSOR = r"(sensors|devices\.[^.]+)\."
# These reach a run only through the site's arrays.
_BUILD_THE_SITE = re.compile(
    r"start|(sensors|targets)\.layout"
    r"|field\.(width|height|origin)|targets\.(margin|demand|detection|priority|alpha|beta|hours|height|pixels_per_m)|utc_offset"
    r"|harvest\.(power|period|daylight|sunrise|scale|panel|tilt|azimuth|efficiency)"
    rf"|({_OF_A_SENSOR}|power\.)(range|ranges|levels|fov|directions|heading|battery|voltage|usable|self_discharge|charge_spread"
    r"|height|tilt|vfov|pixels|cost|share|harvest|preset|active|idle|sleep|loads)(\..*)?"
)


class Use(NamedTuple):
    """One way in which a command runs a scenario."""

    scenario: Scenario
    recipe: Recipe
    is_one_solve: bool = False

    @property
    def keys(self) -> Settings:
        return self.scenario.settings

    def is_among(self, *solvers: str) -> bool:
        """Whether its solver is one of these, or a user's own, which may read anything."""
        return not self.recipe.is_built_in or self.recipe.origin in solvers

    @property
    def has_only_discs(self) -> bool:
        return self.keys.has_sight and bool((build_site(self.scenario).sensors.fov_deg >= 360).all())


class _UnreadKeys(NamedTuple):
    """Keys that match `pattern`, and all that lie under them, do nothing in a use for which `applies` holds."""

    pattern: str
    applies: Callable[[Use], bool]
    reason: str


_IN_ONE_SOLVE = "solve mode compares single covers of the fresh network"
_RULES = (
    _UnreadKeys(r"limits\.(?!rounds)\w+", lambda use: True, "a limit only refuses"),
    _UnreadKeys("candidates", lambda use: True, "only `design` reads it"),
    _UnreadKeys(r"(policy|solvers\.[^.]+)\.solver", lambda use: True, "solvers are chosen with --solvers"),
    _UnreadKeys(r".*loads\.\d+\.name", lambda use: True, "it is only a label"),
    _UnreadKeys(
        r"maintenance|models\.processes|limits|stop\.when|policy\.(on_failure|detection_delay|standby)|harvest\.restart",
        lambda use: use.is_one_solve,
        _IN_ONE_SOLVE,
    ),
    _UnreadKeys(
        r"failures|harvest|switching|start|utc_offset|targets\.hours|stop\.horizon|policy\.(wake_delay|handover)",
        lambda use: use.is_one_solve and not use.is_among("planner"),
        _IN_ONE_SOLVE,
    ),
    _UnreadKeys(
        r"policy\.round", lambda use: use.is_one_solve and not use.is_among("planner", "mscd-ga"), _IN_ONE_SOLVE
    ),
    _UnreadKeys(
        rf"{_OF_A_SENSOR}cost",
        lambda use: not use.is_one_solve and not use.is_among("planner", "local-search", "exact"),
        "this solver does not weigh costs",
    ),
    _UnreadKeys(
        rf"solvers|policy\.standby|sensors\.ranges?|{_OF_A_SENSOR}(fov|directions|heading)",
        lambda use: use.keys.purpose.only_solver is not None,
        "with no [targets] every living sensor is active, and none watches anything",
    ),
    _UnreadKeys(
        r"sensors\.(range|ranges|fov|directions)",
        lambda use: use.keys.coverage is not None,
        "[coverage] replaces geometry",
    ),
    _UnreadKeys(
        rf"switching\.turn_\w+|{_OF_A_SENSOR}heading",
        lambda use: use.has_only_discs,
        "every sensor sees all around it",
    ),
    _UnreadKeys(
        r"sensing\.(certain|decay|exponent)", lambda use: use.keys.sensing_model != "elfes", 'only "elfes" reads it'
    ),
    _UnreadKeys(
        rf"{_OF_A_SENSOR}(tilt|vfov|pixels)|targets\.pixels_per_m",
        lambda use: not use.keys.has_cameras,
        'sensing.model is not "camera"',
    ),
    _UnreadKeys(
        r"terrain\.sensor_height",
        lambda use: use.keys.sensors.height is not None and not use.keys.blocks_links,
        "sensors.height comes first",
    ),
    _UnreadKeys(
        r"terrain\.target_height", lambda use: use.keys.targets.height is not None, "targets.height comes first"
    ),
    _UnreadKeys(
        r"policy\.handover",
        lambda use: not (use.keys.policy.wake_delay or use.keys.switching.turn_time),
        "with no policy.wake_delay a handover takes no time",
    ),
    _UnreadKeys(
        r"radio\.aggregation",
        lambda use: not (use.keys.network and use.keys.network.has_protocol),
        "data is fused only under a protocol",
    ),
)


def _unused_tables(key: str, use: Use) -> Iterator[str]:
    table, name, *_ = [*key.split("."), ""]
    if table == "solvers" and name and name != use.recipe.table:
        yield f"no solver here takes its parameters from [solvers.{name}]"
    if table == "routing" and name and name != routing_table(use.keys):
        yield f"no protocol here takes its parameters from [routing.{name}]"
    if table == "policies" and name:
        yield f"no run here follows [policies.{name}]"


def _reasons(key: str, use: Use) -> Iterator[str]:
    yield from _unused_tables(key, use)
    if (failure := re.fullmatch(r"failures\.(\d+)\.repair_distribution", key)) and not any(
        getattr(source, "repair", None) for source in use.keys.failures[int(failure[1]) :][:1]
    ):
        yield f"there is no failures.{failure[1]}.repair"
    for rule in _RULES:
        if re.fullmatch(rf"({rule.pattern})(\..*)?", key) and rule.applies(use):
            yield rule.reason


def _no_effect(scenario: Scenario, key: str, reason: str, way_out: str = "Name another key") -> InputError:
    return InputError(f"{scenario.name}: {key} would have no effect, since {reason}. {way_out}.")


def refuse_unread(key: str, uses: Iterable[tuple[str, Use]], only_tables: bool = False) -> None:
    """Unless some use reads it. Each comes with the name under which the key reaches it."""
    refusal = None
    for own_key, use in uses:
        if (reason := next((_unused_tables if only_tables else _reasons)(own_key, use), None)) is None:
            return
        if refusal is None or own_key != key:
            refusal = _no_effect(use.scenario, key, reason)
    if refusal is not None:
        raise refusal


def refuse_alike(key: str, groups: Iterable[Sequence[Scenario]], runs: int) -> None:
    """The scenarios of a group differ only in `key`. Some group must hold two that would run differently."""
    refusal = None
    for first, *others in groups:
        if all(other.settings == first.settings for other in others):
            refusal = refusal or _no_effect(first, key, "all its values come to the same", "Give it others")
        elif _is_one_site(key, [first, *others], runs):
            refusal = _no_effect(first, key, "every value gives the same site", _way_to_a_site(key, first.settings))
        else:
            return
    if refusal is not None:
        raise refusal


def _way_to_a_site(key: str, keys: Settings) -> str:
    table, name = key.partition(".")[0], key.rpartition(".")[2]
    way_out = "A file's column or a device's key may come first, or nothing here needs it. Name another key"
    if keys.sensors.file and table in ("sensors", "power", "devices"):
        column = _COLUMN_OF.get(name, name)
        return f"{way_out}, or leave out a column of {keys.sensors.file} with --set sensors.columns.{column}='\"\"'"
    return way_out


def _is_one_site(key: str, scenarios: Sequence[Scenario], runs: int) -> bool:
    first = scenarios[0].settings
    strikes_anywhere = key.startswith("field.") and any(source.kind == "regional" for source in first.failures)
    if strikes_anywhere or not _BUILD_THE_SITE.fullmatch(key):
        return False
    for run in range(min(runs, _MOST_SEEDS)):
        sites = (_arrays(each.with_values({"seed": replication_seed(first.seed, run)})) for each in scenarios)
        one = next(sites)
        if any(other != one for other in sites):
            return False
    return True


def _arrays(scenario: Scenario) -> str:
    site = build_site(scenario)
    return fingerprint([site.sensors, site.targets, site.stations, site.harvest, site.hours, site.failure_data])
