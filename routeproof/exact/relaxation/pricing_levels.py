"""Pricing at a node with rising effort, and what each level of effort has cost."""

import math

import numpy as np

from routeproof.exact.labelling.network import Floats, Mask
from routeproof.exact.relaxation.columns import Columns
from routeproof.exact.relaxation.constraints import Duals
from routeproof.exact.relaxation.master import ZERO, MasterSolution
from routeproof.exact.relaxation.node import TreeNode
from routeproof.exact.relaxation.pricing import EFFORTS, Pricer, PricingResult

QUICK, EXACT_LEVEL = 1, len(EFFORTS) - 1  # QUICK is the highest level that takes little time on any instance.
EXPENSIVE_WORK = 5_000_000  # Exact pricing counts as expensive beyond this work.

_WORTHWHILE = 0.4  # A heuristic is used while it takes less than this share of the work of exact pricing.
_ROUGHEST, _ROUGH_WORK = 0.05, 8_000_000  # The accuracy from this work on,
_FINEST = 0.2  # and the least share of it.
_CORE_ROUTES = 6000
_POOL_COLUMNS = 300  # Taken from a pool in one round.
_GUIDE_SLACK = 0.12  # Of the node's gap.


class PricingLevels:
    """A level is an index into `EFFORTS`. `works` holds the work of each one's last call."""

    def __init__(self, pricer: Pricer) -> None:
        self.pricer, self.works = pricer, [math.inf] * len(EFFORTS)
        self._work_at_exact = 0
        self._inspected: tuple[Columns, Duals, Floats] | None = None

    @property
    def exact_work(self) -> float:
        return self.works[EXACT_LEVEL]

    @property
    def work_since_exact(self) -> int:
        return self.pricer.work - self._work_at_exact

    @property
    def accuracy(self) -> float:
        """The share of a node's gap that is not worth further rounds. It grows with the work of a round."""
        return min(max(self.exact_work / _ROUGH_WORK, _FINEST) * _ROUGHEST, _ROUGHEST)

    def is_near(self, relaxation: MasterSolution, bound: float, cutoff: float) -> bool:
        """Whether what pricing can still add to the bound is a small part of the gap."""
        return relaxation.artificial_use < ZERO and relaxation.value - bound < 3 * self.accuracy * (cutoff - bound)

    def highest_within(self, work: float) -> int:
        return max((level for level, each in enumerate(self.works) if each < work), default=0)

    def next_level(self, level: int, step: int) -> int:
        """The next effort up or down, skipping heuristics that take nearly as much work as exact pricing."""
        for other in range(level + step, len(EFFORTS) if step > 0 else -1, step):
            if other in (0, EXACT_LEVEL) or self._is_worthwhile(other):
                return other
        return level

    def _is_worthwhile(self, level: int) -> bool:
        """A level that has not run takes a few times the work of the one below."""
        work = self.works[level] if self.works[level] < math.inf or level == QUICK else 3 * self.works[level - 1]
        if math.isinf(self.exact_work):
            return level <= QUICK + 1
        return work < _WORTHWHILE * self.exact_work or (level == QUICK and math.isinf(work))

    def price(
        self, node: TreeNode, duals: Duals, level: int, gap: float, max_work: float = math.inf, below: float = 0.0
    ) -> PricingResult:
        """Routes with a reduced cost `below` a limit. `gap` is roughly the cutoff less the node's final bound."""
        if node.pool is not None:
            return self._price_by_inspection(node, node.pool, duals)
        before, slack = self.pricer.work, _GUIDE_SLACK * gap
        priced = self.pricer.price(duals, node.arcs, EFFORTS[level], max_work, below=below, slack=slack)
        self.works[level] = self.pricer.work - before
        if level == EXACT_LEVEL:
            self._work_at_exact = self.pricer.work
        return priced

    def pool_costs(self, pool: Columns, duals: Duals, arcs: Mask) -> Floats:
        """The reduced costs of a node's pool. The last answer is kept, since reduced-cost fixing asks again."""
        if self._inspected is None or self._inspected[0] is not pool or self._inspected[1] is not duals:
            self._inspected = pool, duals, self.pricer.inspect(pool, duals, arcs)
        return self._inspected[2]

    def _price_by_inspection(self, node: TreeNode, pool: Columns, duals: Duals) -> PricingResult:
        costs, min_reduced_costs = self.pool_costs(pool, duals, node.arcs), np.zeros(len(node.arcs))
        np.minimum.at(min_reduced_costs, pool.kinds[costs < 0], costs[costs < 0])
        is_large = len(pool) > 3 * _CORE_ROUTES
        node.core = pool[np.argpartition(costs, _CORE_ROUTES)[:_CORE_ROUTES]] if is_large else None
        return PricingResult(most_negative(pool, costs), min_reduced_costs)


def most_negative(routes: Columns, reduced_costs: Floats) -> Columns:
    negative = np.flatnonzero(reduced_costs < 0)
    return routes[negative[np.argsort(reduced_costs[negative])[:_POOL_COLUMNS]]]
