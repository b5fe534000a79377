"""Numbers and lists as people read them."""

from collections.abc import Sequence

from dsnsim.core.units import YEAR_S

MOST_NAMED = 100  # in a summary's lists of ids
_TIME_UNITS = ((2 * 86400, "d", 86400), (2 * 3600, "h", 3600), (600, "min", 60))


def time_unit(seconds: float) -> tuple[str, float]:
    """The unit that suits a span, and its length in seconds."""
    return next(((name, size) for least, name, size in _TIME_UNITS if seconds >= least), ("s", 1))


def data_unit(bits: float) -> tuple[str, float]:
    units = ("Tbit", 1e12), ("Gbit", 1e9), ("Mbit", 1e6), ("kbit", 1e3)
    return next((unit for unit in units if bits >= unit[1]), ("bit", 1.0))


def energy_unit(joules: float) -> tuple[str, float]:
    return ("kWh", 3.6e6) if joules >= 3.6e7 else ("Wh", 3600) if joules >= 3600 else ("J", 1)


def power_unit(watts: float) -> tuple[str, float]:
    return ("kW", 1e3) if watts >= 1e4 else ("mW", 1e-3) if 0 < watts < 0.1 else ("W", 1)


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def percent(share: float, digits: int = 3) -> str:
    """With more digits where it would round to all."""
    while share < 1 and float(f"{share:.{digits}g}") == 1:
        digits += 1
    return f"{100 * share:.{digits}g}%"


def _measure(value: float, unit: tuple[str, float]) -> str:
    return f"{figure(value / unit[1])} {unit[0]}"


def duration(seconds: float | None) -> str:
    return "none" if seconds is None else _measure(seconds, time_unit(abs(seconds)))


def long_time_unit(seconds: float) -> tuple[str, float]:
    """Years too, for the ages and lives that people think of in years."""
    return ("yr", YEAR_S) if seconds >= YEAR_S else time_unit(seconds)


def long_duration(seconds: float) -> str:
    return _measure(seconds, long_time_unit(seconds))


def energy(joules: float) -> str:
    return _measure(joules, energy_unit(joules))


def power(watts: float) -> str:
    return _measure(watts, power_unit(watts))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(names: Sequence[str], total: int | None = None, most: int = 6) -> str:
    """The first few names, and how many more there are of `total`."""
    if total is None and len(names) == MOST_NAMED:  # a list that may have been cut
        return f"{', '.join(names[:most])} and many more"
    shown = list(names[:most])
    rest = (len(names) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest > 0 else "")
