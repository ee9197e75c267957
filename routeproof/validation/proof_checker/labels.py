"""A label stands for the first part of a route. How it is extended, dominated and completed (Lemmas 4 to 7).

A label is a row of integers:

    COST, PAID      its reduced cost and its true cost, both rounded down
    TIME            the earliest start of service at its node
    PEAK, CARRIED   the highest load if the route ended here, and the load picked up
    LENGTH, STOPS   the distance and the number of stops
    DRIVEN, LEAVE   the time spent driving and serving, and minus the latest departure from the depot
    CLEAN           0 once it has used an arc that the step wants to remove, and 1 before
    UNTIL, SLOPE    under broken-line windows, a start at t < UNTIL costs SLOPE x (UNTIL - t) more than COST
    BITS ...        the customers that it remembers; then a field of bits for each rank-1 cut, with its remainder
"""

import math
from typing import NamedTuple

import numpy as np

from routeproof.instances.travel import ROUNDING_GUARD
from routeproof.support.intrinsics import trailing_zeros
from routeproof.support.jit import inline_kernel, lean_kernel
from routeproof.validation.proof_checker.network import (
    ARRIVAL,
    BASE,
    BITS,
    BROKEN_LINE,
    CARRIED,
    CLEAN,
    CLOSES,
    COST,
    DRIVEN,
    DUE,
    FALL,
    HARD,
    LEAVE,
    LENGTH,
    NODE,
    OPENS,
    PAID,
    PEAK,
    SLOPE,
    TIME,
    UNTIL,
    WAITS,
    ScaledNetwork,
)
from routeproof.validation.proof_checker.reading import Ints
from routeproof.validation.proof_checker.rounding import GUARD, LARGE

BARRED, REMOVED, KEPT = range(3)  # What a step makes of an arc.
WORD = 62  # Bits in use in one column.


class ScaledPrices(NamedTuple):
    """The duals as one direction of one kind meets them.

    At a node, a label forgets the customers outside `keep`, and then gains those in `add`. On an arc, it forgets the
    remainder of a cut unless both nodes or the edge keep its field, and then adds the node's numerator.

    The top bit of a field is 0 in a label, so a sum or difference of two fields leaves their neighbours alone. With
    the `bias` added, that bit is set exactly if a sum has reached the denominator (Lemma 14).
    """

    arcs: Ints  # node x node: BARRED, REMOVED or KEPT
    price: Ints  # node x node: what the duals add to the arc's cost
    keep: Ints  # node x word
    add: Ints  # node x word
    edge: Ints  # node x node: a row of `edge_keep`
    edge_keep: Ints  # row x word
    tops: Ints  # word: the top bit of each field
    bias: Ints  # word: in each field, its top bit minus the denominator
    penalty: Ints  # word x top bit
    denominator: Ints  # word x top bit, shifted to its field
    customer_words: int


def first_label(network: ScaledNetwork, prices: ScaledPrices) -> Ints:
    label = np.zeros(BITS + prices.keep.shape[1], np.int64)
    label[COST] = label[PAID] = network.fixed_cost
    label[TIME], label[LEAVE], label[CLEAN] = network.opens, -network.deadline, 1
    return label


@inline_kernel
def _at_most(rate: float, amount: int) -> int:
    """No more than rate x max(amount, 0)."""
    return int(min(rate * amount * (1 - GUARD), LARGE)) if amount > 0 else 0


@inline_kernel
def _at_least(rate: float, amount: int) -> int:
    """No less than rate x max(amount, 0), or else more than any two labels' costs differ."""
    return int(min(rate * amount * (1 + GUARD), 8 * LARGE)) + 1 if amount > 0 and rate > 0 else 0


@inline_kernel
def _sum_over(table: Ints, word: int, bits: int) -> int:
    total = 0
    while bits:
        total += table[word, trailing_zeros(bits)]
        bits &= bits - 1
    return total


@inline_kernel
def _remainders(prices: ScaledPrices, label: Ints, here: int, there: int, word: int) -> int:
    """The label's remainders in the cuts that remember this arc."""
    kept = prices.keep[here, word] & prices.keep[there, word] | prices.edge_keep[prices.edge[here, there], word]
    return int(label[BITS + word] & kept)


@lean_kernel
def _expected_refills(network: ScaledNetwork, load: int) -> tuple[float, float]:
    """The expected number of refills for a Poisson demand, and a bound on its rounding error.

    The probabilities come from their ratios and are divided by their sum, so no library function is trusted.
    """
    mean, memo = load * network.load_unit, network.refill_memo[load % len(network.refill_memo)]
    if memo[0] == mean:
        return memo[1], memo[2]
    reach = int(10 * math.sqrt(mean)) + 40  # Farther from the mean lies a probability below 1e-20.
    weight, weights, total = 1.0, 0.0, 0.0
    for demand in range(max(int(mean) - reach, 0), int(mean) + reach):
        weights += weight
        total += weight * max(math.ceil((demand - ROUNDING_GUARD) / network.refill_capacity) - 1, 0)
        weight *= mean / (demand + 1)
    memo[0], memo[1], memo[2] = mean, total / weights, total / weights * 2 * reach * GUARD
    return memo[1], memo[2]


@lean_kernel
def _recourse(network: ScaledNetwork, here: int, there: int, before: int, after: int) -> int:
    """No more than the expected cost of refills on an arc that takes the mean load from `before` to `after`."""
    earlier, earlier_error = _expected_refills(network, before)
    later, later_error = _expected_refills(network, after)
    cost, error = network.refill_cost[here, there], earlier_error + later_error + network.refill_error
    return math.floor(min(cost * (max(later - earlier - error, 0.0) if cost > 0 else later - earlier + error), LARGE))


@inline_kernel
def _schedule(network: ScaledNetwork, label: Ints, travel: int, option: Ints, new: Ints) -> int:
    """Time the next stop in this option. Returns the penalty, or -1 if the option is out of reach."""
    arrival, penalty = label[TIME] + travel, 0
    start, latest = max(arrival, option[OPENS]), network.deadline
    new[UNTIL], new[SLOPE] = 0, 0
    if network.rule == HARD:
        latest = min(latest, option[CLOSES])
    elif network.rule == ARRIVAL:  # The true arrival is later by up to two units for each arc.
        penalty = _at_most(network.early_rate, option[OPENS] - arrival - 2 * len(network.cost))
        penalty += _at_most(network.late_rate, arrival - option[CLOSES])
    else:  # The last stop starts at its cheapest time and the vehicle WAITS, or it starts earlier.
        cheapest = label[UNTIL] + travel if label[SLOPE] else arrival
        if option[WAITS]:
            start, latest, slope = max(start, cheapest), min(latest, option[CLOSES]), option[FALL]
        elif label[SLOPE]:
            latest, slope = min(latest, option[CLOSES], cheapest), option[FALL] + label[SLOPE]
        else:
            return -1
        best = start
        if slope > 0 and latest > start:
            new[UNTIL], new[SLOPE], best = latest, slope, latest
        away = option[CLOSES] - best if option[FALL] > 0 else best - option[OPENS]
        penalty = option[BASE] + _at_most(abs(option[FALL]) * network.slope_unit, away)
        penalty += _at_most(label[SLOPE] * network.slope_unit, cheapest - best)
    new[TIME] = start
    return penalty if start <= latest else -1


@inline_kernel
def repeats(prices: ScaledPrices, label: Ints, there: int) -> bool:
    """Whether the label remembers this customer, and so must not be extended to it."""
    return bool(label[BITS + there // WORD] >> there % WORD & 1)


@inline_kernel
def extend(network: ScaledNetwork, prices: ScaledPrices, label: Ints, here: int, option: Ints, new: Ints) -> bool:
    """Write into `new` the label extended to the option's node. False if that breaks a limit."""
    there = option[NODE]
    new[CARRIED] = label[CARRIED] + network.loads[there, 1]
    new[PEAK] = max(label[PEAK] + network.loads[there, 0], new[CARRIED])
    penalty = _schedule(network, label, network.time[here, there], option, new)
    if penalty < 0 or new[PEAK] > network.capacity:
        return False
    for resource in range(3):
        new[LENGTH + resource] = label[LENGTH + resource] + network.use[here, there, resource]
        if new[LENGTH + resource] > network.limits[resource]:
            return False
    cost, new[LEAVE] = network.cost[here, there] + penalty, label[LEAVE]
    if network.can_wait:  # The duration is DRIVEN, or TIME + LEAVE if that is more.
        new[LEAVE] = min(max(label[LEAVE], new[DRIVEN] - option[DUE]), -network.opens)
        if new[TIME] + new[LEAVE] > network.limits[2]:
            return False
        if there == network.destination:  # The arcs have paid for the true DRIVEN, which is up to two units more each.
            cost += _at_most(network.waiting_rate, new[TIME] + new[LEAVE] - new[DRIVEN] - 2 * len(network.cost))
    price = prices.price[here, there]
    for word in range(prices.customer_words):
        new[BITS + word] = label[BITS + word] & prices.keep[there, word] | prices.add[there, word]
    for word in range(prices.customer_words, prices.keep.shape[1]):
        sums = _remainders(prices, label, here, there, word) + prices.add[there, word]
        full = (sums + prices.bias[word]) & prices.tops[word]
        price += _sum_over(prices.penalty, word, full)
        new[BITS + word] = sums - _sum_over(prices.denominator, word, full)
    if len(network.refill_cost):
        cost += _recourse(network, here, there, label[PEAK], new[PEAK])
    new[COST], new[PAID] = min(label[COST] + cost + price, LARGE), min(label[PAID] + cost, LARGE)
    new[CLEAN] = label[CLEAN] if prices.arcs[here, there] == KEPT else 0
    return True


@inline_kernel
def dominates(network: ScaledNetwork, prices: ScaledPrices, first: Ints, second: Ints, margin: int) -> bool:
    """Whether every way to finish the second label also finishes the first, and costs it at most `margin` more."""
    is_worse = margin < 0
    for resource in range(TIME, CLEAN + 1):
        is_worse |= first[resource] > second[resource]
    for word in range(BITS, BITS + prices.customer_words):
        is_worse |= (first[word] & ~second[word]) != 0
    if is_worse:
        return False
    for word in range(prices.customer_words, prices.keep.shape[1]):
        larger = ~((second[BITS + word] | prices.tops[word]) - first[BITS + word]) & prices.tops[word]
        margin -= _sum_over(prices.penalty, word, larger)
        if margin < 0:
            return False
    # A lead in time can be lost in waiting, which costs; and with a lighter load, refills fall on other arcs.
    if network.rule == ARRIVAL:
        margin -= _at_least(network.early_rate, second[TIME] - first[TIME])
    elif network.rule == BROKEN_LINE:
        steeper, flatter = first[SLOPE] * network.slope_unit, second[SLOPE] * network.slope_unit
        last = second[UNTIL] if second[SLOPE] else second[TIME]
        at_first = _at_least(steeper, first[UNTIL] - second[TIME]) - _at_most(flatter, last - second[TIME])
        margin -= max(at_first, _at_least(steeper, first[UNTIL] - last))
    else:
        margin -= _at_least(network.waiting_rate, second[DRIVEN] - first[DRIVEN])
    return margin >= _at_least(network.load_risk, second[PEAK] - first[PEAK])


@inline_kernel
def leave_room(
    network: ScaledNetwork, prices: ScaledPrices, label: Ints, here: int, option: Ints, below: int, room: Ints
) -> None:
    """Write into `room` the most that an opposite label at the option's node may hold, in a route that is `below`."""
    there = option[NODE]
    room[COST] = below - 1 - label[COST] - network.cost[here, there] - prices.price[here, there]
    if len(network.refill_cost):
        room[COST] -= _recourse(network, here, there, label[PEAK], label[PEAK] + network.loads[there, 0])
    room[TIME] = -max(label[TIME] + network.time[here, there], option[OPENS])
    room[PEAK], room[CARRIED] = network.capacity - label[CARRIED], network.capacity - label[PEAK]
    for resource in range(3):
        room[LENGTH + resource] = (
            network.limits[resource] - label[LENGTH + resource] - network.use[here, there, resource]
        )
    room[LEAVE] = room[CLEAN] = LARGE


@inline_kernel
def joins(prices: ScaledPrices, label: Ints, here: int, there: int, rest: Ints, room: Ints) -> bool:
    """Whether the opposite label `rest` fits the `room` that this label leaves it, with the cuts that both count in."""
    margin = room[COST] - rest[COST]
    fits = margin >= 0
    for resource in range(TIME, CLEAN + 1):
        fits &= rest[resource] <= room[resource]
    for word in range(BITS, BITS + prices.customer_words):
        fits &= (rest[word] & label[word]) == 0
    if not fits:
        return False
    for word in range(prices.customer_words, prices.keep.shape[1]):
        sums = _remainders(prices, label, here, there, word) + rest[BITS + word]
        margin -= _sum_over(prices.penalty, word, (sums + prices.bias[word]) & prices.tops[word])
        if margin < 0:
            return False
    return True
