"""Both solvers on degenerate partitioning programs. Each optimum is confirmed by duality, from the data alone."""

import numpy as np
import pytest

from routeproof.exact.simplex.dense import DenseSimplex
from routeproof.exact.simplex.highs import HighsSimplex
from routeproof.exact.stopping import NumericalError, OutOfTimeError
from routeproof.support.clock import Clock

SOLVERS = pytest.mark.parametrize("kind", [DenseSimplex, HighsSimplex])
SIZE = 20


class Program:
    """A solver beside a plain copy of its data. The first columns serve one customer each, at a high cost."""

    def __init__(self, kind, seed, penalty=512.0):
        self.solver, self.rng = kind(), np.random.default_rng(seed)
        self.costs, self.table, self.is_free = np.full(SIZE, penalty), np.eye(SIZE), np.ones(SIZE, bool)
        self.lower = self.upper = np.ones(SIZE)
        self.solver.add_columns(self.costs, np.zeros((SIZE, 0)))
        self.solver.add_rows(self.lower, self.upper, self.table)

    def add_columns(self, count):
        table = (self.rng.random((count, len(self.lower))) < 0.2) * self.rng.choice([1.0, 1, 1, 2], (count, 1))
        costs = self.rng.integers(10, 14, count) * (1 + table[:, :SIZE].sum(axis=1))  # Many ties.
        self.solver.add_columns(costs, table)
        self.costs, self.table = np.append(self.costs, costs), np.vstack([self.table, table])
        self.is_free = np.append(self.is_free, np.ones(count, bool))

    def random_rows(self, count):
        rows = self.rng.choice([0, 0, 0, 1, 0.37], (count, len(self.costs)))
        rows[:, :SIZE] = 0
        return rows

    def add_rows(self, rows, lower, upper):
        self.solver.add_rows(lower, upper, rows)
        self.table = np.hstack([self.table, rows.T])
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)

    def disable(self, columns):
        self.solver.disable_columns(columns)
        self.is_free[columns] = False

    def delete(self, columns, rows):
        self.solver.delete_columns(columns)
        self.solver.delete_rows(rows)
        self.costs, self.is_free = self.costs[~columns], self.is_free[~columns]
        self.table, self.lower, self.upper = self.table[~columns][:, ~rows], self.lower[~rows], self.upper[~rows]

    def solve(self):
        optimum = value, amounts, reduced, duals = self.solver.solve(Clock())
        levels, noise = amounts @ self.table, 1e-8 + 1e-13 * np.abs(duals).max()
        assert min(amounts.min(), (levels - self.lower).min(), (self.upper - levels).min()) > -1e-7
        assert np.abs(amounts[~self.is_free]).max(initial=0) < 1e-7
        assert reduced == pytest.approx(self.costs - self.table @ duals, abs=noise)
        assert reduced[self.is_free].min() > -noise
        limits = np.where(np.abs(duals) < noise, levels, np.where(duals > 0, self.lower, self.upper))
        assert value == pytest.approx(self.costs @ amounts) == duals @ limits
        return optimum


@SOLVERS
@pytest.mark.parametrize("seed", range(6))
def test_every_change_leads_to_an_optimum(kind, seed):
    program = Program(kind, seed, penalty=512.0 if seed % 2 else 1e7)
    for _ in range(6):
        program.add_columns(90)
        amounts = program.solve().amounts
        rows = program.random_rows(4)
        program.add_rows(rows, np.array([-np.inf, -np.inf, 0, 0]), 0.8 * rows @ amounts + 0.01)
        program.disable(np.flatnonzero(amounts[SIZE:] > 0)[:2] + SIZE)
        program.add_columns(5)
        is_idle = program.solve().reduced_costs > 15
        is_idle[:SIZE] = False
        program.delete(is_idle, program.solver.slack_rows() & (program.lower < 1))
        program.costs[:SIZE] *= 2
        program.solver.set_costs(program.costs[:SIZE])
        program.solve()


@SOLVERS
def test_deleting_part_of_the_basis_costs_only_time(kind):
    program = Program(kind, 0)
    program.add_columns(150)
    program.add_rows(program.random_rows(3), np.full(3, -np.inf), np.full(3, 0.1))
    optimum = program.solve()
    program.delete(np.arange(170) == optimum.amounts[SIZE:].argmax() + SIZE, np.zeros(SIZE + 3, bool))
    is_tight = (program.solve().duals != 0) & (program.lower < 1)
    assert is_tight.any()
    program.delete(np.zeros(169, bool), is_tight)
    program.solve()


@SOLVERS
def test_a_trial_approaches_the_gain_of_its_row_and_changes_nothing(kind):
    program = Program(kind, 1)
    program.add_columns(150)
    before = program.solve()
    trial = program.solver.row_trial(Clock())
    for row in program.random_rows(5):
        limit, twin = 0.5 * row @ before.amounts, program.solver.copy()
        twin.add_rows(np.array([-np.inf]), np.array([limit]), row[None])
        gain = twin.solve(Clock()).value - before.value
        assert trial(row, -np.inf, limit, 1000, np.inf) == pytest.approx(gain, abs=1e-3)
        assert trial(row, -np.inf, limit, 2, np.inf) < gain + 1e-3
        assert trial(row, -np.inf, limit, 1000, gain / 2) == pytest.approx(gain / 2)
        assert trial(row, -np.inf, -1.0, 1000, 1e9) == 1e9  # No solution is left.
    assert program.solve().value == pytest.approx(before.value)


@SOLVERS
def test_a_program_without_a_solution_is_an_error(kind):
    program = Program(kind, 2)
    program.disable(np.array([3]))
    with pytest.raises(NumericalError):
        program.solve()


@SOLVERS
def test_a_solve_that_the_clock_stopped_can_be_repeated(kind):
    program = Program(kind, 3)
    program.add_columns(100)
    with pytest.raises(OutOfTimeError):
        program.solver.solve(Clock(1e-9))
    program.solve()
