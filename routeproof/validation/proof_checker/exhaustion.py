"""Try every choice among enumerated routes (Lemma 13). It closes a case on which linear programming has failed."""

from operator import add, le

import numpy as np

from routeproof.validation.proof_checker.problem import ScaledProblem
from routeproof.validation.proof_checker.reading import Ints, Mask, ProofConstraint, UnprovenError, poll
from routeproof.validation.proof_checker.rounding import down, exponent_for, up
from routeproof.validation.proof_checker.route_sets import RouteSets

_MOST_STATES, _MOST_VISITS = 2_000_000, 50_000_000


def least_value(problem: ScaledProblem, routes: RouteSets) -> int:
    """The least value of a solution made of these routes, or the cutoff if that is less."""
    if routes.costs.min(initial=0) < 0:
        raise UnprovenError("a route may have a negative cost")
    if len(routes.costs) * problem.size > _MOST_VISITS:
        raise UnprovenError("the choices of routes are too many to try")
    visited = routes.visits(range(problem.size + 1))
    uses, lower, upper = _shared_limits(problem, routes.kinds, visited)
    # A choice always deals with its lowest missing customer next. Leaving one unserved counts as a route.
    starting_with = [[(1 << node, prize, (0,) * len(upper))] for node, prize in enumerate([0, *problem.prizes])]
    for visits, cost, use in zip(visited.T, routes.costs.tolist(), uses, strict=True):
        poll(problem.clock)
        members = np.flatnonzero(visits).tolist()
        starting_with[members[0]].append((sum(1 << node for node in members), cost, use))
    states: list[dict[tuple[int, tuple[int, ...]], float]] = [{} for _ in range(problem.size + 2)]
    states[0][0, (0,) * len(upper)] = 0
    for lowest, choices in enumerate(starting_with):
        while states[lowest]:
            poll(problem.clock)
            if sum(map(len, states)) > _MOST_STATES:
                raise UnprovenError("the choices of routes are too many to try")
            (covered, used), paid = states[lowest].popitem()
            for bits, cost, use in choices:
                if not covered & bits and all(map(le, total := tuple(map(add, used, use)), upper)):
                    after = covered | bits
                    later = states[(~after & (after + 1)).bit_length() - 1]
                    if paid + cost < later.get((after, total), problem.cutoff):
                        later[after, total] = paid + cost
    finished = (paid for (_, used), paid in states[-1].items() if all(map(le, lower, used)))
    return int(min(finished, default=problem.cutoff))


def _shared_limits(
    problem: ScaledProblem, route_kinds: Ints, visited: Mask
) -> tuple[list[tuple[int, ...]], list[int], list[int]]:
    """Each route's use of the fleet, of each vehicle type and of each limited depot; and the limits of those."""
    columns, limits, kinds = [], [], range(len(problem.types))
    groups = [tuple(kinds), *(tuple(k for k in kinds if problem.types[k] == each) for each in problem.fleet)]
    for group in dict.fromkeys(groups):
        columns.append(np.isin(route_kinds, group).astype(np.int64))
        limits.append(problem.limits(ProofConstraint("routes", kinds=group)))
    for depot in (index for index, each in enumerate(problem.instance.depots) if np.isfinite(each.capacity)):
        for family in ("deliveries", "pickups"):
            users, amounts, limit = problem.depot_use(ProofConstraint(family, depot=depot))
            exponent = exponent_for(float(amounts.sum()), 50)
            columns.append(np.isin(route_kinds, users) * (down(amounts, exponent) @ visited[1:]))
            limits.append((0, int(up(float(limit), exponent)) + 1))
    lower, upper = np.array(limits, np.int64).T.tolist()
    return list(map(tuple, np.array(columns).T.tolist())), lower, upper
