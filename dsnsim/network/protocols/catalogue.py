"""The protocols by name, and their parameters under [routing]."""

from importlib import import_module
from typing import Any

from dsnsim.core.errors import InputError, suggestion
from dsnsim.network.protocols.interface import RoutingProtocol
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.network import PROTOCOLS
from dsnsim.scenario.keys.values import validate


def class_of(name: str) -> Any:
    """Imported only for a scenario that names it: "leach-c" is `LeachC` in leach_c.py."""
    module = import_module(f"dsnsim.network.protocols.{name.replace('-', '_')}")
    return getattr(module, name.title().replace("-", ""))


def _parameters(scenario: Scenario, name: str) -> Any:
    return validate(class_of(name).Params, scenario.settings.routing.get(name, {}), scenario.name, f"routing.{name}.")


def checked_tables(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """[routing], with the defaults of the protocol in use filled in. A capital marks a user's own class."""
    settings = scenario.settings
    tables = dict(settings.routing)
    for name in tables:
        if name in PROTOCOLS:
            _parameters(scenario, name)
        elif not name[:1].isupper():
            raise InputError(
                f'{scenario.name}: under [routing], "{name}" is no protocol. {suggestion(name, PROTOCOLS)}'
            )
    if settings.network is not None and (name := settings.network.routing) in PROTOCOLS:
        tables[name] = _parameters(scenario, name).model_dump(exclude_none=True)
    return tables


def built_in_protocol(scenario: Scenario) -> RoutingProtocol:
    assert scenario.settings.network is not None
    if (name := scenario.settings.network.routing) not in PROTOCOLS:
        raise InputError(
            f'{scenario.name}: network.routing = "{name}" names code, which a scenario never runs. '
            "Pass it as --routing file.py:Class."
        )
    return class_of(name)(_parameters(scenario, name))
