"""The default search: find a feasible solution, minimise the fleet if routes count, then lower the cost.

It builds on slack induction by string removals (SISR; Christiaens and Vanden Berghe, 2020). With enough iterations it
keeps a population, and recombines routes by set partitioning.
"""

import itertools
import math

import numpy as np

from routeproof.heuristics.ruin_recreate.chain import FoundSolution
from routeproof.heuristics.ruin_recreate.fleet_minimisation import find_feasible_solution, minimise_fleet
from routeproof.heuristics.ruin_recreate.memetic.evolution import MemeticSearch, population_size
from routeproof.heuristics.ruin_recreate.memetic.population import DiversePopulation
from routeproof.heuristics.ruin_recreate.parameters import RuinRecreateParameters
from routeproof.heuristics.ruin_recreate.restarts import Restart
from routeproof.heuristics.ruin_recreate.schedule import SearchSchedule
from routeproof.heuristics.run import Run
from routeproof.heuristics.set_partitioning import SetPartitioning, search_partition
from routeproof.heuristics.solutions import NO_ROUTES, Routes
from routeproof.heuristics.stopping_criteria import MonitoredRun

_ITERATIONS_PER_CUSTOMER = 3000  # without any limit, and within the two below
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 20_000, 1_000_000


def search(run: Run, parameters: RuinRecreateParameters) -> None:
    """Search once or, under a stall limit, in restarts until the run ends."""
    if not (isinstance(run, MonitoredRun) and run.criteria.has_stall_limit):
        return _search(run, parameters)
    for number in itertools.count():
        _search(part := Restart(run, number), parameters)
        part.report()
        if run.should_stop:
            return None


def _search(run: Run, parameters: RuinRecreateParameters) -> None:
    size = run.instance.num_customers
    if not run.instance.kinds:  # Without vehicles, the only solution leaves every customer unserved.
        run.offer(NO_ROUTES)
        return
    if run.iteration_limit is None and run.clock.limit == math.inf:
        run.iteration_limit = min(max(_ITERATIONS_PER_CUSTOMER * size, _FEWEST_ITERATIONS), _MOST_ITERATIONS)
    if run.pool is None:  # The search within a proof is often too short to need them.
        _load_later_kernels()
    schedule = SearchSchedule(run, parameters)
    find_feasible_solution(schedule)
    if schedule.counts_routes:
        minimise_fleet(schedule)
    if run.should_stop:
        return
    budget = schedule.estimate_budget()
    members = parameters.population or population_size(budget, schedule.num_served, schedule.is_capacitated)
    if members > 1:
        MemeticSearch(schedule, members, budget).run()
    else:
        schedule.anneal()


def _load_later_kernels() -> None:
    """Call the kernels of the last phase on a tiny case, so that a first run of any length compiles them all."""
    routes, one = Routes(*(np.array(each, np.int32) for each in ([0], [0, 1], [0]))), np.ones(1)
    DiversePopulation(1, 1, lambda count, cost: (count, cost)).admit(FoundSolution(1, 1.0, routes), 0.0)
    search_partition(SetPartitioning(one, routes.stops, routes.bounds, 1, np.ones((1, 1)), one, one), 0.0, one, 2.0)
