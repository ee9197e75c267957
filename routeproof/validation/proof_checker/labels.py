"""A label stands for the first part of a route. How it is extended, dominated and completed (Lemmas 4 to 7).

A label is a row of integers:

    COST, PAID      its reduced cost and its true cost, both rounded down
    TIME            the earliest start of service at its node
    PEAK, CARRIED   the highest load if the route ended here, and the load picked up
    LENGTH, STOPS   the distance and the number of stops
    DRIVEN, LEAVE   the time spent driving and serving, and minus the latest departure from the depot
    CLEAN           0 once it has used an arc that the step wants to remove, and 1 before
    UNTIL, SLOPE    under broken-line windows, a start at t < UNTIL costs SLOPE x (UNTIL - t) more than COST
    RIVAL, LOWEST   the previous label that it is compared with, and the lowest COST along that chain
    BITS ...        the customers that it remembers; then a field of bits for each rank-1 cut, with its remainder
"""

import math
from typing import NamedTuple

from routeproof.instances.travel import ROUNDING_GUARD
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
    LOWEST,
    NODE,
    OPENS,
    PAID,
    PEAK,
    SLOPE,
    STOPS,
    TIME,
    UNTIL,
    WAITS,
    ScaledNetwork,
)
from routeproof.validation.proof_checker.reading import Ints
from routeproof.validation.proof_checker.rounding import GUARD, LARGE

BARRED, REMOVED, KEPT = range(3)  # What a step makes of an arc.
WORD = 62  # Bits in use in one column.
MODULUS = 67  # The first 62 powers of two all differ modulo 67, which makes a table of them short.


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
    penalty: Ints  # word x (top bit modulo MODULUS)
    denominator: Ints  # word x (top bit modulo MODULUS), shifted to its field
    customer_words: int


class LabelTable(NamedTuple):
    """The labels of node j are the rows from `first[j]` to `first[j + 1]`, in the order of their `key`.

    Every partial route whose key is below `reach` is dominated by one of them, or has no completion.
    """

    rows: Ints
    first: Ints
    key: int
    reach: int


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
        lowest = bits & -bits
        total += table[word, lowest % MODULUS]
        bits ^= lowest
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
def extend(network: ScaledNetwork, prices: ScaledPrices, label: Ints, here: int, option: Ints, new: Ints) -> bool:
    """Write into `new` the label extended to the option's node. False if that breaks a limit or repeats a customer."""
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
        if label[BITS + word] & prices.add[there, word]:
            return False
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


@lean_kernel
def can_complete(
    network: ScaledNetwork, prices: ScaledPrices, label: Ints, here: int, there: int, opposite: LabelTable, below: int
) -> bool:
    """False if the `opposite` labels show that no route through this label and arc has a reduced cost `below`."""
    room = (  # How much of each resource, from TIME to DRIVEN, is left for the rest of the route.
        -label[TIME] - network.time[here, there],
        network.capacity - label[CARRIED],
        network.capacity - label[PEAK],
        network.limits[0] - label[LENGTH] - network.use[here, there, 0],
        network.limits[1] - label[STOPS] - network.use[here, there, 1],
        network.limits[2] - label[DRIVEN] - network.use[here, there, 2],
    )
    rows, most = opposite.rows, room[opposite.key - TIME]
    if most >= opposite.reach:
        return True
    below -= label[COST] + network.cost[here, there] + prices.price[here, there]
    if len(network.refill_cost):
        below -= _recourse(network, here, there, label[PEAK], label[PEAK] + network.loads[there, 0])
    low, high = opposite.first[there], opposite.first[there + 1]
    while low < high and rows[high - 1, LOWEST] < below:  # Bisect for the last label whose key fits.
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rows[middle, opposite.key] <= most else (low, middle)
    for row in range(high - 1, opposite.first[there] - 1, -1):
        if rows[row, LOWEST] >= below:
            break
        cost, fits = rows[row, COST], rows[row, COST] < below
        for resource in range(6):
            fits &= rows[row, TIME + resource] <= room[resource]
        for word in range(prices.customer_words):
            fits &= (rows[row, BITS + word] & label[BITS + word]) == 0
        if fits:
            for word in range(prices.customer_words, prices.keep.shape[1]):
                sums = _remainders(prices, label, here, there, word) + rows[row, BITS + word]
                cost += _sum_over(prices.penalty, word, (sums + prices.bias[word]) & prices.tops[word])
            if cost < below:
                return True
    return False
