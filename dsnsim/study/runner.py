"""Run a study, or the rest of one."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from dsnsim.core.folders import STUDY_MARKER
from dsnsim.jobs.policies import files_read
from dsnsim.jobs.prepare import ScenarioLike
from dsnsim.scenario.document import as_scenario
from dsnsim.scenario.own_models import models_of
from dsnsim.study import cluster, executors, store
from dsnsim.study.journal import Journal
from dsnsim.study.plan import Plan, make_plan
from dsnsim.study.result import Study, gather, write_tables
from dsnsim.study.reuse import Execute, RunCache
from dsnsim.study.workspace import Work, workspace


def compare(
    scenario: ScenarioLike,
    solvers: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    routing: Any = None,
    runs: int | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    baseline: str | None = None,
    mode: Literal["lifetime", "solve"] | None = None,
    metric: str | None = None,
    test: Literal["t", "wilcoxon"] | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Study:
    """Run every solver on the same deployments and failures, at every combination of the varied values.

    solvers: names, "file.py:Class", classes or objects; as a dict, under labels.
    routing: the same for network.routing. Several are each tried with every solver.
    metric: what ranks the solvers, as in the scenario's study.metric. It may change when a study is resumed.
    test: what gives the p-values, as in study.test. So may this.
    out: a folder that keeps each run as it finishes. The same call resumes it, and more runs extend it.
    jobs: local worker processes, by default one for each core. scheduler: a Dask scheduler's address instead.
    progress: called with the runs finished and the runs in all.

    A run that raises is recorded in the `error` column of `runs`, and the others go on.
    """
    executors.check_jobs(jobs)
    scenario = as_scenario(scenario).with_values({} if test is None else {"study.test": test})
    plan = make_plan(scenario, solvers, runs, vary, baseline, mode, metric, routing)
    manifest = store.manifest_of(plan)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connect(scheduler))
        space = None if out is None else stack.enter_context(workspace(out, _work(plan, manifest), force))
        journal = stack.enter_context(closing(Journal(None))) if space is None else space.journal
        finished = {key for key in journal.finished() if key.replication < plan.runs}
        workers = min(jobs or executors.default_jobs(), plan.size)
        with (
            _executor(client, workers if jobs or plan.size - len(finished) > 1 else 1) as execute,
            RunCache(journal, execute, plan.recipes.values(), models_of(plan.scenario)) as ledger,
        ):
            report = progress or (lambda done, total: None)
            report(len(finished), plan.size)
            ledger.vouch_for(task for task in plan.tasks() if task.key in finished)
            ledger.announce()
            with closing(ledger.run(task for task in plan.tasks() if task.key not in finished)) as outcomes:
                for done, _ in enumerate(outcomes, len(finished) + 1):
                    report(done, plan.size)
        study = gather(journal, manifest)
        manifest["notes"] = [*manifest["notes"], *_flat_key_notes(study)]
        study = replace(study, notes=manifest["notes"])
        if space is not None:
            with space.answering(study, outdated=("table.md", "table.tex")) as draft:
                write_tables(study, draft)
    return study


def _flat_key_notes(study: Study) -> Iterator[str]:
    """Some keys turn out to have no effect only once the runs are made."""
    for key, values in study.vary.items():
        runs = study.runs.drop(columns=[key, "point"])
        if len(values) > 1 and len(runs.drop_duplicates()) * len(values) == len(runs) and runs["error"].isna().all():
            yield f"{key} changed no run: every value gave the same figures."


def _work(plan: Plan, manifest: dict[str, Any]) -> Work:
    scenarios = [point.scenario_of(label) for point in plan.points for label in plan.recipes]
    return Work(
        STUDY_MARKER,
        manifest,
        "runs.csv",
        partial(store.objection_to_joining, manifest),
        lambda folder: store.write_definition(folder, plan, manifest),
        files_read([plan.scenario, *scenarios], plan.recipes.values()),
    )


@contextmanager
def _executor(client: Any, workers: int) -> Iterator[Execute]:
    with closing(executors.Pool(workers)) as pool:
        here = pool.run if workers > 1 else executors.in_process
        yield lambda tasks: here(iter(tasks)) if client is None else cluster.on_cluster(iter(tasks), client)
