"""What every weather format is turned into: irradiance by time, and where it was taken."""

from dataclasses import dataclass
from types import ModuleType
from typing import Literal, NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S, HOUR_S
from dsnsim.core.wording import duration

_LONGEST_STEP_S = 3 * HOUR_S
_MOST_LONE_HOURS = 3  # more rows than this, a day apart, are daily means

Stamps = Literal["start", "end", "middle", "instant"]


class Plane(NamedTuple):
    """How a panel lies."""

    tilt: float
    azimuth: float  # clockwise from north


@dataclass(frozen=True)
class Record:
    """Irradiance is in W/m², with the file's own codes for what is missing."""

    form: str
    stamp_s: Floats  # since 1970, on the file's own clock
    stamps: Stamps
    ghi: Floats
    dni: Floats | None = None
    dhi: Floats | None = None
    lat_lon: tuple[float, float] | None = None
    zone_h: float | None = None  # of the stamps, ahead of UTC
    site_zone_h: float | None = None  # the site's standard time, if the file gives it
    is_typical: bool = False
    plane: Plane | None = None  # where `ghi` was taken, if not on the horizontal
    unused: tuple[str, ...] = ()  # what else the file states


class Intervals(NamedTuple):
    """When each reading begins, and where the sun is taken for it."""

    start_s: Floats
    sun_s: Floats  # the moment whose sun stands for each
    step_s: float


def usual_step_s(stamp_s: Floats, name: str) -> float:
    gaps, counts = np.unique(np.diff(np.unique(stamp_s)), return_counts=True)
    if not len(gaps):
        raise InputError(f"{name}: has fewer than two times. Add more, or map their column in harvest.columns.")
    step_s = float(gaps[counts.argmax()])
    if step_s > _LONGEST_STEP_S:
        if step_s < DAY_S or len(stamp_s) > _MOST_LONE_HOURS or not (stamp_s % DAY_S).any():
            raise InputError(
                f"{name}: has a row every {duration(step_s)}, which cannot tell day from night. Use hourly data."
            )
        step_s = HOUR_S  # single hours of different days
    if DAY_S % step_s or step_s < 60:
        raise InputError(f"{name}: has a row every {duration(step_s)}. Resample it to whole minutes that divide a day.")
    return step_s


def intervals(record: Record, name: str) -> Intervals:
    """The time for which each row holds. An instant holds for the interval of the clock in which it falls."""
    stamp_s, step_s = record.stamp_s, usual_step_s(record.stamp_s, name)
    if record.stamps == "instant":
        return Intervals(stamp_s - stamp_s % step_s, stamp_s, step_s)
    start_s = stamp_s - step_s * {"start": 0, "middle": 0.5, "end": 1}[record.stamps]
    return Intervals(start_s, start_s + step_s / 2, step_s)


def written_time(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s"))[:16].replace("T", " ")


def load_pvlib(need: str) -> ModuleType:
    try:
        import pvlib
    except ImportError:
        raise InputError(f'{need} needs pvlib. Install dsnsim with its extra: pip install ".[solar]".') from None
    return pvlib
