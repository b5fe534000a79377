"""The runs behind an answer: made on a study's executors, kept in its journal, and never made twice."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import betaincinv

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.errors import InputError, SolverError
from dsnsim.questions.trial import Trial
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.streams import Stream, replication_seed
from dsnsim.solvers.registry import Recipe
from dsnsim.study import cluster, executors
from dsnsim.study.plan import Key, Task, identity_of
from dsnsim.study.reuse import RunCache
from dsnsim.study.statistics import CONFIDENCE, ROUNDING, mean_interval

Progress = Callable[[str, int], None]
Found = TypeVar("Found")

FIRST_RUNS = 16
_SURE = 0.99  # the interval that must be clear of the asked chance before a verdict is given early
_WORTH_WORKERS_S = 3.0  # about what it takes to start them
_FOR_EVER_S = 1e15  # in place of an endless life, where lives are subtracted


class Chance(NamedTuple):
    """The share of runs that met a goal, with its interval."""

    share: float
    low: float
    high: float


def chance_of(met: Bools, confidence: float = CONFIDENCE) -> Chance:
    """With Clopper and Pearson's interval, which never covers less than it says."""
    hits, runs, tail = int(met.sum()), len(met), (1 - confidence) / 2
    low = betaincinv(hits, runs - hits + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, runs - hits, 1 - tail) if hits < runs else 1.0
    return Chance(hits / runs, float(low), float(high))


def lead_of(own: Floats, other: Floats) -> float:
    """The mean difference over the seeds that they share, in standard errors."""
    shared = min(len(own), len(other))
    own, other = (np.minimum(values[:shared], _FOR_EVER_S) for values in (own, other))
    differences = np.where(np.abs(own - other) <= ROUNDING * own, 0.0, own - other)
    mean, error = float(differences.mean()), float(differences.std()) / math.sqrt(max(shared - 1, 1))
    return mean / error if error else math.copysign(math.inf, mean) if mean else 0.0


def checked_runs(runs: int | None, usual: int, scenario: Scenario) -> int:
    if runs is not None and runs < 2:
        raise InputError(f"runs is {runs}. Make it at least 2, for an interval.")
    cause = f"{scenario.name}: the answer would be judged on {{}} runs"
    scenario.settings.limits.enforce("runs", runs or usual, cause, "Ask for fewer, or for a lower confidence")
    return runs or usual


class Subject(NamedTuple):
    """What is tried. Its label is the same wherever and whenever it is."""

    label: str
    scenario: Scenario
    trial: Trial


@dataclass(frozen=True)
class Sample:
    """One subject's runs, in the order of their seeds."""

    rows: list[dict[str, Any]]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, field: str) -> np.ndarray:
        return np.array([row[field] for row in self.rows])

    @property
    def met(self) -> Bools:
        return self["attained"] >= 1 - ROUNDING

    def losses(self, targets: int) -> Counter[int]:
        """How often each of the site's first targets was lost. The others are added sensors' own data."""
        spans = (range(start, min(stop, targets)) for row in self.rows for start, stop in row["lost"])
        return Counter(chain.from_iterable(spans))


class _ChanceFound(Exception):
    """Raised when runs show randomness that was not expected."""


class Trials:
    """Makes the runs that a question asks for, and remembers them."""

    def __init__(self, ledger: RunCache, recipe: Recipe, progress: Progress | None) -> None:
        self._ledger, self._recipe, self._progress = ledger, recipe, progress
        self._rows: dict[tuple[str, bool], dict[int, dict[str, Any]]] = {}
        self._asked: dict[tuple[str, bool], int] = {}
        self._listed: dict[tuple[str, bool], int] = {}  # the runs that are made, or vouched for
        self.is_exact = False  # whether one run stands for all
        self.stage = "Searching"

    @property
    def count(self) -> int:
        """The runs that the answer rests on, whether they were made now or before."""
        return sum(self._asked.values())

    def answering(self, seems_exact: bool, search: Callable[[], Found]) -> Found:
        """A solver's use of chance shows only in its runs. The search then starts again, allowing for it."""
        self.is_exact = seems_exact
        try:
            return search()
        except _ChanceFound:
            self.is_exact = False
            return search()

    def announce(self, stage: str) -> None:
        self.stage = stage
        self._report(self.count)

    def subject(self, scenario: Scenario, trial: Trial) -> Subject:
        return Subject(identity_of(scenario, self._recipe, trial), scenario, trial)

    def sample(self, subjects: Sequence[Subject], runs: int, fresh: bool = False) -> list[Sample]:
        """Every subject meets the same seeds. No choice may depend on the `fresh` ones."""
        runs, done = 1 if self.is_exact else runs, self.count
        distinct = {each.label: each for each in subjects}.values()
        tasks = [task for each in distinct for task in self._further(each, runs, fresh)]
        self._ledger.vouch_for(filter(self._is_stored, tasks))
        with closing(self._ledger.run([task for task in tasks if not self._is_stored(task)])) as outcomes:
            for number, outcome in enumerate(outcomes, 1):
                self._rows[outcome.key.solver, fresh][outcome.key.replication] = outcome.fields
                self._report(done + number)
        samples = [Sample([self._rows[each.label, fresh][run] for run in range(runs)]) for each in subjects]
        for subject, sample in zip(subjects, samples, strict=True):
            self._asked[subject.label, fresh] = max(self._asked.get((subject.label, fresh), 0), runs)
            self._check(subject, sample)
        return samples

    def settle(self, subject: Subject, confidence: float, most: int) -> Sample:
        """As few runs as tell whether its chance is above or below `confidence`."""
        runs = max(FIRST_RUNS, self._asked.get((subject.label, False), 0))
        while True:
            (sample,) = self.sample([subject], min(runs, most))
            chance = chance_of(sample.met, _SURE)
            if self.is_exact or runs >= most or not chance.low < confidence < chance.high:
                return sample
            runs *= 2

    def chance(self, sample: Sample) -> Chance:
        return Chance(*[float(sample.met[0])] * 3) if self.is_exact else chance_of(sample.met)

    def mean_life(self, sample: Sample) -> tuple[float, float, float]:
        """With its interval."""
        lives_s = sample["life_s"]
        return (float(lives_s.mean()),) * 3 if self.is_exact or np.isinf(lives_s).any() else mean_interval(lives_s)

    def _further(self, subject: Subject, runs: int, fresh: bool) -> Iterator[Task]:
        if (key := (subject.label, fresh)) not in self._rows:
            kept = self._ledger.journal.outcomes(fresh, subject.label, 2**62)
            self._rows[key] = {each.key.replication: each.fields for each in kept if each.fields["error"] is None}
        first = self._listed.get(key, 0)
        self._listed[key] = max(first, runs)
        stream = Stream.FRESH_REPLICATIONS if fresh else Stream.REPLICATIONS
        for run in range(first, runs):
            seed = replication_seed(subject.scenario.settings.seed, run, stream)
            yield Task(Key(int(fresh), subject.label, run), subject.scenario, self._recipe, seed, subject.trial)

    def _is_stored(self, task: Task) -> bool:
        return task.key.replication in self._rows[task.key.solver, bool(task.key.point)]

    def _check(self, subject: Subject, sample: Sample) -> None:
        for row in sample.rows:
            if "refusal" in row:
                raise InputError(row["refusal"])
            if row["error"] is not None:
                raise SolverError(f"The run with seed {row['seed']} raised an error: {row['error']}")
        if self.is_exact:
            twins = [row for fresh in (False, True) for row in self._rows.get((subject.label, fresh), {}).values()]
            if any(row["drew"] or row["covered_s"] != twins[0]["covered_s"] for row in twins):
                raise _ChanceFound

    def _report(self, runs: int) -> None:
        if self._progress is not None:
            self._progress(self.stage, runs)


@contextmanager
def executor(jobs: int | None, scheduler: str | None) -> Iterator[Callable[[list[Task]], executors.Outcomes]]:
    """Unless `jobs` asks for them, workers start only once the runs have shown themselves long enough to repay it."""
    executors.check_jobs(jobs)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connect(scheduler))
        workers = jobs or executors.default_jobs()
        pool = stack.enter_context(closing(executors.Pool(workers)))
        patience_s = math.inf if workers == 1 else 0.0 if jobs else _WORTH_WORKERS_S

        def execute(batch: list[Task]) -> executors.Outcomes:
            nonlocal patience_s
            tasks = iter(batch)
            if client is not None:
                yield from cluster.on_cluster(tasks, client)
                return
            for task in tasks if patience_s > 0 or len(batch) < 2 else ():
                started = time.perf_counter()
                yield from executors.in_process(iter([task]))
                if (patience_s := patience_s - (time.perf_counter() - started)) <= 0:
                    break
            if rest := list(tasks):
                yield from pool.run(iter(rest))

        yield execute
