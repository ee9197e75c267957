"""The restricted master problem: the linear program over the routes found so far.

No bound relies on its accuracy: it only proposes duals, and pricing computes the bound that they prove.

The dense simplex method solves it. HiGHS does so if the instance is too small to be worth compiling that method, if the
master is large or sparse, and after the dense method has failed.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from routeproof.exact.labelling.network import Floats, Mask
from routeproof.exact.relaxation.columns import Columns, join_columns
from routeproof.exact.relaxation.constraints import CUTS, Duals, MasterConstraint
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.simplex.dense import DenseSimplex
from routeproof.exact.simplex.highs import HighsSimplex
from routeproof.exact.simplex.interface import LinearSolver
from routeproof.exact.stopping import NumericalError
from routeproof.support.clock import Clock

ZERO = 1e-7  # A variable below this counts as 0.

_MIN_DENSE_CUSTOMERS = 26
_MAX_DENSE_CONSTRAINTS = 1500


class MasterSolution(NamedTuple):
    """An LP optimum. `amounts` are the variables of the routes, and `artificial_use` sums the artificial ones."""

    value: float
    amounts: Floats
    reduced_costs: Floats
    duals: Duals
    artificial_use: float


class RestrictedMaster:
    """Artificial columns keep the LP feasible: one for each customer, then one for all other constraints.

    That of an optional customer never costs more than the prize. At that cost it is no longer artificial, but the slack
    variable that leaves the customer unserved.
    """

    def __init__(
        self, problem: RouteProblem, constraints: Sequence[MasterConstraint], columns: Columns, typical_cost: float
    ) -> None:
        """`typical_cost`, roughly that of a solution, sets the `unit` in which the solver sees costs."""
        self._problem = problem
        per_route = (typical_cost or 1.0) / max(problem.goal.fewest_routes, 1)
        self.unit = float(2.0 ** round(math.log2(per_route / 128)))
        self._num_artificial, self._penalty = problem.size, 256.0 if problem.goal.counts_routes else 512.0
        self.columns, self._keys, self._is_disabled = join_columns([]), set[tuple[int, bytes]](), np.zeros(0, bool)
        self.constraints = problem.constraints(constraints)
        self._load(DenseSimplex() if _suits_dense_method(problem, len(constraints), columns) else HighsSimplex())
        self.add_columns(columns)

    @property
    def active_columns(self) -> Columns:
        """Those that are not fixed to 0."""
        return self.columns[~self._is_disabled]

    def copy(self) -> "RestrictedMaster":
        """An independent master that starts from the same basis."""
        twin = copy.copy(self)
        twin._solver, twin._keys = self._solver.copy(), set(self._keys)
        return twin

    def raise_penalty(self, factor: float = 8.0) -> bool:
        """Raise the cost of the artificial columns. False once it is too large for floating point."""
        self._penalty *= factor
        costs = np.full(self._num_artificial, self._penalty)
        costs[-1] *= 4
        prizes = np.append(self._problem.prizes / self.unit, np.inf)
        self._is_artificial = costs < prizes
        self._solver.set_costs(np.minimum(costs, prizes))
        return self._penalty < 1e11

    def add_columns(self, columns: Columns, *, duals: Duals | None = None) -> int:
        """Add the routes that are new and, if `duals` are given, have a negative reduced cost. Returns how many."""
        table = self.constraints.coefficients(columns)
        is_wanted = np.ones(len(columns), bool)
        if duals is not None:
            is_wanted = columns.costs - table @ duals.values < -2e-9 * self.unit
        for index, key in enumerate(columns.identities()):
            is_wanted[index] &= key not in self._keys
            if is_wanted[index]:
                self._keys.add(key)
        if count := int(is_wanted.sum()):
            columns = columns[is_wanted]
            self._solver.add_columns(columns.costs / self.unit, table[is_wanted])
            self.columns = join_columns([self.columns, columns])
            self._is_disabled = np.append(self._is_disabled, np.zeros(count, bool))
        return count

    def add_constraints(self, constraints: Sequence[MasterConstraint]) -> None:
        if constraints:
            self._append_constraints(constraints)
            self.constraints = self._problem.constraints((*self.constraints.each, *constraints))
            if len(self.constraints) > _MAX_DENSE_CONSTRAINTS and isinstance(self._solver, DenseSimplex):
                self._load(HighsSimplex())

    def support(self, relaxation: MasterSolution) -> tuple[Columns, Floats]:
        """The routes with a positive variable, and its value."""
        is_used = relaxation.amounts > ZERO
        return self.columns[is_used], relaxation.amounts[is_used]

    def disable_routes(self, arcs: Mask) -> None:
        """Fix to 0 the routes that use a removed arc or are no ng-routes. Deleting them would lose the basis."""
        self.disable(~self._problem.allows(self.columns, arcs))

    def disable(self, is_disabled: Mask) -> None:
        """Fix these routes to 0."""
        if len(fresh := np.flatnonzero(is_disabled & ~self._is_disabled)):
            self._solver.disable_columns(fresh + self._num_artificial)
            self._is_disabled = self._is_disabled | is_disabled

    def remove_columns(self, relaxation: MasterSolution, kept: int) -> MasterSolution:
        """Delete non-basic columns that are disabled or outside the `kept` best. Returns what is left."""
        reduced = np.where(self._is_disabled, np.inf, relaxation.reduced_costs)
        is_idle = (np.abs(relaxation.reduced_costs) > 1e-6 * self.unit) & (relaxation.amounts < ZERO)
        leaves = is_idle & (self._is_disabled | (np.argsort(np.argsort(reduced)) >= kept))
        if leaves.any():
            self._solver.delete_columns(np.append(np.zeros(self._num_artificial, bool), leaves))
            self._keys.difference_update(self.columns[leaves].identities())
            self.columns, self._is_disabled = self.columns[~leaves], self._is_disabled[~leaves]
        return relaxation._replace(amounts=relaxation.amounts[~leaves], reduced_costs=relaxation.reduced_costs[~leaves])

    def remove_slack_cuts(self) -> None:
        """Delete the cuts whose slack is basic."""
        leaves = self._solver.slack_rows() & [constraint.family in CUTS for constraint in self.constraints.each]
        if leaves.any():
            self._solver.delete_rows(leaves)
            self.constraints = self._problem.constraints(
                constraint for constraint, goes in zip(self.constraints.each, leaves, strict=True) if not goes
            )

    def solve(self, clock: Clock) -> MasterSolution:
        try:
            value, amounts, reduced, duals = self._solver.solve(clock)
        except NumericalError:
            if isinstance(self._solver, HighsSimplex):
                raise
            self._load(HighsSimplex())
            return self.solve(clock)
        first, unit = self._num_artificial, self.unit
        artificial_use = float(amounts[:first][self._is_artificial].sum())
        return MasterSolution(
            value * unit, amounts[first:], reduced[first:] * unit, Duals(self.constraints, duals * unit), artificial_use
        )

    def trials(
        self, candidates: Sequence[MasterConstraint], max_gain: float, clock: Clock
    ) -> Callable[[int, float, float, int], float]:
        """For strong branching: a function of a candidate's index, its lower and upper limit and a number of pivots.

        It returns how far those dual simplex pivots raise the objective under that constraint, up to `max_gain`.
        """
        self.solve(clock)
        table = self._problem.constraints(candidates).coefficients(self.columns).T
        table, trial = np.hstack([np.zeros((len(table), self._num_artificial)), table]), self._solver.row_trial(clock)

        def gain(index: int, lower: float, upper: float, max_pivots: int) -> float:
            table[index, self._num_artificial - 1] = max(lower, 0.0)
            return trial(table[index], lower, upper, max_pivots, max_gain / self.unit) * self.unit

        return gain

    def _load(self, solver: LinearSolver) -> None:
        """Give the whole program to an empty solver, which takes over."""
        self._solver, count = solver, self._num_artificial + len(self.columns)
        solver.add_columns(
            np.append(np.zeros(self._num_artificial), self.columns.costs / self.unit), np.zeros((count, 0))
        )
        self.raise_penalty(1.0)
        self._append_constraints(self.constraints.each)
        solver.disable_columns(np.flatnonzero(self._is_disabled) + self._num_artificial)

    def _append_constraints(self, constraints: Sequence[MasterConstraint]) -> None:
        added = self._problem.constraints(constraints)
        artificial = np.zeros((len(constraints), self._num_artificial))
        for index, constraint in enumerate(constraints):
            column = constraint.subject[0] - 1 if constraint.family == "visit" else -1
            artificial[index, column] = max(constraint.lower, 0.0)
        table = np.hstack([artificial, added.coefficients(self.columns).T])
        self._solver.add_rows(added.lower, added.upper, table)


def _suits_dense_method(problem: RouteProblem, num_constraints: int, columns: Columns) -> bool:
    """A pivot's cost grows with the square of the size, so beyond 300 customers the routes must be long."""
    customers, stops = problem.size - 1, np.count_nonzero(columns.paths) / max(len(columns), 1)
    return (
        _MIN_DENSE_CUSTOMERS <= customers <= min(max(60 * stops, 300), 800)
        and num_constraints <= _MAX_DENSE_CONSTRAINTS
    )
