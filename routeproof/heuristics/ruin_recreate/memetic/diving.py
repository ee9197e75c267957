"""A diving heuristic with column generation (Sadykov et al., 2019), on one region of a solution.

Where routes are short, the linear relaxation of set partitioning is tight, and it sees rearrangements of many routes at
once that annealing does not find. The dive solves it with heuristic pricing, fixes the routes of highest value, and
repeats that on the customers who are left. Its last steps lose the most, so a depth-first search also tries to complete
the fixed routes.
"""

import math
from typing import NamedTuple

import numpy as np

from routeproof.heuristics.problem import ProblemData
from routeproof.heuristics.rng import Rng, below
from routeproof.heuristics.ruin_recreate.memetic.dive_relaxation import DiveRelaxation, FleetLimits
from routeproof.heuristics.ruin_recreate.memetic.pricing import Prices, new_pricing_space, price_routes
from routeproof.heuristics.ruin_recreate.memetic.route_pool import PooledRoutes, RoutePool
from routeproof.heuristics.ruin_recreate.state.route_log import new_route_log
from routeproof.heuristics.set_partitioning import search_partition
from routeproof.heuristics.solutions import Routes, join, select
from routeproof.support.clock import Clock

_FEWEST_CUSTOMERS, _MOST_STOPS = 101, 8  # the latter on an average route
_ATTEMPTS = 10  # of the pricing, from each route of the relaxation's solution
_MARGIN = 0.08  # Pricing keeps routes up to this reduced cost, in average routes.
_ROOT_ROUNDS, _LATER_ROUNDS = 30, 3
_LEAST_GAIN = 2e-4  # Column generation ends with a round that lowers the objective by a smaller share.
_ENTERING = 2  # columns in a round, for each customer
_SURE = 0.8  # Routes of at least this value are all fixed,
_FIXED_SHARE = 0.08  # and so is this share of the routes that remain to be chosen.
_MOST_SEARCHED = 100  # The depth-first search starts when so many customers are left.
_WIDEST_GAP = 0.8  # It looks this far above the relaxation's value, in average routes.
_PIVOT_WORK, _PRICING_WORK = 1 / 40, 1 / 500  # in iterations: a pivot for each row, an attempt for each pair


class DiveResult(NamedTuple):
    routes: Routes
    work: int  # the iterations of annealing that take about as long. It does not depend on the clock.


def suits_diving(problem: ProblemData, best: Routes) -> bool:
    """Whether windows keep many routes short. Elsewhere, the time of a dive is better spent on annealing."""
    size = len(best.stops)
    has_short_routes = _FEWEST_CUSTOMERS <= size <= _MOST_STOPS * len(best.kinds)
    return has_short_routes and problem.is_timed and not (problem.has_prizes or problem.has_depot_limits)


class Dive:
    """One dive over the customers of the routes `start`. It draws on the `pool`, and adds the routes that it finds."""

    def __init__(
        self, problem: ProblemData, start: PooledRoutes, limits: FleetLimits, pool: RoutePool, rng: Rng, threads: int
    ) -> None:
        self._problem, self._pool, self._rng = problem, pool, rng
        self._relaxation = DiveRelaxation(len(problem.nodes), start, limits, threads)
        self._space = new_pricing_space(len(problem.nodes))
        self._found = new_route_log(len(problem.nodes), len(problem.kinds))
        self._best: Routes | None = None
        self._cutoff, self._num_priced = math.inf, 0

    def run(self, clock: Clock) -> DiveResult:
        """The best complete solution or, if none is found, the fixed routes, which leave customers out."""
        relaxation, rounds = self._relaxation, _ROOT_ROUNDS
        generator = np.random.default_rng(below(self._rng, 1 << 30))
        while self._generate_columns(rounds, clock) and relaxation.objective < self._cutoff:
            if len(relaxation.waiting) <= _MOST_SEARCHED:
                self._complete()
            if not relaxation.fix(_SURE, _FIXED_SHARE, generator) or not len(relaxation.waiting):
                break
            rounds = _LATER_ROUNDS
        is_cheaper = not len(relaxation.waiting) and relaxation.fixed.costs.sum() < self._cutoff
        work = _PIVOT_WORK * relaxation.num_pivots * len(relaxation.customers) + _PRICING_WORK * self._num_priced
        return DiveResult(relaxation.fixed.routes if is_cheaper or self._best is None else self._best, int(work))

    def _generate_columns(self, rounds: int, clock: Clock) -> bool:
        """Whether the relaxation is solved after at most so many rounds of pricing."""
        relaxation = self._relaxation
        if not relaxation.solve(has_new_bounds=True):
            return False
        known = self._usable_routes()
        for done in range(rounds):
            before, known = relaxation.objective, known.joined(self._price())
            reduced = relaxation.reduced_costs(known)
            count = min((reduced < -1e-6 * relaxation.unit).sum(), _ENTERING * len(relaxation.waiting))
            relaxation.replace_columns(known.subset(np.argsort(reduced, kind="stable")[:count]))
            if clock.should_stop or not relaxation.solve(has_new_bounds=False):
                return False
            if done >= rounds // 3 and before - relaxation.objective < _LEAST_GAIN * before:
                break
        return True

    def _usable_routes(self) -> PooledRoutes:
        """The pool's routes that serve only waiting customers."""
        pooled = self._pool.gather()
        return pooled.subset(np.flatnonzero(self._relaxation.reduced_costs(pooled) < math.inf))

    def _price(self) -> PooledRoutes:
        relaxation = self._relaxation
        starts = relaxation.support
        prices = Prices(relaxation.waiting, relaxation.duals, relaxation.kind_duals, _MARGIN * relaxation.unit)
        price_routes(self._problem, starts, prices, self._space, self._rng, _ATTEMPTS, self._found)
        self._num_priced += _ATTEMPTS * len(starts.stops) * len(relaxation.waiting)
        return self._pool.take_from(self._found)

    def _complete(self) -> None:
        """Look for a partition of the waiting customers among the pool's routes."""
        relaxation, known = self._relaxation, self._usable_routes()
        fixed, bound = relaxation.fixed, relaxation.objective
        paid, cutoff = fixed.costs.sum(), min(self._cutoff, bound + _WIDEST_GAP * relaxation.unit)
        partitioning = relaxation.remaining_problem(known)
        if len(chosen := search_partition(partitioning, bound - paid, relaxation.reduced_costs(known), cutoff - paid)):
            self._best = join(fixed.routes, select(known.routes, chosen))
            self._cutoff = paid + known.costs[chosen].sum()
