"""Large networks."""

import math
import shutil
import tempfile
from functools import partial
from typing import Any

import numpy as np

import dsnsim
from analysis.bench.common import Report, area_field, bare_simpy, timed
from analysis.bench.processes import Measured, measure
from analysis.tables import markdown
from dsnsim.jobs.prepare import prepare
from dsnsim.sim.simulation import Simulation
from dsnsim.solvers.papers.greedy import Greedy


def large_field(sensors: int, rounds: int | None = 100) -> dict[str, Any]:
    """At the density of 10,000 sensors and 1,000 targets on 4 km × 4 km."""
    side = 4000 * math.sqrt(sensors / 10_000)
    return {
        "field": {"width": side, "height": side},
        "sensors": {"count": sensors, "range": 150, "directions": 3, "battery": "20 Wh"},
        "targets": {"count": sensors // 10, "margin": 0.1},
        "network": {"base_station": "centre", "range": 150},
        "policy": {"solver": "greedy", "round": "10 min", "on_failure": "repair"},
        "stop": {} if rounds is None else {"horizon": 600 * rounds},
        "failures": [{"kind": "exponential", "mean": 2_000_000}],
    }


def _repair_sizes() -> tuple[float, float, float]:
    """On average: the targets put to the solver in a repair, the sensors rerouted in it, and those awake."""
    targets, rerouted, awake = [], [], []

    class Watching(Greedy):
        def solve(self, problem: dsnsim.Problem, rng: np.random.Generator) -> dsnsim.Cover:
            if problem.is_repair:
                targets.append(np.count_nonzero(problem.demand))
                rerouted.append(simulation.fleet.roster.router.rerouted)
                awake.append(simulation.fleet.roster.assignment.awake.sum())
            return super().solve(problem, rng)

    simulation = Simulation(prepare(dsnsim.load(large_field(10_000)), None, None)[0], Watching(), "greedy")
    simulation.run()
    return float(np.mean(targets)), float(np.mean(rerouted)), float(np.mean(awake))


def ten_thousand() -> Report:
    measure("run", large_field(1000))  # fill the cache
    baseline_s = timed(partial(bare_simpy, 10_000, 100), 3)[0]
    run = min((measure("run", large_field(10_000)) for _ in range(3)), key=lambda measured: measured.seconds)
    timings, (targets, rerouted, awake) = run.output["timings"], _repair_sizes()
    rows = [
        ["Bare SimPy: 10,000 processes, 100 timeouts each", f"{baseline_s:.2f} s"],
        [
            f"The whole process, {run.output['rounds']} rounds and {run.rows:,} rows of states",
            f"{run.seconds:.2f} s, {run.seconds / baseline_s:.1f} times that",
        ],
        ["of which the solver", f"{timings['solver_s']:.2f} s"],
        [
            "of which the rest of the simulation",
            f"{timings['total_s'] - timings['solver_s'] - timings['compile_s']:.2f} s",
        ],
        [
            "of which starting up, loading kernels and writing tables",
            f"{run.seconds - timings['total_s'] + timings['compile_s']:.2f} s",
        ],
        ["Peak memory", f"{run.megabytes:.0f} MB"],
        ["Targets put to the solver in a repair, of 1,000", f"{targets:.1f}"],
        [f"Sensors rerouted after a failure, of {awake:.0f} awake", f"{rerouted:.1f}"],
    ]
    met = {
        "at most 3 times bare SimPy": run.seconds <= 3 * baseline_s and run.output["rounds"] == 100,
        "under 1 GB": run.megabytes < 1000,
    }
    return Report(
        markdown(["Measure", "Figure"], rows),
        met | {"a repair touches a small part of the targets and routes": targets < 250 and rerouted < awake / 4},
    )


def _round_ms(run: Measured) -> float:
    return 1e3 * (run.output["timings"]["total_s"] - run.output["timings"]["compile_s"]) / run.output["rounds"]


def growth() -> Report:
    measure("run", large_field(1000))
    runs = {f"{sensors:,} sensors": measure("run", large_field(sensors)) for sensors in (1000, 10_000, 100_000)}
    long_lived = large_field(1000, 1000)
    long_lived["sensors"]["battery"] = "200 Wh"
    runs["1,000 sensors, 200 Wh"] = measure("run", long_lived)
    small, large, _, longer = runs.values()
    rows = [
        [
            name,
            run.output["rounds"],
            f"{_round_ms(run):.1f}",
            f"{run.seconds:.1f}",
            f"{run.megabytes:.0f}",
            f"{run.rows:,}",
        ]
        for name, run in runs.items()
    ]
    bytes_a_row = (longer.megabytes - small.megabytes) * 2**20 / (longer.rows - small.rows)
    targets = {
        "ten times the size costs at most 15 times the time a round": _round_ms(large) <= 15 * _round_ms(small),
        "and at most 10 times the memory": large.megabytes <= 10 * small.megabytes,
        f"ten times the rounds adds memory only for rows ({bytes_a_row:.0f} bytes each at the peak)": bytes_a_row < 500,
    }
    return Report(
        markdown(["Network", "Rounds", "ms a round", "Whole process, s", "Peak MB", "Rows of states"], rows), targets
    )


def large_areas() -> Report:
    network = {"network": {"base_station": "centre", "range": 40}}
    fields = {
        "22,500 cells": area_field(500, 150, 20) | network,
        "1,000,000 cells": area_field(500, 150, 20, cell=0.15) | network,
    }
    rows = []
    for name, scenario in fields.items():
        run = measure("run", scenario)
        rows.append([name, run.output["rounds"], run.output["solves"], f"{run.seconds:.1f}", f"{run.megabytes:.0f}"])
    return Report(
        markdown(["500 sensors, k = 3, `greedy`", "Rounds", "Solves", "Whole process, s", "Peak MB"], rows),
        {"far less memory than a dense matrix's 4 GB": run.megabytes < 1500},
    )


def thousand_sensors() -> Report:
    scenario = dsnsim.load(large_field(1000, rounds=None), {"policy.on_failure": "resolve"})
    rows, lives, taken = [], {}, {}
    for solver in ("greedy", "local-search", "planner"):
        results = [dsnsim.simulate(scenario, solver, seed=seed) for seed in range(11, 16)]
        figures = [
            (r.lifetime_s, r.lifetime_s / r.expected_ceiling_s, r.solves, r.timings["solver_s"]) for r in results
        ]
        lives[solver], share, solves, taken[solver] = np.mean(figures, axis=0)
        rows.append([solver, f"{lives[solver] / 3600:.1f}", f"{share:.1%}", f"{solves:.0f}", f"{taken[solver]:.1f}"])
    targets = {
        "local-search outlives greedy": lives["local-search"] > lives["greedy"],
        "planner outlives local-search by 3%": lives["planner"] >= 1.03 * lives["local-search"],
        "in no more than 10 times the time": taken["planner"] <= 10 * taken["local-search"],
    }
    header = ["1,000 sensors, 100 targets: mean of 5", "Lifetime, h", "Of expected ceiling", "Solves", "Solver, s"]
    return Report(markdown(header, rows), targets)


def report_size() -> Report:
    from playwright.sync_api import sync_playwright

    result = dsnsim.simulate(dsnsim.load(large_field(1000, 200), {"sensors.battery": "40 Wh"}))
    scrub = """() => {
        const slider = document.getElementById("time"), started = performance.now();
        for (let step = 0; step < 100; step++) {
            slider.value = (slider.max * step) / 100;
            slider.dispatchEvent(new Event("input"));
            document.getElementById("field").getContext("2d").getImageData(0, 0, 1, 1);
        }
        return (performance.now() - started) / 100;
    }"""
    with tempfile.TemporaryDirectory() as scratch:
        seconds, page_path = timed(partial(dsnsim.write_report, result, scratch))
        megabytes, step = page_path.stat().st_size / 1e6, "no browser"
        if chromium := shutil.which("chromium"):
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(executable_path=chromium).new_page()
                page.goto(page_path.as_uri())
                step = f"{page.evaluate(scrub):.1f}"
    table = markdown(
        ["Rounds", "report.html, MB", "Seconds to write, with plots", "ms a scrub step"],
        [[result.rounds, f"{megabytes:.1f}", f"{seconds:.1f}", step]],
    )
    return Report(
        table, {"the report of 1,000 sensors and 200 rounds is under 10 MB": megabytes < 10 and result.rounds == 200}
    )
