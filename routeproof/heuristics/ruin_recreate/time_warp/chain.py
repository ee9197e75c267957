"""The Python side of the time-warp chain, and the instances that it takes."""

import math

from routeproof.heuristics.problem import ProblemData, is_homogeneous
from routeproof.heuristics.ruin_recreate.chain import AnnealingChain, Cooling
from routeproof.heuristics.ruin_recreate.state.search_data import SearchData
from routeproof.heuristics.ruin_recreate.time_warp.iteration import iterate_warped, load_warped
from routeproof.heuristics.ruin_recreate.time_warp.warped_solution import WarpedSolution, new_warped_solution
from routeproof.heuristics.solutions import NO_ROUTES, Routes
from routeproof.support.clock import Clock

_CUSTOMERS = range(51, 201)  # Fewer are not worth the compilation. More are slow, as an insertion tries every arc.


def allows_time_warp(problem: ProblemData, data: SearchData) -> bool:
    """Whether the rules are one hard window for each customer, and a capacity for deliveries and pickups."""
    size = len(problem.nodes) - problem.num_depots
    return size in _CUSTOMERS and is_homogeneous(problem) and problem.is_timed and not data.has_several_windows


class TimeWarpChain(AnnealingChain):
    """Where the general chain would leave customers unassigned at a penalty, this one lets routes be late instead.

    It is meant for the fewest vehicles, where few solutions are feasible and these lie far apart.
    """

    _warped: WarpedSolution | None = None

    def anneal(self, steps: float, clock: Clock, cooling: Cooling) -> int:
        """With a finite `unassigned_penalty`, it starts from the routes of the last `restart` and may find nothing."""
        if cooling.unassigned_penalty == math.inf:
            return super().anneal(steps, clock, cooling)
        return self.anneal_warped(steps, clock, cooling, self._start)

    def anneal_warped(self, steps: float, clock: Clock, cooling: Cooling, routes: Routes = NO_ROUTES) -> int:
        """Anneal from these routes with time warp. The general loop's solution stays as it is."""
        route_limit = max(int(self._states["route_limit"][0]), 1)
        if self._warped is None or len(self._warped.routes) < route_limit:
            self._warped = new_warped_solution(self._problem, route_limit)
        load_warped(self._problem, self._warped, routes, route_limit)
        self._prepare_annealing(steps, cooling, stops_when_complete=False)
        given = self._problem, self._data, self._warped, self._best, self.route_log, self._states, self._rng
        return sum(iterate_warped(*given, size) for size in self._batch_sizer.batches(steps, clock))

    def _load(self, routes: Routes, route_limit: int) -> None:
        self._start = routes
        super()._load(routes, route_limit)
