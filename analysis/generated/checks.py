"""What must be true of every generated case. `python -m analysis.generated.checks SEED` looks at one."""

import contextlib
import pprint
import sys
import tempfile
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import dsnsim
from analysis.generated import brute_force, symmetries
from analysis.generated.cases import Case, draw_case_with_models
from analysis.generated.models import with_models
from dsnsim.jobs.verify import verify_run

TABLES = ("states", "trace", "events", "target_coverage", "sensor_summary")
_BOUND_EVERY = 7  # `bound` takes longer than all the rest; 7 shares no factor with the number of solvers


class Outcome(NamedTuple):
    seed: int
    ending: str  # the run's end_reason, or "refused"
    faults: list[str]


def examine(seed: int) -> Outcome:
    case = draw_case_with_models(seed)
    try:
        scenario = case.scenario()
        try:
            result = dsnsim.simulate(scenario, case.policy)
        except dsnsim.InputError as refusal:
            return Outcome(seed, "refused", list(_refusal(case, scenario, refusal)))
        checks = (ends, saved, ceilings, existence, censoring, symmetry, rivals)
        return Outcome(seed, result.end_reason, [fault for check in checks for fault in check(case, result)])
    except Exception:
        return Outcome(seed, "raised", [traceback.format_exc()])


def _refusal(case: Case, scenario: dsnsim.Scenario, refusal: dsnsim.InputError) -> Iterator[str]:
    """Only a run that would not end may be refused."""
    if "Add stop.horizon" not in str(refusal):
        yield f"refused: {refusal}"
        return
    reason = dsnsim.simulate(scenario.with_values({"stop.horizon": 10_000 * case.stretch}), case.policy).end_reason
    # Under coverage_lost a solver's miss may end it some day, which no horizon rules out.
    if reason not in ("horizon", "coverage_lost"):
        yield f"refused as endless, but it ends by {reason}"


def ends(case: Case, result: dsnsim.Result) -> Iterator[str]:
    happenings = int(result.events["kind"].isin(["failed", "depleted", "recovered"]).sum())
    happenings += int((result.events["detail"] == "hours").sum())
    if (
        result.end_reason == "round_limit"
        or result.solves > 5 * (result.rounds + happenings + len(result.sensors)) + 20
    ):
        yield f"runaway: {result.solves} solves in {result.rounds} rounds, {result.end_reason}"


def saved(case: Case, result: dsnsim.Result) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        result.save(folder := Path(scratch, "run"))
        loaded, stored = dsnsim.load_result(folder), dsnsim.load(folder / "scenario.toml")
    models = case.document.get("models", {}) | {"is_placed": False}  # the table of sensors stands for a deployment
    again = dsnsim.simulate(with_models(stored, models), case.policy)
    yield from (f"audit: {problem}" for problem in verify_run(loaded, repeat=False))
    yield from (f"repeat: {name} differs" for name in TABLES if not getattr(again, name).equals(getattr(result, name)))
    changed = [name for name, value in again.summary.items() if result.summary[name] != value]
    yield from (f"repeat: {name} differs" for name in changed if name not in ("timings", "notes"))


def ceilings(case: Case, result: dsnsim.Result) -> Iterator[str]:
    found = {"its own": result.ceiling_s}
    if result.seed % _BOUND_EVERY == 0:
        found["bound's"] = dsnsim.bound(case.scenario()).ceiling_s
    for name, ceiling_s in found.items():
        if ceiling_s is not None and result.covered_s > ceiling_s * (1 + 1e-9):
            yield f"ceiling: covered {result.covered_s}, above {name} {ceiling_s}"


def existence(case: Case, result: dsnsim.Result) -> Iterator[str]:
    if result.censored:
        return
    solves = result.events.query("kind == 'solve' and time_s >= @result.lifetime_s")["time_s"].tolist()
    solves = [time_s for time_s in solves if any(brute_force.open_at(case, result, time_s))]
    times = [result.end_s] if result.end_reason == "coverage_lost" else [*solves, result.end_s]
    answers = (brute_force.cover_exists(case, result, time_s) for time_s in times)
    # Without delays, the policy gives up at the first of those solves; with them a cover may die before it is ready.
    is_delayed = case.document["policy"]["wake_delay"] or "switching" in case.document
    if result.cover_existed not in (answers if is_delayed else [next(answers)]):
        yield f"existence: cover_existed is {result.cover_existed}, and brute force disagrees"


def censoring(case: Case, result: dsnsim.Result) -> Iterator[str]:
    """A lifetime that is given as known stays the same when the run goes on, and a censored one is no shorter."""
    if result.end_reason not in ("horizon", "first_death") or case.solver == "planner":
        return
    longer = {"stop.horizon": 2 * result.end_s + 200 * case.stretch}
    longer |= {"stop.when": "all_dead"} if result.scenario.settings.stop.when == "first_death" else {}
    lifetime_s = dsnsim.simulate(case.scenario().with_values(longer), case.policy).lifetime_s
    if lifetime_s < result.lifetime_s * (1 - 1e-9) or (
        lifetime_s > result.lifetime_s * (1 + 1e-9) and not result.censored
    ):
        yield f"censoring: {result.lifetime_s} (censored: {result.censored}), but {lifetime_s} when it runs on"


def _has_stepped_walls(case: Case) -> bool:
    """Their steps are as long in any units."""
    shapes = case.document.get("obstacles", {}).get("file", ())
    return "terrain" in case.document and any("line" in row and row.get("height") for row in shapes)


def symmetry(case: Case, result: dsnsim.Result) -> Iterator[str]:
    if "utc_offset" in case.document or _has_stepped_walls(case):  # another place has another sun
        return
    seconds = 1 if case.has_calendar else 8  # a day cannot be stretched
    units = symmetries.Units(metres=2, seconds=seconds, watts=(0.5, 2**10, 2**-20)[result.seed % 3])
    other = dsnsim.simulate(
        Case(symmetries.rescaled(case.document, units, moved=True), case.solver).scenario(), case.policy
    )
    for name, value in result.summary.items():
        if isinstance(value, float):
            factor = {"_s": units.seconds, "_j": units.seconds * units.watts, "_w": units.watts}.get(name[-2:], 1)
            factor *= units.seconds * units.watts if name == "delivered_bits" else 1
            slack = 1e-9 * (result.energy_j + 1000) if name.endswith("_j") else 1e-9
            found = other.summary[name]
            is_same = found is not None and np.isclose(found / factor, value, rtol=1e-6, atol=slack)
        else:
            is_same = not isinstance(value, int | None) or other.summary[name] == value
        if not is_same:
            yield f"symmetry: {name} is {value}, but {other.summary[name]} in units that should scale it"
            return


def rivals(case: Case, result: dsnsim.Result) -> Iterator[str]:
    """With no failures, which it could not foresee, the planner is never more than 2% behind."""
    if case.solver != "planner" or "processes" in case.document.get("models", {}):
        return
    calm, covered_s = case.scenario().with_values({"failures": None}), {}
    for solver in ("planner", "greedy", "local-search"):
        with contextlib.suppress(dsnsim.InputError):  # it would never end
            run = dsnsim.simulate(calm, solver)
            covered_s[solver] = np.inf if run.end_reason == "steady_state" and run.censored else run.covered_s
    if "planner" in covered_s and covered_s["planner"] < 0.98 * max(covered_s.values()):
        yield f"rivals: the planner is behind, {covered_s}"


if __name__ == "__main__":
    pprint.pprint(draw_case_with_models(int(sys.argv[1])), width=160, sort_dicts=False)
    print(*examine(int(sys.argv[1])).faults, sep="\n")
