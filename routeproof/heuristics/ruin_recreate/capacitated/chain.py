"""The Python side of the capacitated chain, and the instances that it takes."""

import math

import numpy as np

from routeproof.heuristics.problem import ProblemData, is_homogeneous
from routeproof.heuristics.rng import Rng
from routeproof.heuristics.ruin_recreate.capacitated.iteration import HEAVIEST, iterate_linked, load_linked
from routeproof.heuristics.ruin_recreate.capacitated.linked_solution import LinkedSolution, new_linked_solution
from routeproof.heuristics.ruin_recreate.chain import AnnealingChain, Cooling
from routeproof.heuristics.ruin_recreate.state.search_data import SearchData
from routeproof.heuristics.solutions import Routes
from routeproof.support.cache_lines import apart
from routeproof.support.clock import Clock

_FEWEST_CUSTOMERS = 101  # Smaller instances gain too little to wait for a second loop to compile.
_HEAVY, _LIGHT = 300.0, 20.0  # the first weights of overload, in the solution's `load_price`


def is_capacitated(problem: ProblemData, data: SearchData) -> bool:
    """Whether this is a large CVRP: one depot, any number of like vehicles, symmetric distances and no other rule."""
    size = len(problem.nodes) - problem.num_depots
    return bool(
        _FEWEST_CUSTOMERS <= size == problem.kinds[0]["count"]
        and is_homogeneous(problem)
        and not (problem.is_timed or problem.nodes.pickup.any())
        and data.distance_to is problem.distance
    )


class CapacitatedChain(AnnealingChain):
    """It anneals a linked solution, which is faster. No customer is left unassigned.

    Routes may be overloaded instead. That starts at a high penalty, so a short run stays feasible. An annealing run
    with a finite `unassigned_penalty` starts at a low one. `coldest` is the end temperature of the whole search.
    """

    def __init__(self, problem: ProblemData, data: SearchData, rng: Rng, coldest: float) -> None:
        linked = new_linked_solution(problem)
        self._linked = LinkedSolution._make(
            apart(each) if isinstance(each, np.ndarray) and each.flags.writeable else each for each in linked
        )
        self._rate, self._coldest = float(problem.kinds[0].distance_cost), coldest
        super().__init__(problem, data, rng, counts_routes=False)

    def build(self) -> int:
        self._set_weights(HEAVIEST)
        return super().build()

    def anneal(self, steps: float, clock: Clock, cooling: Cooling) -> int:
        if cooling.unassigned_penalty < math.inf:
            self._set_weights(_LIGHT)
        return super().anneal(steps, clock, cooling)

    def _load(self, routes: Routes, route_limit: int) -> None:
        load_linked(self._linked, routes, route_limit)
        self._set_weights(_HEAVY)

    def _set_weights(self, weight: float) -> None:
        self._linked.weights[self._linked.first_head :] = weight * self._linked.load_price

    def _iterate(self, steps: int, data: SearchData) -> int:
        given = self._linked, self._best, self.route_log, self._states, self._rng
        return iterate_linked(data, *given, self._rate, self._coldest, steps)
