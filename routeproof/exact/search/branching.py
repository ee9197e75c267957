"""Strong branching (Applegate, Bixby, Chvátal and Cook, 1995) with the product score (Achterberg, 2007).

There are three families of candidates. Each is a sum over arcs, so a branch leaves the pricing problem as it is.

- "count": the number of routes of a group of kinds: all, one vehicle type, one depot or one kind.
- "kind": whether such a group serves a customer. For the group of all kinds: whether an optional one is served.
- "edge": the flow between two customers, in both directions together.

Enumeration keeps one order of each set of customers, and other orders have other edges. So on a pool the edges give way
to the family "pair": whether two customers share a route (Ryan and Foster, 1981). Such a branch filters the pool.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from routeproof.exact.labelling.network import Floats, Mask
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.constraints import MasterConstraint, indicator
from routeproof.exact.relaxation.master import RestrictedMaster
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.support.clock import Clock

_FRACTIONAL = 1e-5
_NUM_CANDIDATES = {"count": 4, "kind": 3, "edge": 10, "pair": 10}


def strong_branching(
    problem: RouteProblem,
    master: RestrictedMaster,
    routes: Columns,
    amounts: Floats,
    value: float,
    cutoff: float,
    clock: Clock,
    *,
    has_pool: bool = False,
) -> tuple[MasterConstraint, MasterConstraint] | None:
    """The two constraints of the best branch, or None if no candidate is fractional.

    Both children of each candidate are estimated on the restricted master, without generating columns. `amounts` is the
    master's solution over `routes`, and `value` is its objective.
    """
    best, best_score = None, -1.0
    min_gain = 1e-3 * max(cutoff - value, 1e-9)
    if not (candidates := list(_candidates(problem, routes, amounts, has_pool))):
        return None
    gain = master.trials([constraint for constraint, _ in candidates], cutoff - value, clock)
    for index, (constraint, level) in enumerate(candidates):
        sides = (replace(constraint, upper=math.floor(level)), replace(constraint, lower=math.ceil(level)))
        score = math.prod(max(gain(index, side.lower, side.upper, 400), min_gain) for side in sides)
        if score > best_score:
            best, best_score = sides, score
    return best


def without_arcs_of(constraint: MasterConstraint, arcs: Mask) -> Mask:
    """Impose a branch with an upper limit of 0 by removing every arc that has a positive coefficient in it."""
    kinds = np.ones(len(arcs), bool) if constraint.kinds is None else constraint.kinds
    return np.asarray(arcs & ~(kinds[:, None, None] & (constraint.arc_coefficients() > 0)))


def obeying_pair(constraint: MasterConstraint, routes: Columns) -> Columns:
    """The routes that a branch on a pair leaves: those without both customers, or those without just one."""
    visits = np.isin(routes.paths, constraint.subject).sum(axis=1)
    return routes[visits != (2 if constraint.upper == 0 else 1)]


def _candidates(
    problem: RouteProblem, routes: Columns, amounts: Floats, has_pool: bool
) -> Iterator[tuple[MasterConstraint, float]]:
    """The most fractional candidates of each family: a constraint without limits, and its left-hand side."""
    size, kinds = problem.size, np.arange(len(problem.subproblems))
    groups = [
        kinds >= 0,
        *(labels == each for labels in (problem.types, problem.depots, kinds) for each in set(labels)),
    ]
    masks = np.unique(groups, axis=0)
    shares = masks[:, routes.kinds] * amounts
    for (group,), level in _most_fractional(shares.sum(axis=1), _NUM_CANDIDATES["count"]):
        yield MasterConstraint("count", (), indicator(size, [0]), kinds=masks[group]), level
    for (group, customer), level in _most_fractional(shares @ routes.visits(size), _NUM_CANDIDATES["kind"]):
        yield MasterConstraint("kind", (customer,), indicator(size, [customer]), kinds=masks[group]), level
    flows = routes.flows(amounts, size)
    edges = np.triu(flows + flows.T, 1)
    edges[0] = 0.0  # The depot's edges are integral once the visits and the other edges are.
    if has_pool:
        visits = routes.visits(size)
        edges = np.triu((visits.T * amounts) @ visits, 1)
        served = amounts @ visits  # Optional customers that are only ever served together leave nothing to cut off.
        edges[np.maximum.outer(served, served) - edges <= _FRACTIONAL] = 0.0
    distance = problem.subproblems[0].forward.distance
    weights = np.sqrt(distance + 0.2 * distance.mean() + 1e-9)  # A long edge tends to move the bound further.
    for ends, level in _most_fractional(edges, _NUM_CANDIDATES["pair" if has_pool else "edge"], weights):
        if has_pool:
            yield MasterConstraint("pair", ends, indicator(size, ends), inside=np.arange(size) > 0), level
        else:
            yield MasterConstraint("edge", ends, np.zeros(size), inside=indicator(size, ends) > 0, inner=1.0), level


def _most_fractional(
    levels: Floats, count: int, weights: Floats | float = 1.0
) -> Iterator[tuple[tuple[int, ...], float]]:
    off = np.abs(levels - np.round(levels))
    for flat in np.argsort(-np.where(off > _FRACTIONAL, off * weights, 0.0), axis=None, kind="stable")[:count]:
        if off.flat[flat] > _FRACTIONAL:
            yield tuple(map(int, np.unravel_index(flat, levels.shape))), float(levels.flat[flat])
