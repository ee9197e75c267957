"""String removal, 2-opt* and granular greedy insertion on a linked solution."""

import math

import numpy as np

from routeproof.heuristics.rng import Rng, below, uniform
from routeproof.heuristics.ruin_recreate.capacitated.linked_solution import (
    REMOVED,
    LinkedSolution,
    add_load,
    connect,
    insert_after,
    node_of,
    overload,
    relink,
)
from routeproof.heuristics.ruin_recreate.state.search_data import SearchData, put_in_order
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

_MOST_SPARED = 20
_THOROUGH_ROUTES = 1.5  # An iteration tries the first and last arc of every route, at this rate over their number.
_OPENING_RATE = 0.01  # The share of iterations whose first customer opens a route.
_BATCH, _MOST_NEIGHBOURS = 8, 48
_REACH = 1.5  # Neighbours are tried until their distance times this exceeds the best insertion cost.
_LEAST_LOAD = 1e-200  # Even a customer without a load must pay the infinite weight of REMOVED.

# An arc's *key* is the bit pattern of its insertion cost, with the link that it leaves in the last bits. The least key
# is found without a branch, which the processor would often guess wrong.
_LINK_BITS = (1 << 20) - 1
_NO_KEY = 1 << 19  # A test for this tiny cost keeps LLVM from vectorising a loop with gathers, which are slower.


@inline_kernel
def remove_strings(data: SearchData, solution: LinkedSolution, rng: Rng, centre: int, longest: float) -> None:
    """Remove one string from each of a few routes that pass near the `centre`."""
    totals, links = solution.totals[0], solution.links
    num_strings = 1 + int(uniform(rng) * max(4 * data.mean_removed / (1 + longest) - 1, 2.0))
    for customer in data.neighbours[as_offset(centre)]:
        route = as_offset(links[as_offset(customer)].route)
        if route != REMOVED and links[route].num_stops == solution.accepted[route].num_stops:
            _remove_string(data, solution, rng, customer, longest)
            if totals.num_anchors == 2 * num_strings:
                break


@inline_kernel
def _remove_string(data: SearchData, solution: LinkedSolution, rng: Rng, customer: int, longest: float) -> None:
    """Remove consecutive stops around `customer`, sometimes sparing a part in their middle. They may span the depot."""
    totals, links = solution.totals[0], solution.links
    route = int(links[as_offset(customer)].route)
    size = links[as_offset(route)].num_stops
    count, spared = 1 + int(uniform(rng) * min(float(size), longest)), 0
    if 1 < count < size and uniform(rng) < data.split_rate:
        spared = 1 + int(uniform(rng) ** 2 * min(size - count, _MOST_SPARED))
    stop = customer
    for _ in range(below(rng, count + spared)):
        stop = links[as_offset(stop)].previous
        if stop == route:
            stop = links[as_offset(stop)].previous
    middle, load, gap = 1 + below(rng, count - 1), 0.0, route
    for index in range(count):
        for _ in range(spared if index == middle else 0):
            stop = links[as_offset(stop)].next
            if stop == route:
                stop = links[as_offset(stop)].next
        link = links[as_offset(stop)]
        gap, load = link.previous, load + link.load
        totals.change -= link.length
        connect(solution, gap, link.next)
        link.route = REMOVED
        solution.removed[as_offset(totals.num_removed + index)] = stop
        solution.touched[as_offset(totals.num_touched)] = stop
        totals.num_touched += 1
        stop = link.next
        if stop == route:
            stop = links[as_offset(stop)].next
    add_load(solution, route, -load, -count)
    solution.anchors[totals.num_anchors], solution.anchors[totals.num_anchors + 1] = route, gap
    totals.num_anchors, totals.num_removed = totals.num_anchors + 2, totals.num_removed + count


@inline_kernel
def _walk(solution: LinkedSolution, link: int, is_forward: bool, size: int, is_reversed: bool) -> tuple[int, float]:
    """Write the stops from `link` to the head behind the first `size` of the draft. Returns its size and their load."""
    first, load, draft = size, 0.0, solution.draft
    while link < solution.first_head:
        own = solution.links[as_offset(link)]
        draft[as_offset(size)], size, load = link, size + 1, load + own.load
        link = own.next if is_forward else own.previous
    for index in range((size - first) // 2 if is_reversed else 0):
        draft[first + index], draft[size - 1 - index] = draft[size - 1 - index], draft[first + index]
    return size, load


@lean_kernel
def exchange_tails(solution: LinkedSolution, one: int, two: int, is_reversing: bool, room: float) -> None:
    """2-opt* (Potvin and Rousseau, 1995) at the arcs that leave two links, if it adds less than `room` to the cost.

    If it `is_reversing`, the two heads make one route and the two tails the other.
    """
    links, distance = solution.links, solution.distance
    first, second, after_one = links[one].route, links[two].route, links[one].next
    joined, other = (two, int(links[two].next)) if is_reversing else (int(links[two].next), two)
    room += links[one].length - distance[node_of(solution, one), node_of(solution, joined)]
    room += links[two].length - distance[node_of(solution, other), node_of(solution, after_one)]
    if room <= 0:
        return
    size, load = _walk(solution, one, False, 0, True)
    middle, more = _walk(solution, joined, not is_reversing, size, False)
    rest = links[first].load + links[second].load - load - more
    room -= solution.weights[first] * (overload(solution, load + more) - overload(solution, links[first].load))
    room -= solution.weights[second] * (overload(solution, rest) - overload(solution, links[second].load))
    if room <= 0:
        return
    size, _ = _walk(solution, other, is_reversing, middle, True)
    end, _ = _walk(solution, after_one, True, size, False)
    relink(solution, first, solution.draft[:middle])
    relink(solution, second, solution.draft[middle:end])


@inline_kernel
def reinsert(data: SearchData, solution: LinkedSolution, rng: Rng, threshold: float, end_head: int) -> bool:
    """Insert the removed customers greedily. Give up, and return False, once the change passes the `threshold`."""
    totals = solution.totals[0]
    put_in_order(data, rng, solution.removed[: totals.num_removed], solution.keys)
    is_thorough = threshold == math.inf or uniform(rng) * (totals.end_head - solution.first_head) < _THOROUGH_ROUTES
    must_open = threshold < math.inf and uniform(rng) < _OPENING_RATE
    for index in range(totals.num_removed):
        customer = solution.removed[index]
        room = threshold - totals.change - totals.penalty
        if room <= 0:
            return False
        blinks = threshold < math.inf and uniform(rng) < data.blink_rate
        cost, origin = _best_position(data, solution, customer, room, is_thorough, blinks)
        alone = 2 * solution.distance[as_offset(customer), 0] + solution.fixed_cost
        if alone < room and (must_open or alone < cost):
            empty = _empty_route(solution, end_head)
            if empty != REMOVED:
                cost, origin = alone, empty
        if cost >= room:
            return False
        must_open = False
        insert_after(solution, customer, origin)
    return bool(totals.change + totals.penalty < threshold)


@inline_kernel
def _empty_route(solution: LinkedSolution, end_head: int) -> int:
    totals = solution.totals[0]
    for head in range(solution.first_head, end_head):
        if solution.links[as_offset(head)].num_stops == 0:
            totals.end_head = max(totals.end_head, head + 1)
            return head
    return REMOVED


@inline_kernel
def _best_position(
    data: SearchData, solution: LinkedSolution, customer: int, room: float, is_thorough: bool, blinks: bool
) -> tuple[float, int]:
    """The cheapest arc or, if the insertion `blinks`, the second cheapest."""
    links, skipped, length, cost, origin = solution.links, REMOVED, 0.0, 0.0, 0
    for attempt in range(1 + blinks):
        if attempt > 0:
            skipped, length = origin, links[origin].length
            links[skipped].length = -math.inf
        cost, origin = _cheapest_arc(data, solution, customer, room, is_thorough)
    links[skipped].length = length
    return cost, origin


@inline_kernel
def _cheapest_arc(
    data: SearchData, solution: LinkedSolution, customer: int, room: float, is_thorough: bool
) -> tuple[float, int]:
    """The least cost below `room`, with its penalty, and the link whose arc has it; else infinity and REMOVED.

    The arcs tried are those at the customer's old place, at the anchors, and at its nearest neighbours.
    """
    totals, row, links, queue = solution.totals[0], as_offset(customer), solution.links, solution.draft
    own, best = solution.accepted[row], _key(room, REMOVED)
    load, count = own.load + _LEAST_LOAD, totals.num_anchors
    for index in range(count):
        queue[index] = solution.anchors[index]
    queue[count], queue[count + 1], count = own.previous, own.next, count + 2
    for head in range(solution.first_head, totals.end_head if is_thorough else 0):
        queue[as_offset(count)] = head
        count += _penalty(solution, head, load) < room
    first, most, cost = 1, min(1 + _MOST_NEIGHBOURS, data.neighbours.shape[1]), room
    while True:
        end = min(first + _BATCH, most)
        for rank in range(first, end):
            link = queue[as_offset(count)] = data.neighbours[row, as_offset(rank)]
            count += _penalty(solution, links[as_offset(link)].route, load) < cost
        index = 0
        while index < count and best != _NO_KEY:
            best = _beside(solution, row, queue[as_offset(index)], load, best)
            index += 1
        cost = np.int64(best & ~_LINK_BITS).view(np.float64)
        if end == most or cost < _REACH * data.neighbour_distances[row, as_offset(end - 1)]:
            return cost if (best & _LINK_BITS) != REMOVED else math.inf, best & _LINK_BITS
        first, count = end, 0


@inline_kernel
def _penalty(solution: LinkedSolution, route: int, load: float) -> float:
    """What it costs to add this load to the route."""
    excess = solution.links[as_offset(route)].load + (load - solution.capacity)
    excess = excess if excess > 0.0 else 0.0
    return float(solution.weights[as_offset(route)] * (excess if excess < load else load))


@inline_kernel
def _beside(solution: LinkedSolution, customer: int, link: int, load: float, best: int) -> int:
    """The least of `best` and the keys of the two arcs at a link."""
    links, distance = solution.links, solution.distance
    own = links[as_offset(link)]
    way = distance[customer, node_of(solution, link)] + _penalty(solution, own.route, load)
    after = way + (distance[customer, node_of(solution, own.next)] - own.length)
    before = way + (distance[customer, node_of(solution, own.previous)] - links[as_offset(own.previous)].length)
    return min(best, min(_key(after, link), _key(before, own.previous)))


@inline_kernel
def _key(cost: float, link: int) -> int:
    return int(np.float64(cost).view(np.int64)) & ~_LINK_BITS | int(link)
