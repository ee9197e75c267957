"""The pivots of the primal and the dual simplex method on a dense tableau.

Both choose by exact steepest edge (Forrest and Goldfarb, 1992), whose norms cost little here because each pivot passes
over the whole tableau anyway. Both use the ratio test of Harris (1973).
"""

import math

import numpy as np

from routeproof.exact.labelling.network import Floats, Ints
from routeproof.support.intrinsics import add_in_any_order
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

VALUE, LOWER, UPPER, REDUCED, COST = range(5)  # The fields of a variable.
OPTIMAL, UNBOUNDED, STOPPED = range(3)
NUM_SCRATCH = 5  # Lines of working space, each as long as the tableau's longer side.
TOLERANCE = 1e-9  # For the bounds of variables, and for reduced costs.

_SMALLEST_PIVOT = 1e-7
_NEGLIGIBLE = 1e-13


@lean_kernel
def run_simplex(
    tableau: Floats,
    basic: Ints,
    nonbasic: Ints,
    variables: Floats,
    scratch: Floats,
    is_primal: bool,
    max_pivots: int,
    max_change: float,
) -> tuple[int, int, float]:
    """Pivot from a basis that is primal or dual feasible. Returns the status, the pivots and the objective's change.

    `tableau[line, place]` is the rate at which the variable `basic[place]` changes with `nonbasic[line]`.
    """
    norms, rates, rooms, column, factors = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    change = 0.0
    for line in range(len(nonbasic)):
        factors[line] = norms[line] = 0.0
    for pivots in range(max_pivots):
        _eliminate(tableau, len(nonbasic), factors, column, norms, is_primal, pivots)
        if is_primal:
            line = _steepest_line(nonbasic, variables, norms)
            if line < 0:
                return OPTIMAL, pivots, change
            entering = as_offset(nonbasic[line])
            side = _side(variables, entering)
            place = _blocking_place(tableau[line], side, basic, variables, rates, rooms)
            span = variables[entering, UPPER] - variables[entering, LOWER]
            if place < 0 or span * rates[place] < rooms[place]:
                if span == math.inf:
                    return UNBOUNDED, pivots, change
                _move(tableau, basic, variables, line, side * span)
                variables[entering, VALUE] = variables[entering, UPPER if side > 0 else LOWER]
                for other in range(len(nonbasic)):  # The basis stays, so there is nothing to eliminate.
                    factors[other] = 0.0
                continue
            step, ends_above = side * max(rooms[place], 0.0) / rates[place], side * tableau[line, place] > 0
        else:
            place = _steepest_place(basic, variables, norms)
            if place < 0:
                return OPTIMAL, pivots, change
            leaving = as_offset(basic[place])
            ends_above = variables[leaving, VALUE] > variables[leaving, UPPER]
            shortfall = variables[leaving, UPPER if ends_above else LOWER] - variables[leaving, VALUE]
            line = _blocking_line(tableau, place, ends_above, nonbasic, variables, rates, rooms)
            if line < 0:
                return UNBOUNDED, pivots, change
            entering, step = as_offset(nonbasic[line]), shortfall / tableau[line, place]
            if rooms[line] < 0:
                variables[entering, REDUCED] = 0.0
        change += step * variables[entering, REDUCED]
        _move(tableau, basic, variables, line, step)
        variables[entering, VALUE] += step
        variables[basic[place], VALUE] = variables[basic[place], UPPER if ends_above else LOWER]
        _exchange(tableau, basic, nonbasic, variables, line, place, factors, column)
        norms[line] = 0.0
        if change > max_change:
            max_pivots = pivots + 1
            break
    _eliminate(tableau, len(nonbasic), factors, column, norms, is_primal, max_pivots)
    return STOPPED, max_pivots, change


@inline_kernel
def _side(variables: Floats, index: int) -> float:
    """The direction in which a non-basic variable can move: 1 or -1, or 0 if it is fixed."""
    value = variables[index, VALUE]
    return (1.0 if value < variables[index, UPPER] else 0.0) - (1.0 if value > variables[index, LOWER] else 0.0)


@inline_kernel
def _steepest_line(nonbasic: Ints, variables: Floats, norms: Floats) -> int:
    """The entering variable of the primal method, or -1."""
    chosen, best = -1, 0.0
    for line in range(len(nonbasic)):
        each = as_offset(nonbasic[line])
        slope = -_side(variables, each) * variables[each, REDUCED]
        if (slope * abs(slope) > best * norms[line]) & (slope > TOLERANCE):
            chosen, best = line, slope * slope / norms[line]
    return chosen


@inline_kernel
def _steepest_place(basic: Ints, variables: Floats, norms: Floats) -> int:
    """The leaving variable of the dual method, or -1."""
    chosen, best = -1, 0.0
    for place in range(len(basic)):
        each = as_offset(basic[place])
        excess = max(variables[each, LOWER] - variables[each, VALUE], variables[each, VALUE] - variables[each, UPPER])
        if (excess * abs(excess) > best * norms[place]) & (excess > TOLERANCE):
            chosen, best = place, excess * excess / norms[place]
    return chosen


@inline_kernel
def _blocking_place(line: Floats, side: float, basic: Ints, variables: Floats, rates: Floats, rooms: Floats) -> int:
    """The leaving variable of the primal method, or -1."""
    for place in range(len(basic)):
        each, rate = as_offset(basic[place]), side * line[place]
        above = variables[each, UPPER] - variables[each, VALUE]
        below = variables[each, VALUE] - variables[each, LOWER]
        rates[place], rooms[place] = abs(rate), above if rate > 0 else below
    return _ratio_test(rates, rooms, len(basic))


@inline_kernel
def _blocking_line(
    tableau: Floats, place: int, is_above: bool, nonbasic: Ints, variables: Floats, rates: Floats, rooms: Floats
) -> int:
    """The entering variable of the dual method, or -1."""
    for line in range(len(nonbasic)):
        each = as_offset(nonbasic[line])
        side = _side(variables, each)
        rates[line], rooms[line] = tableau[line, place] * (-side if is_above else side), side * variables[each, REDUCED]
    return _ratio_test(rates, rooms, len(nonbasic))


@lean_kernel
def _ratio_test(rates: Floats, rooms: Floats, count: int) -> int:
    """Of the candidates that run out of room first, within the tolerance, the one with the highest rate; or -1."""
    step = 1e300
    for index in range(count):
        room = max(rooms[index], 0.0) + TOLERANCE / 2
        if (room < step * rates[index]) & (rates[index] > _SMALLEST_PIVOT):
            step = room / rates[index]
    chosen, highest = -1, _SMALLEST_PIVOT
    for index in range(count):
        if (rooms[index] <= step * rates[index]) & (rates[index] > highest):
            chosen, highest = index, rates[index]
    return chosen


@inline_kernel
def _cleaned(entry: float) -> float:
    """An entry, or 0 if it is only rounding error. Products of such errors would be subnormal, and slow."""
    return entry if abs(entry) > _NEGLIGIBLE else 0.0


@inline_kernel
def _move(tableau: Floats, basic: Ints, variables: Floats, line: int, step: float) -> None:
    for place in range(len(basic)):
        variables[as_offset(basic[place]), VALUE] += step * tableau[line, place]


@inline_kernel
def _exchange(
    tableau: Floats,
    basic: Ints,
    nonbasic: Ints,
    variables: Floats,
    line: int,
    place: int,
    factors: Floats,
    column: Floats,
) -> None:
    """Swap two variables and update the reduced costs. The other lines are left to `_eliminate`."""
    inverse, reduced = 1.0 / tableau[line, place], variables[nonbasic[line], REDUCED]
    for other in range(len(nonbasic)):
        factors[other] = _cleaned(tableau[other, place]) * inverse
        variables[as_offset(nonbasic[other]), REDUCED] -= factors[other] * reduced
    for other in range(tableau.shape[1]):
        column[other] = _cleaned(tableau[line, other])
        tableau[line, other] *= inverse
    column[place] += 1.0
    tableau[line, place], factors[line] = inverse, 0.0
    variables[nonbasic[line], REDUCED], variables[basic[place], REDUCED] = 0.0, reduced * inverse
    basic[place], nonbasic[line] = nonbasic[line], basic[place]


@lean_kernel
def _eliminate(
    tableau: Floats, count: int, factors: Floats, column: Floats, norms: Floats, by_line: bool, turn: int
) -> None:
    """Subtract a multiple of `column` from each line, and compute the squared norms by line or by place.

    A line's norm of 0 marks it as unknown. The passes alternate in direction, so each starts with the lines
    that are still in the processor's cache.
    """
    width = tableau.shape[1]
    if not by_line:
        for place in range(width):
            norms[place] = 1.0
    for index in range(count):
        line = as_offset(count - 1 - index if turn & 1 else index)
        factor = factors[line]
        if not by_line:
            for place in range(width):
                entry = tableau[line, place] - factor * column[place]
                tableau[line, place] = entry
                norms[place] += entry * entry
        elif factor != 0.0 or norms[line] == 0.0:
            total = 0.0
            for place in range(width):
                entry = tableau[line, place] - factor * column[place]
                tableau[line, place] = entry
                total = add_in_any_order(total, entry * entry)
            norms[line] = 1.0 + total


@lean_kernel
def multiply(table: Floats, vector: Floats, products: Floats) -> None:
    """The product of each line with `vector`. BLAS would start threads, which costs more at this size."""
    for line in range(len(products)):
        total = 0.0
        for index in range(len(vector)):
            total = add_in_any_order(total, table[line, index] * vector[index])
        products[line] = total


@lean_kernel
def fill_lines(tableau: Floats, lines: Ints, table: Floats, columns: Ints, whereabouts: Ints) -> None:
    """Write the `columns` of `table`, in terms of the basis, into these `lines`.

    `whereabouts` has the line of each constraint's logical variable or, if that is basic, the complement of its place.
    """
    for index in range(len(lines)):
        line = as_offset(lines[index])
        for place in range(tableau.shape[1]):
            tableau[line, place] = 0.0
        for row in range(len(whereabouts)):
            coefficient, source = table[columns[index], row], whereabouts[row]
            if coefficient == 0.0:
                continue
            if source < 0:
                tableau[line, ~source] += coefficient
            else:
                for place in range(tableau.shape[1]):
                    tableau[line, place] -= coefficient * tableau[np.uint64(source), place]
