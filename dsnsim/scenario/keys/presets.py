"""Published power figures, as (active, idle, sleep) watts. docs/energy.md gives the sources."""

_SUPPLY_V = 3.0
_SENSOR_BOARD_MA = 5.0
_ASLEEP_MA = 0.010 + 0.001 + 0.002  # processor, radio and flash


def _crossbow_mote(processor_ma: float, receiver_ma: float) -> tuple[float, ...]:
    """From the Crossbow MPR/MIB User's Manual, 7430-0021-06 Rev. A, tables 6-2 and 6-3."""
    listening_ma = processor_ma + receiver_ma
    currents_ma = (listening_ma + _SENSOR_BOARD_MA, listening_ma, _ASLEEP_MA)
    return tuple(round(current * _SUPPLY_V / 1000, 9) for current in currents_ma)


POWER_PRESETS = {
    "camera": (5.268, 1.473, 0.058),  # Hanh and others 2023, section III-B
    "micaz": _crossbow_mote(12, 19.7),
    "mica2": _crossbow_mote(12, 7),
    "mica2dot": _crossbow_mote(6, 7),
}
