"""The linear relaxation of set partitioning as a dive needs it: columns come and go, and some are fixed."""

import math
from typing import NamedTuple

import numpy as np

from routeproof.heuristics.ruin_recreate.memetic.route_pool import PooledRoutes
from routeproof.heuristics.set_partitioning import DUAL_SIMPLEX, PRIMAL_SIMPLEX, Floats, SetPartitioning, new_simplex
from routeproof.heuristics.solutions import Routes, select

_UNASSIGNED_COST = 2.0  # in average routes
_KEPT = 5  # columns for each waiting customer
_MOST_PIVOTS = 5000
_LEAST_NOISE = 0.7  # Values are ranked times a random factor from this to 1, so that dives differ.
_ZERO = 1e-6


class FleetLimits(NamedTuple):
    usage: Floats  # kind x limit
    lower: Floats  # by limit
    upper: Floats


class DiveRelaxation:
    """It has a row for each customer of the routes `start`, and then one for each of the fleet's `limits`.

    The first columns each leave one customer unassigned, at a high cost. A customer is *waiting* until a fixed route
    serves it, and all other nodes have the dual minus infinity. Costs go to HiGHS in the `unit` of an average route.
    """

    def __init__(self, num_nodes: int, start: PooledRoutes, limits: FleetLimits, threads: int) -> None:
        self.customers = self.waiting = start.routes.stops
        self.unit = float(start.costs.mean()) or 1.0
        self.objective, self.num_pivots = math.inf, 0
        self.duals, self.kind_duals = np.full(num_nodes, -math.inf), np.zeros(len(limits.usage))
        size = len(self.customers)
        ones, rows = np.ones(size), np.arange(size, dtype=np.int32)
        self._limits, self._row_of = limits, np.zeros(num_nodes, np.int32)
        self._row_of[self.customers] = rows
        self._columns, self._is_fixed = start.subset(np.zeros(0, np.int64)), np.zeros(0, bool)
        self._values = self._reduced = np.zeros(0)
        self._highs = new_simplex(np.append(ones, limits.lower), np.append(ones, limits.upper), _MOST_PIVOTS, threads)
        self._highs.addCols(size, _UNASSIGNED_COST * ones, 0 * ones, math.inf * ones, size, rows, rows, ones)
        self._add(start)

    @property
    def fixed(self) -> PooledRoutes:
        return self._columns.subset(np.flatnonzero(self._is_fixed))

    @property
    def support(self) -> Routes:
        """The routes of the last solution that are not fixed."""
        return select(self._columns.routes, np.flatnonzero((self._values > _ZERO) & ~self._is_fixed))

    def solve(self, has_new_bounds: bool) -> bool:
        """Whether HiGHS reached the optimum within its pivots."""
        highs, size = self._highs, len(self.customers)
        highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX if has_new_bounds else PRIMAL_SIMPLEX)
        highs.run()
        self.num_pivots += max(highs.getInfo().simplex_iteration_count, 0)
        if highs.getModelStatus().name != "kOptimal":
            return False
        solution, self.objective = highs.getSolution(), self.unit * highs.getInfo().objective_function_value
        duals = self.unit * np.array(solution.row_dual)
        self.duals[self.waiting] = duals[self._row_of[self.waiting]]
        self.kind_duals = (self._limits.usage * duals[size:]).sum(axis=1)
        self._values, self._reduced = np.array(solution.col_value[size:]), np.array(solution.col_dual[size:])
        return True

    def reduced_costs(self, columns: PooledRoutes) -> Floats:
        """Infinite for a route through a customer who is not waiting."""
        stops, bounds, kinds = columns.routes
        return np.asarray(columns.costs - np.add.reduceat(self.duals[stops], bounds[:-1]) - self.kind_duals[kinds])

    def replace_columns(self, entering: PooledRoutes) -> None:
        """Add columns, and drop the non-basic ones of high reduced cost."""
        reduced = self.reduced_costs(self._columns)
        is_dropped = reduced == math.inf
        is_dropped[np.argsort(reduced, kind="stable")[_KEPT * len(self.waiting) :]] = True
        is_dropped &= ~self._is_fixed & (np.abs(self._reduced) > _ZERO)
        dropped, kept = np.flatnonzero(is_dropped), np.flatnonzero(~is_dropped)
        self._highs.deleteCols(len(dropped), (dropped + len(self.customers)).astype(np.int32))
        self._columns, self._is_fixed = self._columns.subset(kept), self._is_fixed[kept]
        self._add(entering)

    def fix(self, sure: float, share: float, rng: np.random.Generator) -> bool:
        """Fix the routes with a value of at least `sure`, and the best of the others. Say whether there were any.

        Beside the routes at 1, at least one is fixed, and at least this `share` of the routes still to be chosen.
        """
        values, (stops, bounds, _) = np.where(self._is_fixed, 0.0, self._values), self._columns.routes
        fewest, fixed = max(share * values.sum(), 1) + (values > 1 - _ZERO).sum(), list[int]()
        order = -values * np.where(values < sure, rng.uniform(_LEAST_NOISE, 1, len(values)), 1)
        for route in np.argsort(order, kind="stable")[: (values > _ZERO).sum()]:
            if len(fixed) >= fewest and values[route] < sure:
                break
            if self.duals[own := stops[bounds[route] : bounds[route + 1]]].min() > -math.inf:
                self.duals[own], self._is_fixed[route] = -math.inf, True
                fixed.append(len(self.customers) + route)
        self.waiting = self.waiting[self.duals[self.waiting] > -math.inf]
        self._highs.changeColsBounds(len(fixed), np.array(fixed, np.int32), np.ones(len(fixed)), np.ones(len(fixed)))
        return bool(fixed)

    def remaining_problem(self, columns: PooledRoutes) -> SetPartitioning:
        """The choice among these routes for the waiting customers, within what the fixed routes leave of the fleet."""
        (stops, bounds, kinds), (usage, lower, upper) = columns.routes, self._limits
        number_of, used = np.zeros(len(self.duals), np.int32), usage[self.fixed.routes.kinds].sum(axis=0)
        number_of[self.waiting] = np.arange(size := len(self.waiting))
        return SetPartitioning(columns.costs, number_of[stops], bounds, size, usage[kinds], lower - used, upper - used)

    def _add(self, columns: PooledRoutes) -> None:
        (stops, bounds, kinds), count, num_limits = columns.routes, len(columns.costs), len(self._limits.upper)
        ends = np.repeat(bounds[1:], num_limits)
        rows = np.insert(self._row_of[stops], ends, np.tile(len(self.customers) + np.arange(num_limits), count))
        values = np.insert(np.ones(len(stops)), ends, self._limits.usage[kinds].ravel())
        starts, zeros = (bounds[:-1] + num_limits * np.arange(count)).astype(np.int32), np.zeros(count)
        self._highs.addCols(count, columns.costs / self.unit, zeros, zeros + math.inf, len(rows), starts, rows, values)
        self._columns, self._is_fixed = self._columns.joined(columns), np.append(self._is_fixed, np.zeros(count, bool))
