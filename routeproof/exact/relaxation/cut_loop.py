"""The cutting plane loop at one node: rounds of separation for as long as they close the gap."""

import math
from typing import Final

import numpy as np

from routeproof.exact.labelling.network import Floats
from routeproof.exact.relaxation.capacity_separation import separate_capacity_cuts
from routeproof.exact.relaxation.column_generation import EXPENSIVE_WORK, ColumnGeneration, TreeNode
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.constraints import MasterConstraint, as_rank_one_cut, for_pool, rank_one_constraint
from routeproof.exact.relaxation.master import MasterSolution, RestrictedMaster
from routeproof.exact.relaxation.ng_augmentation import augment_ng_neighbourhoods
from routeproof.exact.relaxation.rank_one_separation import separate_rank_one_cuts
from routeproof.exact.settings import ProverSettings, ProverStatistics

_MAX_NG_SIZE = 24
_HARD_WORK = 150_000_000  # Once exact pricing takes this much work, no more subset-row cuts are added.
_HEURISTIC_ROUNDS = 8
_OVERLOADED = 0.03  # Once this share of the master's solution exceeds the capacity, pricing stops ignoring it.
_CUTS_PER_CUSTOMER = 0.5  # Rank-1 cuts in one round.
_CUT_SIZE, _POOL_CUT_SIZE = 5, 5  # The most customers in a rank-1 cut.
_MEMORY: Final = "edges"


class CutLoop:
    """Capacity cuts and ng-neighbourhoods come first. Subset-row cuts slow pricing down, so they follow later."""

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
        self._subset_rounds = 0  # Since the master last converged.

    @property
    def max_work(self) -> float:
        """The limit on one exact pricing. There is one only while the last subset-row cuts can be rolled back."""
        is_risky = self._subset_rounds and self._node.pool is None
        return 6 * max(self._column_generation.exact_work, _HARD_WORK) if is_risky else math.inf

    def give_up_subset_row_cuts(self) -> bool:
        """Add no more of them, since pricing hit its limit. Returns whether there are recent ones to roll back."""
        were_to_blame = self.max_work < math.inf
        self._node.takes_subset_row_cuts, self._subset_rounds = False, 0
        return were_to_blame

    def strengthen(self, master: RestrictedMaster, relaxation: MasterSolution, gap: float) -> bool:
        """Strengthen a converged master. Returns False if nothing is violated or the bound tails off."""
        node, is_root = self._node, self._node.depth == 0
        progress, self._last_gap, self._subset_rounds = 1 - gap / self._last_gap, gap, 0
        self._stalls += self._robust_cuts_tail_off and progress < (0.015 if is_root else 0.04)
        self._robust_cuts_tail_off |= progress < 0.05
        if self._stalls >= (4 if is_root else 2) or not self._separate(master, relaxation):
            return False
        # Where exact pricing is expensive, several rounds run on heuristic pricing alone.
        is_expensive = node.pool is None and self._column_generation.exact_work > EXPENSIVE_WORK
        for _ in range(_HEURISTIC_ROUNDS if is_expensive and is_root else 0):
            clock = self._column_generation.pricer.clock
            if self._subset_rounds >= (2 if clock.remaining > clock.elapsed / 2 else 1):
                break
            before, relaxation = relaxation.value, self._column_generation.estimate(node, master)
            self._robust_cuts_tail_off |= relaxation.value - before < 0.04 * gap
            master.remove_slack_cuts()
            if not self._separate(master, relaxation):
                break
        return True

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
        takes_subsets = self._uses_cuts and is_easy and (is_pooled or node.takes_subset_row_cuts)
        if takes_subsets and (self._robust_cuts_tail_off or not (cuts or has_grown)):
            subsets = self._rank_one_cuts(master, routes, amounts)
            self._subset_rounds += bool(subsets)
            cuts += subsets
        self._statistics.cuts += len(cuts)
        master.add_constraints([for_pool(cut) for cut in cuts] if is_pooled else cuts)
        master.disable_routes(node.arcs)
        return has_grown or bool(cuts)

    def _rank_one_cuts(self, master: RestrictedMaster, routes: Columns, amounts: Floats) -> list[MasterConstraint]:
        size, most = self._problem.size, max(int(self._problem.size * _CUTS_PER_CUSTOMER), 20)
        if self._node.pool is not None:
            cuts = separate_rank_one_cuts(size, routes, amounts, most, memory="full", largest=_POOL_CUT_SIZE)
        else:
            known = [as_rank_one_cut(each) for each in master.constraints.each if each.family == "subset"]
            cuts = separate_rank_one_cuts(size, routes, amounts, most, memory=_MEMORY, known=known, largest=_CUT_SIZE)
        return [rank_one_constraint(size, cut) for cut in cuts]
