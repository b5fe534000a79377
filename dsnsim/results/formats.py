"""What differs between the formats of a stored run."""

from typing import Any, NamedTuple


class RunFormat(NamedTuple):
    """What a run's folder holds, and the rules of the simulator that made it. Each is true today."""

    has_sensor_summary: bool = True
    has_counts: bool = True  # in its summary: events, excused targets, demanded time and delivered data
    records_holds: bool = True
    has_present_timetable: bool = True  # when a solve is due, and of what kind
    has_present_endings: bool = True  # misses, waiting for help, and what was lost
    has_outlook: bool = True  # in its summary: the charge's outlook, and the sensors with no route
    adversary_aims_last: bool = True


_FORMAT_2 = RunFormat(has_outlook=False, adversary_aims_last=False)
_FORMAT_1 = _FORMAT_2._replace(
    has_sensor_summary=False,
    has_counts=False,
    records_holds=False,
    has_present_timetable=False,
    has_present_endings=False,
)


def format_of(summary: dict[str, Any]) -> RunFormat:
    version = summary.get("format_version")
    return _FORMAT_1 if version == 1 else _FORMAT_2 if version == 2 else RunFormat()
