"""How studies use workers and memory."""

from analysis.bench.common import Report
from analysis.bench.processes import measure
from analysis.tables import markdown
from dsnsim.scenario.document import load, plain_settings

TINY = {
    "field": {"width": 10, "height": 10},
    "sensors": {"count": 3, "range": 20, "battery": 1000},
    "targets": {"count": 1},
}


def workers_and_memory() -> Report:
    campus = plain_settings(load("campus").settings)
    measure("run", campus)  # fill the cache
    one, two = (measure("compare", campus, "--runs", "600", "--jobs", jobs).seconds for jobs in "12")
    print(f"1 worker {one:.1f} s, 2 workers {two:.1f} s", flush=True)
    few, many = (
        measure("compare", TINY, "--runs", runs, "--jobs", "2", "--mode", "solve").megabytes
        for runs in ("1000", "10000")
    )
    rows = [
        [
            "600 runs of `campus`, whole process",
            f"1 worker: {one:.1f} s",
            f"2 workers: {two:.1f} s",
            f"{one / two:.2f}",
        ],
        [
            "The coordinator's peak memory, single solves",
            f"1,000 runs: {few:.0f} MB",
            f"10,000 runs: {many:.0f} MB",
            f"{many / few:.2f}",
        ],
    ]
    targets = {
        "2 workers give 1.7 times the throughput": one / two >= 1.7,
        "ten times the runs take under twice the memory": many < 2 * few,
    }
    return Report(markdown(["Measure", "Small", "Large", "Ratio"], rows), targets)
