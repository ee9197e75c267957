"""Execute the runs and proofs that a study still lacks, and commit each outcome as it arrives."""

import queue
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from itertools import zip_longest
from pathlib import Path

from routeproof.studies.analysis.deadlines import by_deadline
from routeproof.studies.analysis.summary import analyse
from routeproof.studies.jobs import FAILURES, Budget, Job, JobOutcome, ReferenceProof
from routeproof.studies.plan import Study
from routeproof.studies.proofs import UNFINISHED, cache_proof, cached_proof, is_sufficient, merge_attempts
from routeproof.studies.results import StudyResult
from routeproof.studies.storage.record import save_record
from routeproof.studies.storage.store import Store
from routeproof.studies.workers.pools import DaskPool, LocalPool, WorkerPool
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError
from routeproof.support.folders import make_folder
from routeproof.support.notices import keeping_notices, notice, recall
from routeproof.support.process_trees import usable_cores

_POLL = 0.1
_RECOUNT_SECONDS = 1.0
_JOBS_PER_SLOT = 3  # in flight, so that no worker waits for its next


@contextmanager
def opened_store(folder: Path | None) -> Iterator[Store]:
    with closing(Store(folder and make_folder(folder))) as store:
        try:
            yield store
        except InputError as error:
            advice = " The finished runs are kept, and the same command resumes." * (folder is not None)
            raise InputError(error.cause + advice, error.place) from None


@keeping_notices
def run_study(study: Study, store: Store, clock: Clock, *, retry_failed: bool = False) -> StudyResult:
    """Execute the missing jobs and analyse the study. After Ctrl-C the result covers the runs that had finished."""
    recall(study.notices)
    _store_existing_runs(study, store)
    runs, reused = _runs_to_do(study, store, retry_failed)
    if jobs := [*_proofs_to_do(study, store, retry_failed), *runs]:
        scheduler, workers = (None, usable_cores()) if study.origin else (study.scheduler, study.workers)
        if not scheduler and min(workers, len(jobs)) > usable_cores() and study.iterations is None:
            crowding = f"{study.workers} workers share {usable_cores()} cores"
            notice("", f"{crowding}, so each run gets less done within its time limit.")
        pool: WorkerPool = DaskPool(scheduler) if scheduler else LocalPool(min(workers, len(jobs)))
        with clock.catching_interrupt(), closing(pool):
            _execute_jobs(jobs, pool, store, clock, _ProgressCounter(jobs, reused))
    clock.report("writing the report", 1.0)
    return analyse(study, store, reused)


def _store_existing_runs(study: Study, store: Store) -> None:
    """Store the runs of a reopened folder, the solution files from elsewhere, and the study's settings."""
    if study.origin and (study.out is None or not study.out.samefile(study.origin.folder)):
        with closing(Store(study.origin.folder, as_copy=True)) as original:
            store.copy_from(original)
    with store.transaction():
        for solver in (each for each in study.solvers if not each.is_run_here and each.target is not None):
            for job in (job for problem in study.problems for job in study.jobs(problem, solver)):
                store.add_run(job, solver.target[job.problem.fingerprint][job.budget.seed])
    if study.out is not None:
        save_record(study, store)


def _runs_to_do(study: Study, store: Store, retry_failed: bool) -> tuple[list[Job], int]:
    """The runs that are not stored yet, and the number of those that are.

    The solvers are interleaved, so that a slow period of the machine affects all of them alike.
    """
    wanted: dict[str, Job] = {}
    for problem in study.problems:
        lists = [study.jobs(problem, solver) for solver in study.solvers if not study.refusal(problem, solver)]
        wanted |= {job.key: job for turn in zip_longest(*lists) for job in turn if job}
    own = [job for job in wanted.values() if job.solver and job.solver.is_run_here]
    stored = ((job, store.any_run(job) if study.origin else store.run(job)) for job in own)
    # A refusal is asked for again: it costs little, and an update of routeproof may have added the feature.
    repeated = ("unsupported", *FAILURES * retry_failed) if study.origin is None else ()
    jobs = [job for job, run in stored if run is None or by_deadline(run, job.budget).status in repeated]
    if others := len(store.run_keys() - wanted.keys()):
        held = f"The folder holds {others:,} runs with other settings, instances or code."
        notice("", f"{held} They are kept, and not reported.")
    return [] if study.origin else jobs, len(own) - len(jobs)


def _proofs_to_do(study: Study, store: Store, retry_failed: bool) -> Iterator[Job]:
    """The proofs still to attempt. A proof in the study's folder is preferred to a cached one, so that repeating a
    command gives the same tables.
    """
    if not study.proof_time or (study.origin and not study.origin.proves):
        return
    for problem in (each for each in study.problems if not each.is_lost):
        own = store.proof(problem)
        if own and is_sufficient(own, study.proof_time) and not (retry_failed and own.status in UNFINISHED):
            continue
        if (cached := cached_proof(problem)) and is_sufficient(cached, study.proof_time):
            store.add_proof(problem, cached)
        else:
            yield Job(problem, None, Budget(time_limit=study.proof_time))


def _execute_jobs(jobs: list[Job], pool: WorkerPool, store: Store, clock: Clock, counter: "_ProgressCounter") -> None:
    """Keep the workers busy, and store each outcome.

    Ctrl-C may also reach the workers and cut their runs short. Outcomes that arrive after it, and failures that
    arrive just before it, are therefore discarded.
    """
    waiting, in_flight, slots, counted_at = deque(jobs), 0, 0, -_RECOUNT_SECONDS
    arrivals: queue.SimpleQueue[tuple[Job, Callable[[], JobOutcome | None]]] = queue.SimpleQueue()

    def submit(job: Job) -> None:
        pool.submit(job, lambda collect: None if clock.is_interrupted else arrivals.put((job, collect)))

    while (waiting or in_flight) and not (clock.should_stop and arrivals.empty()):
        if clock.elapsed - counted_at >= _RECOUNT_SECONDS:
            slots, counted_at = pool.slots(), clock.elapsed
        while waiting and in_flight < _JOBS_PER_SLOT * slots and not clock.should_stop:
            submit(waiting.popleft())
            in_flight += 1
        clock.report(*counter.status(slots))
        try:
            job, collect = arrivals.get(timeout=_POLL)
        except queue.Empty:
            continue
        in_flight -= 1
        if (outcome := collect()) is None:
            waiting.appendleft(job)
        elif outcome.status not in FAILURES or not clock.is_interrupted:
            _record(job, outcome, store)
            counter.add(job, outcome)


def _record(job: Job, outcome: JobOutcome, store: Store) -> None:
    if job.solver is not None:
        store.add_run(job, outcome)
        return
    proof = outcome.proof or ReferenceProof("failed", job.budget.time_limit or 0.0, message=outcome.message)
    store.add_proof(job.problem, merge_attempts(store.proof(job.problem), proof))
    cache_proof(job.problem, proof)


class _ProgressCounter:
    """Counts finished jobs, and estimates the time left from the share of their limits that runs have used."""

    def __init__(self, jobs: list[Job], reused: int) -> None:
        runs = [job for job in jobs if job.solver is not None]
        self._proofs = self._proofs_left = len(jobs) - len(runs)
        self._done, self._total, self._failed = reused, reused + len(runs), 0
        self._weight_done, self._weight_left = 0.0, sum(map(self._weight, runs))
        self._busy = self._compiling = 0.0
        self._first: float | None = None

    def add(self, job: Job, outcome: JobOutcome) -> None:
        if job.solver is None:
            self._proofs_left -= 1
            return
        self._done += 1
        self._failed += outcome.status in FAILURES
        self._weight_done += self._weight(job)
        self._weight_left -= self._weight(job)
        self._busy += outcome.seconds
        self._compiling += outcome.compile_seconds if self._first else 0.0
        self._first = self._first or time.monotonic()

    def status(self, slots: int) -> tuple[str, float]:
        parts = [f"{self._done:,} of {self._total:,} runs"]
        parts += [f"{self._failed:,} failed"] * bool(self._failed)
        parts += [f"{self._proofs - self._proofs_left} of {self._proofs} proofs"] * bool(self._proofs_left)
        if self._first and slots:
            spent = max(self._busy / slots, time.monotonic() - self._first - self._compiling / slots)
            parts.append(f"{timedelta(seconds=round(spent * max(self._weight_left, 0) / self._weight_done))} left")
        return ", ".join(parts), (self._done + self._proofs - self._proofs_left) / (self._total + self._proofs)

    @staticmethod
    def _weight(job: Job) -> float:
        return job.budget.time_limit or job.problem.instance.num_customers
