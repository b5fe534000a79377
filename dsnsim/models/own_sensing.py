"""A user's sensing model. It is asked each question once, and a run keeps its answers in place of its code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.own_code import Rule
from dsnsim.core.text import text_column
from dsnsim.models.sensing import NO_TARGET, SensingModel, Views, gains_of, ignores_angle
from dsnsim.scenario.document import Scenario, with_code
from dsnsim.scenario.model_code import OwnModel
from dsnsim.scenario.own_models import models_of
from dsnsim.scenario.site.arrays import Site

ANSWER_COLUMNS = ["sensor", "target", "range_m", "off_axis_deg", "gain"]
_SAME_ANGLE_DEG = 1e-8  # the audit works angles out in a way of its own
_ASKED_TWICE = 100


class Declared(NamedTuple):
    """What a model says of itself."""

    name: str
    ignores_angle: bool
    gives_chances: bool
    traits: list[str]


@dataclass(frozen=True, eq=False)
class KeptAnswers:
    """All that a model answered in one run."""

    declared: Declared
    table: pd.DataFrame

    def standing_in(self, scenario: Scenario) -> Scenario:
        others = [model for model in models_of(scenario) if model.kind != "sensing"]
        return with_code(scenario, [*others, OwnModel("sensing", self.declared.name, self)])


class OwnSensing:
    """Answers from memory where it can. With no code, a pair that was never asked about gains nothing."""

    checks_itself = True

    def __init__(self, site: Site, declared: Declared, make: Callable[[], SensingModel] | None = None) -> None:
        self.declared, self.ignores_angle, self.traits = declared, declared.ignores_angle, declared.traits
        self.is_random = False  # whether two fresh instances disagree
        self._site, self._make, self._model = site, make, None if make is None else make()
        self._rule = Rule("gain", 0, 1) if declared.gives_chances else Rule("gain")
        # Complex numbers sort by their real part and then by the other, so one search finds a pair and its angle.
        self._level_keys = site.sensors.levels.sensor - 1j * site.sensors.levels.range_m
        self._keys, self._gains = np.array([-np.inf, np.inf], complex), np.zeros(2)

    def gain(self, views: Views) -> Floats:
        if self.ignores_angle:
            views = views._replace(off_axis_deg=np.zeros(len(views.sensor)))
        if views.target[0] == NO_TARGET:
            return self._asked(views, np.arange(len(views.sensor)))
        keys = self._keys_of(views.sensor, views.target, views.range_m, views.off_axis_deg)
        place, is_known = self._found(keys)
        if self._model is not None and not is_known.all():
            new_keys, first = np.unique(keys[~is_known], return_index=True)
            self._remember(new_keys, self._asked(views, np.flatnonzero(~is_known)[first]))
            place, is_known = self._found(keys)
        return self._gains[place] * is_known

    def recall(self, table: pd.DataFrame) -> None:
        sensor, target = (
            table[name].map(points.index_of).to_numpy(np.int64)
            for name, points in (("sensor", self._site.sensors), ("target", self._site.targets))
        )
        range_m, off_axis_deg, gain = table[ANSWER_COLUMNS[2:]].to_numpy(float).T
        keys, first = np.unique(self._keys_of(sensor, target, range_m, off_axis_deg), return_index=True)
        self._remember(keys, gain[first])

    def kept(self) -> KeptAnswers:
        sensors, targets, keys = self._site.sensors, self._site.targets, self._keys[1:-1]
        level, target = np.divmod(keys.real.astype(np.int64), len(targets))
        names = text_column(sensors.ids).take(sensors.levels.sensor[level]), text_column(targets.ids).take(target)
        columns = *names, sensors.levels.range_m[level], keys.imag, self._gains[1:-1]
        return KeptAnswers(self.declared, pd.DataFrame(dict(zip(ANSWER_COLUMNS, columns, strict=True))))

    def _keys_of(self, sensor: Any, target: Any, range_m: Floats, off_axis_deg: Floats) -> Any:
        level = np.searchsorted(self._level_keys, sensor - 1j * range_m * (1 + 1e-10))
        return level * len(self._site.targets) + target + 1j * off_axis_deg.round(9)

    def _found(self, keys: Any) -> tuple[Any, Any]:
        after = np.searchsorted(self._keys, keys)
        nearest = after - (np.abs(self._keys[after - 1] - keys) < np.abs(self._keys[after] - keys))
        return nearest, np.abs(self._keys[nearest] - keys) <= _SAME_ANGLE_DEG

    def _remember(self, keys: Any, gains: Floats) -> None:
        places = np.searchsorted(self._keys, keys)
        self._keys, self._gains = np.insert(self._keys, places, keys), np.insert(self._gains, places, gains)

    def _asked(self, views: Views, rows: Any) -> Floats:
        """The model gets copies, which it may change."""
        assert self._make is not None and self._model is not None
        gains = gains_of(self._model, Views(*(part[rows] for part in views)), self._rule)
        if len(self._keys) == 2:
            few = rows[:: len(rows) // _ASKED_TWICE + 1]
            first, second = (gains_of(self._make(), Views(*(part[few] for part in views))) for _ in range(2))
            self.is_random = not np.array_equal(first, second)
        return gains


def own_sensing_model(scenario: Scenario, site: Site, own: OwnModel) -> OwnSensing:
    if isinstance(own.origin, KeptAnswers):
        (model := OwnSensing(site, own.origin.declared)).recall(own.origin.table)
        return model
    made = own.make()
    gives_chances = bool(getattr(made, "gives_chances", False))
    if gives_chances != scenario.settings.targets.asks_for_chances:
        fault = (
            "gives chances, but no target asks for one. Add targets.detection, such as 0.9."
            if gives_chances
            else "does not say that its gains are chances, which targets.detection needs. If they are, add "
            "gives_chances = True to its class. If they add up instead, ask for their sum with targets.demand."
        )
        raise InputError(f'{scenario.name}: the sensing model "{own.name}" {fault}')
    traits = sorted(map(str, getattr(made, "traits", ())))
    return OwnSensing(site, Declared(own.name, bool(ignores_angle(made)), gives_chances, traits), own.make)
