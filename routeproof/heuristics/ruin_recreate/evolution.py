"""Many short coolings: first to found a population, then each from a cross of two of its members."""

import math
from typing import NamedTuple

import numpy as np

from routeproof.heuristics.ruin_recreate.chain import NO_ROUTES, Chain
from routeproof.heuristics.ruin_recreate.course import Course
from routeproof.heuristics.ruin_recreate.crossover import cross
from routeproof.heuristics.ruin_recreate.population import Population
from routeproof.heuristics.solutions import Routes

_BUDGET_TO_EVOLVE = 8  # times the square of the number of customers; a smaller budget does better with one chain
_BROOD = 4  # children made at once, unless more workers can use more
_FOUNDERS_SHARE = 0.16  # of the budget
_CHILD_SHARE = 0.3  # of a founder's iterations
_FEWEST_CHILD_ITERATIONS = 100
_CHILD_HEAT = 0.25  # of the start temperature
_FIRST_RADIUS = 0.2  # Members keep this far apart at the start, and ever less.
_FEE_RATE, _FEES = 0.5, (1.0, 4.0)  # The share of coolings with a fee, and its range in units of a short arc.


class _Cooling(NamedTuple):
    chain: Chain
    steps: float
    hot: float
    fee: float


def population_size(budget: float, num_customers: int) -> int:
    if budget < _BUDGET_TO_EVOLVE * num_customers**2:
        return 1
    return min(max(round(math.sqrt(budget / num_customers / 8)), 4), 40)


def evolve(course: Course, size: int, budget: float) -> None:
    run, begin = course.run, course.progress
    course.grow(math.ceil(_BROOD / len(course.chains)) * len(course.chains))
    population = Population(size, run.instance.num_customers, run.rank)
    rng = np.random.default_rng(run.seed)
    founder_steps = max(int(_FOUNDERS_SHARE * budget / size), _FEWEST_CHILD_ITERATIONS)
    child_steps = max(int(_CHILD_SHARE * founder_steps), _FEWEST_CHILD_ITERATIONS)

    def cool(job: _Cooling) -> int:
        return job.chain.cool(job.steps, run.clock, job.hot, course.cold, job.fee)

    num_made = 0
    while not run.should_stop:
        left, jobs = (run.iteration_limit or math.inf) - run.iterations, []
        for chain in course.chains:
            if num_made < size or len(population.members) < 2:
                start = course.best if course.is_tight or num_made == 0 else NO_ROUTES
                steps, hot = min(founder_steps, left), course.hot
            else:
                start = _child(course, population, rng)
                steps, hot = min(child_steps, left), max(_CHILD_HEAT * course.hot, course.cold)
            chain.restart(start, course.route_limit)
            has_fee = start is not NO_ROUTES and rng.random() < _FEE_RATE
            jobs.append(_Cooling(chain, steps, hot, course.unit * rng.uniform(*_FEES) if has_fee else math.inf))
            left, num_made = left - steps, num_made + 1
        run.iterations += sum(run.parallel(cool, jobs))
        radius = _FIRST_RADIUS * (1 - course.progress) / max(1 - begin, 1e-9)
        for found in course.collect():
            population.admit(found, radius)


def _child(course: Course, population: Population, rng: np.random.Generator) -> Routes:
    first, second = (population.members[index].routes for index in rng.permutation(len(population.members))[:2])
    nearby = course.guide.neighbours[rng.choice(first.stops)]
    return cross(first, second, nearby, rng.uniform(0, 0.5), len(course.run.problem.nodes))
