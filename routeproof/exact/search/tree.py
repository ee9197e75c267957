"""Branch-cut-and-price: a best-first search that raises the lower bound until it meets the incumbent.

The *goal* says whether the tree minimises the cost or the number of routes. `node_solver.py` processes each node.
"""

import contextlib
import heapq
import math
from collections.abc import Callable, Collection
from itertools import count

import numpy as np

from routeproof.exact.goal import tolerance
from routeproof.exact.incumbent import Incumbent
from routeproof.exact.labelling.network import Floats
from routeproof.exact.proof_log import NodeLog
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.constraints import Duals
from routeproof.exact.relaxation.master import MasterSolution, RestrictedMaster
from routeproof.exact.relaxation.node import TreeNode
from routeproof.exact.relaxation.pricing import Pricer
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.search.node_solver import NodeSolver
from routeproof.exact.search.partitioning_dp import cheapest_partition
from routeproof.exact.settings import ProverSettings, ProverStatistics
from routeproof.exact.stopping import NumericalError, OutOfTimeError, PricingLimitError
from routeproof.instances.solution import Tour
from routeproof.support.clock import Clock
from routeproof.support.errors import DisagreementError

NODE_MEMORY = 800_000_000  # Bytes, for all open nodes.

_MAX_FALLBACK_LABELS = 500_000  # For enumerating all routes when the master fails numerically.


class BranchCutAndPrice:
    """The search tree for one goal. `run` can be called again with more time.

    `tours` become the first columns, and `first_bound` is a lower bound that is known beforehand. With an
    `assumed_value`, the search prunes as if a solution of that value were known. That is how the bound that a
    certificate claims is proven again.

    `log` records the duals behind every bound, arc fixing and enumeration, for the certificate.
    """

    def __init__(
        self,
        problem: RouteProblem,
        incumbent: Incumbent,
        tours: Collection[Tour],
        first_bound: float,
        settings: ProverSettings,
        statistics: ProverStatistics,
        on_progress: Callable[[], None],
        assumed_value: float = math.inf,
    ) -> None:
        self.problem, self._incumbent, self._statistics = problem, incumbent, statistics
        self._on_progress, self._assumed_value = on_progress, assumed_value
        self._first_bound = self.root_bound = first_bound
        self.obstacle: str | None = None  # The stop reason, if a node had to be abandoned.
        self._order, self._open_nodes = count(), list[tuple[float, int, TreeNode]]()
        self._abandoned_bound = math.inf  # The lowest bound of any abandoned node.
        self._current = list[TreeNode]()  # The node being processed, if any. Its bound still counts.
        self._is_out_of_memory = False
        self._offered: set[frozenset[tuple[int, bytes]]] = set()
        if settings.ng_size is not None:
            problem.ng_neighbourhoods &= problem.ng_neighbourhoods.cumsum(axis=1) <= settings.ng_size
            np.fill_diagonal(problem.ng_neighbourhoods[1:, 1:], True)
        self.require_below_value(first_bound)
        problem.relax_loads()
        self._pricer = Pricer(problem, Clock(), settings.workers)
        self._solver = NodeSolver(self._pricer, self, incumbent, tours, settings, statistics)
        columns = problem.columns([*incumbent.tours, *tours])
        centre = self._duals_from_incumbent()
        root = TreeNode(first_bound, problem.base_constraints, problem.arcs, columns, stability_centre=centre)
        self.log = root.log
        self._push(root)

    @property
    def value(self) -> float:
        """The upper bound that the search tries to prove optimal."""
        return min(self._best_value, self._assumed_value)

    @property
    def _best_value(self) -> float:
        """The incumbent's value. Without an incumbent, one more route than any solution can have."""
        if self.problem.goal.counts_routes:
            return len(self._incumbent.tours) if self._incumbent.exists else self.problem.goal.most_routes + 1
        return self._incumbent.cost

    @property
    def is_obsolete(self) -> bool:
        """Whether a new incumbent has made this search pointless.

        A tree for the number of routes is obsolete once a solution exists, unless the objective is vehicles-first.
        Under vehicles-first, a tree for the cost is obsolete once the incumbent has fewer routes than the tree's limit.
        """
        goal, tours = self.problem.goal, self._incumbent.tours
        if goal.counts_routes:
            return self._incumbent.exists and not self._incumbent.counts_first
        return self._incumbent.counts_first and len(tours) < goal.most_routes

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this holds no better solution."""
        return -math.inf if self.is_obsolete else self.problem.goal.cutoff(self.value)

    @property
    def bound(self) -> float:
        """The global lower bound. It equals `value` once that is proven optimal."""
        bounds = [
            self._abandoned_bound,
            *(node.bound for node in self._current),
            *(each[0] for each in self._open_nodes[:1]),
        ]
        return self._first_bound if self.is_obsolete else self.problem.goal.rounded_bound(min(bounds), self.value)

    @property
    def has_work(self) -> bool:
        return bool(self._open_nodes) and self._open_nodes[0][0] < self.cutoff and not self._is_out_of_memory

    def run(self, clock: Clock, *, until_solution: bool = False) -> None:
        """Process open nodes, the lowest bound first. A node that cannot be solved is abandoned at its bound."""
        self._pricer.clock = clock
        while self.has_work and not (until_solution and self._incumbent.exists):
            self._current = [node := self._open_nodes[0][2]]
            heapq.heappop(self._open_nodes)
            try:
                children = self._process_node(node, clock)
                for child in children:
                    self._push(child)
                self._statistics.nodes += node not in children
            except OutOfTimeError:
                self._push(node)
                self._current = []
                break
            except (PricingLimitError, NumericalError, MemoryError) as error:
                self._abandoned_bound = min(self._abandoned_bound, node.bound)
                self.obstacle = "precision" if isinstance(error, NumericalError) else "memory-limit"
            self._current = []
            is_due = len(self._open_nodes) < 64 or self._statistics.nodes % 16 == 0  # Counting many takes a while.
            if is_due and self._open_node_bytes() > NODE_MEMORY:
                self.obstacle, self._is_out_of_memory = "memory-limit", True
        self._pricer.release()  # Another tree may run next.

    def on_progress(self) -> None:
        """Report progress. That may bring a better incumbent, which must not undercut the bound proven so far."""
        proven = self.bound
        self._on_progress()
        self.require_below_value(proven)

    def on_relaxation(self, master: RestrictedMaster, relaxation: MasterSolution) -> None:
        """Offer the LP solution to the incumbent if its routes form a partition."""
        self.on_progress()
        routes, _ = master.support(relaxation)
        if len(routes) < self.problem.size + 8:
            routes = routes.cheapest_per_set()
            if self.problem.is_partition(routes):
                self.offer(routes)

    def on_bound(self, node: TreeNode, duals: Duals, bound: float, min_reduced_costs: Floats | None = None) -> None:
        """Raise a node's bound, and log the duals that prove it."""
        is_priced_root = node.depth == 0 and node.pool is None
        if is_priced_root and node.arcs is self.problem.arcs:
            self.require_below_value(bound)
        if is_priced_root and bound > self.root_bound:
            self.root_bound = bound
        if bound > node.bound:
            priced = self.problem if node.pool is None else None
            node.log.add("bound", duals, bound, priced, min_reduced_costs=min_reduced_costs)
            node.bound = bound

    def _process_node(self, node: TreeNode, clock: Clock) -> list[TreeNode]:
        with contextlib.suppress(NumericalError):
            return self._solver.cut_and_price(node, clock)
        self._solve_without_lp(node, clock)
        return []

    def _solve_without_lp(self, node: TreeNode, clock: Clock) -> None:
        """The fallback for numerical trouble: search all partitions of the node's pool, or else of all routes."""
        routes = self._pricer.all_routes(_MAX_FALLBACK_LABELS) if node.pool is None else node.pool
        if routes is None:
            raise NumericalError
        best = cheapest_partition(self.problem, routes, self.cutoff, clock)
        if best is not None and not self._is_solution(best):  # It is just beyond the rule checker's tolerance.
            node.bound = max(node.bound, self.problem.value(best))
            raise NumericalError
        if node.pool is None:  # That solved the whole problem.
            self._open_nodes, self._abandoned_bound, self.log = [], math.inf, NodeLog()
            no_duals = Duals(self.problem.constraints(self.problem.base_constraints[:1]), np.zeros(1))
            self.log.add("enumerate", no_duals, 0.0, self.problem, arcs=self.problem.arcs)
        (self.log if node.pool is None else node.log).is_exhausted = True

    def offer(self, routes: Columns | None) -> None:
        """Offer routes that are new and cheaper to the incumbent, which must not undercut the bound proven so far."""
        if routes is None:
            return
        key, value = frozenset(routes.identities()), self.problem.value(routes)
        if key in self._offered or value >= self.value:
            return
        self._offered.add(key)
        proven = self.bound
        if self._is_solution(routes):
            self.require_below_value(proven)

    def _is_solution(self, routes: Columns) -> bool:
        """Offer the routes to the incumbent. Returns whether the rule checker accepts them."""
        cost = None if self.problem.goal.counts_routes else self.problem.value(routes)
        return self._incumbent.offer(self.problem.tours(routes), cost, self.problem.goal.noise)

    def require_below_value(self, bound: float) -> None:
        """A bound above a checked solution shows a fault, so there must be no verdict."""
        value = self._best_value
        if self._incumbent.exists and bound > value + 10 * tolerance(value) + self.problem.goal.noise:
            raise DisagreementError(f"a bound of {bound!r} lies above a checked solution of {value!r}.")

    def _duals_from_incumbent(self) -> Duals | None:
        """A first stability centre: each route's cost, split among its customers by the length of their arcs."""
        routes, duals = self.problem.columns(self._incumbent.tours), np.zeros(len(self.problem.base_constraints))
        for index, kind in enumerate(routes.kinds.tolist()):
            nodes, distance = np.array([0, *routes.stops(index), 0]), self.problem.subproblems[kind].forward.distance
            legs = distance[nodes[:-1], nodes[1:]]
            weights = legs[:-1] + legs[1:] + legs.mean() + 1e-9
            duals[nodes[1:-1] - 1] = routes.costs[index] * weights / weights.sum()
        return Duals(self.problem.constraints(self.problem.base_constraints), duals) if len(routes) else None

    def _push(self, node: TreeNode) -> None:
        heapq.heappush(self._open_nodes, (node.bound, -next(self._order), node))

    def _open_node_bytes(self) -> int:
        nodes = [node for _, _, node in self._open_nodes]
        lists = {id(each): each.num_bytes for node in nodes for each in (node.columns, node.pool) if each is not None}
        constraints = {
            id(constraint): 2 * constraint.weights.nbytes
            for node in nodes
            for constraint in node.constraints[self.problem.size :]
        }
        centres = {id(each): 3 * each.constraints.weights.nbytes for node in nodes if (each := node.stability_centre)}
        shared = sum(sum(sizes.values()) for sizes in (lists, constraints, centres))
        return shared + sum(node.arcs.nbytes for node in nodes)
