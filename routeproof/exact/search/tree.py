"""Branch-cut-and-price: a best-first search that raises the lower bound until it meets the incumbent.

Each node goes through these steps, in `_cut_and_price`:

1. Column generation solves its linear relaxation. The node is pruned if the bound reaches the cutoff.
2. Reduced-cost arc fixing removes arcs, and route enumeration lists the remaining routes if they are few. From then
   on the node is priced by inspection of that pool, and dives look for a better solution in it.
3. Cuts and larger ng-neighbourhoods strengthen the relaxation. While that pays, the node goes back to step 1.
4. Strong branching splits the node.

The *goal* says whether the tree minimises the cost or the number of routes. A *gap* here is absolute: the cutoff less a
Lagrangian bound. Only a route whose reduced cost is below the gap can be part of a better solution.
"""

import contextlib
import heapq
import math
from collections.abc import Callable, Collection
from functools import partial
from itertools import count

import numpy as np

from routeproof.exact.goal import reduced_cost_gap, tolerance
from routeproof.exact.incumbent import Incumbent
from routeproof.exact.labelling.network import Floats, Mask
from routeproof.exact.proof_log import NodeLog
from routeproof.exact.relaxation.arc_flow import flow_duals, has_long_routes
from routeproof.exact.relaxation.column_generation import ColumnGeneration
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.constraints import Duals, MasterConstraint, for_pool
from routeproof.exact.relaxation.cut_loop import CutLoop
from routeproof.exact.relaxation.master import MasterSolution, RestrictedMaster
from routeproof.exact.relaxation.ng_augmentation import augment_ng_neighbourhoods
from routeproof.exact.relaxation.node import ConvergedMaster, TreeNode
from routeproof.exact.relaxation.pricing import EXACT, Pricer
from routeproof.exact.relaxation.pricing_levels import EXPENSIVE_WORK
from routeproof.exact.relaxation.problem import RouteProblem
from routeproof.exact.search.branching import BranchingHistory, impose, obeying_pair, strong_branching, without_arcs_of
from routeproof.exact.search.diving import DivingHeuristic
from routeproof.exact.search.master_heuristic import RestrictedMasterHeuristic
from routeproof.exact.search.partitioning_dp import cheapest_partition
from routeproof.exact.settings import ProverSettings, ProverStatistics
from routeproof.exact.stopping import NumericalError, OutOfTimeError, PricingLimitError
from routeproof.instances.solution import Tour
from routeproof.support.clock import Clock
from routeproof.support.errors import DisagreementError

NODE_MEMORY = 800_000_000  # Bytes, for all open nodes.

_KEPT_SHARE = 0.85  # A pool is only filtered if at most this share stays, since each filter adds a step to the proof.
_WORK_PER_LABEL = 250  # An enumeration may take one label for so much work of all labelling so far,
_FEWEST_LABELS, _MOST_LABELS = 150_000, 2_500_000  # within these limits.
_FALSE_GAPS = (0.4, 0.2)  # The shares of the gap that the heuristic enumeration tries.
_SMALL_POOL_NODES = 4
_FLOW_WORK = 200_000_000  # The limit on labelling steps for pricing the duals of the arc-flow relaxation.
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
        self.problem, self._incumbent, self._settings, self._statistics = problem, incumbent, settings, statistics
        self._on_progress, self._assumed_value = on_progress, assumed_value
        self._first_bound = self.root_bound = first_bound
        self.obstacle: str | None = None  # The stop reason, if a node had to be abandoned.
        self._column_generation = ColumnGeneration(Pricer(problem, Clock(), settings.workers), self)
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
        is_suited = not problem.goal.counts_routes and has_long_routes(problem, len(incumbent.tours))
        self._takes_flow_start = settings.cuts and is_suited
        self._master_heuristic = RestrictedMasterHeuristic(problem, tours)
        self._diving, self._history = DivingHeuristic(problem), BranchingHistory()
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
        self._column_generation.pricer.clock = clock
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
                return
            except (PricingLimitError, NumericalError, MemoryError) as error:
                self._abandoned_bound = min(self._abandoned_bound, node.bound)
                self.obstacle = "precision" if isinstance(error, NumericalError) else "memory-limit"
            self._current = []
            if self._statistics.nodes % 16 == 0 and self._open_node_bytes() > NODE_MEMORY:
                self.obstacle, self._is_out_of_memory = "memory-limit", True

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
                self._offer(routes)

    def on_bound(self, node: TreeNode, duals: Duals, bound: float, min_reduced_costs: Floats | None = None) -> None:
        """Raise a node's bound, and log the duals that prove it."""
        is_priced_root = node.depth == 0 and node.pool is None
        if is_priced_root and node.arcs is self.problem.arcs:
            self.require_below_value(bound)
        if is_priced_root and bound > self.root_bound:
            self.root_bound = bound
        if bound > node.bound:
            node.log.add(
                "bound",
                duals,
                bound,
                None if node.pool is not None else self.problem,
                min_reduced_costs=min_reduced_costs,
            )
            node.bound = bound

    def _process_node(self, node: TreeNode, clock: Clock) -> list[TreeNode]:
        """The nodes that replace this one: none if it is pruned, two children, or itself with a pool of routes."""
        with contextlib.suppress(NumericalError):
            return self._cut_and_price(node, clock)
        self._solve_without_lp(node, clock)
        return []

    def _cut_and_price(self, node: TreeNode, clock: Clock) -> list[TreeNode]:
        if self._takes_flow_start:
            self._start_from_flow(node, clock)
        if node.bound >= self.cutoff:
            return []
        master, cut_loop = self._master(node), CutLoop(self._column_generation, node, self._settings, self._statistics)
        must_prove = False
        while True:
            master, converged = self._generate_columns(node, master, cut_loop, must_prove=must_prove)
            if converged is None:
                return []
            converged = self._clean_up(node, master, converged)
            relaxation = converged.relaxation
            routes, _ = master.support(relaxation)
            self._run_master_heuristic(node, routes, converged, clock)
            if node.bound >= self.cutoff:
                return []
            if not converged.is_proven:
                must_prove = not cut_loop.strengthen(master, converged, self.cutoff)
                continue
            gap = reduced_cost_gap(self.cutoff, converged.bound)
            if converged.is_early:
                if self._fix_arcs(node, converged.duals, converged.bound):
                    return [node]
                master.disable_routes(node.arcs)
                continue
            if node.pool is not None:
                if self._solve_pool(node, master, converged, gap, clock):
                    return []
            elif self._is_arc_fixing_promising(node, gap, relaxation) and self._fix_arcs(
                node, converged.duals, converged.bound
            ):
                return [node]
            if cut_loop.strengthen(master, converged, self.cutoff):
                must_prove = False
                continue
            if self._improves_on_small_pool(node, converged, clock):
                continue
            if children := self._branch(node, master, converged, clock):
                return children
            if self.problem.ignores_loads or augment_ng_neighbourhoods(
                self.problem.ng_neighbourhoods, routes, self.problem.size
            ):
                self.problem.ignores_loads = False
                master.disable_routes(node.arcs)
                continue
            # The LP solution is integral, yet the node is not pruned: the bound is slightly below its cost, or the rule
            # checker rejects it by a tiny margin. Only enumeration or `_solve_without_lp` can still close the node.
            if (
                node.pool is None
                and gap < node.last_fixing_gap
                and self._fix_arcs(node, converged.duals, converged.bound)
            ):
                return [node]
            raise NumericalError

    def _branch(
        self, node: TreeNode, master: RestrictedMaster, converged: ConvergedMaster, clock: Clock
    ) -> list[TreeNode]:
        """The children of the best branch, or none if nothing is fractional."""
        relaxation, has_pool = converged.relaxation, node.pool is not None
        is_dear = not has_pool and self._column_generation.exact_work > EXPENSIVE_WORK
        estimate = partial(self._estimate_child, node, master) if is_dear else None
        arguments = (self.problem, master, *master.support(relaxation), relaxation.value, self.cutoff, clock)
        if not (sides := strong_branching(*arguments, history=self._history, has_pool=has_pool, estimate=estimate)):
            return []
        children = [self._child(node, constraint) for constraint in sides]
        node.log.branch, node.log.children = sides[0], [child.log for child in children]
        return children

    def _improves_on_small_pool(self, node: TreeNode, converged: ConvergedMaster, clock: Clock) -> bool:
        """A heuristic before the root branches: enumerate within a part of the gap, and process a few nodes on that.

        Those nodes are no part of the tree, so their bounds and their logs are dropped.
        """
        if node.depth or node.pool is not None or not (self._settings.uses_model and self._settings.enumerates):
            return False
        pricer, cutoff, duals = self._column_generation.pricer, self.cutoff, converged.duals
        gap = reduced_cost_gap(cutoff, converged.bound)
        with contextlib.suppress(PricingLimitError, NumericalError):
            for share in _FALSE_GAPS:
                arcs, pool = pricer.fix_arcs(duals, node.arcs, share * gap, _FEWEST_LABELS, self._fixing_work)
                if pool is not None:
                    self._take_pool(trial := node.child(), pool, duals, arcs)
                    trials = [trial]
                    for _ in range(_SMALL_POOL_NODES):
                        trials += self._cut_and_price(trials.pop(), clock) if trials else []
                    break
        return self.cutoff < cutoff

    def _generate_columns(
        self, node: TreeNode, master: RestrictedMaster, cut_loop: CutLoop, *, must_prove: bool
    ) -> tuple[RestrictedMaster, ConvergedMaster | None]:
        """Column generation. If the last rank-1 cuts make pricing too hard, roll back to a master without them."""
        while True:
            try:
                return master, self._column_generation.converge(node, master, cut_loop.max_work, must_prove=must_prove)
            except OutOfTimeError:
                node.columns = master.columns  # The next call of `run` resumes from these.
                raise
            except PricingLimitError:
                if not cut_loop.give_up_rank_one_cuts():
                    raise
                master, must_prove = self._master(node), True

    @staticmethod
    def _clean_up(node: TreeNode, master: RestrictedMaster, converged: ConvergedMaster) -> ConvergedMaster:
        """Remove unpromising columns and slack cuts. A proven master is saved in the node, for children or rollback."""
        relaxation = master.remove_columns(converged.relaxation, 2 * len(master.constraints) + 300)
        master.remove_slack_cuts()
        node.stability_centre = converged.duals
        if converged.is_proven:
            node.constraints, node.columns = master.constraints.each, master.columns
        return converged._replace(relaxation=relaxation)

    def _run_master_heuristic(self, node: TreeNode, routes: Columns, converged: ConvergedMaster, clock: Clock) -> None:
        if node.pool is None and self._settings.uses_model and self._master_heuristic.is_due(routes):
            self._statistics.models += 1
            self._offer(self._master_heuristic.best_choice(converged, self._incumbent.tours, clock))

    def _solve_without_lp(self, node: TreeNode, clock: Clock) -> None:
        """The fallback for numerical trouble: search all partitions of the node's pool, or else of all routes."""
        routes = self._column_generation.pricer.all_routes(_MAX_FALLBACK_LABELS) if node.pool is None else node.pool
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

    def _start_from_flow(self, root: TreeNode, clock: Clock) -> None:
        """Give the root the cuts and duals of the arc-flow relaxation, and fix arcs with them."""
        self._takes_flow_start = False
        if (duals := flow_duals(self.problem, clock)) is None:
            return
        with contextlib.suppress(PricingLimitError):
            priced = self._column_generation.pricer.price(duals, root.arcs, EXACT, _FLOW_WORK)
            bound = self.problem.bound(duals, priced.min_reduced_costs)
            self.on_bound(root, duals, bound, priced.min_reduced_costs)
            root.constraints, root.stability_centre = duals.constraints.each, duals
            if bound < self.cutoff:
                self._fix_arcs(root, duals, bound)

    def _is_arc_fixing_promising(self, node: TreeNode, gap: float, relaxation: MasterSolution) -> bool:
        """Whether the gap has shrunk by a fifth since the last attempt.

        Where pricing is expensive, the gap must also be within a fifth of the mean cost of a route.
        """
        is_wide = gap > 0.2 * relaxation.value / max(relaxation.amounts.sum(), 1.0)
        return gap < 0.8 * node.last_fixing_gap and not (
            is_wide and self._column_generation.exact_work > EXPENSIVE_WORK
        )

    def _fix_arcs(self, node: TreeNode, duals: Duals, bound: float) -> bool:
        """Reduced-cost arc fixing, then an attempt at route enumeration. Returns whether the node got a pool."""
        pricer = self._column_generation.pricer
        gap = node.last_fixing_gap = reduced_cost_gap(self.cutoff, bound)
        affordable = pricer.work // (_WORK_PER_LABEL * min(self._settings.workers, 2))  # Enumeration has one thread.
        max_labels = min(max(affordable, _FEWEST_LABELS), _MOST_LABELS) if self._settings.enumerates else 0
        try:
            arcs, pool = pricer.fix_arcs(duals, node.arcs, gap, max_labels, self._fixing_work)
        except PricingLimitError:
            node.last_fixing_gap *= 0.8  # The next attempt waits longer.
            return False
        node.log.add("fix" if pool is None else "enumerate", duals, bound, self.problem, arcs=arcs)
        if pool is None:
            node.arcs = arcs
            return False
        self._take_pool(node, pool, duals, arcs)
        self._statistics.listed_routes += len(pool)
        return True

    @property
    def _fixing_work(self) -> float:
        """The limit on the labelling of one arc fixing."""
        return 25 * min(self._column_generation.exact_work, self._column_generation.pricer.work) + 50_000_000

    def _take_pool(self, node: TreeNode, pool: Columns, duals: Duals, arcs: Mask) -> None:
        # The pool keeps one order of each set of customers. Other orders use other edges, so branches on edges go.
        kept = (each for each in dict.fromkeys(node.constraints) if each.family not in ("edge", "cluster"))
        node.constraints = tuple(map(for_pool, kept))
        by_reduced_cost = np.argsort(self._column_generation.pricer.inspect(pool, duals, arcs))
        node.pool, node.columns = pool, pool[by_reduced_cost[: 3 * len(node.constraints) + 300]]

    def _solve_pool(
        self, node: TreeNode, master: RestrictedMaster, converged: ConvergedMaster, gap: float, clock: Clock
    ) -> bool:
        """Drop the pool's routes beyond the gap, and dive for a better solution. True if the node is pruned."""
        assert node.pool is not None
        costs = self._column_generation.levels.pool_costs(node.pool, converged.duals, node.arcs)
        if np.count_nonzero(costs < gap) <= _KEPT_SHARE * len(node.pool):
            node.log.add("fix", converged.duals, converged.bound, None)
            node.pool, costs = node.pool[costs < gap], costs[costs < gap]
        if self._settings.uses_model and self._diving.is_due():
            self._offer(self._diving.best_choice(master, node.pool, costs, self.cutoff, clock))
        return node.bound >= self.cutoff

    def _child(self, node: TreeNode, constraint: MasterConstraint) -> TreeNode:
        if constraint.family == "pair" and node.pool is not None:
            return node.child(pool=obeying_pair(constraint, node.pool), columns=obeying_pair(constraint, node.columns))
        if constraint.upper == 0:
            return node.child(arcs=without_arcs_of(constraint, node.arcs))
        return node.child(constraints=(*node.constraints, constraint))

    def _estimate_child(self, node: TreeNode, master: RestrictedMaster, constraint: MasterConstraint) -> float:
        """For strong branching: the objective of a child's master after heuristic column generation."""
        child, master = self._child(node, constraint), master.copy()
        impose(constraint, master, child.arcs)
        return self._column_generation.estimate(child, master).value

    def _master(self, node: TreeNode) -> RestrictedMaster:
        is_allowed = self.problem.allows(node.columns, node.arcs)
        return RestrictedMaster(self.problem, node.constraints, node.columns[is_allowed], self.value)

    def _offer(self, routes: Columns | None) -> None:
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
        return sum(lists.values()) + sum(constraints.values()) + sum(node.arcs.nbytes for node in nodes)
