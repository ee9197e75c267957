"""Many short coolings: first to found a population, then each from a cross of two members or from the pool."""

import math
from typing import NamedTuple

import numpy as np

from routeproof.heuristics.problem import Stops
from routeproof.heuristics.ruin_recreate.chain import Chain, Found
from routeproof.heuristics.ruin_recreate.course import Course
from routeproof.heuristics.ruin_recreate.crossover import cross
from routeproof.heuristics.ruin_recreate.fleet import try_fewer_routes
from routeproof.heuristics.ruin_recreate.population import Population
from routeproof.heuristics.ruin_recreate.recombination import Recombiner
from routeproof.heuristics.solutions import NO_ROUTES, Routes

_BUDGET_TO_EVOLVE = 0.04  # times the cube of the number of customers; a smaller budget does better with one chain
_BROOD = 4  # children made at once, unless more workers can use more
_FOUNDERS_SHARE, _FEWER_ROUTES_SHARE = 0.24, 0.06  # of the budget
_LEAN_EVERY = 3  # Every third founder is held to fewer routes, if a solution with fewer was found.
_FEWEST_STEPS = 100
_CHILD_HEAT = 0.2  # of the start temperature
_FIRST_RADIUS = 0.2  # Members keep this far apart at the start, and ever less.
_FEE_RATE, _FEES = 0.6, (1.0, 4.0)  # The share of coolings with a fee, and its range in units of a short arc.
_LOG_MARGIN = 0.03
_PAUSE, _LONGER = 10_000, 1.4  # iterations between two recombinations, and the factor after one that gains nothing


class _Cooling(NamedTuple):
    chain: Chain
    steps: float
    hot: float
    fee: float


def population_size(budget: float, num_customers: int) -> int:
    if budget < _BUDGET_TO_EVOLVE * num_customers**3:
        return 1
    return min(max(round(math.sqrt(budget / num_customers / 40)), 4), 40)


class Evolution:
    """More iterations buy both more members and longer coolings, each with the square root of the `budget`."""

    def __init__(self, course: Course, size: int, budget: float) -> None:
        run = course.run
        self._course, self._budget, self._begin = course, budget, course.progress
        self._population = Population(size, len(run.problem.nodes), run.rank)
        self._recombiner = Recombiner(run.problem)
        self._rng = np.random.default_rng(run.seed)
        self._founder_steps = max(int(_FOUNDERS_SHARE * budget / size), _FEWEST_STEPS)
        self._child_steps = max(int(math.sqrt(budget * run.instance.num_customers / 20)), _FEWEST_STEPS)
        self._recombined: list[Routes] = []  # the next to be cooled
        self._leaner: list[Found] = []  # solutions with fewer routes than the first
        self._num_made = 0

    def run(self) -> None:
        course, run = self._course, self._course.run
        course.log_margin, shortest = _LOG_MARGIN, _PAUSE * len(course.chains)
        # Short coolings do not settle a large instance, so the first member gets up to half of the budget.
        first_share = min(max((run.instance.num_customers - 100) / 400, 0.03), 0.5)
        self._admit(course.anneal(self._begin + first_share * (1 - self._begin)))
        if not course.counts_routes:
            self._leaner = try_fewer_routes(course, course.progress + _FEWER_ROUTES_SHARE, self._founder_steps)
            self._admit(self._leaner)
        course.grow(math.ceil(_BROOD / len(course.chains)) * len(course.chains))
        pause, due = shortest, run.iterations + _FOUNDERS_SHARE * self._budget
        while not run.should_stop:
            self._breed()
            if run.iterations >= due and not run.should_stop:
                pause = shortest if self._recombine() else int(_LONGER * pause)
                due = run.iterations + pause

    def _breed(self) -> None:
        course, run = self._course, self._course.run
        left, jobs = (run.iteration_limit or math.inf) - run.iterations, []
        for chain in course.chains:
            start, steps, hot, route_limit = self._next_start()
            chain.restart(start, route_limit)
            has_fee = start is not NO_ROUTES and self._rng.random() < _FEE_RATE
            fee = course.unit * self._rng.uniform(*_FEES) if has_fee else math.inf
            jobs.append(_Cooling(chain, min(steps, left), hot, fee))
            left -= jobs[-1].steps

        def cool(job: _Cooling) -> int:
            return job.chain.cool(job.steps, run.clock, job.hot, course.cold, job.fee)

        run.iterations += sum(run.parallel(cool, jobs))
        self._admit(course.collect())
        for chain in course.chains:
            self._recombiner.pool.take_from(chain.book)

    def _next_start(self) -> tuple[Routes, int, float, int | None]:
        """The routes to cool, for how many steps, from which temperature, and with how many routes at most."""
        course, members, limit = self._course, self._population.members, self._course.route_limit
        self._num_made += 1
        if self._num_made <= self._population.size or len(members) < 2:
            start = course.best if course.is_tight else NO_ROUTES
            if self._leaner and self._num_made % _LEAN_EVERY == 0:
                limit, _, start = min(self._leaner, key=lambda found: found.cost)
            return start, self._founder_steps, course.hot, limit
        warm = max(_CHILD_HEAT * course.hot, course.cold)
        if self._recombined:
            return self._recombined.pop(), 2 * self._child_steps, warm, limit
        first, second = (members[index].routes for index in self._rng.permutation(len(members))[:2])
        child = cross(first, second, self._somewhere(), self._rng.uniform(0, 0.5), len(course.run.problem.nodes))
        return child, self._child_steps, warm, limit

    def _recombine(self) -> bool:
        """Says whether that gave a new best solution."""
        course, run = self._course, self._course.run
        self._recombined = self._recombiner.recombine(course.best, self._somewhere(), course.route_limit)
        if not (self._recombined and run.offer(self._recombined[-1])):
            return False
        self._admit([Found(len(course.best.kinds), run.convergence[-1].objective, course.best)])
        return True

    def _somewhere(self) -> Stops:
        """The neighbours of a random customer."""
        guide = self._course.guide
        return np.asarray(guide.neighbours[guide.sweep[self._rng.integers(len(guide.sweep))]])

    def _admit(self, solutions: list[Found]) -> None:
        radius = _FIRST_RADIUS * (1 - self._course.progress) / max(1 - self._begin, 1e-9)
        for found in solutions:
            self._population.admit(found, radius)
