"""A solution as doubly linked lists, in which routes may be overloaded at a penalty. Costs are in units of distance."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import ProblemData, Records, Stops, records
from routeproof.heuristics.ruin_recreate.state.working_solution import SAFE_TOLERANCE
from routeproof.instances.travel import Matrix
from routeproof.support.jit import as_offset, inline_kernel, lean_kernel

REMOVED = 0  # The depot's node is on no route, so its link is the head of the removed customers, and always full.


class LinkedSolution(NamedTuple):
    """A route is a ring of *links*: its *head*, which stands for the depot, and its customers.

    A customer's link has the index of its node, and the heads follow. A link knows the `previous` and the `next`, the
    `length` of the arc to the next, and the head of its `route`. A head has its route's `load` and `num_stops`. The one
    arc of an empty route is as long as minus the fixed cost, so that the first insertion pays that cost.

    The `totals` have the `cost` without penalties, its `change` in this iteration, and the change of the `penalty`.
    Heads from `end_head` on have not been used. The totals also hold what the loop updates only now and then: the
    `temperature`, the share of overloaded routes that is `tolerated`, the `longest` string and the sweep's `cursor`.
    """

    links: Records
    accepted: Records  # the links of the last solution that was committed
    totals: Records  # one record
    weights: NDArray[np.float64]  # by head: the penalty for a unit of excess load
    touched: Stops  # the links changed in this iteration, with repeats: the first `num_touched`
    removed: Stops  # the first `num_removed`
    anchors: Stops  # for each ruined route its head and the link before its gap: the first `num_anchors`
    draft: Stops  # working space for the stops of two routes, or for the links that an insertion tries
    keys: NDArray[np.int64]  # working space for sorting
    distance: Matrix
    first_head: int
    capacity: float
    fixed_cost: float
    load_price: float  # a unit of load's share of an average trip


def new_linked_solution(problem: ProblemData) -> LinkedSolution:
    kind, num_nodes = problem.kinds[0], len(problem.nodes)
    size, fixed_cost = 2 * num_nodes - 1, float(kind.fixed_cost / kind.distance_cost)
    links = records(size, "length load", "previous next route num_stops", int_type="i4")
    links.load[:num_nodes] = problem.nodes.delivery
    links.load[REMOVED] = math.inf
    return LinkedSolution(
        links=links,
        accepted=links.copy(),
        totals=records(
            1,
            "cost change penalty temperature tolerated longest",
            "num_overloaded num_touched num_removed num_anchors end_head cursor",
        ),
        weights=np.full(size, math.inf),
        touched=np.zeros(10 * size, np.int32),
        removed=np.zeros(size, np.int32),
        anchors=np.zeros(2 * size, np.int32),
        draft=np.zeros(4 * size, np.int32),
        keys=np.zeros(size, np.int64),
        distance=problem.distance,
        first_head=num_nodes,
        capacity=float(kind.capacity) + SAFE_TOLERANCE,
        fixed_cost=fixed_cost,
        load_price=float((2 * problem.distance[0].mean() + fixed_cost or 1.0) / kind.capacity),
    )


@inline_kernel
def node_of(solution: LinkedSolution, link: int) -> int:
    return as_offset(link if link < solution.first_head else 0)


@inline_kernel
def overload(solution: LinkedSolution, load: float) -> float:
    excess = load - solution.capacity
    return excess if excess > 0.0 else 0.0


@inline_kernel
def connect(solution: LinkedSolution, origin: int, target: int) -> None:
    """Replace the arc that leaves `origin`."""
    link, totals = solution.links[as_offset(origin)], solution.totals[0]
    length = solution.distance[node_of(solution, origin), node_of(solution, target)]
    length = length if origin != target else -solution.fixed_cost
    totals.change += length - link.length
    link.length, link.next, solution.links[as_offset(target)].previous = length, target, origin
    count = totals.num_touched
    solution.touched[as_offset(count)], solution.touched[as_offset(count + 1)] = origin, target
    totals.num_touched = count + 2


@inline_kernel
def add_load(solution: LinkedSolution, route: int, load: float, num_stops: int) -> None:
    head, totals = solution.links[as_offset(route)], solution.totals[0]
    before, after = overload(solution, head.load), overload(solution, head.load + load)
    totals.penalty += solution.weights[as_offset(route)] * (after - before)
    totals.num_overloaded += int(after > 0) - int(before > 0)
    head.load, head.num_stops = head.load + load, head.num_stops + num_stops
    solution.touched[as_offset(totals.num_touched)] = route
    totals.num_touched += 1


@inline_kernel
def insert_after(solution: LinkedSolution, customer: int, origin: int) -> None:
    link, before = solution.links[as_offset(customer)], solution.links[as_offset(origin)]
    link.route, link.length = before.route, 0.0
    connect(solution, customer, before.next)
    connect(solution, origin, customer)
    add_load(solution, link.route, link.load, 1)


@lean_kernel
def relink(solution: LinkedSolution, route: int, stops: Stops) -> None:
    """Give the route these stops. Those that it loses must go to another route."""
    previous, load, head = route, 0.0, solution.links[route]
    for stop in stops:
        connect(solution, previous, stop)
        link = solution.links[as_offset(stop)]
        link.route, previous, load = route, stop, load + link.load
    connect(solution, previous, route)
    add_load(solution, route, load - head.load, len(stops) - head.num_stops)


@inline_kernel
def copy_touched(solution: LinkedSolution, source: Records, target: Records) -> None:
    """End an iteration: commit it by a copy from the `links` to the `accepted`, or roll it back by the reverse."""
    totals = solution.totals[0]
    for index in range(totals.num_touched):
        link = as_offset(solution.touched[index])
        target[link] = source[link]
    totals.change = totals.penalty = 0.0
    totals.num_touched = totals.num_removed = totals.num_anchors = 0
