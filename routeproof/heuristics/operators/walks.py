"""The bookkeeping of searches: stop rules, tabu lists, and tabu searches that run side by side."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np

from routeproof.heuristics.operators.workspace import Workspace, least_gain
from routeproof.heuristics.rng import Rng
from routeproof.heuristics.run import Pacer, Run
from routeproof.heuristics.solutions import Routes

MAX_ITERATIONS, NO_IMPROVEMENT = "max-iterations", "no-improvement"


class Course:
    """The two usual stop rules: a number of steps in all, and a number in a row without a new best."""

    def __init__(self, most_steps: int, patience: float = math.inf) -> None:
        self.most_steps, self.patience = most_steps, patience
        self.steps = self.stalled = 0
        self.best = math.inf

    def meet(self, fitness: float) -> bool:
        """Take note of a solution, and say whether it is a new best."""
        is_better = fitness + least_gain(fitness) < self.best
        if is_better:
            self.best, self.stalled = fitness, 0
        return is_better

    def begin_step(self) -> None:
        self.steps += 1
        self.stalled += 1

    @property
    def stop_rule(self) -> str | None:
        if self.steps >= self.most_steps:
            return MAX_ITERATIONS
        return NO_IMPROVEMENT if self.stalled >= self.patience else None

    def iterations(self, run: Run) -> Iterator[int]:
        """Count steps as iterations of the run until either ends. Yields the number of steps before this one."""
        while self.stop_rule is None and not run.should_stop:
            self.begin_step()
            run.iterations += 1
            yield self.steps - 1
            run.report(self.steps / self.most_steps)

    def ending(self, run: Run) -> str | None:
        """The rule that ended the search. None if the clock did, which may have cut the last step short."""
        return None if run.clock.should_stop else self.stop_rule


class Walk(ABC):
    """A search that moves from the solution in its workspace to one neighbour a step."""

    def __init__(self, space: Workspace, course: Course) -> None:
        self.space, self.course = space, course
        self.found: list[tuple[int, Routes]] = []  # better and better feasible solutions, each with its step
        self.best_feasible = math.inf
        self.best = space.solution
        self._record()

    @abstractmethod
    def move(self) -> None: ...

    def keep_best(self) -> None:
        self.best = self.space.solution

    def advance(self, until: int, run: Run) -> None:
        while self.course.steps < until and self.course.stop_rule is None and not run.clock.should_stop:
            self.course.begin_step()
            self.move()
            self._record()

    def _record(self) -> None:
        fitness = self.space.fitness
        if self.course.meet(fitness):
            self.keep_best()
        if fitness < self.best_feasible and self.space.is_feasible:
            self.best_feasible = fitness
            self.found.append((self.course.steps, self.space.solution))


def walk_side_by_side(run: Run, walks: Sequence[Walk]) -> str | None:
    """Run the walks to their ends on the run's threads, and return the rule that ended the longest.

    One iteration is one step of every walk that has not ended. Solutions are offered in order of step and walk, so
    neither the threads nor the sizes of the batches show in the result.
    """
    before, until = run.iterations, 0

    def collect() -> Course:
        for step, routes in sorted((entry for walk in walks for entry in walk.found), key=lambda entry: entry[0]):
            run.iterations = before + step
            run.offer(routes)
        for walk in walks:
            walk.found.clear()
        longest = max((walk.course for walk in walks), key=lambda course: (course.steps, course.stop_rule is None))
        run.iterations = before + longest.steps
        run.report()
        return longest

    longest = collect()
    for size in Pacer().batches((run.iteration_limit or math.inf) - before, run.clock):
        if until == 0:  # Any compilation then falls to this thread, where Ctrl-C can end it.
            walks[0].advance(1, run)
        until += size
        run.parallel(partial(Walk.advance, until=until, run=run), [w for w in walks if w.course.stop_rule is None])
        if (longest := collect()).stop_rule is not None:
            break
    return longest.ending(run)


class Candidates:
    """Random neighbours of a solution, and a tabu list of whole solutions, known by their keys.

    A kernel fills in the arrays. A neighbour is not stored: it is drawn again from its state of the random numbers.
    """

    def __init__(self, count: int) -> None:
        self.arrays = np.zeros(count, np.uint64), np.zeros(count, np.uint64), np.zeros(count)
        self.states, self.keys, self.fitness = self.arrays
        self.tabu_until: dict[int, int] = {}

    def forbid(self, key: int, step: int, tenure: int) -> None:
        """Make a solution tabu for the `tenure` steps after this one."""
        self.tabu_until = {each: until for each, until in self.tabu_until.items() if until > step}
        self.tabu_until[key] = step + tenure

    def choose(self, count: int, step: int, best: float) -> int:
        """The best of the first `count` that is not tabu or beats `best`. If there is none, the best of all."""
        ranking = np.argsort(self.fitness[:count], kind="stable")
        for index in ranking:
            if self.tabu_until.get(int(self.keys[index]), -1) < step or self.fitness[index] < best - least_gain(best):
                return int(index)
        return int(ranking[0])

    @contextmanager
    def drawing_again(self, index: int, rng: Rng) -> Iterator[None]:
        resumed, rng[0] = rng[0], self.states[index]
        yield
        rng[0] = resumed
