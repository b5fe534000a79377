"""What a sensor gives the targets at any level and heading: the lines of sight, put to the sensing model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints, locked_property
from dsnsim.coverage.geometry import Sightlines, degrees_apart
from dsnsim.models.sensing import SensingModel, Views, gains_of, ignores_angle
from dsnsim.scenario.site.levels import Levels


class Seen(NamedTuple):
    """The targets in view of some sensors, an entry for each pair."""

    viewer: Ints  # a place in the list that was asked about
    target: Ints
    gain: Floats
    closeness: Floats  # 1 - d/r


@dataclass(frozen=True, eq=False)
class Sensing:
    """The one place where the simulator asks the sensing model."""

    model: SensingModel
    levels: Levels
    lines: Sightlines  # with a row for each level
    site_target: Ints  # what the model calls each target of the lines
    utility_of: Callable[[Ints, Floats], Floats] | None = None  # from targets and the model's chances, if it gives such

    @locked_property
    def gain_ahead(self) -> Floats:
        """Of each line, for a sensor that faces along it."""
        return self._gains(slice(None), self.lines.row, np.zeros(len(self.lines.target)))

    def seen(self, levels: Ints, headings_deg: Floats) -> Seen:
        lines, viewer = self.lines.in_view(levels, headings_deg)
        level = levels[viewer]
        if ignores_angle(self.model):
            gain = self.gain_ahead[lines]
        else:
            half_view_deg = self.lines.half_view_deg[level]
            off_axis_deg = np.nan_to_num(degrees_apart(self.lines.bearing_deg[lines], headings_deg[viewer]))
            gain = self._gains(lines, level, np.minimum(off_axis_deg, half_view_deg) * (half_view_deg < 180))
        return Seen(viewer, self.lines.target[lines], gain, self.closeness(lines, level))

    def closeness(self, lines: Ints, level: Ints) -> Floats:
        return 1 - self.lines.distance_m[lines] / self.levels.range_m[level]

    def _gains(self, lines: Ints | slice, level: Ints, off_axis_deg: Floats) -> Floats:
        pairs = self.levels.sensor[level], self.site_target[self.lines.target[lines]]
        views = Views(self.lines.distance_m[lines], self.levels.range_m[level], off_axis_deg, *pairs)
        gain = gains_of(self.model, views)
        return gain if self.utility_of is None else self.utility_of(self.lines.target[lines], gain)
