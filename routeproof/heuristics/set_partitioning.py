"""Set partitioning over a list of routes (Balinski and Quandt, 1964): choose routes that serve every customer once.

`SetPartitioning` states the problem, for the heuristics and the exact solver alike. `solve_relaxation` solves its
linear relaxation, and `search_partition` looks for a cheap integer solution within a fixed effort. The exact solver
hands the same problem to HiGHS as a MIP.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.support.compilation import compile_timer
from routeproof.support.jit import as_offset, lean_kernel
from routeproof.support.sparse import sparse_lines

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4  # HiGHS's values of `simplex_strategy`

_RESOLUTION = 1e-9  # A smaller relative gain is rounding.
_BATCH, _MOST_BATCHES = 400, 5  # Routes enter the relaxation in batches, those of least reduced cost first.
_MOST_PIVOTS = 2000  # per batch. This keeps a batch short without reading the clock, so runs are repeatable.
_EFFORT = 1_000_000  # steps for each depth-first search: some milliseconds
_GAP_SHARES = (0.25, 0.5, 1.0)  # of the gap between the bound and the cutoff; a narrow gap is searched quickly


class SetPartitioning(NamedTuple):
    """Choose routes of least total cost so that each customer is on exactly one, and `lower` <= usage <= `upper`.

    Customers are numbered from 0. Route r serves `members[bounds[r]:bounds[r + 1]]`, which is not empty. The side
    constraints hold what routes share, such as the number of vehicles of a type.
    """

    costs: Floats  # by route
    members: NDArray[np.int32]
    bounds: NDArray[np.int32]
    num_customers: int
    usage: Floats  # route x side constraint
    lower: Floats  # by side constraint
    upper: Floats

    def subset(self, routes: Indices) -> "SetPartitioning":
        """The same problem over these routes only, in this order."""
        sizes = np.diff(self.bounds)[routes]
        bounds = np.append(0, sizes.cumsum()).astype(np.int32)
        members = self.members[np.arange(bounds[-1]) + np.repeat(self.bounds[routes] - bounds[:-1], sizes)]
        return self._replace(costs=self.costs[routes], members=members, bounds=bounds, usage=self.usage[routes])

    def with_optional(self, prizes: Floats) -> "SetPartitioning":
        """Let each customer with a finite prize stay unserved at that cost. Such columns follow the routes."""
        optional = np.flatnonzero(np.isfinite(prizes)).astype(np.int32)
        return self._replace(
            costs=np.append(self.costs, prizes[optional]),
            members=np.append(self.members, optional),
            bounds=np.append(self.bounds, self.bounds[-1] + 1 + np.arange(len(optional), dtype=np.int32)),
            usage=np.concatenate([self.usage, np.zeros((len(optional), len(self.upper)))]),
        )

    def constraint_limits(self) -> tuple[Floats, Floats]:
        """The lower and upper limits of all constraints: one for each customer, then the side constraints."""
        ones = np.ones(self.num_customers)
        return np.append(ones, self.lower), np.append(ones, self.upper)

    def constraint_matrix(self) -> Any:
        """Constraint x route, as a SciPy CSR array."""
        from scipy import sparse

        shape = self.num_customers, len(self.costs)
        visits = sparse.csc_array((np.ones(len(self.members)), self.members, self.bounds), shape, copy=True)
        visits.sum_duplicates()
        return sparse.vstack([visits, sparse.csr_array(self.usage.T)], format="csr")


class PartitionRelaxation(NamedTuple):
    """A solution of the linear relaxation. Any partition costs at least `bound` plus its routes' `reduced_costs`."""

    bound: float
    reduced_costs: Floats  # by route
    values: Floats  # by route
    duals: Floats  # by customer


def new_simplex(lower: Floats, upper: Floats, most_pivots: int, threads: int) -> Any:
    """A linear program in HiGHS with these limits on its rows, and no columns yet."""
    with compile_timer.loading():
        import highspy

    highs = highspy.Highs()
    options = {"output_flag": False, "presolve": "off", "simplex_iteration_limit": most_pivots, "threads": threads}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addRows(len(upper), lower, upper, 0, [], [], [])
    return highs


def solve_relaxation(
    problem: SetPartitioning, start: Indices, duals: Floats, threads: int = 0
) -> PartitionRelaxation | None:
    """Solve the linear relaxation by sifting (Bixby et al., 1992), with HiGHS in this process.

    The routes `start` are a feasible partition, and `duals` are a guess at the customers' dual values. The number of
    rounds is limited, so some reduced costs may remain negative. Returns None if HiGHS does not finish the first
    round. With 0 `threads`, HiGHS picks their number.
    """
    costs, size, (lower, upper) = problem.costs, problem.num_customers, problem.constraint_limits()
    unit = costs[start].mean() or 1.0
    highs = new_simplex(lower, upper, _MOST_PIVOTS, threads)

    reduced = costs - np.add.reduceat(duals[problem.members], problem.bounds[:-1])
    reduced[start] = -math.inf
    relaxation, entered = None, np.zeros(0, np.int64)
    for _ in range(_MOST_BATCHES):
        waiting = np.delete(np.arange(len(costs)), entered)
        batch = waiting[np.argsort(reduced[waiting], kind="stable")[: max(_BATCH, len(start))]]
        if not len(batch) or (relaxation is not None and reduced[batch[0]] > -1e-6 * unit):
            break
        entering, entered = problem.subset(batch), np.concatenate([entered, batch])
        matrix = np.concatenate([np.zeros((len(batch), size)), entering.usage], axis=1)
        matrix[np.repeat(np.arange(len(batch)), np.diff(entering.bounds)), entering.members] = 1
        zeros = np.zeros(len(batch))
        highs.addCols(len(batch), entering.costs / unit, zeros, zeros + math.inf, *sparse_lines(matrix))
        highs.run()
        if highs.getModelStatus().name != "kOptimal":
            break
        highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        solution, values = highs.getSolution(), np.zeros(len(costs))
        duals, values[entered] = unit * np.array(solution.row_dual), solution.col_value
        reduced = costs - np.add.reduceat(duals[problem.members], problem.bounds[:-1])
        reduced -= (problem.usage * duals[size:]).sum(axis=1)
        active = np.where(((duals > 0) & (lower > -math.inf)) | (upper == math.inf), lower, upper)
        relaxation = PartitionRelaxation(float((duals * active).sum()), reduced, values, duals[:size])
    return relaxation


class _SortedRoutes(NamedTuple):
    """The routes that the depth-first search may choose, in the order of their reduced costs."""

    members: NDArray[np.int32]
    bounds: NDArray[np.int32]
    costs: Floats
    reduced: Floats
    usage: Floats
    spans: Floats  # by side constraint: the upper less the lower limit


class _SearchStack(NamedTuple):
    """The state of the depth-first search. The depth is the number of routes chosen."""

    lists: NDArray[np.int32]  # depth x the routes that are disjoint from those chosen
    frames: Indices  # depth x (the list's length, the next in it to try, the customer branched on, customers left)
    sums: Floats  # depth x (cost, reduced cost, and what is left of each upper limit)
    masks: NDArray[np.uint64]  # route x word: its customers as bits
    tally: Indices  # by customer: how many routes of the list serve it
    chosen: Indices  # (the current path, the best path) x depth


def search_partition(problem: SetPartitioning, bound: float, reduced_costs: Floats, cutoff: float) -> Indices:
    """The routes of a partition that costs less than `cutoff`, or none. The effort is limited, so it proves nothing.

    `bound` and `reduced_costs` come from the relaxation and prune the search. A negative reduced cost counts as 0.
    """
    size, cutoff = problem.num_customers, cutoff * (1 - _RESOLUTION)
    order = np.argsort(reduced_costs, kind="stable")[: (reduced_costs < cutoff - bound).sum()]
    kept, count = problem.subset(order), len(order)
    most = np.where(problem.upper < math.inf, problem.upper, kept.usage.clip(0).sum(axis=0))
    reduced = np.maximum(reduced_costs[order], 0.0)
    columns = _SortedRoutes(kept.members, kept.bounds, kept.costs, reduced, kept.usage, most - problem.lower)
    bits = np.zeros((count, -(-size // 64) * 64), bool)
    bits[np.repeat(np.arange(count), np.diff(kept.bounds)), kept.members] = True
    stack = _SearchStack(
        lists=np.zeros((size + 1, count), np.int32),
        frames=np.zeros((size + 1, 4), np.int64),
        sums=np.zeros((size + 1, 2 + len(most))),
        masks=np.packbits(bits, axis=1, bitorder="little").view("<u8"),
        tally=np.zeros(size, np.int64),
        chosen=np.zeros((2, size + 1), np.int64),
    )
    stack.lists[0], stack.sums[0, 2:] = np.arange(count), most
    for share in _GAP_SHARES if bound < cutoff else ():
        if length := _depth_first_search(columns, stack, bound, bound + share * (cutoff - bound), _EFFORT):
            return order[stack.chosen[1, :length]]
    return order[:0]


@lean_kernel
def _depth_first_search(columns: _SortedRoutes, stack: _SearchStack, bound: float, cutoff: float, effort: int) -> int:
    """Branch on the customer that the fewest routes can still serve. Returns the number of routes of the best path."""
    lists, frames, sums, masks, tally, chosen = stack
    depth = found = 0
    frames[0, 0], frames[0, 1], frames[0, 2], frames[0, 3] = len(columns.costs), 0, -1, len(tally)
    while depth >= 0 and effort > 0:
        frame, routes = frames[depth], lists[depth, : frames[depth, 0]]
        if frame[2] < 0:
            for customer in range(len(tally)):
                tally[customer] = 0
            for route in routes:
                for entry in range(columns.bounds[route], columns.bounds[route + 1]):
                    tally[as_offset(columns.members[as_offset(entry)])] += 1
                effort -= columns.bounds[route + 1] - columns.bounds[route]
            fewest, served = math.inf, 0
            for customer in range(len(tally)):
                served += tally[customer] > 0
                if 0 < tally[customer] < fewest:
                    fewest, frame[2] = tally[customer], customer
            effort -= len(tally)
            if served < frame[3]:
                depth -= 1
                continue

        word, bit = frame[2] >> 6, np.uint64(1) << np.uint64(frame[2] & 63)
        while frame[1] < len(routes) and not masks[routes[frame[1]], word] & bit:
            frame[1] += 1
        if frame[1] == len(routes) or bound + sums[depth, 1] + columns.reduced[routes[frame[1]]] >= cutoff:
            depth -= 1
            continue
        route = chosen[0, depth] = routes[frame[1]]
        frame[1] += 1
        now, then, fits = sums[depth], sums[depth + 1], True
        then[0], then[1] = now[0] + columns.costs[route], now[1] + columns.reduced[route]
        left = frame[3] - (columns.bounds[route + 1] - columns.bounds[route])
        for limit in range(columns.usage.shape[1]):
            then[2 + limit] = now[2 + limit] - columns.usage[route, limit]
            fits &= then[2 + limit] >= 0 and (left > 0 or then[2 + limit] <= columns.spans[limit])
        if fits and left == 0 and then[0] < cutoff:
            cutoff, found = then[0] * (1 - _RESOLUTION), depth + 1
            for level in range(found):
                chosen[1, level] = chosen[0, level]
        elif fits and left > 0:
            size, most = 0, cutoff - bound - then[1]
            for other in routes:
                if columns.reduced[as_offset(other)] >= most:
                    break
                shared = np.uint64(0)
                for index in range(masks.shape[1]):
                    shared |= masks[as_offset(other), index] & masks[route, index]
                lists[depth + 1, as_offset(size)] = other
                size += shared == 0
                effort -= masks.shape[1]
            depth += 1
            frames[depth, 0], frames[depth, 1], frames[depth, 2], frames[depth, 3] = size, 0, -1, left
    return found
