"""The constraints of the master problem, and how their duals enter the reduced cost of a route."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.network import Bits, Floats, Ints, Mask
from routeproof.exact.labelling.prices import DualPrices
from routeproof.exact.relaxation.columns import Columns, Paths, add_prices
from routeproof.exact.relaxation.rank_one import RankOneCut
from routeproof.support.jit import lean_kernel

CUTS = ("capacity", "subset")


@dataclass(frozen=True, eq=False)
class MasterConstraint:
    """A constraint over the routes of some `kinds` (None: of all). `family` and `subject` identify it.

    A route's coefficient is the sum of `weights` over its nodes, the depot once, plus `inner` for each arc between two
    nodes that are `inside`. Such a constraint is robust: its dual only changes the costs of arcs.

    The family "subset" holds the limited-memory rank-1 cuts, which are not robust. There the weights add up along the
    route, and the coefficient rises by 1 whenever their sum reaches the `denominator`. The sum restarts on each arc
    that the cut does not remember. It remembers the arcs between two nodes that are `inside`, and its `edges`.

    After route enumeration a route stands for all with the same customers, so coefficients depend on those alone. A
    capacity cut `is_by_set` then: it counts a route once, however often that enters the set. The family "pair" counts
    the routes that visit both of two customers.

    The visit constraint of an optional customer has a slack variable, whose `slack_cost` is the prize.
    """

    family: str
    subject: tuple[int, ...]
    weights: Floats
    lower: float = -math.inf
    upper: float = math.inf
    inside: Mask | None = None
    inner: float = 0.0
    kinds: Mask | None = None
    slack_cost: float = math.inf
    is_by_set: bool = False
    denominator: int = 2
    edges: tuple[tuple[int, int], ...] = ()

    def arc_coefficients(self) -> Floats:
        size = len(self.weights)
        inner = 0.0 if self.inside is None else self.inner * np.outer(self.inside, self.inside)
        return np.asarray(np.broadcast_to(self.weights, (size, size)) + inner)


def indicator(size: int, nodes: Iterable[int]) -> Floats:
    weights = np.zeros(size)
    weights[list(nodes)] = 1.0
    return weights


def rank_one_constraint(size: int, cut: RankOneCut) -> MasterConstraint:
    """Each customer is on at most one route, so the coefficients add up to at most the sum of the multipliers."""
    weights = np.zeros(size)
    weights[list(cut.customers)] = cut.numerators
    inside, upper = weights + indicator(size, cut.memory) > 0, sum(cut.numerators) // cut.denominator
    return MasterConstraint(
        "subset", cut.customers, weights, upper=upper, inside=inside, denominator=cut.denominator, edges=cut.edges
    )


def as_rank_one_cut(constraint: MasterConstraint) -> RankOneCut:
    numerators = tuple(int(constraint.weights[each]) for each in constraint.subject)
    memory = tuple(np.flatnonzero(np.asarray(constraint.inside) & (constraint.weights == 0)).tolist())
    return RankOneCut(constraint.subject, numerators, constraint.denominator, memory, constraint.edges)


def subset_row_cut(size: int, customers: Sequence[int], memory: Iterable[int]) -> MasterConstraint:
    """The rank-1 cut with multipliers 1/2 (Jepsen, Petersen, Spoorendonk and Pisinger, 2008) and a node memory."""
    return rank_one_constraint(size, RankOneCut(tuple(customers), (1,) * len(customers), 2, tuple(memory)))


def for_pool(constraint: MasterConstraint) -> MasterConstraint:
    """A cut in the stronger form that enumerated routes allow. Other constraints stay as they are."""
    if constraint.family == "subset":
        return replace(constraint, inside=np.arange(len(constraint.weights)) > 0, edges=())
    return replace(constraint, is_by_set=True) if constraint.family == "capacity" else constraint


class ConstraintSet:
    """An immutable list of constraints, with their fields as arrays."""

    def __init__(self, constraints: Iterable[MasterConstraint], num_kinds: int) -> None:
        self.each = tuple(constraints)
        self.weights = np.array([constraint.weights for constraint in self.each])
        nowhere, everywhere = np.zeros(self.weights.shape[1], bool), np.ones(num_kinds, bool)
        self.inside = np.array([nowhere if each.inside is None else each.inside for each in self.each])
        self.applies = np.array([everywhere if each.kinds is None else each.kinds for each in self.each])
        self.inner = np.array([constraint.inner for constraint in self.each], float)
        self.lower = np.array([constraint.lower for constraint in self.each], float)
        self.upper = np.array([constraint.upper for constraint in self.each], float)
        self.slack_costs = np.array([each.slack_cost for each in self.each], float)
        self.is_rank_one = np.array([constraint.family in ("subset", "pair") for constraint in self.each])
        self.is_by_set = np.array([constraint.is_by_set for constraint in self.each])
        self.denominators = np.array([constraint.denominator for constraint in self.each])

    def __len__(self) -> int:
        return len(self.each)

    @cached_property
    def edge_memory(self) -> tuple[NDArray[np.int32], Mask]:
        """A number from 1 for each edge that some cut remembers (node x node), and which do (edge x constraint)."""
        size = self.weights.shape[1]
        owners = np.repeat(np.arange(len(self)), [len(each.edges) for each in self.each])
        codes = np.array([low * size + high for each in self.each for low, high in each.edges], np.int64)
        codes, rows = np.unique(codes, return_inverse=True)
        numbers, table = np.zeros((size, size), np.int32), np.zeros((len(codes) + 1, len(self)), bool)
        numbers[codes // size, codes % size] = numbers[codes % size, codes // size] = np.arange(len(codes)) + 1
        table[rows + 1, owners] = True
        return numbers, table

    @cached_property
    def by_node(self) -> tuple[Floats, Mask, Floats]:
        """The weights and the sets (node x constraint), and the denominators, which are infinite for robust ones."""
        return self.weights.T.copy(), self.inside.T.copy(), np.where(self.is_rank_one, self.denominators, np.inf)

    def coefficients(self, columns: Columns) -> Floats:
        """The coefficient of each route in each constraint (route x constraint)."""
        table, paths = np.zeros((len(columns), len(self))), np.ascontiguousarray(columns.paths)
        _fill_coefficients(paths, *self.by_node, self.inner, *self.edge_memory, np.zeros(len(self)), table)
        if self.is_by_set.any():
            table[:, self.is_by_set] = table[:, self.is_by_set] > 0
        if not self.applies.all():
            table *= self.applies.T[columns.kinds]
        return table


class Duals:
    """A multiplier for each constraint, and the dual `objective`.

    Any multipliers give a Lagrangian bound once they are made feasible for the slack variables: a wrong sign becomes 0,
    and the dual of an optional customer is at most its prize.
    """

    def __init__(self, constraints: ConstraintSet, values: Floats) -> None:
        self.constraints = constraints
        values = np.minimum(values, constraints.slack_costs)
        limits = np.where(values > 0, constraints.lower, constraints.upper)
        self.values = np.where(np.isfinite(limits), values, 0.0)
        self.objective = math.fsum((self.values * np.where(np.isfinite(limits), limits, 0.0)).tolist())

    def moved_to(self, constraints: ConstraintSet) -> "Duals":
        """These duals for another list of constraints. A new constraint has the dual 0."""
        known = dict(zip(self.constraints.each, self.values.tolist(), strict=True))
        return Duals(constraints, np.array([known.get(each, 0.0) for each in constraints.each]))

    def arc_prices(self, kind: int, arcs: Mask) -> Floats:
        """What the duals of the robust constraints add to the cost of each arc. It is infinite for a removed arc."""
        constraints = self.constraints
        linear = np.where(
            constraints.applies[:, kind] & ~constraints.is_rank_one & ~constraints.is_by_set, self.values, 0.0
        )
        on_arcs = np.flatnonzero(linear * constraints.inner)
        inside = constraints.inside[on_arcs].astype(float)
        earned = linear @ constraints.weights + (inside.T * (linear * constraints.inner)[on_arcs]) @ inside
        return np.where(arcs, -earned, np.inf)

    def with_full_memory(self) -> "Duals":
        """The same duals for rank-1 cuts that forget nothing. No reduced cost is lower under them."""
        each = (for_pool(one) if one.family == "subset" else one for one in self.constraints.each)
        return Duals(ConstraintSet(each, self.constraints.applies.shape[1]), self.values)

    def prices(self, kind: int, arcs: Mask, ng_neighbourhoods: Mask) -> DualPrices:
        """The duals as forward labelling needs them. `ng_neighbourhoods[j, i]` says that i is in that of j."""
        constraints = self.constraints
        own = _packed(np.diag(np.arange(len(ng_neighbourhoods)) > 0))
        keep, added, edge_keep, penalty, field, own_penalties, lowest = self._cut_bits
        keep, added = np.hstack([_packed(ng_neighbourhoods), keep]), np.hstack([own, added])
        edges = constraints.edge_memory[0], edge_keep
        return DualPrices(
            self.arc_prices(kind, arcs), keep, added, *edges, penalty, field, own_penalties, lowest, own.shape[1]
        )

    @cached_property
    def _cut_bits(self) -> tuple[Bits, Bits, Bits, Floats, Bits, Floats, Bits]:
        """The parts of `DualPrices` that come from the rank-1 cuts with a dual."""
        constraints, size = self.constraints, self.constraints.weights.shape[1]
        cuts = np.flatnonzero(constraints.is_rank_one & (self.values < 0))
        cuts = cuts[np.argsort(self.values[cuts])]  # The largest penalty first, which ends dominance tests soonest.
        widths, ng_words, places = constraints.denominators[cuts] - 1, -(-size // 64), list[int]()
        end = 64 * ng_words
        for width in widths.tolist():  # No field straddles two words.
            places.append(end if end % 64 + width <= 64 else end + -end % 64)
            end = places[-1] + width
        words, on_edges = -(-end // 64), constraints.edge_memory[1]
        keep, added = np.zeros((2, size, words), np.uint64)
        edge_keep, penalty = np.zeros((len(on_edges), words), np.uint64), np.zeros(64 * words)
        field, tables = np.zeros(64 * words, np.uint64), (*constraints.by_node[:2], on_edges)
        _set_fields(
            cuts, np.array(places, np.int64), widths, self.values, *tables, keep, added, edge_keep, penalty, field
        )
        lowest = _packed(np.bincount(places, minlength=64 * words)[None] > 0)[0]
        own_penalties = -self.values[cuts] @ (constraints.weights[cuts] > 0)
        return keep[:, ng_words:], added[:, ng_words:], edge_keep, penalty, field, own_penalties, lowest


def reduced_costs(columns: Columns, duals: Duals, arcs: Mask, ng_neighbourhoods: Mask) -> Floats:
    """The reduced cost of each route. It is infinite if the route uses a removed arc or is not an ng-route."""
    costs, paths = columns.costs.copy(), np.ascontiguousarray(columns.paths)
    for kind in range(len(arcs)):
        add_prices(duals.prices(kind, arcs[kind], ng_neighbourhoods), paths, columns.kinds, kind, costs)
    return costs


def _packed(flags: Mask) -> Bits:
    """Each line of flags as a bit set."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8").astype(np.uint64)


@lean_kernel
def _set_fields(
    cuts: Ints,
    places: Ints,
    widths: Ints,
    duals: Floats,
    weights: Floats,
    inside: Mask,
    on_edges: Mask,
    keep: Bits,
    added: Bits,
    edge_keep: Bits,
    penalty: Floats,
    field: Bits,
) -> None:
    """Give each of the `cuts` the bits from its place on. The last five arguments are filled in."""
    for position in range(len(cuts)):
        cut, word, shift = cuts[position], places[position] >> 6, np.uint64(places[position] & 63)
        bits = np.uint64((1 << widths[position]) - 1) << shift
        for bit in range(places[position], places[position] + widths[position]):
            penalty[bit], field[bit] = -duals[cut], bits
        for node in range(len(keep)):
            if inside[node, cut]:
                keep[node, word] |= bits
                added[node, word] |= np.uint64((1 << int(weights[node, cut])) - 1) << shift
        for edge in range(len(edge_keep)):
            if on_edges[edge, cut]:
                edge_keep[edge, word] |= bits


@lean_kernel
def _fill_coefficients(
    paths: Paths,
    weights: Floats,
    inside: Mask,
    denominators: Floats,
    inner: Floats,
    edge_numbers: NDArray[np.int32],
    on_edges: Mask,
    states: Floats,
    table: Floats,
) -> None:
    """`weights` and `inside` are node x constraint. `states` is scratch space for the sums of the rank-1 cuts."""
    for route in range(len(paths)):
        here, totals = 0, table[route]
        for stop in range(paths.shape[1]):
            there = int(paths[route, stop])
            weight, at_tail, at_head = weights[there], inside[here], inside[there]
            on_edge = on_edges[edge_numbers[here, there]]
            for row in range(len(inner)):
                is_inside = at_tail[row] & at_head[row]
                state = weight[row] + (states[row] if is_inside | on_edge[row] else 0.0)
                is_full = state >= denominators[row]
                states[row] = state - (denominators[row] if is_full else 0.0)
                robust = weight[row] + (inner[row] if is_inside else 0.0)
                totals[row] += robust if denominators[row] == math.inf else 1.0 if is_full else 0.0
            here = there
            if there == 0:
                break
