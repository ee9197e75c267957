"""The default search from start to end: find a solution, save routes if they count, then lower the cost."""

import math

from routeproof.heuristics.ruin_recreate.course import Course
from routeproof.heuristics.ruin_recreate.evolution import evolve, population_size
from routeproof.heuristics.ruin_recreate.parameters import Parameters
from routeproof.heuristics.run import Run

_ITERATIONS_PER_CUSTOMER = 3000  # without any limit, and within the two below
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 20_000, 1_000_000


def search(run: Run, parameters: Parameters) -> None:
    size = run.instance.num_customers
    if run.iteration_limit is None and run.clock.limit == math.inf:
        run.iteration_limit = min(max(_ITERATIONS_PER_CUSTOMER * size, _FEWEST_ITERATIONS), _MOST_ITERATIONS)
    course = Course(run, parameters)
    course.find_solution()
    if course.counts_routes:
        course.save_routes()
    if run.should_stop:
        return
    budget = course.estimate_budget()
    if (members := parameters.population or population_size(budget, size)) > 1:
        evolve(course, members, budget)
    else:
        course.anneal()
