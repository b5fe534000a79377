"""What a run says first: the title of its page, and the rows that the terminal, the page and a notebook show."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core import wording
from dsnsim.core.wording import count, duration, figure, listing, percent
from dsnsim.coverage.detection import chance_text
from dsnsim.problem.caveats import excuser
from dsnsim.results.measures import gap_spans
from dsnsim.results.outlook import DOES_NOT_LAST
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site.hours import Hours
from dsnsim.sim.failures import BY_PROCESS

Row = tuple[str, str]
Summary = dict[str, Any]  # one of an older format lacks some fields

_DEATHS = ("first", "half", "last")


class Headline(NamedTuple):
    """What a reader sees first of a run."""

    title: str
    rows: list[Row]


def headline(
    summary: Summary, trace: pd.DataFrame, events: pd.DataFrame, settings: Settings, hours: Hours | None
) -> Headline:
    """A network that can go down and come back is judged by its availability, and any other by its life."""
    gathers_data, starts_s = settings.gathers_data, gap_spans(trace, settings)[:, 0]
    # A gap that merely follows the end of its life is no outage.
    has_outages = len(starts_s) > 0 and (summary["censored"] or not 0 < summary["lifetime_s"] <= starts_s[0])
    if summary["availability"] is not None and (_is_renewed(settings) or has_outages):
        title, lead = _of_service(summary, float(starts_s[0]) if len(starts_s) else None, settings, hours)
        life = [] if gathers_data else _of_life(summary)
        deaths = [_of_deaths(summary, settings)]
    elif gathers_data:
        lead = [(f"{word.capitalize()} death", _when(summary[f"{word}_death_s"])) for word in _DEATHS]
        title, life, deaths = ": ".join(lead[0]), [], []
    else:
        lead, life, deaths = _of_life(summary), _of_covered_time(summary), [_of_deaths(summary, settings)]
        title = ": ".join(lead[1])
    limits = _of_first_death_ceiling(summary) if gathers_data else _of_limits(summary, settings)
    upkeep = [*_of_visits(summary), *(_of_processes(summary, events) if settings.has_processes else [])]
    rows = [*lead, *_of_routes(summary), *life, *upkeep, *limits, *deaths, *_of_work(summary)]
    return Headline(title, rows)


def _is_renewed(settings: Settings) -> bool:
    return settings.harvest is not None or settings.is_tended


def _when(time_s: float | None) -> str:
    return "not reached" if time_s is None else duration(time_s)


def _has_pauses(summary: Summary) -> bool:
    return bool(summary.get("demanded_s", summary["end_s"]) < summary["end_s"])


def _of_service(summary: Summary, first_s: float | None, settings: Settings, hours: Hours | None) -> Headline:
    share, end_s, horizon_s = summary["availability"], summary["end_s"], settings.stop.horizon
    demanded = "the demanded time in " * _has_pauses(summary)
    text = f"{percent(share)} of {demanded}the run's {duration(end_s)}"
    if settings.gathers_data:
        required = settings.stop.coverage
        text += f", with {'every sensor' if required == 1 else f'{percent(required)} of the sensors'} reporting"
    span_s, lost = end_s, not summary["censored"] and summary["lifetime_s"] > 0
    if lost and horizon_s is not None and end_s < horizon_s and _is_renewed(settings):
        span_s = horizon_s  # or a run that stops at its first outage would be 100% available
        share = summary["covered_s"] / (horizon_s if hours is None else hours.demanded_s(horizon_s))
        text = f"{percent(share)} up to the horizon of {duration(horizon_s)}; {text}"

    story = [] if first_s is None else [f"{count(summary['gaps'], 'gap')}, the first at {duration(first_s)}"]
    if summary["gaps"] == 1:
        story = [f"1 gap, at {duration(first_s)}"]
    story += [f"lost for good at {duration(summary['lifetime_s'])}"] * lost
    if first_s is not None:
        longest = f"{', the longest' if summary['gaps'] > 1 else ' of'} {duration(summary['longest_gap_s'])}"
        outage = f"at {duration(first_s)}; {count(summary['gaps'], 'gap')}{longest}"
    else:
        outage = f"at {duration(summary['lifetime_s'])}, for good" if lost else "none"
    rows = [("Availability", text), ("First outage", outage)]
    title = f"{percent(share)} available over {duration(span_s)}: {'; '.join(story) or 'no outage'}"
    if outlook := summary.get("charge_outlook"):
        rows.append(("Charge", outlook))
        title += f"; the charge {DOES_NOT_LAST}" * outlook.startswith(DOES_NOT_LAST)
    return Headline(title, rows)


def _of_life(summary: Summary) -> list[Row]:
    is_endless = summary["censored"] and summary["end_reason"] == "steady_state"
    life = "endless" if is_endless else "at least " * summary["censored"] + duration(summary["lifetime_s"])
    if summary["covered_s"] < summary["lifetime_s"] * (1 - 1e-9) and summary["gaps"]:
        if not is_endless:  # with gaps before it, it is no span of service
            life = f"{duration(summary['lifetime_s'])} to the last time covered{' so far' * summary['censored']}"
        life += f", of which {duration(summary['covered_s'])} covered"
    stand_in = f", which ran as {summary['stand_in']}" if summary.get("stand_in") else ""
    return [("Solver", summary["solver"] + stand_in), ("Lifetime", life)]


def _of_covered_time(summary: Summary) -> list[Row]:
    """For a run with no gap before the end of its life."""
    covered, whole = duration(summary["covered_s"]), "the demanded time" if _has_pauses(summary) else "the run"
    if summary["gaps"]:
        return [("Covered", f"{covered}, {percent(summary['availability'])} of {whole}, which went on past its life")]
    if _has_pauses(summary):
        text = f"{covered}, all of {whole}" if summary["demanded_s"] else "nothing was demanded before the end"
        return [("Covered", text)]
    return []


def _of_routes(summary: Summary) -> list[Row]:
    if not (names := summary.get("unrouted_sensors")):
        return []
    return [("No route", f"{listing(names, summary['unrouted_sensor_count'])} never had a route to a base station")]


def _of_visits(summary: Summary) -> list[Row]:
    if not summary.get("visits"):
        return []
    batteries = f"{summary['batteries_replaced']:,} {'battery' if summary['batteries_replaced'] == 1 else 'batteries'}"
    sensors = count(summary["sensors_replaced"], "sensor")
    return [("Visits", f"{summary['visits']:,}, which replaced {batteries} and {sensors}")]


def _of_processes(summary: Summary, events: pd.DataFrame) -> list[Row]:
    recharges, failures = "0: your processes recharged nothing", "none caused by your processes"
    if summary["recharges"]:
        recharges = f"{summary['recharges']:,}, which added {wording.energy(summary['recharged_j'])}"
    if len(caused := events[(events["kind"] == "failed") & (events["detail"] == BY_PROCESS)]):
        sensors, lasting = count(caused["sensor"].nunique(), "sensor"), (~np.isfinite(caused["until_s"])).sum()
        failures = f"{len(caused):,} caused by your processes, at {sensors}; {lasting:,} for good"
    return [("Recharges", recharges), ("Failures", failures)]


def _of_first_death_ceiling(summary: Summary) -> list[Row]:
    ceiling_s = summary["ceiling_s"]
    return [] if ceiling_s is None else [("Ceiling", f"{duration(ceiling_s)}, for the first death")]


def _of_limits(summary: Summary, settings: Settings) -> list[Row]:
    rows, ceiling_s = [], summary["ceiling_s"]
    if (least := summary.get("min_detection_chance")) is not None:
        mean = chance_text(summary["mean_detection_chance"])
        rows.append(("Detection", f"a chance of {mean} on average and {chance_text(least)} at least, while covered"))
    if summary.get("excused_targets"):
        lowered, share = count(summary["excused_targets"], "target"), figure(100 * summary["excused_share"])
        rows.append(("Excused", f"{share}% of the demand, at {lowered}, by {excuser(settings.targets.cap_demand)}"))
    if summary["ceiling_share"] is not None:
        # Where the horizon caps it, it says nothing of how long the network could live.
        is_capped = summary["end_reason"] == "horizon" and ceiling_s <= summary["end_s"]
        ceiling = duration(ceiling_s) + " by the horizon" * is_capped
        rows.append(("Ceiling", f"{ceiling}; this run covered {summary['ceiling_share']:.1%} of it"))
    if summary.get("expected_ceiling_s") not in (None, ceiling_s):
        text = "for the mean over the failures; even the best policy may stay well below it"
        rows.append(("Expected ceiling", f"{duration(summary['expected_ceiling_s'])}, {text}"))
    if summary["bottleneck_targets"] and ceiling_s:
        targets, sensors = (listing(summary[f"bottleneck_{kind}"]) for kind in ("targets", "sensors"))
        rows.append(("Bottleneck", f"{targets}, served by {sensors}"))
    return rows


def _of_deaths(summary: Summary, settings: Settings) -> Row:
    times_s = {word: summary[f"{word}_death_s"] for word in _DEATHS}
    none = "none for good" if settings.harvest is not None or summary["gaps"] else "none"
    text = ", ".join(f"{word} at {duration(at)}" for word, at in times_s.items() if at is not None)
    if text and summary.get("recharges"):
        text += "; each sensor's first, even if a recharge brought it back"
    return "Deaths", text or none


def _of_work(summary: Summary) -> list[Row]:
    rows = []
    if summary.get("delivered_bits") is not None:
        unit, scale = wording.data_unit(summary["delivered_bits"])
        rows.append(("Data delivered", f"{figure(summary['delivered_bits'] / scale)} {unit}"))
    if (mean_w := summary["mean_power_w"]) is not None:
        rows.append(("Energy", f"{wording.energy(summary['energy_j'])} at a mean of {wording.power(mean_w)}"))
    work = f"{count(summary['rounds'], 'round')}, {count(summary['solves'], 'solve')}"
    if summary.get("misses"):
        work += f", of which {summary['misses']:,} fell short while the cover in force held"
    return [*rows, ("Work", work)]
