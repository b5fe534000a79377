"""The gaps and events that a run's page lists, tells of and steps through."""

from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.wording import energy
from dsnsim.results.measures import gap_spans
from dsnsim.results.replay import numbered
from dsnsim.results.result import Result, site_of
from dsnsim.results.sensor_summary import refilled_by_harvest

_MOST_EVENTS = 20_000
_LISTED = ("visit", "failed", "depleted", "recharged")
_TOLD = (*_LISTED, "recovered", "battery_replaced", "sensor_replaced")


class Happenings(NamedTuple):
    """A run's gaps and events, as the script reads them."""

    gaps: Floats  # rows of a start and an end
    events: list[dict[str, Any]]
    totals: dict[str, int]  # of events, with those that were left out
    notices: list[str]

    @property
    def times_s(self) -> Floats:
        """Those that the page steps to, with the gaps' first."""
        return np.append(self.gaps.T, [event["time"] for event in self.events if event["kind"] in _LISTED])


def happenings(result: Result) -> Happenings:
    site, events = site_of(result), result.events[result.events["kind"].isin(_TOLD)]
    sensor, kind = numbered(events["sensor"], site.sensors.index_of, missing=-1), events["kind"].to_numpy(object)
    is_death = (kind == "failed") & events["until_s"].isna().to_numpy()
    is_death |= (kind == "depleted") & ~refilled_by_harvest(site)[sensor]
    rank = np.select([kind == "visit", is_death, kind == "failed"], [0, 1, 2], 3)
    kept = np.sort(np.argsort(rank, kind="stable")[:_MOST_EVENTS])
    told = [
        {
            "time": event.time_s,
            "sensor": int(sensor[row]),
            "kind": event.kind,
            "detail": energy(-event.energy_j) if event.kind == "recharged" else event.detail,
        }
        | ({"isDeath": True} if is_death[row] else {})
        for row, event in zip(kept, events.iloc[kept].fillna({"detail": ""}).itertuples(), strict=True)
    ]
    totals = {name: int((kind == name).sum()) for name in ("visit", "failed", "recharged")}
    totals |= {
        "told": len(events),
        "death": int(is_death.sum()),
        "empty": int(((kind == "depleted") & ~is_death).sum()),
    }
    notice = (
        f"The stories and lists are thinned to {len(kept):,} of {len(events):,} events, "
        "with visits, deaths and failures kept first."
    )
    return Happenings(
        gap_spans(result.trace, result.scenario.settings), told, totals, [notice] * (len(kept) < len(events))
    )
