"""The restricted master heuristic: solve the integer program over routes that have been useful so far.

It looks for a better incumbent and proves nothing.
"""

from collections.abc import Collection

import numpy as np

from routeproof.exact.relaxation.columns import Columns, join_columns
from routeproof.exact.relaxation.constraints import reduced_costs
from routeproof.exact.relaxation.node import ConvergedMaster
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.search.partitioning import choose_routes
from routeproof.instances.solution import Tour
from routeproof.support.clock import Clock

_FIRST_TRY = 10.0  # Seconds.
_SHARE = 0.06  # Of the time so far.
_MAX_ROUTES = 1500
_MAX_NODES = 500


class RestrictedMasterHeuristic:
    """Collects the routes of the LP solutions. `tours` are the primal heuristic's, which may add to them."""

    def __init__(self, problem: RouteProblem, tours: Collection[Tour]) -> None:
        self._problem, self._tours = problem, tours
        self._used = join_columns([])
        self._age = Clock()
        self._next_try = _FIRST_TRY

    def is_due(self, used: Columns) -> bool:
        """Record the routes of an LP solution, and say whether it is time for another attempt."""
        self._used = join_columns([self._used[-10 * _MAX_ROUTES :], used])
        return self._age.elapsed >= self._next_try and not self._problem.goal.counts_routes

    def best_choice(self, converged: ConvergedMaster, best: list[Tour], clock: Clock) -> Columns | None:
        """The best solution that HiGHS finds among the routes of least reduced cost, starting from `best`."""
        problem, start = self._problem, self._problem.columns(best)
        routes = join_columns([self._used, problem.columns(self._tours)]).cheapest_per_set()
        costs = reduced_costs(routes, converged.duals, problem.arcs, np.ones_like(problem.ng_neighbourhoods))
        gap = problem.value(start) - converged.bound
        promising = np.argsort(costs)[: min(_MAX_ROUTES, int((costs < gap).sum()))]
        known = set(start.identities())
        others = routes[promising]
        routes = join_columns([start, others[np.array([key not in known for key in others.identities()], bool)]])
        clock = clock.part(max(_SHARE * self._age.elapsed, 1.5))
        choice = choose_routes(problem, problem.base_constraints, routes, clock, max_nodes=_MAX_NODES, start=start)
        self._next_try = 2 * self._age.elapsed
        return choice.routes
