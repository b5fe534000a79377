"""A whole scenario, and the rules between its tables."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import LocalTime, RequiredFile
from dsnsim.scenario.keys.devices import Devices, with_derived_keys
from dsnsim.scenario.keys.energy import Harvest, Switching, UtcOffset
from dsnsim.scenario.keys.failures import Failure, is_random, never_strikes
from dsnsim.scenario.keys.landscape import ObstacleKeys, TerrainKeys
from dsnsim.scenario.keys.limits import Limits
from dsnsim.scenario.keys.maintenance import Maintenance
from dsnsim.scenario.keys.meaning import Meaning, neutral
from dsnsim.scenario.keys.models import ModelNames
from dsnsim.scenario.keys.network import NetworkKeys, Radio
from dsnsim.scenario.keys.policy import Policy, Stop
from dsnsim.scenario.keys.power import Power
from dsnsim.scenario.keys.purpose import GATHERING, WATCHING, Purpose
from dsnsim.scenario.keys.sensing import SensingKeys, check_sensing
from dsnsim.scenario.keys.site import Candidates, FieldKeys, Sensors, Targets
from dsnsim.scenario.keys.study import StudyPlan
from dsnsim.scenario.keys.values import Section


class Settings(Section):
    """Every key of a scenario, checked and in SI units."""

    seed: v.Count = 1
    deployment_seed: Annotated[v.Count | None, neutral("Seed of the deployment")] = None
    start: Annotated[LocalTime | None, Meaning("Start date")] = None
    utc_offset: Annotated[UtcOffset | None, neutral("Offset from UTC", "h")] = None
    field: FieldKeys | None = None
    sensors: Sensors = Field(default_factory=Sensors)
    targets: Targets = Field(default_factory=Targets)
    sensing: SensingKeys | None = None
    coverage: RequiredFile | None = None
    obstacles: ObstacleKeys | None = None
    terrain: TerrainKeys | None = None
    power: Power = Field(default_factory=Power)
    devices: Devices = Field(default_factory=dict)
    network: NetworkKeys | None = None
    routing: dict[str, dict[str, Any]] = Field(default_factory=dict)
    radio: Radio | None = None
    switching: Switching = Field(default_factory=Switching)
    harvest: Annotated[Harvest, Field(discriminator="kind")] | None = None
    maintenance: Maintenance | None = None
    policy: Policy = Field(default_factory=Policy)
    stop: Stop = Field(default_factory=Stop)
    failures: tuple[Annotated[Failure, Field(discriminator="kind")], ...] = ()
    solvers: dict[str, dict[str, Any]] = Field(default_factory=dict)
    policies: dict[str, dict[str, Any]] = Field(default_factory=dict)
    limits: Limits = Field(default_factory=Limits)
    study: StudyPlan | None = None
    candidates: Candidates | None = None
    models: ModelNames | None = None

    @property
    def has_sensors(self) -> bool:
        """Only `design` can start from none."""
        count = self.sensors.count
        return count > 0 if count is not None else self.sensors.file is not None or self.coverage is not None

    @property
    def sensing_model(self) -> str:
        return self.sensing.model if self.sensing else "disc"

    @property
    def site_seed(self) -> int:
        """It draws the site. `seed` draws what happens in a run."""
        return self.seed if self.deployment_seed is None else self.deployment_seed

    @property
    def live_failures(self) -> list[Failure]:
        """The sources that may strike."""
        return [source for source in self.failures if not never_strikes(source)]

    @property
    def has_random_failures(self) -> bool:
        return any(map(is_random, self.live_failures))

    @property
    def is_running(self) -> bool:
        """Whether the file of sensors tells of a network that is already in service."""
        return any((self.sensors.columns or {}).get(name) for name in ("age", "status", "gauge"))

    @property
    def has_cameras(self) -> bool:
        return self.sensing_model == "camera" and self.has_sight

    @property
    def has_heights(self) -> bool:
        """Whether it matters how high above the ground a point is."""
        return self.has_cameras or self.terrain is not None or bool(self.obstacles and self.obstacles.has_heights)

    @property
    def has_processes(self) -> bool:
        return self.models is not None and bool(self.models.processes)

    @property
    def is_tended(self) -> bool:
        """Whether someone may come and refill a battery, so that an empty one is not dead for good."""
        return self.maintenance is not None or self.has_processes

    @property
    def blocks_links(self) -> bool:
        return any(table is not None and table.blocks_links for table in (self.obstacles, self.terrain))

    @property
    def bit_rate(self) -> float | None:
        """What each active sensor sends. None where no table describes its data."""
        return None if self.radio is None else self.radio.bit_rate

    @property
    def fusing_j(self) -> float:
        """For each bit; only a protocol fuses."""
        return self.radio.aggregation if self.radio and self.network and self.network.has_protocol else 0.0

    @property
    def gathers_data(self) -> bool:
        """With no [targets], every sensor's own data is all that is asked for."""
        return self.coverage is None and "targets" not in self.model_fields_set

    @property
    def purpose(self) -> Purpose:
        return GATHERING if self.gathers_data else WATCHING

    @property
    def has_sight(self) -> bool:
        """Whether geometry says who sees what."""
        return self.coverage is None and not self.gathers_data

    @model_validator(mode="before")
    @classmethod
    def _gatherers_run_to_the_last_death(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "targets" in data or "coverage" in data:
            return data
        defaults = {"stop": {"when": "all_dead"}, "policy": {"solver": GATHERING.only_solver}}
        return data | {
            name: keys | data.get(name, {}) for name, keys in defaults.items() if isinstance(data.get(name, {}), dict)
        }

    @model_validator(mode="before")
    @classmethod
    def _devices_inherit(cls, data: Any) -> Any:
        return with_derived_keys(data)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sensors, targets = self.sensors, self.targets
        if self.coverage is None:
            if self.gathers_data and not self.has_sensors:
                raise ValueError("[sensors] needs count or file. Add one.")
            if self.gathers_data and sensors.near_targets is not None:
                raise ValueError("sensors.near_targets needs targets. Add [targets], or remove it.")
            if not self.gathers_data and targets.count is None and targets.file is None and targets.grid is None:
                raise ValueError("[targets] needs count, file or grid. Add one.")
            if self.field is None and sensors.file is None and targets.file is None:
                raise ValueError(
                    "[field] is missing, and random placement needs it. Add width and height, or boundary."
                )
        elif targets.grid is not None or targets.utility != "count" or sensors.near_targets is not None:
            raise ValueError(
                "[coverage] replaces geometry. Remove targets.grid, targets.utility and sensors.near_targets."
            )
        own_model = self.models.sensing if self.models else None
        check_sensing(self.sensing_model, own_model, targets, self.coverage is not None, self.gathers_data)
        for name, hardware in ({"sensors": sensors} | {f"devices.{n}": d for n, d in self.devices.items()}).items():
            if hardware.levels is not None and not self.has_sight:
                lack = "with no [targets] nothing is watched" if self.gathers_data else "[coverage] replaces geometry"
                raise ValueError(f"{name}.levels chooses among ranges, but {lack}. Remove it, and set power.active.")
        for name in ("obstacles", "terrain"):
            if (table := getattr(self, name)) is None:
                continue
            if table.blocks_links and self.network is None:
                raise ValueError(f"{name}.blocks_links needs links to block. Add [network], or remove it.")
            if table.blocks_links and self.network and self.network.has_protocol and self.network.range is None:
                raise ValueError(f"{name}.blocks_links under a protocol needs network.range. Add it.")
            if self.coverage is not None and not table.blocks_links:
                raise ValueError(f"[coverage] replaces geometry, so [{name}] would block nothing. Remove one of them.")
        if self.radio is not None and self.network is None:
            raise ValueError("[radio] needs distances to a base station. Add [network] with base_station.")
        if self.harvest is not None and self.stop.horizon is None:
            raise ValueError('[harvest] can keep a network alive for ever. Add stop.horizon, such as "30 d".')
        if self.maintenance is not None and self.stop.horizon is None:
            raise ValueError('[maintenance] can keep a network alive for ever. Add stop.horizon, such as "365 d".')
        if self.has_processes and self.stop.horizon is None:
            raise ValueError('a process of your own may go on for ever. Add stop.horizon, such as "30 d".')
        if self.models is not None and self.models.deployment is not None:
            if sensors.file is not None:
                raise ValueError(
                    f"{sensors.file} holds the positions already, so a deployment model has nothing to place. "
                    "Drop the model, or set sensors.count to have it place new sensors."
                )
            if not sensors.count or sensors.near_targets is not None or sensors.layout is not None:
                raise ValueError(
                    "a deployment model places sensors.count sensors. Set it, with no near_targets or layout."
                )
        return self
