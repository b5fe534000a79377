"""Write scenarios/temperate-year.csv, a synthetic year of sunlight: python -m analysis.temperate_year."""

from pathlib import Path

import numpy as np

LATITUDE, LONGITUDE, ZONE_H = 48.0, 15.0, 1  # on the zone's meridian, so that the clock shows mean solar time
DARK_SPELLS = ((9, 8), (38, 5), (324, 6), (345, 10))  # the first day of the year, and how many


def clear_sky() -> np.ndarray:
    """Days × hours in W/m², by Haurwitz's model, as the mean of six moments in each hour."""
    day, hour = np.arange(365)[:, None], (np.arange(24 * 6) + 0.5) / 6
    declination, latitude = np.radians(23.45) * np.sin(2 * np.pi * (285 + day) / 365), np.radians(LATITUDE)
    height = np.sin(latitude) * np.sin(declination)
    height = height + np.cos(latitude) * np.cos(declination) * np.cos(np.radians(15 * (hour - 12)))
    height = np.maximum(height, 1e-9)
    return (1098 * height * np.exp(-0.057 / height)).reshape(365, 24, 6).mean(axis=2)


def clearness(rng: np.random.Generator) -> np.ndarray:
    """The share that passes the clouds: less in winter, and like the day before."""
    weather = np.zeros(365)
    for day in range(1, 365):
        weather[day] = 0.6 * weather[day - 1] + 0.8 * rng.standard_normal()
    daily = 0.57 - 0.11 * np.cos(2 * np.pi * (np.arange(365) + 10) / 365) + 0.24 * weather
    for first, length in DARK_SPELLS:
        daily[first : first + length] = 0.14
    return np.minimum(np.maximum(daily, 0.12)[:, None] * rng.uniform(0.8, 1.2, (365, 24)), 1)


def text() -> str:
    ghi = (clear_sky() * clearness(np.random.default_rng(48))).reshape(-1)
    hours = np.datetime64("2001-01-01T00:00") + np.arange(len(ghi)) * np.timedelta64(1, "h")
    header = (
        "# A synthetic typical year: a clear sky times random clouds. Not measured; do not size a real site by it.\n"
        f"# Latitude {LATITUDE} Longitude {LONGITUDE}\n"
        f"# Times are in UTC+{ZONE_H}\n"
        "start,GHI (W/m2)\n"
    )
    return header + "".join(f"{hour},{value:.0f}\n" for hour, value in zip(hours, ghi, strict=True))


if __name__ == "__main__":
    (Path(__file__).resolve().parents[1] / "scenarios" / "temperate-year.csv").write_text(text())
