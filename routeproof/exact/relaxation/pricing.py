"""Pricing, reduced-cost arc fixing and route enumeration: the three uses of labelling."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.bidirectional import trace
from routeproof.exact.labelling.enumeration import cheapest_ends
from routeproof.exact.labelling.labeller import BACKWARD, FORWARD, CompletionTest, Enumeration, Labeller, Side
from routeproof.exact.labelling.network import Floats, Ints, Mask, PricingNetwork, Subproblem, arc_costs
from routeproof.exact.labelling.prices import DualPrices
from routeproof.exact.relaxation.columns import Columns, evaluate_routes, join_columns
from routeproof.exact.relaxation.constraints import Duals
from routeproof.exact.relaxation.inspection import pool_reduced_costs
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.stopping import PricingLimitError, poll
from routeproof.support.clock import Clock

_WORK_PER_ENUMERATED_LABEL = 300
_OVERRUN = 2  # An enumeration that was predicted to fit may take this many times its share of labels.
_MAX_GROWTH = 12.0  # Steeper growth between two small enumerations only shows that the first was nearly empty.
_MAX_ENUMERATED_ARCS = 40  # For each customer. With more arcs left, the routes are too many to be worth an attempt.
_HEAVY_WORK = 200_000  # Less work than this is not worth handing to a second thread,
_HEAVY_ROUTES = 20_000  # and neither is a smaller pool.


class PricingEffort(NamedTuple):
    """Heuristic pricing keeps only the cheapest `arcs` at each customer and `beam` labels of a bucket. 0 keeps all.

    *Guided* pricing has a `guide`: a first labelling with that narrower beam runs the whole way in one direction. Its
    labels estimate the completions of those in the other direction, of which only the promising ones are extended.
    """

    arcs: int
    beam: int
    guide: int = 0


EXACT = PricingEffort(0, 0)
EFFORTS = (PricingEffort(12, 3), PricingEffort(20, 12, 3), PricingEffort(32, 60, 12), PricingEffort(0, 400, 60), EXACT)


class PricingResult(NamedTuple):
    """The routes found, and each kind's least reduced cost (at most 0), which only exact pricing proves."""

    columns: Columns
    min_reduced_costs: Floats


class Pricer:
    """With two or more `workers`, the two directions are labelled side by side, and all share the concatenation."""

    def __init__(self, problem: RouteProblem, clock: Clock, workers: int = 1) -> None:
        self.problem, self._labeller = problem, Labeller(problem.subproblems, clock, workers)
        self.halfway_points = [0.5] * len(problem.subproblems)
        self._last_works: dict[PricingEffort, int] = {}
        self._direction = FORWARD

    @property
    def clock(self) -> Clock:
        return self._labeller.clock

    @clock.setter
    def clock(self, clock: Clock) -> None:
        self._labeller.clock = clock

    @property
    def work(self) -> int:
        """The steps of all labelling so far."""
        return self._labeller.work

    def release(self) -> None:
        self._labeller.release()

    def price(
        self,
        duals: Duals,
        arcs: Mask,
        effort: PricingEffort,
        max_work: float = math.inf,
        *,
        wanted: int = 0,
        below: float = 0.0,
        slack: float = 0.0,
    ) -> PricingResult:
        """Find up to `wanted` routes of each kind with a reduced cost `below` a limit.

        Guided pricing extends a label if its estimated completion is at most `slack` above that limit.
        """
        before, parts, min_reduced_costs = self.work, [], np.zeros(len(arcs))
        self._labeller.max_work = before + max_work
        wanted = wanted or max(min(self.problem.size, 250) // len(arcs), 30) * (2 if effort == EXACT else 1)
        is_heavy = self._last_works.get(effort, self.problem.size**3) > _HEAVY_WORK * len(arcs)
        for kind, subproblem in enumerate(self.problem.priced_subproblems):
            prices = duals.prices(kind, arcs[kind], self.problem.ng_neighbourhoods)
            if effort.arcs:
                prices = _sparsified(prices, subproblem.forward, effort.arcs)
            if effort.guide and subproblem.is_reversible:
                search = partial(self._guided, subproblem, prices, effort, below, slack, wanted)
                found = self._labeller.run_all([partial(search, *turn) for turn in self._turns()], is_heavy=is_heavy)
            else:
                found = [self._bidirectional(kind, prices, effort.beam, below, wanted, is_heavy)]
            min_reduced_costs[kind] = min(0.0, *(least for least, _ in found))
            parts += [evaluate_routes(subproblem.forward, kind, stops) for _, stops in found]
        self._last_works[effort] = self.work - before
        return PricingResult(join_columns(parts), min_reduced_costs)

    def fix_arcs(
        self, duals: Duals, arcs: Mask, gap: float, max_labels: int = 0, max_work: float = math.inf
    ) -> tuple[Mask, Columns | None]:
        """Reduced-cost arc fixing (Irnich, Desaulniers, Desrosiers and Hadjar, 2010), then route enumeration.

        Returns the arcs that lie on some route with a reduced cost below `gap`, and those routes if `max_labels` are
        enough to enumerate them.
        """
        kept_arcs, is_heavy = np.zeros_like(arcs), self._last_works.get(EXACT, 0) > _HEAVY_WORK * len(arcs) / 4
        parts: list[Columns] | None = [] if max_labels else None
        for kind, subproblem in enumerate(self.problem.priced_subproblems):
            self._labeller.max_work = self.work + max_work
            prices = duals.prices(kind, arcs[kind], self.problem.ng_neighbourhoods)
            sides = self._label_within(kind, subproblem, prices, gap, is_heavy)
            _, pairs = self._labeller.concatenate(
                subproblem.forward, prices, sides, -math.inf, gap, takes_any=True, is_heavy=is_heavy
            )
            kept_arcs[kind] = pairs[..., 0] >= 0
            if kept_arcs[kind].sum() > _MAX_ENUMERATED_ARCS * self.problem.size:
                parts = None
            if parts is not None:
                routes = self._enumerate(kind, duals, kept_arcs[kind], sides[BACKWARD], gap, max_labels)
                parts = None if routes is None else [*parts, routes]
        return kept_arcs, None if parts is None else join_columns(parts)

    def inspect(self, pool: Columns, duals: Duals, arcs: Mask) -> Floats:
        """The reduced costs of enumerated routes."""
        parts = self._labeller.workers if len(pool) > _HEAVY_ROUTES else 1
        ends = [len(pool) * part // parts for part in range(parts + 1)]
        jobs = [partial(pool_reduced_costs, pool[first:end], duals, arcs) for first, end in pairwise(ends)]
        return np.concatenate(self._labeller.run_all(jobs, is_heavy=True))

    def all_routes(self, max_labels: int) -> Columns | None:
        """The cheapest feasible route for each kind and set of customers, if `max_labels` are enough."""
        problem, parts = self.problem, []
        duals = Duals(problem.constraints(problem.base_constraints), np.zeros(len(problem.base_constraints)))
        for kind, subproblem in enumerate(problem.subproblems):
            prices = duals.prices(kind, subproblem.arcs, problem.ng_neighbourhoods)
            home = self._labeller.label(BACKWARD, subproblem, prices, -math.inf)
            if (routes := self._enumerate(kind, duals, subproblem.arcs, home, math.inf, max_labels)) is None:
                return None
            parts.append(routes)
        return join_columns(parts)

    def _bidirectional(
        self, kind: int, prices: DualPrices, beam: int, below: float, wanted: int, is_heavy: bool
    ) -> tuple[float, NDArray[np.int32]]:
        """The least reduced cost, and the stops of the best routes."""
        subproblem = self.problem.priced_subproblems[kind]
        halfway = self.halfway_points[kind] * subproblem.span if subproblem.is_reversible else math.inf
        sides = self._halves(subproblem, prices, halfway, beam, is_heavy)
        costs, pairs = self._labeller.concatenate(
            subproblem.forward, prices, sides, halfway, below, takes_any=False, is_heavy=is_heavy
        )
        if subproblem.is_reversible and not beam:
            self._move_halfway_point(kind, *sides)
        found = np.flatnonzero(costs < below)
        return costs.min(), _stops(sides, pairs, found[np.argsort(costs.flat[found])[:wanted]])

    def _guided(
        self,
        subproblem: Subproblem,
        prices: DualPrices,
        effort: PricingEffort,
        below: float,
        slack: float,
        wanted: int,
        direction: int,
        is_spare: bool,
    ) -> tuple[float, NDArray[np.int32]]:
        """Like `_bidirectional`, by guided pricing in one `direction`."""
        label = partial(
            self._labeller.label, subproblem=subproblem, prices=prices, limit=subproblem.span, is_spare=is_spare
        )
        guide = label(1 - direction, beam=effort.guide)
        guided = label(direction, beam=effort.beam, test=CompletionTest(guide, -math.inf, below + slack))
        sides = [guided, guide] if direction == FORWARD else [guide, guided]
        costs, pairs = self._labeller.concatenate(
            subproblem.forward, prices, sides, -math.inf, below, takes_any=False, is_heavy=False
        )
        found = np.flatnonzero(costs < below)  # A route is found at each of its arcs, with the same reduced cost.
        distinct = np.unique((costs.flat[found] - below).astype(np.float32), return_index=True)[1]
        return costs.min(), _stops(sides, pairs, found[distinct[:wanted]])

    def _turns(self) -> list[tuple[int, bool]]:
        """The directions of guided pricing, and whether they use spare tables. A single thread alternates."""
        self._direction = 1 - self._direction
        return [(self._direction, False), (1 - self._direction, True)][: self._labeller.workers]

    def _halves(
        self, subproblem: Subproblem, prices: DualPrices, halfway: float, beam: int, is_heavy: bool
    ) -> list[Side]:
        """The forward and the backward labels, up to where they meet."""
        limits = {FORWARD: min(halfway, subproblem.span), BACKWARD: subproblem.span - halfway}
        jobs = [partial(self._labeller.label, side, subproblem, prices, limits[side], beam=beam) for side in limits]
        return self._labeller.run_all(jobs, is_heavy=is_heavy and subproblem.is_reversible)

    def _label_within(
        self, kind: int, subproblem: Subproblem, prices: DualPrices, gap: float, is_heavy: bool
    ) -> list[Side]:
        """Labels in both directions for every route with a reduced cost below `gap`.

        Beyond the halfway point, each direction has the other's first half as completion bounds.
        """
        label, span = self._labeller.label, subproblem.span
        if not subproblem.is_reversible:
            backward = label(BACKWARD, subproblem, prices, span, credit=subproblem.credit)
            return [label(FORWARD, subproblem, prices, span, test=CompletionTest(backward, -math.inf, gap)), backward]
        halves = self._halves(subproblem, prices, self.halfway_points[kind] * span, 0, is_heavy)
        jobs = [
            partial(label, side, subproblem, prices, span, test=CompletionTest(other, own.limit, gap), resumed=own)
            for side, own, other in zip((FORWARD, BACKWARD), halves, halves[::-1], strict=True)
        ]
        sides = self._labeller.run_all(jobs, is_heavy=is_heavy)
        self._labeller.index(subproblem.backward, sides[BACKWARD], span)
        return sides

    def _move_halfway_point(self, kind: int, forward: Side, backward: Side) -> None:
        """Shift it so that the next pricing creates about as many labels in each direction."""
        ahead, behind = int(forward.labels.filled.sum()), int(backward.labels.filled.sum())
        moved = self.halfway_points[kind] + 0.06 * (behind - ahead) / (behind + ahead)
        self.halfway_points[kind] = min(max(moved, 0.1), 0.9)

    def _enumerate(
        self, kind: int, duals: Duals, arcs: Mask, backward: Side, gap: float, max_labels: int
    ) -> Columns | None:
        """The elementary routes of one kind with a reduced cost below `gap`. None if they are too many."""
        network, prices = (
            self.problem.subproblems[kind].forward,
            duals.with_full_memory().prices(kind, arcs, np.ones_like(arcs)),
        )
        enumerate_below = partial(self._labeller.enumerate, network, prices, backward)
        self._labeller.max_work = self.work + _WORK_PER_ENUMERATED_LABEL * max_labels
        try:
            if gap < math.inf and _predicted_labels(enumerate_below, gap, max_labels) > max_labels:
                return None
            found = enumerate_below(gap, _OVERRUN * max_labels if gap < math.inf else max_labels)
        except PricingLimitError:
            return None
        if found is None:
            return None
        ends, parts = cheapest_ends(network, prices, found.labels, found.ends, gap), []
        for first in range(0, len(ends), 50_000):
            poll(self.clock)
            parts.append(evaluate_routes(network, kind, trace(found.labels, ends[first : first + 50_000])[:, ::-1]))
        return join_columns(parts)


def _predicted_labels(enumerate_below: Callable[[float, int], Enumeration | None], gap: float, most: int) -> float:
    """How many labels an enumeration would need, from two cheap ones with smaller gaps. Infinite if far above `most`.

    The logarithm of that number grows about linearly with the square root of the gap.
    """
    if (first := enumerate_below(0.16 * gap, most // 12 + 1)) is None:
        return math.inf
    if (second := enumerate_below(0.36 * gap, most // 4 + 1)) is None:
        return math.inf
    return second.num_labels * min(second.num_labels / first.num_labels, _MAX_GROWTH) ** 2


def _stops(sides: list[Side], pairs: Ints, arcs: Ints) -> NDArray[np.int32]:
    """The customers of the routes that are joined over these arcs."""
    heads, tails = pairs.reshape(-1, 2)[arcs].T
    return np.hstack([trace(sides[FORWARD].labels, heads)[:, ::-1], trace(sides[BACKWARD].labels, tails)])


def _sparsified(prices: DualPrices, network: PricingNetwork, kept: int) -> DualPrices:
    """For heuristic pricing: keep the depot's arcs, and the cheapest few out of and into each customer."""
    costs = prices.arc + arc_costs(network)
    if kept + 1 >= len(costs):
        return prices
    is_kept = costs <= np.partition(costs, kept, axis=1)[:, kept, None]
    is_kept |= costs <= np.partition(costs, kept // 2, axis=0)[kept // 2]
    is_kept[0] = is_kept[:, 0] = True
    return prices._replace(arc=np.where(is_kept, prices.arc, np.inf))
