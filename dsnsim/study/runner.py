"""Run a study, or the rest of one."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Literal

from dsnsim.core.folders import STUDY_MARKER
from dsnsim.jobs.prepare import ScenarioLike
from dsnsim.scenario.document import as_scenario
from dsnsim.study import cluster, executors, store
from dsnsim.study.journal import JOURNAL, Journal
from dsnsim.study.plan import Plan, make_plan
from dsnsim.study.result import Study, gather, remove_tables, write_tables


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
    out: a folder that keeps each run as it finishes. The same call resumes it, and more runs extend it.
    jobs: local worker processes, by default one for each core. scheduler: a Dask scheduler's address instead.
    progress: called with the runs finished and the runs in all.

    A run that raises is recorded in the `error` column of `runs`, and the others go on.
    """
    executors.check_jobs(jobs)
    plan = make_plan(as_scenario(scenario), solvers, runs, vary, baseline, mode, metric, routing)
    manifest, folder = store.manifest_of(plan), None if out is None else Path(out)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connect(scheduler))
        opened = closing(Journal(None)) if folder is None else _opened(folder, plan, manifest, force)
        journal = stack.enter_context(opened)
        finished = journal.finished()
        tasks = (task for task in plan.tasks() if task.key not in finished)
        workers = min(jobs or executors.default_jobs(), plan.size - len(finished))
        if client is not None:
            outcomes = cluster.on_cluster(tasks, client)
        else:
            outcomes = executors.in_pool(tasks, workers) if workers > 1 else executors.in_process(tasks)
        report = progress or (lambda done, total: None)
        report(len(finished), plan.size)
        for done, outcome in enumerate(stack.enter_context(closing(outcomes)), len(finished) + 1):
            journal.add(outcome)
            report(done, plan.size)
        study = gather(journal, manifest)
        if folder is not None:
            write_tables(study, folder)
    return study


@contextmanager
def _opened(folder: Path, plan: Plan, manifest: dict[str, Any], force: bool) -> Iterator[Journal]:
    if (folder / STUDY_MARKER).exists():
        with store.locked(folder):  # even --force must not pull the folder from under a running study
            pass
    if force or not (folder / STUDY_MARKER).exists():
        store.start_folder(folder, plan, manifest, force)
    with store.locked(folder):
        store.check_joins(folder, manifest)
        with closing(Journal(folder / JOURNAL)) as journal:  # first, so that a bad one leaves the tables alone
            remove_tables(folder)
            store.write_definition(folder, plan, manifest)
            yield journal
