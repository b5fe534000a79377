"""What study.metric may name. The command line reads this to offer the choices, so it imports nothing heavy."""

from typing import TYPE_CHECKING, Literal, NamedTuple


class Measure(NamedTuple):
    """Something that a study can rank by, and the words for it."""

    column: str  # of runs.csv
    title: str
    more: str  # what a solver does that has more of it than the baseline
    less: str
    surviving: str  # the runs that have not yet reached a value of it


def _time_of(column: str, event: str, surviving: str) -> Measure:
    later, earlier = (f"has its {event} {{}} {word} than" for word in ("later", "earlier"))
    return Measure(column, event.capitalize(), later, earlier, surviving)


MEASURES = {
    "lifetime": Measure(
        "lifetime_s", "Lifetime", "lasts {} longer than", "lasts {} less than", "Networks still in service"
    ),
    "covered": Measure(
        "covered_s", "Covered time", "covers for {} longer than", "covers for {} less than", "Runs covered for longer"
    ),
    "availability": Measure(
        "availability", "Availability", "is available {} more than", "is available {} less than", "Runs available more"
    ),
    "first_gap": _time_of("first_gap_s", "first gap", "Networks with no gap yet"),
    "first_death": _time_of("first_death_s", "first death", "Networks with no death yet"),
    "half_death": Measure(
        "half_death_s",
        "Time until half are dead",
        "loses half its sensors {} later than",
        "loses half its sensors {} earlier than",
        "Networks over half alive",
    ),
    "last_death": _time_of("last_death_s", "last death", "Networks with a sensor alive"),
    "delivered": Measure(
        "delivered_bits", "Data delivered", "delivers {} more than", "delivers {} less than", "Runs that deliver more"
    ),
    "active": Measure("active", "Active sensors", "wakes {} more than", "wakes {} fewer than", "Runs that wake more"),
}

if TYPE_CHECKING:
    Metric = str
else:
    Metric = Literal["auto", *(name for name in MEASURES if name != "active")]  # only solve mode ranks by that
