"""A memetic algorithm: each child, from a crossover, set partitioning or a dive, is annealed briefly."""

import math
from collections.abc import Callable
from functools import partial
from operator import call

import numpy as np

from routeproof.heuristics.problem import Stops
from routeproof.heuristics.rng import new_rng
from routeproof.heuristics.ruin_recreate.chain import AnnealingChain, Cooling, FoundSolution
from routeproof.heuristics.ruin_recreate.fleet_minimisation import try_fewer_routes
from routeproof.heuristics.ruin_recreate.memetic.crossover import route_exchange_crossover
from routeproof.heuristics.ruin_recreate.memetic.diving import DiveResult, suits_diving
from routeproof.heuristics.ruin_recreate.memetic.population import DiversePopulation
from routeproof.heuristics.ruin_recreate.memetic.recombination import RouteRecombiner
from routeproof.heuristics.ruin_recreate.schedule import PRIZE_WEIGHT, SearchSchedule, prize_weights
from routeproof.heuristics.run import JobSequence
from routeproof.heuristics.solutions import NO_ROUTES, Routes

_BUDGET_TO_EVOLVE = 0.04  # times the cube of the number of customers; a smaller budget does better with one chain
_BUDGET_TO_EVOLVE_CAPACITATED = 0.08  # the same for the capacitated chain
_GENERATION_SIZE = 4  # children made from the same population
_SPARE_CHAINS = 2  # so that a worker that ends a job finds the next one ready
_INITIAL_SHARE, _FEWER_ROUTES_SHARE = 0.24, 0.06  # of the budget
_FEWER_ROUTES_EVERY = 3  # Every third initial member is held to fewer routes, if a solution with fewer was found.
_FEWEST_STEPS = 100
_CHILD_TEMPERATURE = 0.2  # of the start temperature
_FIRST_RADIUS = 0.2  # The least distance between members at the start. It then shrinks.
_PENALTY_RATE, _PENALTY_RANGE = 0.6, (1.0, 4.0)  # The share of children with a penalty, and its range in typical arcs.
_LOG_MARGIN = 0.03
_PAUSE = 10_000  # The iterations between two recombinations.
_PAUSE_GROWTH = 1.4  # The pause grows by this factor after one that gains nothing.
_WARP_RATE = 0.75  # the share of annealing runs with a penalty, where that means time warp
_DIVING_FIRST_SHARE = 0.25  # Dives give better members, so the first keeps only this part of its share.
_DIVE_PAUSE, _DIVE_PAUSE_GROWTH = 0.5, 1.15  # The first pause between two dives, in dives, and its growth.
_DIVED_STEPS = 4  # A dive's solution is annealed as long as so many children.


def population_size(budget: float, num_customers: int, is_capacitated: bool) -> int:
    if budget < (_BUDGET_TO_EVOLVE_CAPACITATED if is_capacitated else _BUDGET_TO_EVOLVE) * num_customers**3:
        return 1
    return min(max(round(math.sqrt(budget / num_customers / 40)), 4), 40)


class MemeticSearch:
    """The population phase. Both the population and each annealing run grow with the square root of the `budget`."""

    def __init__(self, schedule: SearchSchedule, size: int, budget: float) -> None:
        run = schedule.run
        self._schedule, self._budget, self._begin = schedule, budget, schedule.progress
        self._population = DiversePopulation(size, len(run.problem.nodes), run.rank)
        self._is_interleaved = len(schedule.chains) > 1
        self._recombiner = RouteRecombiner(run.problem, is_on_new_threads=self._is_interleaved)
        self._rng = np.random.default_rng(run.seed)
        self._initial_steps = max(int(_INITIAL_SHARE * budget / max(size, len(schedule.chains))), _FEWEST_STEPS)
        self._child_steps = max(int(math.sqrt(budget * schedule.num_served / 20)), _FEWEST_STEPS)
        self._recombined: list[Routes] = []  # the next to be annealed
        self._with_fewer_routes: list[FoundSolution] = []  # solutions with fewer routes than the first
        self._num_made = 0
        self._pause = _PAUSE
        self._due = math.inf  # the iteration of the next recombination
        self._dived: list[Routes] = []  # to be annealed before all others
        self._dive_due, self._dive_pause, self._dive_rng = math.inf, _DIVE_PAUSE, new_rng(run.seed, 0, 0)
        self._is_pool_busy = False

    def run(self) -> None:
        """Anneal a first member, look for members with fewer routes, then breed until the run ends."""
        schedule, run = self._schedule, self._schedule.run
        schedule.log_margin = _LOG_MARGIN
        # Short annealing runs do not converge on a large instance, so the first member gets up to half of the budget.
        first_share = min(max((schedule.num_served - 100) / 400, 0.03), 0.5)
        if dives := suits_diving(run.problem, schedule.best):
            first_share, self._dive_due = _DIVING_FIRST_SHARE * first_share, 0
        self._admit(schedule.anneal(self._begin + first_share * (1 - self._begin)))
        if not (schedule.counts_routes or dives):
            self._with_fewer_routes = try_fewer_routes(
                schedule, schedule.progress + _FEWER_ROUTES_SHARE, self._initial_steps
            )
            self._admit(self._with_fewer_routes)
        self._due = run.iterations + math.ceil(_INITIAL_SHARE * self._budget)
        if self._is_interleaved:
            schedule.grow(run.workers + _SPARE_CHAINS)
            run.interleave([self._breed_asynchronously(chain) for chain in schedule.chains])
        else:
            schedule.grow(_GENERATION_SIZE)
            self._breed_synchronously()

    def _breed_synchronously(self) -> None:
        """Breed one generation after another, so that the result is the same with any number of workers."""
        schedule, run = self._schedule, self._schedule.run
        while not run.should_stop:
            left, jobs = schedule.iterations_left, []
            for chain in schedule.chains:
                job, steps = self._prepare_annealing(chain, left)
                jobs.append(job)
                left -= steps
            self._take_annealed(schedule.chains, sum(run.parallel(call, jobs)))
            if pool_job := self._prepare_pool_job():
                self._take_from_pool(pool_job())

    def _breed_asynchronously(self, chain: AnnealingChain) -> JobSequence:
        """Breed one child after another on this chain, without waiting for the other chains."""
        while not self._schedule.run.should_stop:
            job, _ = self._prepare_annealing(chain, math.inf)
            self._take_annealed([chain], (yield job))
            if pool_job := self._prepare_pool_job():
                self._take_from_pool((yield pool_job))

    def _prepare_annealing(self, chain: AnnealingChain, most_steps: float) -> tuple[Callable[[], int], float]:
        """The next annealing job for this chain, and its number of steps."""
        schedule = self._schedule
        has_penalty = self._rng.random() < (_WARP_RATE if schedule.warps_time else _PENALTY_RATE)
        start, steps, start_temperature, route_limit = self._next_start(has_penalty and schedule.warps_time)
        chain.restart(start, route_limit)
        has_penalty &= start is not NO_ROUTES or schedule.warps_time
        unassigned_penalty = schedule.unit * self._rng.uniform(*_PENALTY_RANGE) if has_penalty else math.inf
        weight = 1.0
        if schedule.run.problem.has_prizes:  # A child starts cooler, and keeps closer to the true prizes.
            weight += (
                self._rng.random() * (PRIZE_WEIGHT - 1) * math.sqrt(start_temperature / schedule.start_temperature)
            )
        cooling = Cooling(start_temperature, schedule.end_temperature, unassigned_penalty, *prize_weights(weight))
        allowed = min(steps, most_steps)
        return partial(chain.anneal, allowed, schedule.run.clock, cooling), allowed

    def _take_annealed(self, chains: list[AnnealingChain], iterations: int) -> None:
        self._schedule.run.iterations += iterations
        self._admit(self._schedule.collect(chains))
        if not self._is_pool_busy:  # A recombination has the pool to itself, and routes wait in the logs meanwhile.
            for chain in chains:
                self._recombiner.pool.take_from(chain.route_log)

    def _next_start(self, warps_time: bool) -> tuple[Routes, int, float, int | None]:
        """The routes to anneal, for how many steps, from which temperature, and with how many routes at most."""
        schedule, members, limit = self._schedule, self._population.members, self._schedule.route_limit
        warm = max(_CHILD_TEMPERATURE * schedule.start_temperature, schedule.end_temperature)
        if self._dived:
            return self._dived.pop(), _DIVED_STEPS * self._child_steps, warm, limit
        self._num_made += 1
        if self._num_made <= self._population.size or len(members) < 2:
            start = schedule.best if schedule.is_tight and not warps_time else NO_ROUTES
            if self._with_fewer_routes and self._num_made % _FEWER_ROUTES_EVERY == 0:
                limit, _, start = min(self._with_fewer_routes, key=lambda found: found.cost)
            return start, self._initial_steps, schedule.start_temperature, limit
        if self._recombined:
            return self._recombined.pop(), 2 * self._child_steps, warm, limit
        first, second = (members[index].routes for index in self._rng.permutation(len(members))[:2])
        child = route_exchange_crossover(first, second, self._random_region(), self._rng.uniform(0, 0.5))
        return child, self._child_steps, warm, limit

    def _prepare_pool_job(self) -> Callable[[], list[Routes] | DiveResult] | None:
        """A recombination or a dive, if one is due."""
        schedule, run = self._schedule, self._schedule.run
        if self._is_pool_busy or run.iterations < min(self._due, self._dive_due) or run.should_stop:
            return None
        self._is_pool_busy, region = True, (schedule.best, self._random_region(), schedule.route_limit)
        if self._due <= self._dive_due:
            return partial(self._recombiner.recombine, *region)
        return partial(self._recombiner.dive, *region, self._dive_rng, run.clock)

    def _take_from_pool(self, result: list[Routes] | DiveResult) -> None:
        self._is_pool_busy = False
        if isinstance(result, DiveResult):
            self._dived.append(result.routes)
            self._dive_due = self._schedule.run.iterations + self._dive_pause * result.work
            self._dive_pause *= _DIVE_PAUSE_GROWTH
        else:
            self._take_recombined(result)

    def _take_recombined(self, solutions: list[Routes]) -> None:
        schedule, run = self._schedule, self._schedule.run
        self._recombined = solutions
        if solutions and run.offer(solutions[-1]):
            self._admit([FoundSolution(len(schedule.best.kinds), run.convergence[-1].objective, schedule.best)])
            self._pause = _PAUSE
        else:
            self._pause = int(_PAUSE_GROWTH * self._pause)
        self._due = run.iterations + self._pause

    def _random_region(self) -> Stops:
        """The neighbours of a random customer."""
        data = self._schedule.data
        return np.asarray(data.neighbours[data.sweep[self._rng.integers(len(data.sweep))]])

    def _admit(self, solutions: list[FoundSolution]) -> None:
        radius = _FIRST_RADIUS * (1 - self._schedule.progress) / max(1 - self._begin, 1e-9)
        for found in solutions:
            self._population.admit(found, radius)
