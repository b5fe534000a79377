"""Who is best, or who cannot be told apart; and which tests say so."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from dsnsim.core.wording import count, listing
from dsnsim.study import endings
from dsnsim.study.digits import p_equals, p_text
from dsnsim.study.findings import StudyFindings, measure_of, methods_of, paired_by, points_of, ranked, rules_of
from dsnsim.study.labels import key_label, value_text
from dsnsim.study.measures import is_unknown, observe
from dsnsim.study.prose import horizon_text
from dsnsim.study.statistics import ROUNDING, SIGNIFICANT, fewest_pairs
from dsnsim.study.tables import TESTS, TextColumn, pair_columns, spread_columns, unit_of

_MOST_OUTCOMES = 4
_SERVICE = {"satisfied": "the runs satisfied", "qbi": "QBI"}  # which rank single covers before their sensors do


class Standing(NamedTuple):
    """The solver that ranks first at a point, and its tests against the others."""

    leader: str
    tests: dict[str, dict[str, Any]]  # for each rival, its row of the pairs, with what was tested as `by`

    @property
    def level(self) -> list[str]:
        """Those that it is not shown to beat."""
        return [rival for rival, row in self.tests.items() if row["better"] != self.leader]

    @property
    def is_untested(self) -> bool:
        """It is ahead of all, in too few runs for any test."""
        return all(math.isnan(row["p_value"]) and row["pairs"] and row["difference"] for row in self.tests.values())

    @property
    def is_between_two(self) -> bool:
        """It beats all but the second, and the test favours neither of the two."""
        second = next(iter(self.tests))
        return self.level == [second] and self.tests[second]["better"] != second


def _and(names: list[str]) -> str:
    return listing(names) if not 1 < len(names) <= 6 else f"{', '.join(names[:-1])} and {names[-1]}"


def _standings(study: StudyFindings) -> dict[int, Standing]:
    """Of the points at which two solvers or more finished a run."""
    tables: dict[str, dict[Any, dict[str, Any]]] = {}

    def tested(by: str, point: int, *solvers: str) -> dict[str, Any]:
        if by not in tables:
            pairs = study.pairs if by == study.metric else paired_by(study, by)
            rows = pairs.assign(by=by, family=pairs["p_value"].count()).to_dict("records")
            tables[by] = {(row["point"], frozenset((row["one"], row["other"]))): row for row in rows}
        return tables[by][point, frozenset(solvers)]

    standings = {}
    for point, rows in ranked(study).query("runs > 0").groupby("point"):
        first, *rest = rows.to_dict("records")
        tests = {}
        for rival in rest:
            pair = point, first["solver"], rival["solver"]
            row = tested(study.metric, *pair)
            ahead_in = [by for by in _SERVICE if study.mode == "solve" and first[by] > rival[by] + ROUNDING]
            tests[rival["solver"]] = tested(ahead_in[0], *pair) if ahead_in and row["better"] != pair[1] else row
        if tests:
            standings[point] = Standing(first["solver"], tests)
    return standings


def _basis(study: StudyFindings) -> str:
    if study.mode == "solve":
        return "fewest active sensors" if ranked(study)["satisfied"].min() == 1 else "demand met, then fewest sensors"
    words, horizons_s = measure_of(study).title.lower(), study.comparison["restricted_to_s"]
    if study.metric == "availability" or horizons_s.isna().all():
        return words
    if horizons_s.nunique(dropna=False) > 1:
        return f"{words} (up to a horizon where runs go on)"
    return f"{words} up to {horizon_text(horizons_s, unit_of(study))}"


def _evidence(row: dict[str, Any]) -> str:
    if math.isnan(row["p_value"]):
        return "too many runs were cut short" if row["pairs"] > 1 else "a test needs two paired runs or more"
    if row["test"] == "sign" and not row["difference"]:
        return f"a tie in all {row['pairs']:,} runs"
    text = f"{p_equals(row['p_value'])} by {TESTS[row['test']].name}"
    text += f" of {_SERVICE[row['by']]}" if row["by"] in _SERVICE else ""
    return text + (f", {p_text(row['p_adjusted'])} adjusted over all {row['family']:,} pairs" * (row["family"] > 1))


def _best_two(study: StudyFindings, names: list[str]) -> str:
    return _and(names) if len(study.solvers) == 2 else f"the best two, {_and(names)},"


def _of_one_point(study: StudyFindings, standing: Standing) -> str:
    leader, tests, level, basis = *standing, standing.level, _basis(study)
    if not level:
        rival = max(tests, key=lambda name: tests[name]["p_adjusted"])
        beaten = rival if len(tests) == 1 else f"each of the others, and {rival} least clearly"
        return f"{leader} is best by {basis}: it beats {beaten} ({_evidence(tests[rival])})."
    if standing.is_untested:
        return f"{leader} ranks first by {basis}, but that may be chance: {_evidence(tests[level[0]])}."
    if upsets := [rival for rival in level if tests[rival]["better"] == rival]:
        return (
            f"No solver is clearly best by {basis}: {leader} has the best mean, but the test favours {upsets[0]} "
            f"({_evidence(tests[upsets[0]])})."
        )
    if standing.is_between_two:
        return f"By {basis}, {_best_two(study, [leader, *level])} cannot be told apart ({_evidence(tests[level[0]])})."
    ahead = " ranks first, but" if all(tests[rival]["difference"] for rival in level) else ""
    return (
        f"No solver is clearly best by {basis}: {leader}{ahead} cannot be told apart from {_and(level)} "
        f"({f'for {level[0]}, ' * (len(level) > 1)}{_evidence(tests[level[0]])})."
    )


def _of_sweep(study: StudyFindings, standings: dict[int, Standing]) -> str:
    points, units = points_of(study), {key: key_label(study, key).unit for key in study.vary}
    outcomes: dict[str, list[str]] = {}
    for point, standing in standings.items():
        top = [name for name in study.solvers if name in (standing.leader, *standing.level)]
        outcome = f"{top[0]} is best" if len(top) == 1 else f"none of {_and(top)} is clearly best"
        if standing.is_untested:
            outcome = f"{standing.leader} ranks first, in too few whole runs for a test,"
        elif standing.is_between_two:
            outcome = f"{_best_two(study, top)} cannot be told apart"
        place = " with ".join(value_text(value, units[key]) for key, value in points[point].items())
        outcomes.setdefault(outcome, []).append(place)
    usual = sorted(outcomes.items(), key=lambda each: (not each[0].endswith(" is best"), -len(each[1])))
    parts = [
        f"{outcome} at {len(places):,} of {len(points):,} points"
        + f" ({listing(places, most=3)})" * (len(places) < len(points))
        for outcome, places in usual[:_MOST_OUTCOMES]
    ]
    if others := sum(len(places) for _, places in usual[_MOST_OUTCOMES:]):
        parts.append(f"pairs.csv has {count(others, 'more point')}")
    return f"By {_basis(study)}, {'; '.join(parts)}."


def _too_few_runs(study: StudyFindings, standings: dict[int, Standing]) -> Iterator[str]:
    """A test that goes by signs or ranks has a least p, however large the differences are."""
    runs, needed = study.runs["replication"].nunique(), fewest_pairs(study.pairs["p_value"].count())
    undecided = [standing.tests[rival] for standing in standings.values() for rival in standing.level]
    if runs < needed and any(row["test"] in ("wilcoxon", "sign") and row["difference"] for row in undecided):
        yield f"With {runs} runs no test of ranks or signs can tell solvers apart: make {needed} or more."


def _against_the_table(study: StudyFindings, standings: dict[int, Standing]) -> Iterator[str]:
    """The comparison adjusts over fewer tests, so the same raw p can fall on the other side of the line there."""
    shown = study.comparison.set_index(["point", "solver"])["p_adjusted"]
    disputed: dict[bool, list[tuple[int, str]]] = {True: [], False: []}
    for point, (leader, tests) in standings.items():
        for rival, row in tests.items():
            if study.baseline in (leader, rival) and row["by"] == study.metric:
                other = rival if leader == study.baseline else leader
                if (is_clear := bool(shown[point, other] < SIGNIFICANT)) != (row["p_adjusted"] < SIGNIFICANT):
                    disputed[is_clear].append((point, other))
    for is_clear, found in disputed.items():
        if found:
            points, names = zip(*found, strict=True)
            where = f" at {count(len(set(points)), 'point')}" * (len(standings) > 1)
            yield (
                f"The table {'does' if is_clear else 'does not'} tell {_and(list(dict.fromkeys(names)))} from "
                f"{study.baseline}{where}, as it adjusts only for the {count(int(shown.count()), 'test')} against "
                f"that baseline, and not for all {study.pairs['p_value'].count():,} pairs."
            )


def who_is_best(study: StudyFindings) -> str:
    """Empty with no two solvers to compare, unless errors are why."""
    errors = study.comparison.groupby("solver", sort=False)["errors"].sum()
    failed = [f"{number:,} of {solver}" for solver, number in errors.items() if number]
    if not (standings := _standings(study)):
        is_spoilt = failed and len(study.solvers) > 1
        return f"Nothing can be compared, since runs raised an error: {_and(failed)}." if is_spoilt else ""
    is_swept = len(points_of(study)) > 1
    parts = [_of_sweep(study, standings) if is_swept else _of_one_point(study, standings[0])]
    parts += _too_few_runs(study, standings)
    if methods_of(study).widens_intervals:  # an older table differs in its methods too, as a note says
        parts += _against_the_table(study, standings)
    if failed:
        parts.append(f"That leaves out the runs that raised an error: {_and(failed)}.")
    return " ".join(parts)


def _family_note(study: StudyFindings, table: pd.DataFrame) -> str:
    against, every = int(table["p_value"].count()), int(study.pairs["p_value"].count())
    text = f"Adjusted p is Benjamini and Yekutieli's, over the {count(against, 'test')} against {study.baseline}"
    if every != against:
        return f"{text}. Who is best and pairs.csv go by all {every:,} pairs, so their adjusted p can differ."
    return f"{text}."


def _friedman_note(study: StudyFindings, table: pd.DataFrame) -> Iterator[str]:
    table = table.dropna(subset="friedman_p")
    if len(table) and len(points_of(study)) > 1:
        p_values = table.groupby("point")["friedman_p"].first()
        yield (
            f"Friedman's test finds that the solvers differ at {(p_values < SIGNIFICANT).sum():,} of "
            f"{count(len(p_values), 'point')} (p < {SIGNIFICANT}, not adjusted); comparison.csv has the mean ranks."
        )
    elif len(table):
        ranks = [f"{row.solver} {row.mean_rank:.2f}" for row in table.sort_values("mean_rank").itertuples()]
        chi2, p_value = table[["friedman_chi2", "friedman_p"]].iloc[0]
        yield (
            f"Friedman's test: chi-square({len(table) - 1}) = {chi2:.2f}, {p_equals(p_value)}. "
            f"Mean ranks: {listing(ranks, most=12)}."
        )


def _censoring_notes(study: StudyFindings) -> Iterator[str]:
    if len(tested := study.pairs.dropna(subset="log_rank_p")):
        found = [
            f"{row.one} and {row.other} {p_text(row.log_rank_p)} ({p_text(row.log_rank_p_adjusted)})"
            for row in tested.itertuples()
        ]
        family = f"adjusted over {count(len(found), 'pair')}"
        shown = f"gives p ({family}): {'; '.join(found)}" if len(found) <= 3 and not study.vary else "is in pairs.csv"
        yield f"The log-rank test, which ignores the pairing and is rough with few endings, {shown}."
    if is_unknown(observe(study.runs, study.metric, rules_of(study))).any():
        lacking = ["Friedman's test is left out"] * (len(study.solvers) > 2)
        lacking += ["the t-test stands in for Wilcoxon's"] * (study.test == "wilcoxon")
        if lacking:
            yield f"A run cut before the horizon has no rank, so where there is one {_and(lacking)}."


def notes_on_tests(study: StudyFindings) -> list[str]:
    """Over what the p-values were adjusted, and the tests that the comparison's table has no column for."""
    if len(study.solvers) < 2:
        return []
    table = ranked(study)
    is_family = table["p_value"].count() and max(table["p_value"].count(), study.pairs["p_value"].count()) > 1
    notes = [_family_note(study, table)] if is_family else []
    if not methods_of(study).widens_intervals:
        notes.append(
            "Who is best and all pairs are worked out by today's methods, so their p can differ from the table's."
        )
    return [*notes, *_friedman_note(study, table), *_censoring_notes(study)]


def further_tables(study: StudyFindings) -> list[tuple[str, list[TextColumn], str]]:
    """Those that follow the comparison: each one's title, its columns and how to read it."""
    spread = "SD is the runs' standard deviation. A mean over censored runs has none."
    if ranked(study)["mean_rank"].notna().any():
        spread += " Rank 1 is the best in a replication; only those that every solver finished count."
    tests = count(int(study.pairs["p_value"].count()), "test")
    pairs = f"Adjusted p is Benjamini and Yekutieli's, over the {tests} in this table"
    if study.pairs["p_value"].count() != ranked(study)["p_value"].count():
        pairs += f". The first table has only those against {study.baseline}, so its adjusted p can differ"
    pairs += f". Better names the solver that the test favours, where that p is below {SIGNIFICANT}."
    if study.mode == "solve":
        pairs += " One that wakes fewer sensors but meets less demand is not better."
    if log_ranks := int(study.pairs["log_rank_p"].count()):
        pairs += f" The log-rank test ignores the pairing, and is adjusted over its own {count(log_ranks, 'test')}."
    found = ("Spread", spread_columns(study), spread), ("All pairs", pair_columns(study), pairs)
    return [table for table in (*found, endings.shown(study)) if table[1]]
