"""A warm start from the linear relaxation of the two-index arc-flow formulation with capacity cuts.

It is used where routes are long: column generation is slowest there, and this relaxation is at its strongest. A route's
reduced cost is at least the sum of those of its arcs, so none is negative under these duals, and exact pricing confirms
their bound quickly.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from routeproof.exact.labelling.network import HARD, TIME, Floats, Ints, Mask, arc_costs
from routeproof.exact.relaxation.capacity_separation import separate_capacity_cuts
from routeproof.exact.relaxation.constraints import ConstraintSet, Duals, MasterConstraint
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.simplex.highs import new_highs, run_in_slices
from routeproof.support.clock import Clock
from routeproof.support.sparse import sparse_lines

_LONG_ROUTE = 11  # Stops, on average.
_MAX_CUSTOMERS = 160
_MAX_ROUNDS = 100
_MAX_IDLE_ROUNDS = 3
_NEAREST = 6  # The arcs of each customer with which the linear program starts.
_NEGATIVE = 1e-9  # A reduced cost counts as negative beyond this, in the units that HiGHS sees.
_SHARE = 0.15  # Of the time limit.


def has_long_routes(problem: RouteProblem, num_routes: int) -> bool:
    """Whether the warm start suits: long routes, no prizes, and few hard windows, which the arc relaxation ignores."""
    network = problem.subproblems[0].forward
    is_scheduled = network.rule == HARD and network.critical == TIME
    serves_all = bool(np.isinf(problem.prizes).all())
    return _LONG_ROUTE * num_routes < problem.size <= _MAX_CUSTOMERS + 1 and serves_all and not is_scheduled


def flow_duals(problem: RouteProblem, clock: Clock) -> Duals | None:
    """Duals of the base constraints and of the binding capacity cuts. Each arc costs what its cheapest kind pays."""
    relaxation, deadline = _ArcRelaxation(problem), clock.elapsed + _SHARE * clock.limit
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        if not relaxation.solve(clock):
            return None
        if not rounds_left or clock.elapsed > deadline:
            break
        if not (cuts := separate_capacity_cuts(problem, relaxation.flows)):
            break
        relaxation.add_cuts(cuts)
    size, values = problem.size, relaxation.duals
    binding = np.flatnonzero(values[size:] > 0) + size
    others = np.zeros(len(problem.base_constraints) - size)
    kept = problem.constraints([*problem.base_constraints, *(relaxation.constraints[index] for index in binding)])
    return Duals(kept, np.concatenate([values[:size], others, values[binding]]))


class _ArcRelaxation:
    """The linear program. It starts with the short arcs, and takes in others when their reduced cost is negative.

    Flow conservation comes first, then the `constraints`: the visits, the number of routes, and cuts. The duals of flow
    conservation cancel along any route, so the master does not need them. If each route costs the same in reverse, a
    variable stands for half a unit of flow in each direction of an edge, which conserves flow by itself.
    """

    def __init__(self, problem: RouteProblem) -> None:
        size, costs = problem.size, _cheapest_arcs(problem)
        self._problem, self._highs = problem, new_highs()
        self._unit = max(float(costs[np.isfinite(costs)].mean()), 1e-300) / 32
        self._is_symmetric = _is_symmetric(costs)
        self._costs = (costs + costs.T) / 2 if self._is_symmetric else costs
        self._is_missing = np.triu(np.isfinite(costs)) if self._is_symmetric else np.isfinite(costs)
        self._balance = np.eye(size)[1 : 1 if self._is_symmetric else size]
        self._highs.addRows(len(self._balance), *np.zeros((2, len(self._balance))), *sparse_lines(self._balance * 0))
        self._origins, self._targets, self._idle_rounds = np.zeros((3, 0), np.int64)
        self.constraints, self.duals, self.flows = list[MasterConstraint](), np.zeros(0), np.zeros((size, size))
        self._add_constraints(problem.base_constraints[:size])
        is_short = costs.argsort(axis=1, kind="stable").argsort(axis=1) < _NEAREST
        is_short[0] = True
        self._add_arcs(is_short | is_short.T)

    def solve(self, clock: Clock) -> bool:
        """Set `flows` and `duals` to an optimum over all arcs. Returns False if none is found."""
        while True:
            if not run_in_slices(self._highs, clock):
                if not self._add_arcs(self._is_missing):
                    return False
                continue
            solution = self._highs.getSolution()
            potentials, self.duals = np.split(np.array(solution.row_dual) * self._unit, [len(self._balance)])
            if not self._add_arcs(self._reduced_costs(potentials @ self._balance) < -_NEGATIVE * self._unit):
                self.flows = np.zeros_like(self.flows)
                self.flows[self._origins, self._targets] = solution.col_value
                self.flows = (self.flows + self.flows.T) / 2 if self._is_symmetric else self.flows
                return True

    def add_cuts(self, cuts: Sequence[MasterConstraint]) -> None:
        """Add these cuts, and remove those that have been slack for several rounds."""
        activities = np.array(self._highs.getSolution().row_value[len(self._balance) :])
        self._idle_rounds = (self._idle_rounds + 1) * (activities > self._set.lower + 1e-6)
        self._idle_rounds[: self._problem.size] = 0
        is_kept = self._idle_rounds < _MAX_IDLE_ROUNDS
        rows = np.flatnonzero(~is_kept).astype(np.int32) + len(self._balance)
        self._highs.deleteRows(len(rows), rows)
        self.constraints, self._idle_rounds = list(compress(self.constraints, is_kept)), self._idle_rounds[is_kept]
        self._add_constraints(cuts)

    def _add_constraints(self, constraints: Sequence[MasterConstraint]) -> None:
        added = self._problem.constraints(constraints)
        table = self._coefficients(added, self._origins, self._targets)
        self._highs.addRows(len(added), added.lower, added.upper, *sparse_lines(table))
        self.constraints += constraints
        self._idle_rounds = np.append(self._idle_rounds, np.zeros(len(added), np.int64))
        self._set = self._problem.constraints(self.constraints)

    def _add_arcs(self, arcs: Mask) -> bool:
        """Add those of these arcs that are missing. Returns whether there are any."""
        origins, targets = np.nonzero(arcs & self._is_missing)
        if count := len(origins):
            balance = self._balance[:, targets] - self._balance[:, origins]
            table = np.vstack([balance, self._coefficients(self._set, origins, targets)])
            costs = self._costs[origins, targets] / self._unit
            self._highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *sparse_lines(table.T))
            self._is_missing[origins, targets] = False
            self._origins, self._targets = np.append(self._origins, origins), np.append(self._targets, targets)
        return count > 0

    def _coefficients(self, constraints: ConstraintSet, origins: Ints, targets: Ints) -> Floats:
        """The coefficient of each of these variables in each constraint (constraint x variable)."""
        weights, inside = constraints.weights, constraints.inside
        earned = (weights[:, origins] + weights[:, targets]) / 2 if self._is_symmetric else weights[:, targets]
        return np.asarray(earned + constraints.inner[:, None] * (inside[:, origins] & inside[:, targets]))

    def _reduced_costs(self, potentials: Floats) -> Floats:
        inside = self._set.inside.astype(float)
        earned = self.duals @ self._set.weights + (inside.T * (self.duals * self._set.inner)) @ inside
        earned += potentials - potentials[:, None]
        return np.asarray(self._costs - ((earned + earned.T) / 2 if self._is_symmetric else earned))


def _is_symmetric(costs: Floats) -> bool:
    """Whether each route costs the same in reverse. The arcs that leave the depot also carry the fixed cost."""
    if not np.array_equal(costs[1:, 1:], costs[1:, 1:].T) or not np.isfinite(costs[0, 1:] + costs[1:, 0]).all():
        return False
    return bool(np.ptp(costs[0, 1:] - costs[1:, 0]) <= 1e-12 * costs[0, 1:].max())


def _cheapest_arcs(problem: RouteProblem) -> Floats:
    costs = np.full((problem.size, problem.size), np.inf)
    for subproblem in problem.subproblems:
        own = arc_costs(subproblem.forward)
        own[0] += subproblem.forward.fixed_cost
        np.minimum(costs, np.where(subproblem.arcs, own, np.inf), out=costs)
    return costs
