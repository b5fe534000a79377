"""The clustering papers' experiments, and LEACH as a plain loop that shares no code with the simulator."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import dsnsim
from analysis.tables import markdown

BITS, ELECTRONICS, FREE_SPACE, MULTIPATH, FUSING = 4000, 50e-9, 10e-12, 0.0013e-12, 5e-9

SEP_SCRIPT: dict[str, Any] = {
    "field": {"width": 100, "height": 100},
    "sensors": {"count": 100, "battery": 0.5},
    "power": {"active": 0, "idle": 0, "sleep": 0},
    "network": {"base_station": "centre", "routing": "leach"},
    "radio": {"bit_rate": BITS},
    "policy": {"round": 1},
}


def plain_leach(xy: np.ndarray, sink: np.ndarray, rng: np.random.Generator, share: float = 0.1) -> np.ndarray:
    """The round in which each node dies, from 1."""

    def sending_j(metres: np.ndarray) -> np.ndarray:
        amplifier = np.where(metres > np.sqrt(FREE_SPACE / MULTIPATH), MULTIPATH * metres**4, FREE_SPACE * metres**2)
        return BITS * (ELECTRONICS + amplifier)

    size, epoch, number = len(xy), round(1 / share), 0
    energy_j, died_in, eligible = np.full(size, 0.5), np.zeros(size, int), np.ones(size, bool)
    to_sink_m = np.linalg.norm(xy - sink, axis=1)
    while (alive := energy_j > 0).any():
        eligible |= number % epoch == 0
        leads = alive & eligible & (rng.random(size) < share / (1 - share * (number % epoch)))
        eligible &= ~leads
        heads, members = np.flatnonzero(leads), np.flatnonzero(alive & ~leads)
        apart_m = np.column_stack([np.linalg.norm(xy[members, None] - xy[heads], axis=2), to_sink_m[members]])
        energy_j[members] -= sending_j(apart_m.min(axis=1))
        joined = np.bincount(apart_m.argmin(axis=1), minlength=len(heads) + 1)[:-1]
        energy_j[heads] -= BITS * (joined * ELECTRONICS + (joined + 1) * FUSING) + sending_j(to_sink_m[heads])
        number += 1
        died_in[alive & (energy_j <= 0)] = number
    return died_in


class Row(NamedTuple):
    values: dict[str, Any]
    runs: int
    known: tuple[float | None, ...]  # the round of the first, half and last death


HEINZELMAN = {
    "field": {"width": 50, "height": 50},
    "network.base_station": [25, -100],
    "radio": {"bit_rate": 2000, "free_space": 100e-12, "multipath": 0},
    "routing.leach.heads": 0.05,
}
LINDSEY = HEINZELMAN | {"network.base_station": [25, 150], "sensors.battery": 0.25}
PEGASIS = {key: value for key, value in LINDSEY.items() if key != "routing.leach.heads"} | {
    "network.routing": "pegasis"
}
PEGASIS_DEATHS = (788, 1041, 1096)
ROWS = {
    "LEACH, against the mended script": Row({}, 60, (1053, 1251, 1639)),
    "SEP, m = 0.2, a = 1, against the mended script": Row(
        {"network.routing": "sep", "devices.advanced": {"share": 0.2, "battery": 1}}, 30, (1162, 1398, 2675)
    ),
    "Direct, against Heinzelman's table": Row(HEINZELMAN | {"network.routing": "direct"}, 30, (109, None, 234)),
    "LEACH, against Heinzelman's table": Row(HEINZELMAN, 30, (932, None, 1312)),
    "LEACH, against Lindsey's table": Row(LINDSEY, 20, (402, 523, 635)),
    "PEGASIS, against Lindsey's table": Row(PEGASIS, 20, PEGASIS_DEATHS),
    # One, two and four times the nodes' spacing, as the paper gives no value.
    **{
        f"PEGASIS, `leader_hop` = {hop} m": Row(PEGASIS | {"routing.pegasis.leader_hop": hop}, 20, PEGASIS_DEATHS)
        for hop in (5, 10, 20)
    },
}


def deaths(out: Path, quick: bool) -> str:
    """A round lasts a second, so a time rounded up is the round of the death."""
    rows = []
    for number, (name, row) in enumerate(ROWS.items()):
        folder = out / f"clustering-{number}"
        study = dsnsim.compare(dsnsim.load(SEP_SCRIPT, row.values), runs=2 if quick else row.runs, out=folder)
        dsnsim.write_report(study, folder)
        cells = []
        for word, known in zip(("first", "half", "last"), row.known, strict=True):
            rounds = np.ceil(study.runs[f"{word}_death_s"])
            against = "" if known is None else f" ({known}: {rounds.mean() / known - 1:+.1%})"
            cells.append(f"{rounds.mean():.0f} ± {rounds.std():.0f}{against}")
        rows.append([name, len(study.runs), *cells])
    return markdown(["Round of death: ours (known)", "Runs", "First", "Half", "Last"], rows)
