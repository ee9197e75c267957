"""The duals as labelling meets them, and the bits in which a label keeps its ng-memory and its states in rank-1 cuts.

The first `ng_words` words of a label's bits are its ng-memory: the customers that it must not visit next. Then each
rank-1 cut has a *field* of d - 1 bits within one word, where d is its denominator. The label's *state* in the cut is
the sum of the numerators of its visits, modulo d, and a state of s sets the lowest s bits of the field. So one label's
state exceeds another's exactly if it has a bit that the other lacks. A label pays the cut's penalty whenever the sum
reaches d.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.network import Bits, Floats
from routeproof.support.intrinsics import count_ones, trailing_zeros
from routeproof.support.jit import as_offset, inline_kernel


class DualPrices(NamedTuple):
    """The duals for one direction of one subproblem."""

    arc: Floats  # node x node; infinite where an arc may not be used
    keep: Bits  # node x word: the ng-neighbourhood, and the fields of the cuts whose node memory holds the node
    added: Bits  # node x word: the node's own bit, and its numerator in each cut
    edge_numbers: NDArray[np.int32]  # node x node: the row of `edge_keep`; 0 for an edge in no cut's memory
    edge_keep: Bits  # edge x word: the fields of the cuts whose arc memory holds the edge
    penalty: Floats  # For each bit, that of its cut.
    field: Bits  # For each bit, all the bits of its cut.
    own_penalties: Floats  # For each node, the sum over the cuts in which it has a numerator.
    lowest: Bits  # For each word, the lowest bit of each field.
    ng_words: int


@inline_kernel
def remembered(prices: DualPrices, here: int, there: int, word: int) -> np.uint64:
    """The bits that survive an arc."""
    here, there, word = as_offset(here), as_offset(there), as_offset(word)
    by_edge = prices.edge_keep[as_offset(prices.edge_numbers[here, there]), word]
    return np.uint64((prices.keep[here, word] & prices.keep[there, word]) | by_edge)


@inline_kernel
def advance_states(prices: DualPrices, word: int, kept: np.uint64, added: np.uint64) -> tuple[np.uint64, float, float]:
    """Add a node's numerators to the states in one word.

    Returns the new states, the penalties paid, and the penalties of the node's cuts whose state is back at 0.
    """
    states, paid, settled, shared = kept | added, 0.0, 0.0, kept & added
    while shared:
        lowest = trailing_zeros(shared)
        field, penalty = prices.field[as_offset(64 * word) + lowest], prices.penalty[as_offset(64 * word) + lowest]
        shared &= ~field
        state, denominator = count_ones(kept & field) + count_ones(added & field), count_ones(field) + 1
        is_full = state >= denominator
        state -= denominator * is_full
        paid += penalty * is_full
        settled += penalty * (state == 0)
        states = (states & ~field) | (np.uint64((1 << state) - 1) << np.uint64(lowest))
    return states, paid, settled


@inline_kernel
def joint_penalties(prices: DualPrices, word: int, first: np.uint64, second: np.uint64) -> float:
    """The penalties of the cuts in one word whose two states add up to the denominator."""
    total, shared = 0.0, first & second
    while shared:
        bit = as_offset(64 * word) + trailing_zeros(shared)
        field = prices.field[bit]
        shared &= ~field
        total += prices.penalty[bit] * (count_ones(first & field) + count_ones(second & field) > count_ones(field))
    return total


@inline_kernel
def penalties(prices: DualPrices, word: int, bits: np.uint64) -> float:
    """The sum of the penalties of the cuts that have any of these bits."""
    total = 0.0
    while bits:
        bit = as_offset(64 * word) + trailing_zeros(bits)
        total += prices.penalty[bit]
        bits &= ~prices.field[bit]
    return total
