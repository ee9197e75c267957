"""The three questions that labelling answers: the least reduced cost, whether arcs may go, and which routes remain."""

import numpy as np

from routeproof.validation.proof_checker.duals import ScaledDuals
from routeproof.validation.proof_checker.enumeration import list_routes
from routeproof.validation.proof_checker.labelling import MEMORY, Labelling
from routeproof.validation.proof_checker.labels import BARRED, KEPT, REMOVED, ScaledPrices
from routeproof.validation.proof_checker.network import CLEAN, COST
from routeproof.validation.proof_checker.problem import ScaledProblem
from routeproof.validation.proof_checker.reading import Ints, Mask, UnprovenError
from routeproof.validation.proof_checker.route_sets import RouteSets
from routeproof.validation.proof_checker.tables import ALL_ROUTES, WantedRoutes


class KindPricer:
    """Labels the routes of one kind under one step's duals. They may use the `arcs`, of which some are `kept`.

    Labels are made from both ends until they meet. Each question then takes one side on to the other end, as far as
    the other side's labels can complete it to a route that matters.
    """

    def __init__(self, problem: ScaledProblem, kind: int, duals: ScaledDuals, arcs: Mask, kept: Mask) -> None:
        self._problem, self._kind, self._duals, self._arcs, self._kept = problem, kind, duals, arcs, kept
        self._sides: tuple[Labelling, Labelling] | None = None

    def least_reduced_cost(self, below: int) -> int:
        """The least reduced cost of a route, or `below` if that is less."""
        return int(self._routes(below, needs_removed_arc=False)[:, COST].min(initial=below))

    def confirm_removal(self, gap: int) -> None:
        """Confirm that no route with a reduced cost below `gap` uses an arc that is not kept."""
        if (self._arcs & ~self._kept).any() and not self._routes(gap, needs_removed_arc=True)[:, CLEAN].all():
            raise UnprovenError("it removes an arc that a cheaper solution might use")

    def enumerate_routes(self, gap: int) -> RouteSets:
        """Each set of customers with an elementary route on kept arcs below `gap`, and its least true cost."""
        (forward, backward), self._sides = self._meet(), None
        wanted = WantedRoutes(backward.finished(WantedRoutes(forward.table, gap)), gap)
        del forward, backward
        with_loads = self._problem.networks[self._kind].forward
        prices = self._duals.prices(self._kind, _states(self._arcs & self._kept, self._kept), is_elementary=True)
        members, costs = list_routes(with_loads, prices, wanted, self._problem.clock)
        return RouteSets(np.full(len(costs), self._kind, np.int64), members, costs)

    def _routes(self, below: int, *, needs_removed_arc: bool) -> Ints:
        """The labels at the end node whose reduced cost is `below`. They dominate all the routes that are wanted."""
        forward, backward = self._meet()
        routes = forward.finished(WantedRoutes(backward.table, below, needs_removed_arc)).at(self._problem.size + 1)
        if (forward.table.rows.nbytes + backward.table.rows.nbytes) * (len(self._problem.types) - 1) > MEMORY:
            self._sides = None  # The pricers of all kinds exist together.
        return np.asarray(routes[routes[:, COST] < below])

    def _meet(self) -> tuple[Labelling, Labelling]:
        """Both directions get the same work (Tilk, Rothenbächer, Gschwind and Irnich, 2017)."""
        if self._sides is None:
            problem, prices = self._problem, self._duals.prices(self._kind, _states(self._arcs, self._kept))
            networks = (problem.networks_without_loads if self._duals.ignores_loads else problem.networks)[self._kind]
            forward = Labelling(networks.forward, prices, problem.clock)
            backward = Labelling(networks.backward, _reversed(prices), problem.clock)
            while forward.progress + backward.progress <= 1:
                (backward if backward.work <= forward.work else forward).advance(ALL_ROUTES)
            self._sides = forward, backward
        return self._sides


def _states(arcs: Mask, kept: Mask) -> Ints:
    return np.where(arcs, np.where(kept, KEPT, REMOVED), BARRED).astype(np.int64)


def _reversed(prices: ScaledPrices) -> ScaledPrices:
    """Backward labels only complete forward ones, so they never need to reach the start."""
    arcs = prices.arcs.T.copy()
    arcs[:, 0] = BARRED
    return prices._replace(arcs=arcs, price=prices.price.T.copy())
