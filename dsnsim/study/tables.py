"""The comparison as people read it: in words, as text cells, as Markdown and as LaTeX."""

import math
import re
from typing import TYPE_CHECKING, Any

from dsnsim.core.wording import count, duration, figure, time_unit

if TYPE_CHECKING:
    from dsnsim.study.result import Study

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "]": "{]}",
}
_SIGNIFICANT = 0.05


def unit_of(study: "Study") -> tuple[str, float]:
    return time_unit(study.comparison["mean"].max()) if study.mode == "lifetime" else ("sensors", 1)


def _number(value: float, form: str = "", scale: float = 1) -> str:
    return "" if math.isnan(value) else format(value, form) if form else figure(value / scale)


def _with_interval(value: float, low: float, high: float, scale: float) -> str:
    interval = "" if math.isnan(low) else f" ({figure(low / scale)} to {figure(high / scale)})"
    return _number(value, scale=scale) + interval


def ranked(study: "Study") -> list[dict[str, Any]]:
    """Within each point, the best first."""
    if study.mode == "lifetime":
        return study.comparison.sort_values(["point", "mean"], ascending=[True, False], kind="stable").to_dict(
            "records"
        )
    by, ascending = ["point", "satisfied", "qbi", "mean"], [True, False, False, True]
    return study.comparison.sort_values(by, ascending=ascending, kind="stable").to_dict("records")


def cells(study: "Study") -> list[list[str]]:
    """A header and the ranked rows; columns that would be empty or all 0 are left out."""
    unit, scale = unit_of(study)
    restricted = study.comparison["metric"].str.startswith("restricted").any()
    measure = (
        "Active sensors" if study.mode == "solve" else f"{'Restricted mean' if restricted else 'Lifetime'}, {unit}"
    )
    rows = []
    for row in ranked(study):
        shown = {"Solver": row["solver"], **{key: str(row[key]) for key in study.vary}, "Runs": str(row["runs"])}
        shown[f"{measure} (95% interval)"] = _with_interval(row["mean"], row["low"], row["high"], scale)
        shown[f"Against {study.baseline}"] = _with_interval(
            row["difference"], row["difference_low"], row["difference_high"], scale
        )
        shown["Adjusted p"] = _number(row["p_adjusted"], ".2g")
        if study.mode == "lifetime":
            shown |= {
                f"Cut at, {unit}": _number(row["restricted_to_s"], scale=scale),
                "Of ceiling": _number(row["ceiling_share"], ".1%"),
            }
            shown["Available"] = (
                _number(row["availability"], ".2%")
                if study.comparison["availability"].between(1e-9, 0.99995).any() and restricted
                else ""
            )
            shown |= {
                "Censored": _number(row["censored"], ".0f"),
                "Never covered": _number(row["never_covered"], ".0f"),
            }
        else:
            shown |= {"Satisfied": _number(row["satisfied"], ".0%"), "QBI": _number(row["qbi"], ".4f")}
        rows.append(shown | {"Errors": str(row["errors"]), "Solver time, s": _number(row["solver_s"], ".2g")})
    header = [name for name in rows[0] if name in study.vary or any(row[name] not in ("", "0") for row in rows)]
    return [header, *([row[name] for name in header] for row in rows)]


def markdown(study: "Study") -> str:
    header, *rows = [
        [re.sub(r"([\\|*`<>\[\]$&~]|\b_|_\b)", r"\\\1", " ".join(cell.split())) for cell in row] for row in cells(study)
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def latex(study: "Study") -> str:
    """A tabular that needs the booktabs package."""
    escaped = [
        [re.sub(r"[\\~^<>|\[\]&%$#_{}]", lambda m: _LATEX.get(m[0], "\\" + m[0]), cell) for cell in row]
        for row in cells(study)
    ]
    header, *rows = [" & ".join(row) + r" \\" for row in escaped]
    start = rf"\begin{{tabular}}{{l{'r' * (len(escaped[0]) - 1)}}}"
    return "\n".join([start, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""])


def sentences(study: "Study") -> list[str]:
    """Each paired difference in plain words."""
    (unit, scale), found = unit_of(study), []

    def amount(value: float) -> str:
        return figure(value / scale) + (f" {unit}" if study.mode == "lifetime" else "")

    for row in ranked(study):
        if math.isnan(difference := row["difference"]):
            continue
        if study.mode == "lifetime":
            claim = f"lasts {amount(abs(difference))} {'longer' if difference > 0 else 'less'} than"
        else:
            claim = f"wakes {amount(abs(difference))} {'more' if difference > 0 else 'fewer'} sensors than"
        text = f"{row['solver']} {claim if difference else 'ties with'} {study.baseline}"
        if difference and not math.isnan(row["difference_share"]):
            text += f" ({row['difference_share']:+.1%})"
        text += f" on average over {count(int(row['pairs']), 'paired run')}"
        if not math.isnan(row.get("restricted_to_s", math.nan)):
            text += f", counting only the first {duration(row['restricted_to_s'])} because some runs were cut short"
        if math.isnan(row["p_adjusted"]):
            text += "; one run cannot show whether that is chance"
        elif difference:
            verdict = "is unlikely to be chance" if row["p_adjusted"] < _SIGNIFICANT else "could be chance"
            text += (
                f"; that {verdict} (95% interval {amount(row['difference_low'])} to {amount(row['difference_high'])})"
            )
        where = ", ".join(f"{key} = {row[key]}" for key in study.vary)
        found.append(f"With {where}, {text}." if where else f"{text}.")
    return found
