"""python -m analysis.bench [--docs] [NAME ...]"""

import argparse
import subprocess
import sys

from analysis import outside
from analysis.bench import (
    ceilings,
    covers,
    designs,
    devices,
    failures,
    generated,
    genetic,
    lifetimes,
    optimum,
    protocols,
    regimes,
    release,
    resilience,
    scale,
    scoring,
    sensing,
    sites,
    speed,
    studies,
)
from analysis.bench.common import timed
from analysis.tables import publish

BENCHMARKS = {
    "generated": generated.without_fault,
    "generation": genetic.against_pymoo,
    "ga-times": genetic.times_per_solve,
    "score": scoring.against_numpy,
    "headline-time": release.headline_time,
    "planner-speed": lifetimes.against_plain_generation,
    "planner-outside": lifetimes.outside_instances,
    "headline": lifetimes.under_failures,
    "planner-ceiling": lifetimes.share_of_ceiling,
    "best-policy": optimum.against_the_best_policy,
    "regimes": regimes.planner_shares,
    "ceilings": ceilings.against_plain_lps,
    "intel": lifetimes.intel_lab,
    "covers-outside": covers.known_answers,
    "covers-area": covers.against_highs,
    "critical": failures.against_bound,
    "resilience": resilience.what_each_buys,
    "design": designs.against_rules_of_thumb,
    "visits": devices.visit_intervals,
    "weather": devices.year_of_weather,
    "leach": protocols.against_plain_loop,
    "workers": studies.workers_and_memory,
    "campus": speed.warm_campus,
    "start-up": speed.start_up,
    "two-years": speed.two_years,
    "ten-thousand": scale.ten_thousand,
    "growth": scale.growth,
    "areas": scale.large_areas,
    "thousand": scale.thousand_sensors,
    "report": scale.report_size,
    "sensing": sensing.building,
    "levels": sensing.adjustable_ranges,
    "sight": sites.among_buildings,
    "sight-outside": sites.known_answers,
}
NEED_OUTSIDE_DATA = ("planner-outside", "intel", "covers-outside", "sight-outside")


def _run(name: str, writes_docs: bool) -> bool:
    """Returns whether every target was met."""
    print(f"\n## {name}\n", flush=True)
    if name in NEED_OUTSIDE_DATA and not outside.DATA.is_dir():
        print("Skipped: the outside data is absent (see docs/architecture.md).")
        return True
    if name == "headline-time" and not release.is_in_history():
        print("Skipped: release 0.1.0 is taken from the git history, which is absent.")
        return True
    seconds, report = timed(BENCHMARKS[name])
    print(f"{report.table}\nThis took {seconds:.0f} s.")
    for target, met in report.targets.items():
        print("met   " if met else "MISSED", target, flush=True)
    if writes_docs and name != "generated":  # a test, with no figure for the manual
        publish(name, report.table)
    return all(report.targets.values())


def _run_apart(name: str, writes_docs: bool) -> bool:
    """In a process of its own, so that no timing depends on the heap that earlier benchmarks left."""
    flags = ["--docs"] if writes_docs else []
    return subprocess.run([sys.executable, "-m", "analysis.bench", name, *flags]).returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description="Run the benchmarks; exit 1 if a target is missed.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}")
    parser.add_argument("--docs", action="store_true", help="write the tables into docs/")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"unknown: {', '.join(unknown)}")
    names = arguments.names or list(BENCHMARKS)
    run = _run if len(names) == 1 else _run_apart
    if failed := [name for name in names if not run(name, arguments.docs)]:
        if len(names) > 1:
            print(f"\nMissed a target, or failed: {', '.join(failed)}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
