"""The cutting plane loop at one node: rounds of separation for as long as they close the gap."""

import math

import numpy as np

from routeproof.exact.labelling.network import Floats
from routeproof.exact.relaxation.capacity_separation import separate_capacity_cuts
from routeproof.exact.relaxation.column_generation import ColumnGeneration
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.constraints import MasterConstraint, as_rank_one_cut, for_pool, rank_one_constraint
from routeproof.exact.relaxation.master import MasterSolution, RestrictedMaster
from routeproof.exact.relaxation.ng_augmentation import augment_ng_neighbourhoods
from routeproof.exact.relaxation.node import ConvergedMaster, TreeNode
from routeproof.exact.relaxation.rank_one_search import MAX_ROWS
from routeproof.exact.relaxation.rank_one_separation import separate_rank_one_cuts
from routeproof.exact.settings import ProverSettings, ProverStatistics

_MAX_NG_SIZE = 24
_HARD_WORK = 150_000_000  # Once exact pricing takes this much work, no more rank-1 cuts are added.
_ROBUST_STALL = 0.3  # Rank-1 cuts begin after a round that closes less of the gap.
_ROOT_STALL, _NODE_STALL = 0.035, 0.07  # A later round stalls if it closes less,
_MAX_STALLS = 2  # and so many of those end the loop.
_OVERLOADED = 0.03  # Once this share of the master's solution exceeds the capacity, pricing stops ignoring it.
_CUTS_PER_CUSTOMER = 0.6  # Rank-1 cuts in one round.


class CutLoop:
    """Capacity cuts and ng-neighbourhoods come first. Rank-1 cuts slow pricing down, so they follow later."""

    def __init__(
        self,
        column_generation: ColumnGeneration,
        node: TreeNode,
        settings: ProverSettings,
        statistics: ProverStatistics,
    ) -> None:
        self._column_generation, self._problem, self._node = column_generation, column_generation.pricer.problem, node
        self._uses_cuts, self._statistics = settings.cuts, statistics
        self._robust_cuts_tail_off = node.depth > 0 or node.pool is not None
        self._last_gap, self._stalls = math.inf, 0
        self._has_untried_cuts = False  # Rank-1 cuts that exact pricing has not met yet.

    @property
    def max_work(self) -> float:
        """The limit on one exact pricing. There is one only while the last rank-1 cuts can be rolled back."""
        is_risky = self._has_untried_cuts and self._node.pool is None
        return 6 * max(self._column_generation.exact_work, _HARD_WORK) if is_risky else math.inf

    def give_up_rank_one_cuts(self) -> bool:
        """Add no more of them, since pricing hit its limit. Returns whether there are recent ones to roll back."""
        were_to_blame = self.max_work < math.inf
        self._node.takes_rank_one_cuts = self._has_untried_cuts = False
        return were_to_blame

    def strengthen(self, master: RestrictedMaster, converged: ConvergedMaster, cutoff: float) -> bool:
        """Strengthen a converged master. Returns False if nothing is violated or the bound tails off."""
        is_root, gap = self._node.depth == 0, max(cutoff - (converged.relaxation.value + converged.bound) / 2, 1e-300)
        progress, self._last_gap = 1 - gap / self._last_gap, gap
        self._has_untried_cuts &= not converged.is_proven
        self._stalls += self._robust_cuts_tail_off and progress < (_ROOT_STALL if is_root else _NODE_STALL)
        self._robust_cuts_tail_off |= progress < _ROBUST_STALL
        return self._stalls < _MAX_STALLS and self._separate(master, converged.relaxation)

    def _separate(self, master: RestrictedMaster, relaxation: MasterSolution) -> bool:
        """One round of separation. Returns whether the master has changed."""
        problem, node, is_pooled = self._problem, self._node, self._node.pool is not None
        routes, amounts = master.support(relaxation)
        if problem.ignores_loads and amounts @ problem.is_overloaded(routes) > _OVERLOADED * amounts.sum():
            problem.ignores_loads = False
            master.disable_routes(node.arcs)
            return True
        is_easy = is_pooled or self._column_generation.exact_work < _HARD_WORK
        has_grown = is_easy and augment_ng_neighbourhoods(
            problem.ng_neighbourhoods, routes[np.argsort(-amounts)], _MAX_NG_SIZE
        )
        cuts = separate_capacity_cuts(problem, routes.flows(amounts, problem.size)) if self._uses_cuts else []
        takes_rank_one = self._uses_cuts and is_easy and (is_pooled or node.takes_rank_one_cuts)
        if takes_rank_one and (self._robust_cuts_tail_off or not (cuts or has_grown)):
            rank_one = self._separate_rank_one(master, routes, amounts)
            self._has_untried_cuts |= bool(rank_one)
            cuts += rank_one
        self._statistics.cuts += len(cuts)
        master.add_constraints([for_pool(cut) for cut in cuts] if is_pooled else cuts)
        master.disable_routes(node.arcs)
        return has_grown or bool(cuts)

    def _separate_rank_one(self, master: RestrictedMaster, routes: Columns, amounts: Floats) -> list[MasterConstraint]:
        size, most = self._problem.size, max(int(self._problem.size * _CUTS_PER_CUSTOMER), 20)
        if self._node.pool is not None:
            largest = MAX_ROWS if self._stalls else 5  # Longer cuts take twice the time to find.
            cuts = separate_rank_one_cuts(size, routes, amounts, most, memory="full", largest=largest)
        else:
            known = [as_rank_one_cut(each) for each in master.constraints.each if each.family == "subset"]
            cuts = separate_rank_one_cuts(size, routes, amounts, most, memory="edges", known=known)
        return [rank_one_constraint(size, cut) for cut in cuts]
