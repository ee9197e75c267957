"""A simplex method for small, dense and degenerate linear programs that change a little between solves.

Each row has a *logical* variable, which equals its left-hand side and has its limits as bounds. The tableau has a line
for each non-basic logical, which together are the inverse of the basis, and for the columns of least reduced cost. The
other columns are priced whenever the tableau is optimal (sifting: Bixby et al., 1992).

Values and reduced costs are perturbed against degeneracy, and shifted where a method needs them feasible. One step of
iterative refinement against the original data takes back both, and the rounding errors with them.
"""

import copy
import math

import numpy as np

from routeproof.exact.labelling.network import Floats, Ints, Mask
from routeproof.exact.simplex.interface import LinearOptimum, RowTrial
from routeproof.exact.simplex.pivoting import (
    COST,
    LOWER,
    NUM_SCRATCH,
    OPTIMAL,
    REDUCED,
    STOPPED,
    TOLERANCE,
    UNBOUNDED,
    UPPER,
    VALUE,
    fill_lines,
    multiply,
    run_simplex,
)
from routeproof.exact.stopping import NumericalError, poll
from routeproof.support.clock import Clock

_PIVOTS_PER_SLICE = 500  # The clock is read between slices.
_MAX_PIVOTS_PER_ROW = 100
_MAX_ROUNDS = 12  # Of the dual and the primal method in turn.
_VALUE_NOISE, _COST_NOISE = 1e-6, 1e-5  # The perturbations in the first round.
_MAX_RESIDUAL = 1e-10
_NOISE = np.random.default_rng(0).uniform(0.5, 1.0, 4096)


class DenseSimplex:
    """A `LinearSolver`. The variables are numbered with the logicals first, and then the columns."""

    def __init__(self) -> None:
        self._table = np.zeros((0, 0))  # Column x row, with spare lines. Copies share the lines in use.
        self._variables = np.zeros((0, COST + 1))
        self._basic, self._nonbasic = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._tableau, self._scratch = _aligned(0, 0), _aligned(NUM_SCRATCH, 0)
        self._is_cold, self._pivots_left = True, 0

    @property
    def _num_columns(self) -> int:
        return len(self._variables) - len(self._basic)

    def copy(self) -> "DenseSimplex":
        twin = copy.copy(self)
        twin._table, twin._variables = self._table[: self._num_columns], self._variables.copy()
        twin._basic, twin._nonbasic = self._basic.copy(), self._nonbasic.copy()
        twin._resize(len(self._tableau), len(self._basic))
        return twin

    def add_columns(self, costs: Floats, table: Floats) -> None:
        first, end = self._num_columns, self._num_columns + len(costs)
        if end > len(self._table):
            self._table = np.concatenate([self._table[:first], np.empty((end, len(self._basic)))])
        self._table[first:end] = table
        added = np.zeros((len(costs), COST + 1))
        added[:, UPPER], added[:, COST] = math.inf, costs
        self._variables = np.concatenate([self._variables, added])

    def add_rows(self, lower: Floats, upper: Floats, table: Floats) -> None:
        first, count = len(self._basic), len(lower)
        self._table = np.hstack([self._table[: self._num_columns], table.T])
        entries = [self._in_nonbasic_terms(row) for row in table]
        self._resize(len(self._tableau), first + count)
        self._tableau[: len(self._nonbasic), first : first + count] = np.transpose(entries)
        added = np.zeros((count, COST + 1))
        added[:, LOWER], added[:, UPPER] = lower, upper
        self._variables = np.concatenate([self._variables[:first], added, self._variables[first:]])
        self._nonbasic += count * (self._nonbasic >= first)
        self._basic = np.append(self._basic + count * (self._basic >= first), first + np.arange(count))

    def set_costs(self, costs: Floats) -> None:
        self._variables[len(self._basic) :][: len(costs), COST] = costs

    def disable_columns(self, columns: Ints) -> None:
        self._variables[len(self._basic) + columns, UPPER] = 0.0

    def delete_columns(self, leaves: Mask) -> None:
        self._table = self._table[: self._num_columns][~leaves]
        self._delete_variables(np.append(np.zeros(len(self._basic), bool), leaves))

    def delete_rows(self, leaves: Mask) -> None:
        self._table = np.ascontiguousarray(self._table[: self._num_columns, ~leaves])
        goes = np.append(leaves, np.zeros(self._num_columns, bool))
        stays = ~goes[self._basic]
        self._tableau, self._basic = self._tableau[:, : len(stays)][:, stays], self._basic[stays]
        self._resize(len(self._tableau), len(self._basic))
        self._delete_variables(goes)

    def slack_rows(self) -> Mask:
        return self._whereabouts() < 0

    def solve(self, clock: Clock) -> LinearOptimum:
        """The optimum, from the last basis or else from scratch."""
        if not self._optimise(clock):
            self._restart()
            if not self._optimise(clock):
                raise NumericalError
        rows, (values, _, _, reduced, costs) = len(self._basic), self._variables.T.copy()
        return LinearOptimum(float((values * costs).sum()), values[rows:], reduced[rows:], reduced[:rows])

    def row_trial(self, clock: Clock) -> RowTrial:
        """Each trial pivots on a copy of a tableau that has one more place, and no lines for fixed variables."""
        base, rows = self.copy(), len(self._basic)
        base._sift(2 * self._num_sifted())
        can_move = _sides(base._variables[base._nonbasic]) != 0
        base._compact(can_move, int(can_move.sum()))
        base._resize(len(base._nonbasic), rows + 1)
        _perturb_costs(base._variables, base._nonbasic, _COST_NOISE)
        tableau, amounts = _aligned(*base._tableau.shape), self._variables[rows:, VALUE].copy()

        def gain(row: Floats, lower: float, upper: float, max_pivots: int, max_gain: float) -> float:
            poll(clock)
            tableau[:] = base._tableau
            tableau[: len(base._nonbasic), rows] = base._in_nonbasic_terms(row)
            variables = np.concatenate([base._variables, [((row * amounts).sum(), lower, upper, 0.0, 0.0)]])
            state = tableau, np.append(base._basic, len(base._variables)), base._nonbasic.copy(), variables
            status, _, change = run_simplex(*state, base._scratch, False, max_pivots, max_gain)
            return change if status != UNBOUNDED and change < max_gain else max_gain

        return gain

    def _optimise(self, clock: Clock) -> bool:
        """The dual method restores feasibility and the primal method optimality, with ever less perturbation."""
        self._pivots_left = _MAX_PIVOTS_PER_ROW * (len(self._basic) + 10)
        if not (self._refine_values() and self._refine_duals()):
            return False
        for done in range(_MAX_ROUNDS):
            poll(clock)
            if not self._is_feasible() and not self._run_dual(clock, _COST_NOISE * 0.2**done):
                return False
            if not self._is_optimal() and not self._run_primal(clock, _VALUE_NOISE * 0.2**done):
                return False
            if self._is_feasible() and self._is_optimal():
                return True
        return False

    def _run_dual(self, clock: Clock, noise: float) -> bool:
        for count in (self._num_columns if self._is_cold else self._num_sifted(), self._num_columns):
            self._sift(count)
            _perturb_costs(self._variables, self._nonbasic, noise)
            if (status := self._pivot(clock, is_primal=False)) != UNBOUNDED:
                break
        self._is_cold = False
        return status == OPTIMAL and self._refine_values() and self._refine_duals()

    def _run_primal(self, clock: Clock, noise: float) -> bool:
        values, lower, upper = self._variables[self._basic, :REDUCED].T
        margin = np.minimum(noise * _NOISE.take(np.arange(len(values)), mode="wrap"), (upper - lower) / 2)
        self._variables[self._basic, VALUE] = np.minimum(np.maximum(values, lower + margin), upper - margin)
        while True:
            self._sift(self._num_sifted())
            if self._pivot(clock, is_primal=True) != OPTIMAL or not self._refine_duals():
                return False
            if self._is_optimal():
                return self._refine_values()

    def _pivot(self, clock: Clock, *, is_primal: bool) -> int:
        state = self._tableau, self._basic, self._nonbasic, self._variables, self._scratch
        while self._pivots_left > 0:
            poll(clock)
            status, pivots, _ = run_simplex(*state, is_primal, _PIVOTS_PER_SLICE, math.inf)
            self._pivots_left -= pivots + 10
            if status != STOPPED:
                return status
        return STOPPED

    def _is_feasible(self) -> bool:
        values, lower, upper = self._variables[self._basic, :REDUCED].T
        return bool(np.maximum(lower - values, values - upper).max() <= 2 * TOLERANCE)

    def _is_optimal(self) -> bool:
        return bool((_sides(self._variables) * self._variables[:, REDUCED]).min() >= -1.5 * TOLERANCE)

    def _refine_values(self) -> bool:
        """Correct the basic variables until each logical equals its left-hand side. False if that fails."""
        rows, values, whereabouts = len(self._basic), self._variables[:, VALUE], self._whereabouts()
        spare = np.array([len(self._nonbasic)])
        for _ in range(4):
            used = np.flatnonzero(values[rows:])
            residuals = np.einsum("i,ij->j", values[rows + used], self._table[used]) - values[:rows]
            if np.abs(residuals).max() < _MAX_RESIDUAL / 10:
                return True
            fill_lines(self._tableau, spare, residuals[None], spare * 0, whereabouts)
            values[self._basic] += self._tableau[spare[0], :rows]
        return False

    def _refine_duals(self) -> bool:
        """Correct the duals until no basic column has a reduced cost, and price all. False if that fails."""
        rows, reduced, costs = len(self._basic), self._variables[:, REDUCED], self._variables[:, COST]
        lines = np.flatnonzero(self._nonbasic < rows)
        for _ in range(4):
            reduced[rows:] = costs[rows:] - _products(self._table, reduced[:rows].copy(), self._num_columns)
            residuals = reduced[self._basic]
            reduced[self._basic] = 0.0
            if np.abs(residuals).max() < _MAX_RESIDUAL + 1e-14 * np.abs(reduced[:rows]).max():
                return True
            reduced[self._nonbasic[lines]] += _products(self._tableau, residuals, len(self._nonbasic))[lines]
        return False

    def _num_sifted(self) -> int:
        return 120 + len(self._basic) // 2

    def _sift(self, count: int) -> None:
        """Give the lines of the tableau to the non-basic logicals and the `count` columns of least reduced cost."""
        rows = len(self._basic)
        ranks = np.where(self._variables[:, UPPER] > self._variables[:, LOWER], self._variables[:, REDUCED], math.inf)
        ranks[:rows] = -math.inf
        ranks[self._basic] = math.inf
        is_wanted = ranks < math.inf
        if count < self._num_columns:
            is_wanted[rows + np.argpartition(ranks[rows:], count)[count:]] = False
        stays, total = is_wanted[self._nonbasic], int(is_wanted.sum())
        is_wanted[self._nonbasic] = False
        fresh = np.flatnonzero(is_wanted)
        if total >= len(self._tableau):
            self._resize(total + 64, rows)
        lines = self._compact(stays, total)
        self._nonbasic[lines] = fresh
        fill_lines(self._tableau, lines, self._table, fresh - rows, self._whereabouts())

    def _compact(self, stays: Mask, total: int) -> Ints:
        """Move the lines that stay into the first `total`. Returns which of those are vacant."""
        missing = max(total - len(stays), 0)
        vacant = np.append(np.flatnonzero(~stays[:total]), len(stays) + np.arange(missing))
        moving = total + np.flatnonzero(stays[total:])
        self._tableau[vacant[: len(moving)]] = self._tableau[moving]
        self._nonbasic[vacant[: len(moving)]] = self._nonbasic[moving]
        self._nonbasic = np.append(self._nonbasic[:total], np.zeros(missing, np.int64))
        return vacant[len(moving) :]

    def _delete_variables(self, leaves: Mask) -> None:
        stays = ~leaves[self._nonbasic]
        loses_basis = leaves[self._basic].any() or len(self._basic) != self._table.shape[1]
        self._compact(stays, int(stays.sum()))
        numbers = np.cumsum(~leaves) - 1
        self._variables, self._basic, self._nonbasic = (
            self._variables[~leaves],
            numbers[self._basic],
            numbers[self._nonbasic],
        )
        if loses_basis:
            self._restart()

    def _restart(self) -> None:
        """Go back to the basis of all logicals."""
        self._basic, self._nonbasic = np.arange(self._table.shape[1]), np.zeros(0, np.int64)
        self._variables[:, [VALUE, REDUCED]] = 0.0
        self._resize(1, len(self._basic))
        self._is_cold = True

    def _resize(self, lines: int, places: int) -> None:
        old, self._tableau = self._tableau[: len(self._nonbasic), :places], _aligned(max(lines, 1), places)
        self._tableau[: len(old), : old.shape[1]] = old
        self._scratch = _aligned(NUM_SCRATCH, max(self._tableau.shape))

    def _whereabouts(self) -> Ints:
        whereabouts = np.empty(len(self._variables), np.int64)
        whereabouts[self._nonbasic] = np.arange(len(self._nonbasic))
        whereabouts[self._basic] = ~np.arange(len(self._basic))
        return whereabouts[: len(self._basic)]

    def _in_nonbasic_terms(self, row: Floats) -> Floats:
        """The rate at which a sum over the columns changes with the variable of each line."""
        coefficients = np.append(np.zeros(len(self._basic)), row)
        return coefficients[self._nonbasic] + _products(self._tableau, coefficients[self._basic], len(self._nonbasic))


def _perturb_costs(variables: Floats, nonbasic: Ints, noise: float) -> None:
    """Give each reduced cost the sign of an optimum, and some distance from 0."""
    sides, reduced = _sides(variables[nonbasic]), variables[nonbasic, REDUCED]
    slopes = np.maximum(sides * reduced, 0.0) + noise * _NOISE.take(np.arange(len(sides)), mode="wrap")
    variables[nonbasic, REDUCED] = np.where(sides == 0, reduced, sides * slopes)


def _sides(variables: Floats) -> Floats:
    """The direction in which each variable can move from its bound: 1 or -1, or 0 if it is fixed or at neither."""
    values = variables[:, VALUE]
    return np.subtract(values < variables[:, UPPER], values > variables[:, LOWER], dtype=float)


def _products(table: Floats, vector: Floats, count: int) -> Floats:
    products = np.empty(count)
    multiply(table, vector, products)
    return products


def _aligned(lines: int, places: int) -> Floats:
    """Zeros in lines that start on a cache line, and are padded to a whole number of them."""
    width = -(-places // 8) * 8
    memory = np.zeros(lines * width + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + lines * width].reshape(lines, width)
