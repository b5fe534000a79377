"""Which model a scenario's keys choose. A new one is named here, and nowhere else."""

from dsnsim.models.battery import BatteryModel, IdealBattery
from dsnsim.models.disc import Disc, QuadraticDisc
from dsnsim.models.elfes import Elfes
from dsnsim.models.first_order_radio import FirstOrderRadio
from dsnsim.models.link import LinkModel
from dsnsim.models.own_sensing import own_sensing_model
from dsnsim.models.sensing import SensingModel
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.network import Radio
from dsnsim.scenario.own_models import own_sensing
from dsnsim.scenario.site.arrays import Site


def sensing_model(scenario: Scenario, site: Site) -> SensingModel:
    if (own := own_sensing(scenario)) is not None:
        return own_sensing_model(scenario, site, own)
    keys = scenario.settings.sensing
    if keys is not None and keys.model == "elfes":
        return Elfes(keys.certain, keys.decay or 0.0, keys.exponent)
    return QuadraticDisc() if scenario.settings.targets.utility == "quadratic" else Disc()


def link_model(scenario: Scenario) -> LinkModel:
    """With no [radio] nothing is sent, but energy routing still weighs hops by the default one."""
    return FirstOrderRadio(scenario.settings.radio or Radio())


def battery_model(scenario: Scenario) -> BatteryModel:
    return IdealBattery()
