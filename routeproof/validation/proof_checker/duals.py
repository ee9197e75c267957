"""A step's duals in integers: their objective, and what they add to the cost of a route (Lemma 9).

Any duals give a valid bound, so it does not matter which way they are rounded.
"""

import math
from fractions import Fraction
from functools import cached_property
from operator import itemgetter

import numpy as np

from routeproof.support.errors import InputError
from routeproof.validation.proof_checker.labels import WORD, ScaledPrices
from routeproof.validation.proof_checker.problem import Limits, ScaledProblem
from routeproof.validation.proof_checker.reading import Ints, ProofConstraint, ProofStep, UnprovenError, poll
from routeproof.validation.proof_checker.rounding import GUARD, LARGE, down

_UPPER_LIMITS_ONLY = ("subset", "rank-1", "deliveries", "pickups")
_MOST_MASKS = 2**25  # Words in the masks of all nodes and edges.


class ScaledDuals:
    """`node_prices` (kind x node) is added for each node that a route enters. `cuts` holds the other duals."""

    def __init__(self, problem: ScaledProblem, step: ProofStep, branches: dict[ProofConstraint, Limits]) -> None:
        self._problem, self._step = problem, step
        self.ignores_loads = step.ignores_loads
        self.node_prices = np.zeros((len(problem.types), problem.size + 2), np.int64)
        self.cuts: list[tuple[ProofConstraint, int]] = []
        visit_duals = down(step.customers, problem.exponent).tolist()
        self._magnitude = 0  # The duals add no more to an arc, or to an enumerated route.
        self._count(sum(map(abs, visit_duals)))
        self.node_prices[:, 1:-1] -= visit_duals
        self.objective = int(sum(map(min, visit_duals, problem.prizes)))
        scaled = down(step.duals, problem.exponent).tolist()
        for constraint, dual, rounded in zip(step.constraints, step.duals.tolist(), scaled, strict=True):
            poll(problem.clock)
            if constraint.family == "pair" or (dual > 0 and constraint.family in _UPPER_LIMITS_ONLY):
                raise InputError(f'its proof gives a constraint "{constraint.family}" a dual that it cannot have.')
            if constraint.family in ("deliveries", "pickups"):
                self._add_depot(constraint, -dual)
            else:
                self._add(constraint, dual, rounded, branches.get(constraint) or problem.limits(constraint))

    def _count(self, magnitude: int) -> None:
        self._magnitude += magnitude
        if self._magnitude >= LARGE:
            raise UnprovenError("its duals are too large for the checker's integers")

    def _add(self, constraint: ProofConstraint, value: float, dual: int, limits: Limits) -> None:
        if not math.isfinite(limit := limits[0] if value >= 0 else limits[1]):
            raise InputError(f'its proof gives a constraint "{constraint.family}" a dual that it cannot have.')
        self._count(abs(dual) * (len(constraint.customers) if constraint.is_rank_1 else 1))
        self.objective += dual * int(limit)
        if constraint.family in ("routes", "serves"):  # Each route enters the end once.
            self.node_prices[list(constraint.kinds), (constraint.customers or (-1,))[0]] -= dual
        elif dual:
            self.cuts.append((constraint, dual))

    def _add_depot(self, constraint: ProofConstraint, rate: float) -> None:
        kinds, amounts, limit = self._problem.depot_use(constraint)
        charges = down(rate * amounts * (1 - GUARD), self._problem.exponent)
        self._count(sum(charges.tolist()))
        self.objective -= math.ceil(Fraction(rate) * limit * Fraction(2) ** self._problem.exponent)
        self.node_prices[kinds, 1:-1] += charges

    def bound(self, least: list[int]) -> int:
        """The Lagrangian bound, if no route of kind k has a reduced cost below `least[k]`."""
        problem, total, left = self._problem, self.objective, self._problem.most
        vehicles = {each: problem.vehicles(each) for each in problem.fleet}
        for cost, vehicle_type in sorted(zip(least, problem.types, strict=True)):
            used = min(left, vehicles.pop(vehicle_type, 0))
            total, left = total + used * min(cost, 0), left - used
        return total

    def prices(self, kind: int, arcs: Ints, *, is_elementary: bool = False) -> ScaledPrices:
        """For forward labelling. An elementary label forgets nothing: no customer, and no remainder in a cut."""
        size = self._problem.size + 2
        price = np.tile(self.node_prices[kind], (size, 1))
        for cut, dual in self.cuts:
            poll(self._problem.clock)
            members = list(cut.customers)
            if cut.family == "capacity":  # The arcs that enter the set.
                price[:, members] -= dual
                price[np.ix_(members, members)] += dual
            elif cut.family in ("edge", "cluster"):  # The arcs within the set. No label takes an arc to its own node.
                price[np.ix_(members, members)] -= dual
        prices = self._masks._replace(arcs=arcs, price=price)
        if is_elementary:
            return prices._replace(keep=np.full_like(prices.keep, (1 << WORD) - 1))
        return prices

    @cached_property
    def _masks(self) -> ScaledPrices:
        """What all kinds share: the ng-neighbourhoods, and a field for each rank-1 cut, the dearest first."""
        size, clock = self._problem.size + 2, self._problem.clock
        cuts = sorted((each for each in self.cuts if each[0].is_rank_1), key=itemgetter(1))
        customer_words = -(-size // WORD)
        fields = _fields([cut.denominator for cut, _ in cuts], customer_words)
        words, edges = fields[-1][0] + 1 if fields else customer_words, set[int]()
        for cut in dict.fromkeys(cut for cut, _ in cuts):
            poll(clock)
            edges.update(cut.edges)
        if (size + len(edges)) * words > _MOST_MASKS:
            raise UnprovenError("its cuts need more memory than the checker may take")
        keep, add = np.zeros((2, size, words), np.int64)
        for customer, neighbours in enumerate(self._step.neighbourhoods, 1):
            poll(clock)
            add[customer, customer // WORD] = 1 << customer % WORD
            for other in neighbours:
                keep[customer, other // WORD] |= 1 << other % WORD
        edge, edge_keep = np.zeros((size, size), np.int64), np.zeros((len(edges) + 1, words), np.int64)
        lower, higher = np.divmod(np.array(list(edges), np.int64), size - 1)
        edge[lower, higher] = edge[higher, lower] = np.arange(1, len(edges) + 1)
        tops, bias = np.zeros((2, words), np.int64)
        penalty, denominator = np.zeros((2, words, WORD), np.int64)
        for (cut, dual), (word, unit, top) in zip(cuts, fields, strict=True):
            poll(clock)
            keep[[*cut.customers, *cut.memory], word] |= top - unit
            edge_keep[edge[np.divmod(np.array(cut.edges, np.int64), size - 1)], word] |= top - unit
            add[list(cut.customers), word] |= np.array(cut.numerators, np.int64) * unit
            tops[word] |= top
            bias[word] |= top - cut.denominator * unit
            place = word, top.bit_length() - 1
            penalty[place], denominator[place] = -dual, cut.denominator * unit
        unset = np.zeros((0, 0), np.int64)
        return ScaledPrices(unset, unset, keep, add, edge, edge_keep, tops, bias, penalty, denominator, customer_words)


def _fields(denominators: list[int], word: int) -> list[tuple[int, int, int]]:
    """For each cut, from this word on: the word of its field, its lowest bit, and a top bit above any remainder."""
    fields, used = [], 0
    for denominator in denominators:
        width = (denominator - 1).bit_length() + 1
        if used + width > WORD:
            word, used = word + 1, 0
        fields.append((word, 1 << used, 1 << (used + width - 1)))
        used += width
    return fields
