"""The worker process. Runs happen here one after another, so that a crash or a hang cannot harm the study.

Jobs arrive pickled on standard input. For each job the worker sends ("started", None) once everything is loaded,
("compiling", seconds) while numba compiles, ("delivered", (solution, improvement)) for each improvement of a
generator, and finally ("done", outcome), ("killed", outcome) or ("unable", why). When its input closes, it kills its
subprocesses and exits.
"""

import contextlib
import faulthandler
import os
import pickle
import queue
import shutil
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from routeproof.instances.instance import Instance, adjusted
from routeproof.instances.user_rules import RulesError
from routeproof.studies.jobs import Budget, Job, JobOutcome, Solver
from routeproof.studies.solvers.pyvrp.search import solve_with_pyvrp
from routeproof.studies.solvers.specifications import built_in_identity
from routeproof.studies.solvers.user_command import CommandRun
from routeproof.studies.solvers.user_function import Deliver, LoadedFunction
from routeproof.support.clock import Clock
from routeproof.support.compilation import compile_timer
from routeproof.support.compiler.rehearsal import forbid_rehearsals
from routeproof.support.errors import InputError, UnsupportedError, as_sentence
from routeproof.support.process_trees import ProcessTree

# The exit statuses of a process that something outside has ended, such as a shutdown or a lack of memory.
# The last is Windows' for Ctrl-C and for a console that is closed.
KILLED = (-2, -9, -15, 0xC000013A)

_HEARTBEAT = 0.25
_ORPHAN_SECONDS = 3600.0  # beyond the timeout: more than any loading and compilation
_WARM_UP_CUSTOMERS = 8


class _MachineError(Exception):
    """The machine failed, not the solver."""


class Worker:
    def __init__(self, scratch: str, deliver: Deliver = lambda _: None) -> None:
        self._scratch, self._deliver = scratch, deliver
        self._functions: dict[str, LoadedFunction] = {}
        self._warm: set[str] = set()
        self._was_killed = False

    def work(self, job: Job, on_start: Callable[[], None]) -> tuple[str, Any]:
        compiled_before, clock = compile_timer.seconds, None
        self._was_killed = False
        try:
            attempt = self.prepare(job)
            on_start()
            clock = Clock()
            outcome = attempt()
        except _MachineError as error:
            return "unable", str(error)
        except UnsupportedError as error:  # As when a user's function calls the evaluator on a feature that it lacks.
            outcome = JobOutcome("unsupported", as_sentence(error))
        except BaseException as error:
            outcome = JobOutcome("crash", _explain(error), seconds=clock.elapsed if clock else 0.0)
        outcome = replace(outcome, compile_seconds=compile_timer.seconds - compiled_before)
        return "killed" if self._was_killed else "done", outcome

    def prepare(self, job: Job) -> Callable[[], JobOutcome]:
        """Load and compile what the job needs, outside the timed part, and return a function that makes the run."""
        solver, instance, budget = job.solver, job.problem.instance, job.budget
        if solver is None:
            from routeproof.studies.proofs import prove

            return partial(prove, instance, budget.time_limit or 0.0)
        if solver.kind == "command":
            try:
                return partial(self._run_command, CommandRun(solver, instance, budget, self._scratch))
            except (OSError, InputError) as error:
                raise _MachineError(f'the files for "{solver.name}" cannot be made: {error}') from None
        if solver.kind == "function":  # A copy, with read-only matrices, so that no run can change the next one's.
            instance = replace(instance, travel=replace(instance.travel))
        _ = instance.distance, instance.time
        if solver.kind == "function":
            if solver.identity not in self._functions:
                self._functions[solver.identity] = LoadedFunction(solver, self._scratch)
            return partial(self._functions[solver.identity].run, instance, budget, self._deliver)
        if solver.kind == "pyvrp":
            import_module("pyvrp")
            return partial(_run_pyvrp, solver.target, instance, budget)
        self._warm_up(solver, instance)
        return partial(_run_built_in, solver, instance, budget)

    def _warm_up(self, solver: Solver, instance: Instance) -> None:
        """Compile the algorithm by a short run on a few customers, and load its other kernels from the cache."""
        from routeproof.support.preload import load_cached_kernels

        if solver.identity not in self._warm:
            try:
                with contextlib.suppress(InputError):  # The user's rules may need the customers that are cut off.
                    part = adjusted(instance, customers=min(instance.num_customers, _WARM_UP_CUSTOMERS))
                    if _run_built_in(solver, part, Budget(iterations=2)).iterations:
                        self._warm.add(solver.identity)
            finally:  # What has just been loaded, or has failed to load, must be what the runs are stored under.
                if built_in_identity(solver.target, solver.params) != solver.identity:
                    raise _MachineError("routeproof was updated or edited while the study was running.")
            load_cached_kernels()

    def _run_command(self, command_run: CommandRun) -> JobOutcome:
        outcome, status = command_run.run()
        self._was_killed = status in KILLED
        return outcome


def _run_built_in(solver: Solver, instance: Instance, budget: Budget) -> JobOutcome:
    from routeproof.workflows.solve import search

    limits: dict[str, Any] = {"iterations": budget.iterations, "seed": budget.seed}
    result = search(instance, Clock(budget.time_limit), algorithm=solver.target, params=solver.params, **limits)
    facts: dict[str, Any] = {name: getattr(result, name) for name in ("seconds", "iterations", "convergence")}
    return JobOutcome("answered", " ".join(result.reasons[:1]), result.solution, **facts)


def _run_pyvrp(name: str, instance: Instance, budget: Budget) -> JobOutcome:
    clock = Clock()
    solution, count, trace = solve_with_pyvrp(
        instance, name, time_limit=budget.time_limit, iterations=budget.iterations, seed=budget.seed
    )
    return JobOutcome("answered", solution=solution, seconds=clock.elapsed, iterations=count, convergence=trace)


def _explain(error: BaseException) -> str:
    if isinstance(error, RulesError):  # It names its own line.
        return str(error)
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith("<frozen")]
    place = f" ({os.path.basename(frames[-1].filename)}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error)[:500]}{place}"


def serve(scratch: str) -> None:
    if not hasattr(os, "getsid") or os.getsid(0) != os.getpid():  # Ctrl-C may reach it, but is the study's to handle.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a solver prints or reads must stay out of the messages.
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable(all_threads=False)
    forbid_rehearsals()
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    sending = threading.Lock()

    def send(kind: str, content: object = None) -> None:
        with sending:
            outbox.write(pickle.dumps((kind, content)))
            outbox.flush()

    def listen() -> None:
        problems: dict[str, Any] = {}
        solvers: dict[str | None, Solver | None] = {None: None}
        try:
            while True:  # An instance or a solver is sent once, and from then on only named.
                problem, solver, budget = pickle.load(inbox)
                if not isinstance(problem, str):
                    problems, problem = {problem.fingerprint: problem}, problem.fingerprint
                if isinstance(solver, Solver):
                    solvers[solver.identity], solver = solver, solver.identity
                jobs.put(Job(problems[problem], solvers[solver], budget))
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            ProcessTree(os.getpid()).kill()
            os._exit(0)

    def beat() -> None:
        told = 0.0
        while True:
            time.sleep(_HEARTBEAT)
            if compile_timer.has_compiled and (seconds := compile_timer.seconds) > told:
                send("compiling", seconds - told)
                told = seconds

    for task in (listen, beat):
        threading.Thread(target=task, daemon=True).start()
    worker = Worker(scratch, partial(send, "delivered"))
    while True:
        job = jobs.get()
        if job.timeout is not None:  # Hung in code that holds the GIL, it would not notice that the study is gone.
            faulthandler.dump_traceback_later(min(job.timeout + _ORPHAN_SECONDS, threading.TIMEOUT_MAX / 2), exit=True)
        message = worker.work(job, partial(send, "started"))
        faulthandler.cancel_dump_traceback_later()
        with contextlib.suppress(OSError, ValueError):
            sys.stdout.flush()
        send(*message)
