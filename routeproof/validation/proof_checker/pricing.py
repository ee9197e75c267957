"""The three questions that labelling answers: the least reduced cost, whether arcs may go, and which routes remain."""

import numpy as np

from routeproof.validation.proof_checker.duals import RouteSets, ScaledDuals
from routeproof.validation.proof_checker.labelling import COMPLETE, NO_LABELS, make_labels
from routeproof.validation.proof_checker.labels import BARRED, KEPT, REMOVED, WORD, LabelTable, ScaledPrices
from routeproof.validation.proof_checker.network import BITS, CLEAN, COST, PAID, KindNetworks
from routeproof.validation.proof_checker.problem import ScaledProblem
from routeproof.validation.proof_checker.reading import Ints, Mask, UnprovenError

_FIRST_BUDGET = 1000


class KindPricer:
    """Labels the routes of one kind."""

    def __init__(self, problem: ScaledProblem, kind: int) -> None:
        self._problem, self._kind = problem, kind
        self._budget = _FIRST_BUDGET  # For the backward labels. It only affects the speed.

    def least_reduced_cost(self, duals: ScaledDuals, arcs: Mask, below: int) -> int:
        """The least reduced cost of a route on these arcs, or `below` if that is less."""
        labels = self._forward(duals, _states(arcs, arcs), below)
        return int(_routes(labels, below)[:, COST].min(initial=below))

    def confirm_removal(self, duals: ScaledDuals, arcs: Mask, kept: Mask, gap: int) -> LabelTable:
        """Confirm that no route with a reduced cost below `gap` uses an arc that is not `kept`."""
        labels = self._forward(duals, _states(arcs, kept), gap)
        if not _routes(labels, gap)[:, CLEAN].all():
            raise UnprovenError("it removes an arc that a cheaper solution might use")
        return labels

    def enumerate_routes(self, duals: ScaledDuals, arcs: Mask, forward: LabelTable, gap: int) -> RouteSets:
        """Each set of customers on an elementary route with a reduced cost below `gap`, and its least true cost."""
        networks, clock, states = self._networks(duals), self._problem.clock, _states(arcs, arcs)
        backward = make_labels(networks.backward, _reversed(duals.prices(self._kind, states)), forward, gap, clock)
        prices = duals.prices(self._kind, states, is_elementary=True)
        with_loads = self._problem.networks[self._kind].forward
        routes = _routes(make_labels(with_loads, prices, backward, gap, clock, by_set=True), gap)
        routes = routes[np.argsort(routes[:, PAID])]
        routes = routes[np.unique(routes[:, BITS : BITS + prices.customer_words], axis=0, return_index=True)[1]]
        visits = [routes[:, BITS + node // WORD] >> node % WORD & 1 == 1 for node in range(self._problem.size + 1)]
        return RouteSets(np.full(len(routes), self._kind, np.int64), np.array(visits), routes[:, PAID])

    def _networks(self, duals: ScaledDuals) -> KindNetworks:
        return (self._problem.networks_without_loads if duals.ignores_loads else self._problem.networks)[self._kind]

    def _forward(self, duals: ScaledDuals, states: Ints, below: int) -> LabelTable:
        """All forward labels that backward labels do not rule out. The two sides get budgets of a like size."""
        networks, clock, prices = self._networks(duals), self._problem.clock, duals.prices(self._kind, states)
        reverse = _reversed(prices)
        while True:
            backward = make_labels(networks.backward, reverse, NO_LABELS, below, clock, budget=self._budget)
            budget = None if backward.reach == COMPLETE else 6 * self._budget
            forward = make_labels(networks.forward, prices, backward, below, clock, budget=budget)
            if forward.reach == COMPLETE:
                self._budget = max((len(forward.rows) + len(backward.rows)) // 2, _FIRST_BUDGET)
                return forward
            self._budget *= 3


def _states(arcs: Mask, kept: Mask) -> Ints:
    return np.where(arcs, np.where(kept, KEPT, REMOVED), BARRED).astype(np.int64)


def _routes(labels: LabelTable, below: int) -> Ints:
    """The labels at the end node whose reduced cost is `below`."""
    finished = labels.rows[labels.first[-2] :]
    return np.asarray(finished[finished[:, COST] < below])


def _reversed(prices: ScaledPrices) -> ScaledPrices:
    """Backward labels only complete forward ones, so they never need to reach the start."""
    arcs = np.where(prices.arcs.T == BARRED, BARRED, KEPT).astype(np.int64, order="C")
    arcs[:, 0] = BARRED
    return prices._replace(arcs=arcs, price=prices.price.T.copy())
