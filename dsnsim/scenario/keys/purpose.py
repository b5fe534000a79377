"""What a network is for: watching targets, or gathering every sensor's own data.

The simulator treats the two alike, as each sensor's data stands as a target. What differs is gathered here.
"""

from collections.abc import Mapping
from typing import NamedTuple


class Purpose(NamedTuple):
    """How a site's runs are set up, saved and spoken of."""

    has_targets: bool  # of its own, to save, count and draw
    only_solver: str | None  # where there is no cover to choose
    ceiling_on: str  # the figure of a summary that the ceiling bounds
    best_title: str  # of the best such figure that `bound` reaches
    met_title: str
    short_title: str
    entrant: str  # what a study compares
    columns: Mapping[str, str]  # that it adds to a comparison, with their titles


WATCHING = Purpose(
    has_targets=True,
    only_solver=None,
    ceiling_on="covered_s",
    best_title="Best schedule",
    met_title="Targets with demand met",
    short_title="Targets short",
    entrant="Solver",
    columns={},
)
GATHERING = Purpose(
    has_targets=False,
    only_solver="all-on",
    ceiling_on="first_death_s",
    best_title="First death",
    met_title="Sensors reporting",
    short_title="Not reporting",
    entrant="Policy",
    columns={
        "first_death_s": "First death",
        "half_death_s": "Half dead",
        "last_death_s": "Last death",
        "delivered_bits": "Delivered",
    },
)
