"""Cutting and pricing at one node of the tree.

Each node goes through these steps:

1. Column generation solves its linear relaxation. The node is pruned if the bound reaches the cutoff.
2. Reduced-cost arc fixing removes arcs, and route enumeration lists the remaining routes if they are few. From then
   on the node is priced by inspection of that pool, and dives look for a better solution in it.
3. Cuts and larger ng-neighbourhoods strengthen the relaxation. While that pays, the node goes back to step 1.
4. Strong branching splits the node.

A *gap* here is absolute: the cutoff less a Lagrangian bound. Only a route whose reduced cost is below the gap can be
part of a better solution.
"""

import contextlib
from collections.abc import Collection
from functools import partial
from typing import Protocol

import numpy as np

from routeproof.exact.goal import reduced_cost_gap
from routeproof.exact.incumbent import Incumbent
from routeproof.exact.labelling.network import Mask
from routeproof.exact.relaxation.arc_flow import flow_duals, has_long_routes
from routeproof.exact.relaxation.column_generation import ColumnGeneration
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.constraints import Duals, MasterConstraint, for_pool
from routeproof.exact.relaxation.cut_loop import CutLoop
from routeproof.exact.relaxation.master import MasterSolution, RestrictedMaster
from routeproof.exact.relaxation.ng_augmentation import augment_ng_neighbourhoods
from routeproof.exact.relaxation.node import BoundListener, ConvergedMaster, TreeNode
from routeproof.exact.relaxation.pricing import EXACT, Pricer
from routeproof.exact.relaxation.pricing_levels import EXPENSIVE_WORK
from routeproof.exact.search.branching import BranchingHistory, impose, obeying_pair, strong_branching, without_arcs_of
from routeproof.exact.search.diving import DivingHeuristic
from routeproof.exact.search.master_heuristic import RestrictedMasterHeuristic
from routeproof.exact.settings import ProverSettings, ProverStatistics
from routeproof.exact.stopping import NumericalError, OutOfTimeError, PricingLimitError
from routeproof.instances.solution import Tour
from routeproof.support.clock import Clock

_KEPT_SHARE = 0.85  # A pool is only filtered if at most this share stays, since each filter adds a step to the proof.
_WORK_PER_LABEL = 250  # An enumeration may take one label for so much work of all labelling so far,
_FEWEST_LABELS, _MOST_LABELS = 150_000, 2_500_000  # within these limits.
_FALSE_GAPS = (0.4, 0.18, 0.07)  # The shares of the gap that the heuristic enumeration tries.
_SMALL_POOL_NODES = 4
_FLOW_WORK = 200_000_000  # The limit on labelling steps for pricing the duals of the arc-flow relaxation.


class SearchTree(BoundListener, Protocol):
    """What the processing of a node needs from its tree."""

    @property
    def value(self) -> float: ...

    def offer(self, routes: Columns | None) -> None: ...


class NodeSolver:
    """Processes the nodes of one tree, and keeps what pricing, branching and the heuristics learn on the way."""

    def __init__(
        self,
        pricer: Pricer,
        tree: SearchTree,
        incumbent: Incumbent,
        tours: Collection[Tour],
        settings: ProverSettings,
        statistics: ProverStatistics,
    ) -> None:
        self._pricer, self._tree, self._incumbent = pricer, tree, incumbent
        self._settings, self._statistics = settings, statistics
        self._problem = problem = pricer.problem
        self._column_generation = ColumnGeneration(pricer, tree)
        is_suited = not problem.goal.counts_routes and has_long_routes(problem, len(incumbent.tours))
        self._takes_flow_start = settings.cuts and is_suited
        self._master_heuristic = RestrictedMasterHeuristic(problem, tours)
        self._diving, self._history = DivingHeuristic(problem), BranchingHistory()

    def cut_and_price(self, node: TreeNode, clock: Clock) -> list[TreeNode]:
        """The nodes that replace this one: none if it is pruned, two children, or itself with a pool of routes."""
        if self._takes_flow_start:
            self._start_from_flow(node, clock)
        if node.bound >= self._tree.cutoff:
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
            if node.bound >= self._tree.cutoff:
                return []
            if not converged.is_proven:
                must_prove = not cut_loop.strengthen(master, converged, self._tree.cutoff)
                continue
            gap = reduced_cost_gap(self._tree.cutoff, converged.bound)
            fix_arcs = partial(self._fix_arcs, node, converged.duals, converged.bound)
            if converged.is_early:
                if fix_arcs():
                    return [node]
                master.disable_routes(node.arcs)
                continue
            if node.pool is not None:
                if self._solve_pool(node, master, converged, gap, clock):
                    return []
            elif self._is_arc_fixing_promising(node, gap, relaxation) and fix_arcs():
                return [node]
            if cut_loop.strengthen(master, converged, self._tree.cutoff):
                must_prove = False
                continue
            if self._improves_on_small_pool(node, converged, clock):
                continue
            if children := self._branch(node, master, converged, clock):
                return children
            if node.pool is None and self._tightens_routes(routes):
                master.disable_routes(node.arcs)
                continue
            # The LP solution is integral, yet the node is not pruned: the bound is slightly below its cost, or the rule
            # checker rejects it by a tiny margin. Only enumeration or `_solve_without_lp` can still close the node.
            if node.pool is None and gap < node.last_fixing_gap and fix_arcs():
                return [node]
            raise NumericalError

    def _tightens_routes(self, routes: Columns) -> bool:
        """Nothing is fractional, so make pricing obey the capacity or forbid these routes' cycles. False if it does."""
        if self._problem.ignores_loads:
            self._problem.ignores_loads = False
            return True
        return augment_ng_neighbourhoods(self._problem.ng_neighbourhoods, routes, self._problem.size)

    def _branch(
        self, node: TreeNode, master: RestrictedMaster, converged: ConvergedMaster, clock: Clock
    ) -> list[TreeNode]:
        """The children of the best branch, or none if nothing is fractional."""
        relaxation, has_pool = converged.relaxation, node.pool is not None
        is_dear = not has_pool and self._column_generation.exact_work > EXPENSIVE_WORK
        estimate = partial(self._estimate_child, node, master) if is_dear else None
        arguments = (self._problem, master, *master.support(relaxation), relaxation.value, self._tree.cutoff, clock)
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
        pricer, cutoff, duals = self._pricer, self._tree.cutoff, converged.duals
        gap = reduced_cost_gap(cutoff, converged.bound)
        with contextlib.suppress(PricingLimitError, NumericalError):
            for share in _FALSE_GAPS:
                arcs, pool = pricer.fix_arcs(duals, node.arcs, share * gap, _FEWEST_LABELS, self._fixing_work)
                if pool is not None:
                    self._take_pool(trial := node.child(), pool, duals, arcs)
                    trials = [trial]
                    for _ in range(_SMALL_POOL_NODES):
                        trials += self.cut_and_price(trials.pop(), clock) if trials else []
                    break
        return self._tree.cutoff < cutoff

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
        node.stability_centre = converged.duals if node.pool is None else None
        if converged.is_proven:
            node.constraints, node.columns = master.constraints.each, master.columns
        return converged._replace(relaxation=relaxation)

    def _run_master_heuristic(self, node: TreeNode, routes: Columns, converged: ConvergedMaster, clock: Clock) -> None:
        if node.pool is None and self._settings.uses_model and self._master_heuristic.is_due(routes):
            self._statistics.models += 1
            self._tree.offer(self._master_heuristic.best_choice(converged, self._incumbent.tours, clock))

    def _start_from_flow(self, root: TreeNode, clock: Clock) -> None:
        """Give the root the cuts and duals of the arc-flow relaxation, and fix arcs with them."""
        self._takes_flow_start = False
        if (duals := flow_duals(self._problem, clock)) is None:
            return
        with contextlib.suppress(PricingLimitError):
            priced = self._pricer.price(duals, root.arcs, EXACT, _FLOW_WORK)
            bound = self._problem.bound(duals, priced.min_reduced_costs)
            self._tree.on_bound(root, duals, bound, priced.min_reduced_costs)
            root.constraints, root.stability_centre = duals.constraints.each, duals
            if bound < self._tree.cutoff:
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
        pricer = self._pricer
        gap = node.last_fixing_gap = reduced_cost_gap(self._tree.cutoff, bound)
        affordable = pricer.work // (_WORK_PER_LABEL * min(self._settings.workers, 2))  # Enumeration has one thread.
        max_labels = min(max(affordable, _FEWEST_LABELS), _MOST_LABELS) if self._settings.enumerates else 0
        try:
            arcs, pool = pricer.fix_arcs(duals, node.arcs, gap, max_labels, self._fixing_work)
        except PricingLimitError:
            node.last_fixing_gap *= 0.8  # The next attempt waits longer.
            return False
        node.log.add("fix" if pool is None else "enumerate", duals, bound, self._problem, arcs=arcs)
        if pool is None:
            node.arcs = arcs
            return False
        self._take_pool(node, pool, duals, arcs)
        self._statistics.listed_routes += len(pool)
        return True

    @property
    def _fixing_work(self) -> float:
        """The limit on the labelling of one arc fixing."""
        return 25 * min(self._column_generation.exact_work, self._pricer.work) + 50_000_000

    def _take_pool(self, node: TreeNode, pool: Columns, duals: Duals, arcs: Mask) -> None:
        # The pool keeps one order of each set of customers. Other orders use other edges, so branches on edges go.
        kept = (each for each in dict.fromkeys(node.constraints) if each.family not in ("edge", "cluster"))
        node.constraints = tuple(map(for_pool, kept))
        by_reduced_cost = np.argsort(self._pricer.inspect(pool, duals, arcs))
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
            self._tree.offer(self._diving.best_choice(master, node.pool, costs, self._tree.cutoff, clock))
        return node.bound >= self._tree.cutoff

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
        is_allowed = self._problem.allows(node.columns, node.arcs)
        return RestrictedMaster(self._problem, node.constraints, node.columns[is_allowed], self._tree.value)
