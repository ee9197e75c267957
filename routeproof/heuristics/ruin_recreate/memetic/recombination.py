"""Set partitioning over the route pool (after Rochat and Taillard, 1995), on one region of a solution at a time."""

import math

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import ProblemData, Stops, for_thread
from routeproof.heuristics.rng import Rng
from routeproof.heuristics.ruin_recreate.memetic.dive_relaxation import FleetLimits
from routeproof.heuristics.ruin_recreate.memetic.diving import Dive, DiveResult
from routeproof.heuristics.ruin_recreate.memetic.route_pool import PooledRoutes, RoutePool
from routeproof.heuristics.set_partitioning import Floats, SetPartitioning, search_partition, solve_relaxation
from routeproof.heuristics.solutions import Routes, evaluate_routes, join, pack, routes_through, select
from routeproof.instances.travel import Matrix
from routeproof.instances.values import TOLERANCE
from routeproof.support.clock import Clock

_REGION = 110  # customers. Beyond that the linear program grows slow, and the search for a partition seldom succeeds.
_DIVE_REGION = 250  # customers
_MOST_KEPT = 4000  # of the region's routes in the pool


class RouteRecombiner:
    """Owns the route pool, and improves solutions with its routes.

    HiGHS starts threads for each thread that calls it, and the first call fixes their number. With `is_on_new_threads`
    it is told to start none. On the user's own thread that number is left to HiGHS.
    """

    def __init__(self, problem: ProblemData, is_on_new_threads: bool = False) -> None:
        self._highs_threads = 1 if is_on_new_threads else 0
        self.pool = RoutePool(len(problem.nodes) - problem.num_depots)
        self._problem = for_thread(problem)
        self._duals = np.full(len(problem.nodes), math.nan)  # by node, from its last linear program

    def recombine(self, best: Routes, nearby: Stops, route_limit: int | None) -> list[Routes]:
        """The rounded LP solution, which may leave customers out, and then a cheaper solution if there is one.

        The region is made of the routes through the first of the customers `nearby`.
        """
        inner, outer = _split(best, nearby, _REGION)
        if len(inner.kinds) < 2:
            return []
        problem, pooled, count = self._problem, self.pool.gather(), len(inner.kinds)
        is_free = np.ones(len(problem.nodes), bool)
        is_free[outer.stops] = False
        is_inside = np.logical_and.reduceat(is_free[pooled.routes.stops], pooled.routes.bounds[:-1])
        inside = np.flatnonzero(is_inside)
        routes = join(inner, select(pooled.routes, inside))
        own_costs = _route_costs(problem, inner)
        unserved = np.setdiff1d(routes.stops, inner.stops)
        customers = np.append(inner.stops, unserved)
        costs = np.append(own_costs, pooled.costs[inside])
        partitioning = _partitioning(problem, routes, costs, customers, outer, route_limit)
        # The columns of `best`: its routes, and the last ones, which leave a customer unserved.
        start = np.append(np.arange(count), np.arange(-len(unserved), 0) + len(partitioning.costs))

        known = self._duals[customers]
        shares = np.append(np.repeat(own_costs / inner.sizes, inner.sizes), problem.nodes.prize[unserved])
        guess = shares if np.isnan(known).any() else known
        if (relaxed := solve_relaxation(partitioning, start, guess, self._highs_threads)) is None:
            return []
        self._duals[customers] = relaxed.duals
        promising = inside[np.argsort(relaxed.reduced_costs[count : len(costs)], kind="stable")[:_MOST_KEPT]]
        self.pool.keep(np.append(np.flatnonzero(~is_inside), promising[::-1]))
        choices = [
            _rounded(routes, relaxed.values[: len(costs)]),
            search_partition(partitioning, relaxed.bound, relaxed.reduced_costs, partitioning.costs[start].sum()),
        ]
        return [join(outer, select(routes, chosen[chosen < len(costs)])) for chosen in choices if len(chosen)]

    def dive(self, best: Routes, nearby: Stops, route_limit: int | None, rng: Rng, clock: Clock) -> DiveResult:
        """`best` with a region rebuilt by a dive, which may leave customers out."""
        problem, kinds = self._problem, np.arange(len(self._problem.kinds), dtype=np.int32)
        inner, outer = _split(best, best.stops if len(best.stops) <= _DIVE_REGION else nearby, _DIVE_REGION)
        usage, lower, upper = _shared_limits(problem, pack(kinds, np.ones_like(kinds), kinds), route_limit)
        used = usage[outer.kinds].sum(axis=0)
        start, limits = (
            PooledRoutes(inner, _route_costs(problem, inner)),
            FleetLimits(usage, lower - used, upper - used),
        )
        routes, work = Dive(problem, start, limits, self.pool, rng, self._highs_threads).run(clock)
        return DiveResult(join(outer, routes), work)


def _route_costs(problem: ProblemData, routes: Routes) -> NDArray[np.float64]:
    without_prizes = problem._replace(has_prizes=False)
    singles = (select(routes, np.array([index])) for index in range(len(routes.kinds)))
    return np.array([evaluate_routes(without_prizes, each)[0] for each in singles])


def _partitioning(
    problem: ProblemData,
    routes: Routes,
    costs: NDArray[np.float64],
    customers: Stops,
    outer: Routes,
    route_limit: int | None,
) -> SetPartitioning:
    """The choice among `routes` for these customers, within what the `outer` routes leave of the shared limits."""
    number_of = np.zeros(len(problem.nodes), np.int32)
    number_of[customers] = np.arange(len(customers))
    usage, lower, upper = _shared_limits(problem, routes, route_limit)
    used = _shared_limits(problem, outer, route_limit)[0].sum(axis=0)
    members = number_of[routes.stops]
    partitioning = SetPartitioning(costs, members, routes.bounds, len(customers), usage, lower - used, upper - used)
    return partitioning.with_optional(problem.nodes.prize[customers])


def _split(routes: Routes, nearby: Stops, size: int) -> tuple[Routes, Routes]:
    """The routes of a region of at most `size` customers, and the others."""
    met = routes_through(routes, nearby)
    inner = met[: max(int((routes.sizes[met].cumsum() <= size).sum()), 1)]
    return select(routes, inner), select(routes, np.delete(np.arange(len(routes.kinds)), inner))


def _shared_limits(problem: ProblemData, routes: Routes, route_limit: int | None) -> tuple[Matrix, Floats, Floats]:
    """Route x limit, with the lower and upper limits: on all routes, on each type's, and on each depot's goods."""
    kinds, theirs = problem.kinds, problem.kinds[routes.kinds]
    limits: list[tuple[object, float, float]] = []
    if route_limit is not None:
        limits.append((np.ones(len(theirs)), -math.inf, route_limit))
    for vehicle_type, kind in dict(zip(kinds.vehicle_type, kinds, strict=True)).items():
        if kind["count"] < len(problem.nodes) - problem.num_depots or kind.min_count:
            limits.append((theirs.vehicle_type == vehicle_type, kind.min_count or -math.inf, kind["count"]))
    for depot in range(problem.num_depots):
        for goods, place, capacity in (("delivery", "depot", "depot_capacity"), ("pickup", "receiver", "end_capacity")):
            if (most := kinds[capacity][kinds[place] == depot].min(initial=math.inf)) < math.inf:
                loads = np.add.reduceat(problem.nodes[goods][routes.stops], routes.bounds[:-1])
                limits.append(((theirs[place] == depot) * loads, -math.inf, most + TOLERANCE / 2))
    usage = np.array([each[0] for each in limits], float).reshape(len(limits), len(theirs))
    lower, upper = np.array([each[1:] for each in limits], float).reshape(-1, 2).T
    return np.ascontiguousarray(usage.T), lower, upper


def _rounded(routes: Routes, shares: NDArray[np.float64]) -> NDArray[np.int64]:
    """Round the relaxation: take routes in order of falling value, and skip any that repeats a customer."""
    chosen, served = [], set[int]()
    for route in np.argsort(-shares, kind="stable")[: (shares > 1e-6).sum()]:
        if served.isdisjoint(stops := routes.stops[routes.bounds[route] : routes.bounds[route + 1]].tolist()):
            served.update(stops)
            chosen.append(route)
    return np.array(chosen, np.int64)
