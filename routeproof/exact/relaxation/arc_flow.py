"""A warm start from the linear relaxation of the two-index arc-flow formulation with capacity cuts.

It is used where routes are long: column generation is slowest there, and this relaxation is at its strongest. A route's
reduced cost is at least the sum of those of its arcs, so none is negative under these duals, and exact pricing confirms
their bound quickly.
"""

import numpy as np

from routeproof.exact.labelling.network import HARD, TIME, Floats, arc_costs
from routeproof.exact.relaxation.constraints import Duals, MasterConstraint
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.relaxation.separation import separate_capacity_cuts
from routeproof.exact.simplex.highs import new_highs, run_in_slices
from routeproof.support.clock import Clock
from routeproof.support.sparse import sparse_lines

_LONG_ROUTE = 11  # Stops, on average.
_MAX_CUSTOMERS = 160
_MAX_ROUNDS = 60
_SHARE = 0.15  # Of the time limit.


def has_long_routes(problem: RouteProblem, num_routes: int) -> bool:
    """Whether the warm start suits: long routes, no prizes, and few hard windows, which the arc relaxation ignores."""
    network = problem.subproblems[0].forward
    is_scheduled = network.rule == HARD and network.critical == TIME
    serves_all = bool(np.isinf(problem.prizes).all())
    return _LONG_ROUTE * num_routes < problem.size <= _MAX_CUSTOMERS + 1 and serves_all and not is_scheduled


def flow_duals(problem: RouteProblem, clock: Clock) -> Duals | None:
    """Duals of the base constraints and of the binding capacity cuts. Each arc costs what its cheapest kind pays."""
    size, costs = problem.size, _cheapest_arcs(problem)
    origins, targets = np.nonzero(np.isfinite(costs))
    unit, highs = max(float(costs[origins, targets].mean()), 1e-300) / 32, new_highs()
    highs.addVars(len(origins), np.zeros(len(origins)), np.full(len(origins), np.inf))
    highs.changeColsCost(len(origins), np.arange(len(origins), dtype=np.int32), costs[origins, targets] / unit)
    # Flow conservation. Its duals cancel along any route, so the master does not need them.
    balance = np.array([(targets == node).astype(float) - (origins == node) for node in range(1, size)])
    highs.addRows(size - 1, np.zeros(size - 1), np.zeros(size - 1), *sparse_lines(balance))
    constraints, values, fresh = (
        list[MasterConstraint](),
        None,
        list(problem.base_constraints[:size]),
    )  # The visits and the number of routes.
    deadline = clock.elapsed + _SHARE * clock.limit
    for _ in range(_MAX_ROUNDS):
        table = np.array([constraint.arc_coefficients()[origins, targets] for constraint in fresh])
        limits = problem.constraints(fresh)
        highs.addRows(len(fresh), limits.lower, limits.upper, *sparse_lines(table))
        if not run_in_slices(highs, clock):
            return None
        constraints, solution, flows = constraints + fresh, highs.getSolution(), np.zeros((size, size))
        values, flows[origins, targets] = np.array(solution.row_dual[size - 1 :]) * unit, solution.col_value
        if clock.elapsed > deadline or not (fresh := separate_capacity_cuts(problem, flows)):
            break
    assert values is not None
    cuts = np.flatnonzero(values[size:] > 0) + size
    others = np.zeros(len(problem.base_constraints) - size)
    kept = problem.constraints([*problem.base_constraints, *(constraints[index] for index in cuts)])
    return Duals(kept, np.concatenate([values[:size], others, values[cuts]]))


def _cheapest_arcs(problem: RouteProblem) -> Floats:
    costs = np.full((problem.size, problem.size), np.inf)
    for subproblem in problem.subproblems:
        own = arc_costs(subproblem.forward)
        own[0] += subproblem.forward.fixed_cost
        np.minimum(costs, np.where(subproblem.arcs, own, np.inf), out=costs)
    return costs
