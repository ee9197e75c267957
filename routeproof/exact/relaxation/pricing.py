"""Pricing, reduced-cost arc fixing and route enumeration: the three uses of labelling."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from routeproof.exact.labelling.bidirectional import trace
from routeproof.exact.labelling.labeller import BACKWARD, FORWARD, CompletionTest, Labeller, Side
from routeproof.exact.labelling.network import Floats, Mask, PricingNetwork, Subproblem, arc_costs
from routeproof.exact.labelling.prices import DualPrices
from routeproof.exact.relaxation.columns import Columns, add_prices, evaluate_routes, join_columns
from routeproof.exact.relaxation.constraints import Duals
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.stopping import PricingLimitError, poll
from routeproof.support.clock import Clock

_WORK_PER_ENUMERATED_LABEL = 150
_MAX_ENUMERATED_ARCS = 30  # For each customer. With more arcs left, the routes are too many to be worth an attempt.
_HEAVY_WORK = 200_000  # Less work than this is not worth handing to a second thread.


class PricingEffort(NamedTuple):
    """Heuristic pricing keeps only the cheapest `arcs` at each customer and `beam` labels of a bucket. 0 keeps all."""

    arcs: int
    beam: int


EXACT = PricingEffort(0, 0)
EFFORTS = (PricingEffort(8, 2), PricingEffort(20, 10), PricingEffort(32, 40), EXACT)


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

    def price(
        self, duals: Duals, arcs: Mask, effort: PricingEffort, max_work: float = math.inf, *, wanted: int = 0
    ) -> PricingResult:
        """Find up to `wanted` routes of each kind with a negative reduced cost, by bidirectional labelling."""
        labeller, before = self._labeller, self.work
        labeller.max_work = before + max_work
        parts, min_reduced_costs = [], np.zeros(len(arcs))
        wanted = wanted or max(min(self.problem.size, 250) // len(arcs), 30) * (2 if effort == EXACT else 1)
        is_heavy = self._last_works.get(effort, self.problem.size**3) > _HEAVY_WORK * len(arcs)
        for kind, subproblem in enumerate(self.problem.priced_subproblems):
            prices = duals.prices(kind, arcs[kind], self.problem.ng_neighbourhoods)
            if effort.arcs:
                prices = _sparsified(prices, subproblem.forward, effort.arcs)
            halfway = self.halfway_points[kind] * subproblem.span if subproblem.is_reversible else math.inf
            forward, backward = sides = self._halves(subproblem, prices, halfway, effort.beam, is_heavy)
            costs, pairs = labeller.concatenate(
                subproblem.forward, prices, sides, halfway, 0.0, takes_any=False, is_heavy=is_heavy
            )
            min_reduced_costs[kind] = costs.min()
            negative = np.flatnonzero(costs < 0)
            best = negative[np.argsort(costs.flat[negative])[:wanted]]
            heads, tails = pairs.reshape(-1, 2)[best].T
            stops = np.hstack([trace(forward.labels, heads)[:, ::-1], trace(backward.labels, tails)])
            parts.append(evaluate_routes(subproblem.forward, kind, stops))
            if subproblem.is_reversible and effort.beam not in range(1, 20):
                self._move_halfway_point(kind, forward, backward)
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
        network, prices = self.problem.subproblems[kind].forward, duals.prices(kind, arcs, np.ones_like(arcs))
        self._labeller.max_work = self.work + _WORK_PER_ENUMERATED_LABEL * max_labels
        try:
            found = self._labeller.enumerate(network, prices, backward, gap, max_labels)
        except PricingLimitError:
            return None
        if found is None:
            return None
        (labels, ends), parts = found, []
        for first in range(0, len(ends), 50_000):
            poll(self.clock)
            routes = evaluate_routes(network, kind, trace(labels, ends[first : first + 50_000])[:, ::-1])
            costs = routes.costs.copy()
            add_prices(prices, routes.paths, routes.kinds, kind, costs)
            parts.append(routes[costs < gap])
        return join_columns(parts).cheapest_per_set()


def _sparsified(prices: DualPrices, network: PricingNetwork, kept: int) -> DualPrices:
    """For heuristic pricing: keep the depot's arcs, and the cheapest few out of and into each customer."""
    costs = prices.arc + arc_costs(network)
    if kept + 1 >= len(costs):
        return prices
    is_kept = costs <= np.partition(costs, kept, axis=1)[:, kept, None]
    is_kept |= costs <= np.partition(costs, kept // 2, axis=0)[kept // 2]
    is_kept[0] = is_kept[:, 0] = True
    return prices._replace(arc=np.where(is_kept, prices.arc, np.inf))
