"""Many short coolings: first to found a population, then each from a cross of two members or from the pool."""

import math
from collections.abc import Callable
from functools import partial
from operator import call

import numpy as np

from routeproof.heuristics.problem import Stops
from routeproof.heuristics.ruin_recreate.chain import Chain, Found
from routeproof.heuristics.ruin_recreate.course import Course
from routeproof.heuristics.ruin_recreate.crossover import cross
from routeproof.heuristics.ruin_recreate.fleet import try_fewer_routes
from routeproof.heuristics.ruin_recreate.population import Population
from routeproof.heuristics.ruin_recreate.recombination import Recombiner
from routeproof.heuristics.run import Lane
from routeproof.heuristics.solutions import NO_ROUTES, Routes

_BUDGET_TO_EVOLVE = 0.04  # times the cube of the number of customers; a smaller budget does better with one chain
_BROOD = 4  # children made from the same population
_SPARE_CHAINS = 2  # so that a worker that ends a cooling finds the next one ready
_FOUNDERS_SHARE, _FEWER_ROUTES_SHARE = 0.24, 0.06  # of the budget
_LEAN_EVERY = 3  # Every third founder is held to fewer routes, if a solution with fewer was found.
_FEWEST_STEPS = 100
_CHILD_HEAT = 0.2  # of the start temperature
_FIRST_RADIUS = 0.2  # Members keep this far apart at the start, and ever less.
_FEE_RATE, _FEES = 0.6, (1.0, 4.0)  # The share of coolings with a fee, and its range in units of a short arc.
_LOG_MARGIN = 0.03
_PAUSE, _LONGER = 10_000, 1.4  # iterations between two recombinations, and the factor after one that gains nothing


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
        self._is_interleaved = len(course.chains) > 1
        self._recombiner = Recombiner(run.problem, is_on_new_threads=self._is_interleaved)
        self._rng = np.random.default_rng(run.seed)
        self._founder_steps = max(int(_FOUNDERS_SHARE * budget / max(size, len(course.chains))), _FEWEST_STEPS)
        self._child_steps = max(int(math.sqrt(budget * run.instance.num_customers / 20)), _FEWEST_STEPS)
        self._recombined: list[Routes] = []  # the next to be cooled
        self._leaner: list[Found] = []  # solutions with fewer routes than the first
        self._num_made = 0
        self._pause = _PAUSE
        self._due: int | None = None  # the iteration of the next recombination; None while one is under way

    def run(self) -> None:
        course, run = self._course, self._course.run
        course.log_margin = _LOG_MARGIN
        # Short coolings do not settle a large instance, so the first member gets up to half of the budget.
        first_share = min(max((run.instance.num_customers - 100) / 400, 0.03), 0.5)
        self._admit(course.anneal(self._begin + first_share * (1 - self._begin)))
        if not course.counts_routes:
            self._leaner = try_fewer_routes(course, course.progress + _FEWER_ROUTES_SHARE, self._founder_steps)
            self._admit(self._leaner)
        self._due = run.iterations + math.ceil(_FOUNDERS_SHARE * self._budget)
        if self._is_interleaved:
            course.grow(run.workers + _SPARE_CHAINS)
            run.interleave([self._breed_on(chain) for chain in course.chains])
        else:
            course.grow(_BROOD)
            self._breed_in_step()

    def _breed_in_step(self) -> None:
        """Brood after brood, so that the result is the same with any number of workers."""
        course, run = self._course, self._course.run
        while not run.should_stop:
            left, jobs = course.iterations_left, []
            for chain in course.chains:
                job, steps = self._plan_cooling(chain, left)
                jobs.append(job)
                left -= steps
            self._take_cooled(course.chains, sum(run.parallel(call, jobs)))
            if recombine := self._plan_recombination():
                self._take_recombined(recombine())

    def _breed_on(self, chain: Chain) -> Lane:
        """Child after child, whatever the other chains are doing."""
        while not self._course.run.should_stop:
            job, _ = self._plan_cooling(chain, math.inf)
            self._take_cooled([chain], (yield job))
            if recombine := self._plan_recombination():
                self._take_recombined((yield recombine))

    def _plan_cooling(self, chain: Chain, most_steps: float) -> tuple[Callable[[], int], float]:
        """The job, and its number of steps."""
        course = self._course
        start, steps, hot, route_limit = self._next_start()
        chain.restart(start, route_limit)
        has_fee = start is not NO_ROUTES and self._rng.random() < _FEE_RATE
        fee = course.unit * self._rng.uniform(*_FEES) if has_fee else math.inf
        allowed = min(steps, most_steps)
        return partial(chain.cool, allowed, course.run.clock, hot, course.cold, fee), allowed

    def _take_cooled(self, chains: list[Chain], iterations: int) -> None:
        self._course.run.iterations += iterations
        self._admit(self._course.collect(chains))
        if self._due is not None:  # A recombination has the pool to itself, and routes wait in the books meanwhile.
            for chain in chains:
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
        child = cross(first, second, self._somewhere(), self._rng.uniform(0, 0.5))
        return child, self._child_steps, warm, limit

    def _plan_recombination(self) -> Callable[[], list[Routes]] | None:
        """The job, if one is due."""
        course, run = self._course, self._course.run
        if self._due is None or run.iterations < self._due or run.should_stop:
            return None
        self._due = None
        return partial(self._recombiner.recombine, course.best, self._somewhere(), course.route_limit)

    def _take_recombined(self, solutions: list[Routes]) -> None:
        course, run = self._course, self._course.run
        self._recombined = solutions
        if solutions and run.offer(solutions[-1]):
            self._admit([Found(len(course.best.kinds), run.convergence[-1].objective, course.best)])
            self._pause = _PAUSE
        else:
            self._pause = int(_LONGER * self._pause)
        self._due = run.iterations + self._pause

    def _somewhere(self) -> Stops:
        """The neighbours of a random customer."""
        guide = self._course.guide
        return np.asarray(guide.neighbours[guide.sweep[self._rng.integers(len(guide.sweep))]])

    def _admit(self, solutions: list[Found]) -> None:
        radius = _FIRST_RADIUS * (1 - self._course.progress) / max(1 - self._begin, 1e-9)
        for found in solutions:
            self._population.admit(found, radius)
