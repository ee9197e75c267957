"""A solution under change, as linked visits that each know enough to test an insertion behind them in O(1)."""

import math
from typing import NamedTuple

import numpy as np

from routeproof.heuristics.evaluator import earliest_start, evaluate, latest_arrival
from routeproof.heuristics.problem import BROKEN_LINE, FIXED_DEMAND, HARD, Problem, Records, Stops, records
from routeproof.instances.values import TOLERANCE
from routeproof.support.jit import inline_kernel, lean_kernel

SLACK = 0.999 * TOLERANCE  # Sums taken in another order than the evaluator's must still pass there.
NO_ROUTE = -1
NEIGHBOURS_AT_ONCE = 20  # On a large instance, an insertion looks at so many before it asks whether to go on.


class Plan(NamedTuple):
    """Routes are rings of visits. Visit i is node i; route r's ring starts at its *head*, visit `len(nodes) + r`.

    A visit describes the arc that leaves it: its `place` and `next_place` (nodes), its `distance` and `time`, the
    earliest `departure`, the `latest` arrival at its far end that keeps the rest of the route feasible, and the
    highest load up to and from that arc (`peak_before`, `peak_after`). A visit on no route has an infinite
    `peak_before`, so nothing fits behind it. `relief` is the most by which a customer on this arc can lower the
    route's `extra`.

    A route's `extra` is the part of its cost that comes from penalties or recourse.
    """

    visits: Records
    routes: Records
    usage: Records  # by vehicle type: `routes`; by depot: `sent`, `received`
    totals: Records  # one record
    absent: Stops  # customers on no route: the first `totals[0].num_absent`
    touched: Stops  # routes changed since the last `settle`: the first `totals[0].num_touched`
    stops: Stops  # working space for one route
    arcs: Stops  # working space for the visits that an insertion tries


def empty_plan(problem: Problem) -> Plan:
    """Every customer is absent."""
    num_nodes = len(problem.nodes)
    num_customers = num_nodes - problem.num_depots
    counts = dict(zip(problem.kinds.vehicle_type.tolist(), problem.kinds["count"].tolist(), strict=True))
    num_routes = min(sum(counts.values()), num_customers)
    visits = records(
        num_nodes + num_routes,
        "distance time departure latest peak_before peak_after relief",
        "next previous route place next_place",
        int_type="i4",
    )
    visits.next = visits.previous = visits.place = np.arange(len(visits))
    visits.place[num_nodes:] = 0
    visits.route[:num_nodes], visits.route[num_nodes:] = NO_ROUTE, np.arange(num_routes)
    visits.peak_before = math.inf
    totals = records(1, "cost", "num_routes num_absent num_touched end_route")
    totals.num_absent = num_customers
    return Plan(
        visits=visits,
        routes=records(num_routes, "cost extra distance delivery pickup", "kind size is_feasible is_touched"),
        usage=records(max(problem.num_depots, len(problem.refills)), "sent received", "routes"),
        totals=totals,
        absent=np.arange(problem.num_depots, num_nodes, dtype=np.int32),
        touched=np.zeros(num_routes, np.int32),
        stops=np.zeros(num_customers, np.int32),
        arcs=np.zeros(2 * NEIGHBOURS_AT_ONCE, np.int32),
    )


@inline_kernel
def head_of(plan: Plan, route: int) -> int:
    return len(plan.visits) - len(plan.routes) + route


@inline_kernel
def is_soft(problem: Problem) -> bool:
    """Whether a route's cost depends on more than its distance."""
    return problem.rule != HARD or problem.recourse != FIXED_DEMAND


@inline_kernel
def touch(plan: Plan, route: int) -> None:
    if not plan.routes[route].is_touched:
        plan.routes[route].is_touched = 1
        plan.touched[plan.totals[0].num_touched] = route
        plan.totals[0].num_touched += 1


@inline_kernel
def link(problem: Problem, plan: Plan, first: int, second: int) -> None:
    tail, tip = plan.visits[first], plan.visits[second]
    tail.next, tip.previous, tail.next_place = second, first, tip.place
    tail.distance, tail.time = problem.distance[tail.place, tip.place], problem.time[tail.place, tip.place]


@inline_kernel
def attach(problem: Problem, plan: Plan, customer: int, behind: int) -> None:
    """Put a customer behind a visit. The route needs a `refresh`."""
    following = plan.visits[behind].next
    plan.visits[customer].route = plan.visits[behind].route
    link(problem, plan, behind, customer)
    link(problem, plan, customer, following)


@inline_kernel
def detach(problem: Problem, plan: Plan, customer: int) -> None:
    """Make a customer absent. Its route needs a `refresh`."""
    visit = plan.visits[customer]
    link(problem, plan, visit.previous, visit.next)
    visit.route, visit.peak_before = NO_ROUTE, math.inf
    plan.absent[plan.totals[0].num_absent] = customer
    plan.totals[0].num_absent += 1


@lean_kernel
def free_route(plan: Plan) -> int:
    """The first route without stops. There is one as long as a vehicle and a customer are left."""
    route = 0
    while plan.routes[route].size > 0:
        route += 1
    plan.totals[0].end_route = max(plan.totals[0].end_route, route + 1)
    return route


@lean_kernel
def refresh(problem: Problem, plan: Plan, route: int, kind: int) -> None:
    """Make a route one of this kind, and bring all that is derived from its ring up to date, the totals too."""
    visits, summary, vehicle, head = plan.visits, plan.routes[route], problem.kinds[kind], head_of(plan, route)
    touch(plan, route)
    _account(problem, plan, route, -1)
    summary.kind = kind
    if visits[head].place != vehicle.depot:
        visits[head].place = vehicle.depot
        link(problem, plan, head, visits[head].next)
        link(problem, plan, visits[head].previous, head)

    # Loads are relative to the load at the depot until the second pass, when that is known.
    visit, size, clock = visits[head], 0, vehicle.opens
    distance = delivery = pickup = peak = 0.0
    while True:
        visit.departure, visit.peak_before, visit.peak_after = clock, peak, pickup - delivery
        distance += visit.distance
        clock += visit.time
        stop = visit.next
        if stop == head:
            break
        node = problem.nodes[stop]
        clock = earliest_start(problem, stop, clock, SLACK) + node.service
        delivery, pickup = delivery + node.delivery, pickup + node.pickup
        peak = max(peak, pickup - delivery)
        plan.stops[size] = stop
        visit, size = visits[stop], size + 1

    latest, later_peak = vehicle.closes + SLACK, -math.inf
    for position in range(size - 1, -2, -1):
        stop = plan.stops[position] if position >= 0 else head
        visit = visits[stop]
        later_peak = max(later_peak, visit.peak_after)
        visit.latest, visit.peak_after = min(latest, 1e300), later_peak + delivery
        visit.peak_before += delivery
        if position >= 0:
            latest = latest_arrival(problem, stop, latest - visit.time - problem.nodes[stop].service, SLACK)

    summary.size, summary.distance, summary.delivery, summary.pickup = size, distance, delivery, pickup
    summary.cost, summary.extra = vehicle.fixed_cost + vehicle.distance_cost * distance, 0.0
    summary.is_feasible = (
        clock <= min(vehicle.closes + SLACK, 1e300)
        and delivery + peak <= vehicle.capacity + SLACK
        and distance <= vehicle.max_distance + SLACK
        and size <= vehicle.max_stops
    )
    if size == 0:
        summary.cost, summary.is_feasible, visits[head].peak_before = 0.0, True, math.inf
    elif is_soft(problem):
        cost = evaluate(problem, kind, plan.stops[:size]).cost
        summary.cost, summary.extra = cost, cost - summary.cost
        if problem.rule != BROKEN_LINE:  # There waiting is free, so a further stop cannot help.
            visits[head].relief = summary.extra
            for stop in plan.stops[:size]:
                visits[stop].relief = summary.extra
    _account(problem, plan, route, 1)


@inline_kernel
def _account(problem: Problem, plan: Plan, route: int, sign: int) -> None:
    summary = plan.routes[route]
    if summary.size > 0:
        vehicle = problem.kinds[summary.kind]
        plan.totals[0].cost += sign * summary.cost
        plan.totals[0].num_routes += sign
        plan.usage[vehicle.vehicle_type].routes += sign
        plan.usage[vehicle.depot].sent += sign * summary.delivery
        plan.usage[vehicle.depot].received += sign * summary.pickup


@lean_kernel
def lay_route(problem: Problem, plan: Plan, route: int, kind: int, stops: Stops) -> None:
    """Make these stops the route. The caller sees to those that it had before and to the list of absent customers."""
    head = previous = head_of(plan, route)
    for stop in stops:
        plan.visits[stop].route = route
        link(problem, plan, previous, stop)
        previous = stop
    link(problem, plan, previous, head)
    refresh(problem, plan, route, kind)


@lean_kernel
def clear_route(problem: Problem, plan: Plan, route: int) -> None:
    head = head_of(plan, route)
    while plan.visits[head].next != head:
        detach(problem, plan, plan.visits[head].next)
    refresh(problem, plan, route, plan.routes[route].kind)


@inline_kernel
def gather(plan: Plan, route: int, customer: int, behind: int) -> int:
    """Write a route to `plan.stops`, with `customer` behind the visit `behind` if it has that. Returns the size."""
    head = visit = head_of(plan, route)
    size = 0
    while True:
        if visit == behind:
            plan.stops[size] = customer
            size += 1
        visit = plan.visits[visit].next
        if visit == head:
            return size
        plan.stops[size] = visit
        size += 1


@lean_kernel
def settle(changed: Plan, source: Plan, target: Plan) -> None:
    """Make `target` equal `source`, one of which is `changed`, by copying only the routes that it touched."""
    for index in range(changed.totals[0].num_touched):
        route = changed.touched[index]
        changed.routes[route].is_touched = 0
        target.routes[route] = source.routes[route]
        head = visit = head_of(source, route)
        while True:
            target.visits[visit] = source.visits[visit]
            visit = source.visits[visit].next
            if visit == head:
                break
    changed.totals[0].num_touched = 0
    for index in range(source.totals[0].num_absent):
        customer = target.absent[index] = source.absent[index]
        target.visits[customer] = source.visits[customer]
    for index in range(len(source.usage)):
        target.usage[index] = source.usage[index]
    target.totals[0] = source.totals[0]
