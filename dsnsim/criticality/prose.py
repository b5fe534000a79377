"""The answer of `critical` in words, as the terminal and the page show it."""

import math
from typing import Any, NamedTuple

import pandas as pd

from dsnsim.bounds.ceiling import beyond_the_ceiling
from dsnsim.bounds.shifts import shifts_of
from dsnsim.core.wording import count, duration, listing, percent
from dsnsim.criticality.answer import Criticality
from dsnsim.criticality.damage import at_its_best
from dsnsim.criticality.lives import is_closed
from dsnsim.models.traits import in_words
from dsnsim.problem.setup import Setup
from dsnsim.results.explanation import beyond_reach, shortfall_advice

MOST_ON_A_PAGE = 200
_MOST_NAMED = 4
_ALIKE = 0.99  # of an estimate: another this near to it is named with it

_Row = dict[str, Any]


class RankedTable(NamedTuple):
    """The failures that matter, as text."""

    title: str
    header: list[str]
    rows: list[list[str]]


def caveats(setup: Setup, ranked: int, cut_short_s: float) -> list[str]:
    settings, notes = setup.settings, []
    if settings.failures:
        notes.append("The scenario's [[failures]] are left aside: each unit in turn is the only one to fail.")
    if dead := len(setup.site.sensors) - ranked:
        notes.append(
            f"The ranking leaves out {count(dead, 'sensor')} that {'is' if dead == 1 else 'are'} dead already."
        )
    if settings.network and settings.network.file and setup.site.stations is not None and len(setup.site.stations) > 1:
        notes.append("The base stations are numbered in the order of their file, from base 1.")
    if cut_short_s:
        notes.append(
            f"The time limit of {duration(cut_short_s)} cut the search short. What is marked as proved still holds; "
            "a longer --time-limit may narrow the rest."
        )
    if not settings.purpose.has_targets:
        return notes
    if unknown := beyond_the_ceiling(setup):
        return [*notes, f"No loss of lifetime is given, as no proof allows for {in_words(unknown)}."]
    extras = {
        "a harvest": setup.recharges,
        "visits": settings.maintenance is not None,
        "a protocol": setup.links.has_protocol,
        "energy routing": setup.links.routing == "energy" and setup.links.traffic is not None,
        "several timetables": len(shifts_of(setup)) > 1,
        "the cost of switching": any(dict(settings.switching).values()) or settings.policy.wake_delay,
    }
    if named := [name for name, is_so in extras.items() if is_so]:
        notes.append(
            f"With {' and '.join(named)} the losses are only estimates, taken from a simpler model. "
            "A sensor that seems to cost nothing may still matter."
        )
    if settings.maintenance is not None:
        notes.append("A failed unit stays dead here, though the crew might replace it.")
    return notes


def explanation(answer: Criticality, setup: Setup) -> str:
    if answer.fewest_failures is None:
        return "No failure matters, as the requirement holds with no sensor at all."
    if answer.fewest_failures == 0:
        fresh, when = at_its_best(setup), " at some hours" * (len(shifts_of(setup)) > 1)
        why = "The sensors cannot face every target at once. Add sensors, or widen sensors.fov."
        why = shortfall_advice(setup, fresh) if beyond_reach(fresh).any() else why
        return f"There is no cover{when} even before any failure. {why}"
    sensors, stations = answer.sensors.to_dict("records"), answer.stations.to_dict("records")
    parts = (
        _worst(answer, setup, sensors),
        _fewest(answer, sensors),
        _of_stations(answer, stations),
        _proof(answer, sensors),
    )
    return " ".join(filter(None, parts))


def title_of(answer: Criticality) -> str:
    return answer.explanation.partition(". ")[0].removesuffix(".")


def _names(rows: list[_Row], kind: str = "sensors") -> str:
    names = [row["id"] for row in rows]
    if len(names) > _MOST_NAMED:
        return f"any one of {len(names):,} {kind} ({', '.join(names[:3])}, …)"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} or {names[-1]}"


def _dearest(rows: list[_Row], kind: str = "sensors") -> str:
    first = rows[0]
    worst = [row for row in rows if row["loss_s"] >= (1 if first["exact"] else _ALIKE) * first["loss_s"]]
    is_sure = all(row["loss_high_s"] <= first["loss_low_s"] for row in rows[len(worst) :])
    return f"{_names(worst, kind)} {'costs' if is_sure else 'seems to cost'} the most"


def _noun(answer: Criticality) -> str:
    return "target" if answer._site.targets.grid_shape is None else "cell"


def _worst(answer: Criticality, setup: Setup, rows: list[_Row]) -> str:
    first, has_targets = rows[0], answer._scenario.settings.purpose.has_targets
    if not has_targets:
        if not (relays := that_matter(answer, answer.sensors)):
            return "No sensor's failure cuts off another's data."
        most = max(len(row["targets_lost"]) for row in relays)
        worst = [row for row in relays if len(row["targets_lost"]) == most]
        return f"Losing {_names(worst)} also cuts off the data of {count(most - 1, 'other sensor')}."
    life = (
        f" With no failure the best schedule {_lasts(answer, setup)}."
        if answer.best_s is not None or answer.endless
        else ""
    )
    if first["ends_coverage"]:
        fatal = [row for row in rows if row["ends_coverage"]]
        when = "at some hours" if len(shifts_of(setup)) > 1 else "at once"
        return f"Losing {_names(fatal)} ends coverage {when}.{life}"
    if math.isinf(first["loss_s"]):
        worst = [row for row in rows if math.isinf(row["loss_s"]) and row["left_s"] == first["left_s"]] or [first]
        return f"Losing {_names(worst)} gives an endless schedule an end, after {_about(first, 'left_s')}."
    blinding = max(rows, key=lambda row: len(row["targets_lost"]))
    lost = len(blinding["targets_lost"])
    blinds = f" Losing {blinding['id']} blinds the most: {count(lost, _noun(answer))}." * bool(lost)
    if first["loss_s"] > 0 and answer.best_s:
        return (
            f"Losing {_dearest(rows)}: {_about(first, 'loss_s')} of the best schedule's "
            f"{duration(answer.best_s)} ({percent(first['loss_s'] / answer.best_s)}).{blinds}"
        )
    if any(math.isnan(row["loss_s"]) for row in rows):
        return f"No one sensor's failure ends coverage, and what each costs in lifetime is not known.{blinds}"
    verb = "shortens" if all(row["exact"] for row in rows) else "was found to shorten"
    return f"No one sensor's failure {verb} the best schedule, which {_lasts(answer, setup)}.{blinds}"


def _lasts(answer: Criticality, setup: Setup) -> str:
    if setup.recharges or setup.settings.maintenance is not None:
        return f"covers {duration(answer.best_s)} within the horizon of {duration(setup.settings.stop.horizon)}"
    return "has no end" if answer.endless else f"lasts {duration(answer.best_s)}"


def _about(row: _Row, name: str) -> str:
    return "an unknown time" if math.isnan(row[name]) else "about " * (not row["exact"]) + duration(row[name])


def _fewest(answer: Criticality, rows: list[_Row]) -> str:
    fewest, least, names = answer.fewest_failures or 0, answer.fewest_failures_low, listing(answer.cut, most=12)
    if rows[0]["ends_coverage"] and answer._scenario.settings.purpose.has_targets:
        return ""
    if all(row["ends_coverage"] for row in rows):
        return "Any one failure ends coverage, as stop.coverage leaves no sensor's data to spare."
    if fewest == least == 1:
        return f"One failure is enough to end coverage: {names}."
    if fewest == least:
        return f"It takes {fewest:,} failures to end coverage, such as those of {names}."
    proved = f"no fewer than {least:,} can" if least else "no cover was found even with none"
    return f"{count(fewest, 'failure')} would end coverage: {names}. That is only an upper bound; {proved}."


def _of_stations(answer: Criticality, rows: list[_Row]) -> str:
    if len(rows) < 2:
        return "Everything depends on the one base station." * len(rows)
    first = rows[0]
    if first["ends_coverage"]:
        fatal = [row for row in rows if row["ends_coverage"]]
        return f"Among the base stations, losing {_names(fatal, 'stations')} ends coverage."
    if math.isinf(first["loss_s"]):
        return f"Among the base stations, losing {first['id']} leaves {_about(first, 'left_s')}."
    if first["loss_s"] > 0:
        return f"Among the base stations, losing {_dearest(rows, 'stations')}: {_about(first, 'loss_s')}."
    return "Coverage outlives any one base station."


def _proof(answer: Criticality, rows: list[_Row]) -> str:
    if answer.exact:
        return "All of this is proved."
    if answer.best_s is None and not answer.endless:
        has_targets = answer._scenario.settings.purpose.has_targets
        return (
            "No best schedule is known; `dsnsim bound` says why."
            if has_targets
            else "With no targets there is no schedule to shorten."
        )
    rows = [row for row in (*rows, *answer.stations.to_dict("records")) if not row["ends_coverage"]]
    parts = []
    if doubtful := sum(not row["exact"] for row in rows):
        parts.append(f"{doubtful:,} of the losses {'is an estimate' if doubtful == 1 else 'are estimates'}")
    if answer.best_s is not None and answer.ceiling_s is None:
        parts.append("the best schedule has no known ceiling")
    elif answer.best_s is not None and answer.ceiling_s is not None and not is_closed(answer.best_s, answer.ceiling_s):
        parts.append(f"the best schedule found is {percent(answer.best_s / answer.ceiling_s)} of its ceiling")
    return f"Not all is proved: {', and '.join(parts)}." if parts else "Not all is proved."


def _matters(answer: Criticality, row: _Row) -> bool:
    if not answer._scenario.settings.purpose.has_targets:  # that a sensor's own data is lost with it says nothing
        return bool(set(row["targets_lost"]) - {row["id"]})
    return bool(row["loss_s"] > 0 or row["targets_lost"] or row["ends_coverage"])


def that_matter(answer: Criticality, table: pd.DataFrame) -> list[_Row]:
    return [row for row in table.to_dict("records") if _matters(answer, row)]


def stations_that_matter(answer: Criticality) -> list[_Row]:
    """None where there is only one, since that everything depends on it is no news."""
    return that_matter(answer, answer.stations) * (len(answer.stations) > 1)


def lost_title(answer: Criticality) -> str:
    return (
        f"{_noun(answer).title()}s lost" if answer._scenario.settings.purpose.has_targets else "Sensors not reporting"
    )


def ranked_table(answer: Criticality, most: int) -> RankedTable:
    """The base stations, and then the first `most` of the sensors that matter."""
    sensors = that_matter(answer, answer.sensors)
    shown = [*stations_that_matter(answer), *sensors[:most]]
    columns = {
        "Failure of": [row["id"] for row in shown],
        "Loss": [_loss(answer, row) for row in shown],
        "Left": [_about(row, "left_s") if 0 < row["left_s"] < math.inf else "" for row in shown],
        "Loss proved to be": [_proved(row) for row in shown],
        lost_title(answer): [listing(row["targets_lost"], len(row["targets_lost"]), 4) for row in shown],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    title = "The failures that matter" + f": the worst {most:,} sensors of {len(sensors):,}" * (len(sensors) > most)
    return RankedTable(title, list(columns), [list(cells) for cells in zip(*columns.values(), strict=True)])


def the_rest(answer: Criticality, most: int) -> str:
    """What the table leaves out."""
    rows = answer.sensors.to_dict("records")
    others = [row for row in rows if not _matters(answer, row)]
    more = len(rows) - len(others) - most
    text = f"{count(more, 'more sensor')} {'matters' if more == 1 else 'matter'} too. " * (more > 0)
    if not others or len(others) == len(rows):
        return text.strip()
    those = f"Losing {'the other sensor' if len(others) == 1 else f'any one of the other {len(others):,} sensors'}"
    if any(math.isnan(row["loss_s"]) for row in others):
        has_targets = answer._scenario.settings.purpose.has_targets
        return f"{text}{those} {'blinds nothing' if has_targets else 'cuts nobody off'}."
    if all(row["exact"] for row in others):
        return f"{text}{those} costs nothing."
    most_s = max(row["loss_high_s"] for row in others)
    limit = f"; at most it costs {duration(most_s)}" if most_s < (answer.best_s or 0) else ", which is not proved"
    return f"{text}{those} seems to cost nothing{limit}."


def _loss(answer: Criticality, row: _Row) -> str:
    if row["ends_coverage"]:
        return "ends coverage"
    if not math.isfinite(row["loss_s"]):
        return "an endless life" if math.isinf(row["loss_s"]) else ""
    share = f" ({percent(row['loss_s'] / answer.best_s)})" if answer.best_s and row["loss_s"] else ""
    return _about(row, "loss_s") + share


def _proved(row: _Row) -> str:
    if row["exact"] or row["ends_coverage"] or not math.isfinite(row["loss_low_s"]):
        return ""
    if math.isinf(row["loss_high_s"]):
        return f"at least {duration(row['loss_low_s'])}"
    return f"{duration(row['loss_low_s'])} to {duration(row['loss_high_s'])}"
