"""Strong branching (Applegate, Bixby, Chvátal and Cook, 1995) in phases (Røpke, 2012; Pecin et al., 2017).

Each phase rates fewer candidates more accurately, by the product of the gains of their two children (Achterberg, 2007):

0. Pseudo-costs and fractionality choose the candidates.
1. Each child gets a few dual simplex pivots on the restricted master.
2. The children of the best candidates get many pivots.
3. Where a deep subtree is expected, the children of the very best get heuristic column generation.

There are four families of candidates. Each is a sum over arcs, so a branch leaves the pricing problem as it is.

- "count": the number of routes of a group of kinds: all, one vehicle type, one depot or one kind.
- "kind": whether such a group serves a customer. For the group of all kinds: whether an optional one is served.
- "edge": the flow between two customers, in both directions together.
- "cluster": the flow within a cluster of customers, which decides how often routes enter it (Silva, Uchoa and
  Subramanian, 2024).

Enumeration keeps one order of each set of customers, and other orders have other edges. So on a pool the last two give
way to the family "pair": whether two customers share a route (Ryan and Foster, 1981). Such a branch filters the pool.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routeproof.exact.labelling.network import Floats, Mask
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.constraints import MasterConstraint, indicator
from routeproof.exact.relaxation.master import RestrictedMaster
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.support.clock import Clock

_FRACTIONAL = 1e-5
_LEAST_GAIN = 1e-3  # As a share of the gap. It keeps a product from being 0.
_FEW_PIVOTS, _MANY_PIVOTS = 15, 100

Sides = tuple[MasterConstraint, MasterConstraint]


class _Candidate(NamedTuple):
    """A constraint without limits, and its fractional left-hand side."""

    constraint: MasterConstraint
    level: float

    @property
    def key(self) -> tuple[str, tuple[int, ...], bytes]:
        kinds = self.constraint.kinds
        return self.constraint.family, self.constraint.subject, b"" if kinds is None else kinds.tobytes()

    @property
    def limits(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The lower and upper limit in each child."""
        return (-math.inf, math.floor(self.level)), (math.ceil(self.level), math.inf)

    @property
    def sides(self) -> Sides:
        down, up = (replace(self.constraint, lower=lower, upper=upper) for lower, upper in self.limits)
        return down, up

    @property
    def distances(self) -> tuple[float, float]:
        """How far each child moves the left-hand side."""
        return self.level % 1, -self.level % 1


class _Rating(NamedTuple):
    candidate: int
    gains: tuple[float, float]

    @property
    def score(self) -> float:
        return self.gains[0] * self.gains[1]


class BranchingHistory:
    """What strong branching has learnt in one tree: pseudo-costs (Bénichou et al., 1971), and what a branch gains."""

    def __init__(self) -> None:
        self._pseudo_costs: dict[object, tuple[float, float]] = {}  # The gain per unit, down and up.
        self._usual_gain: float | None = None

    def record_trial(self, candidate: _Candidate, gains: tuple[float, float]) -> None:
        down, up = (gain / max(distance, 0.1) for gain, distance in zip(gains, candidate.distances, strict=True))
        old_down, old_up = self._pseudo_costs.get(candidate.key, (down, up))
        self._pseudo_costs[candidate.key] = (old_down + down) / 2, (old_up + up) / 2

    def record_choice(self, score: float) -> None:
        gain = math.sqrt(score)
        self._usual_gain = gain if self._usual_gain is None else 0.7 * self._usual_gain + 0.3 * gain

    def score(self, candidate: _Candidate) -> float:
        """The score that the pseudo-costs predict, or 0 for a candidate that was never tried."""
        return math.prod(self._pseudo_costs.get(candidate.key, (0.0, 0.0))) * math.prod(candidate.distances)

    def expected_depth(self, gap: float) -> float:
        """The levels of branching that it takes to close a gap."""
        return 3.0 if self._usual_gain is None else gap / self._usual_gain


def strong_branching(
    problem: RouteProblem,
    master: RestrictedMaster,
    routes: Columns,
    amounts: Floats,
    value: float,
    cutoff: float,
    clock: Clock,
    *,
    history: BranchingHistory,
    has_pool: bool = False,
    estimate: Callable[[MasterConstraint], float] | None = None,
) -> Sides | None:
    """The two constraints of the best branch, or None if no candidate is fractional.

    `amounts` is the master's solution over `routes`, and `value` is its objective. `estimate` gives the objective of a
    child after heuristic column generation. Without it, the last phase is left out.
    """
    gap = max(cutoff - value, 1e-9)
    first, second, third = _phase_sizes(history.expected_depth(gap), has_pool)
    candidates = _shortlist(problem, routes, amounts, has_pool, history, first)
    if not candidates:
        return None
    trial = master.trials([each.constraint for each in candidates], gap, clock)

    def after_few_pivots(index: int, side: int) -> float:
        return trial(index, *candidates[index].limits[side], _FEW_PIVOTS)

    def after_many_pivots(index: int, side: int) -> float:
        return trial(index, *candidates[index].limits[side], _MANY_PIVOTS)

    ratings = _rate(range(len(candidates)), after_few_pivots, gap, second)
    for index, gains in ratings:
        history.record_trial(candidates[index], gains)
    ratings = _rate([each.candidate for each in ratings[:second]], after_many_pivots, gap, third)
    has_gains = max(ratings[0].gains) > _LEAST_GAIN * gap  # Further columns can only lower them.
    if estimate is not None and third > 1 and len(ratings) > 1 and has_gains:
        finalists = [each.candidate for each in ratings[:third]]
        ratings = _rate(finalists, lambda index, side: estimate(candidates[index].sides[side]) - value, gap, 1)
    history.record_choice(ratings[0].score)
    return candidates[ratings[0].candidate].sides


def _phase_sizes(depth: float, has_pool: bool) -> tuple[int, int, int]:
    """The number of candidates in each phase. It grows with the subtree, whose nodes cost less on a pool."""
    effort = min(depth, 5.0) * (1 if has_pool else 2)
    return round(5 + 10 * effort), round(2 + effort), 3 if effort >= 4 else 1


def _rate(order: Sequence[int], gain: Callable[[int, int], float], gap: float, wanted: int) -> list[_Rating]:
    """Rate candidates, the best first. One is dropped as soon as it cannot be among the `wanted` best.

    No child gains more than the gap, so the first child alone may rule a candidate out.
    """
    ratings: list[_Rating] = []

    def clipped(index: int, side: int) -> float:
        return min(max(gain(index, side), _LEAST_GAIN * gap), gap)

    for index in order:
        to_beat = ratings[wanted - 1].score if len(ratings) >= wanted else -1.0
        if to_beat >= gap * gap:
            break
        if (down := clipped(index, 0)) * gap > to_beat:
            ratings.append(_Rating(index, (down, clipped(index, 1))))
            ratings.sort(key=lambda each: -each.score)
    return ratings


def impose(constraint: MasterConstraint, master: RestrictedMaster, arcs: Mask) -> None:
    """Make a node's master that of a child, whose `arcs` are given."""
    if constraint.family == "pair":
        master.disable(~obeys_pair(constraint, master.columns))
    elif constraint.upper == 0:
        master.disable_routes(arcs)
    else:
        master.add_constraints([constraint])


def without_arcs_of(constraint: MasterConstraint, arcs: Mask) -> Mask:
    """Impose a branch with an upper limit of 0 by removing every arc that has a positive coefficient in it."""
    kinds = np.ones(len(arcs), bool) if constraint.kinds is None else constraint.kinds
    return np.asarray(arcs & ~(kinds[:, None, None] & (constraint.arc_coefficients() > 0)))


def obeying_pair(constraint: MasterConstraint, routes: Columns) -> Columns:
    return routes[obeys_pair(constraint, routes)]


def obeys_pair(constraint: MasterConstraint, routes: Columns) -> Mask:
    """The routes that a branch on a pair leaves: those without both customers, or those without just one."""
    first, second = constraint.subject
    visits = np.count_nonzero((routes.paths == first) | (routes.paths == second), axis=1)
    return np.asarray(visits != (2 if constraint.upper == 0 else 1))


def _shortlist(
    problem: RouteProblem, routes: Columns, amounts: Floats, has_pool: bool, history: BranchingHistory, count: int
) -> list[_Candidate]:
    """About `count` candidates: up to half by their pseudo-costs, and the rest by fractionality."""
    groups = list(_group_candidates(problem, routes, amounts, 2 + count // 8))
    groups += [] if has_pool else _cluster_candidates(problem, routes, amounts, count // 4)
    pairs = list(_pair_candidates(problem, routes, amounts, has_pool, 4 * count))
    scores = np.array([history.score(each) for each in pairs])
    known = [index for index in np.argsort(-scores)[: count // 2].tolist() if scores[index] > 0]
    chosen = list(dict.fromkeys([*known, *range(len(pairs))]))[:count]
    return groups + [pairs[index] for index in chosen]


def _group_candidates(problem: RouteProblem, routes: Columns, amounts: Floats, count: int) -> Iterator[_Candidate]:
    """The most fractional candidates of the families "count" and "kind"."""
    size, kinds = problem.size, np.arange(len(problem.subproblems))
    groups = [
        kinds >= 0,
        *(labels == each for labels in (problem.types, problem.depots, kinds) for each in set(labels)),
    ]
    masks = np.unique(groups, axis=0)
    shares = masks[:, routes.kinds] * amounts
    for (group,), level in _most_fractional(shares.sum(axis=1), count):
        yield _Candidate(MasterConstraint("count", (), indicator(size, [0]), kinds=masks[group]), level)
    for (group, customer), level in _most_fractional(shares @ routes.visits(size), count):
        yield _Candidate(MasterConstraint("kind", (customer,), indicator(size, [customer]), kinds=masks[group]), level)


def _cluster_candidates(problem: RouteProblem, routes: Columns, amounts: Floats, count: int) -> Iterator[_Candidate]:
    """The most fractional candidates of the family "cluster"."""
    clusters = problem.clusters
    levels = ((clusters @ routes.flows(amounts, problem.size)) * clusters).sum(axis=1)
    for (index,), level in _most_fractional(levels, count):
        members, weights = tuple(np.flatnonzero(clusters[index]).tolist()), np.zeros(problem.size)
        yield _Candidate(MasterConstraint("cluster", members, weights, inside=clusters[index], inner=1.0), level)


def _pair_candidates(
    problem: RouteProblem, routes: Columns, amounts: Floats, has_pool: bool, count: int
) -> Iterator[_Candidate]:
    """The most fractional candidates of the family "pair" on a pool, and otherwise of the family "edge"."""
    size = problem.size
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
    for ends, level in _most_fractional(edges, count, weights):
        if has_pool:
            constraint = MasterConstraint("pair", ends, indicator(size, ends), inside=np.arange(size) > 0)
        else:
            constraint = MasterConstraint("edge", ends, np.zeros(size), inside=indicator(size, ends) > 0, inner=1.0)
        yield _Candidate(constraint, level)


def _most_fractional(
    levels: Floats, count: int, weights: Floats | float = 1.0
) -> Iterator[tuple[tuple[int, ...], float]]:
    off = np.abs(levels - np.round(levels))
    for flat in np.argsort(-np.where(off > _FRACTIONAL, off * weights, 0.0), axis=None, kind="stable")[:count]:
        if off.flat[flat] > _FRACTIONAL:
            yield tuple(map(int, np.unravel_index(flat, levels.shape))), float(levels.flat[flat])
