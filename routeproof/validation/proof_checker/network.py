"""What the routes of one kind may do and what they cost, in integers.

Node 0 is the start, nodes 1 to n are the customers and node n + 1 is the end. Whatever a route uses or pays is rounded
down and every limit is rounded up, so each route that the rule checker accepts is a path here, at no higher cost
(Lemma 3). The backward network is the mirror image: arcs are reversed, times are negated, and deliveries and pickups
change places. It leaves out penalties, waiting and recourse, and only serves to bound the rest of a route.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from routeproof.instances.instance import Instance, Kind
from routeproof.instances.parts import Customer
from routeproof.instances.values import TOLERANCE
from routeproof.validation.proof_checker.reading import Floats, Ints, Mask, UnprovenError
from routeproof.validation.proof_checker.rounding import GUARD, LARGE, down, exponent_for, up, widened

HARD, ARRIVAL, BROKEN_LINE = range(3)
# The columns of a label; labels.py explains them. Those from TIME to CLEAN are resources, of which less is better.
COST, TIME, PEAK, CARRIED, LENGTH, STOPS, DRIVEN, LEAVE, CLEAN, UNTIL, SLOPE, PAID, BITS = range(13)
# The columns of an option, which is one way to time a stop: a window, or a linear piece of a broken-line penalty.
# DUE is CLOSES without the tolerance. A piece costs BASE at its cheaper end, and falls at the rate FALL.
NODE, OPENS, CLOSES, DUE, FALL, BASE, WAITS = range(7)

_LONGEST_WALK = 9  # Times the number of customers. If no resource keeps walks shorter, their stops are counted.


class ScaledNetwork(NamedTuple):
    """One direction of one kind. Rates are floats, in units of cost for each unit of time or load."""

    cost: Ints  # node x node
    time: Ints  # node x node, with the service at the arc's tail
    use: Ints  # node x node x (LENGTH, STOPS, DRIVEN); 0 where the resource cannot bind
    limits: Ints  # (LENGTH, STOPS, DRIVEN)
    loads: Ints  # node x (unloaded, loaded)
    options: Ints  # option x column, in the order of the nodes
    first_option: Ints  # Of each node, and one beyond the last.
    origin: int
    destination: int
    key: int  # The resource in whose order labels are made.
    fixed_cost: int
    capacity: int
    opens: int
    deadline: int
    rule: int
    can_wait: bool = False  # Whether waiting counts towards a limit or a cost on the duration.
    waiting_rate: float = 0.0
    early_rate: float = 0.0
    late_rate: float = 0.0
    slope_unit: float = 0.0  # The rate that a SLOPE or FALL of 1 stands for.
    refill_cost: Floats = np.zeros((0, 0))  # node x node; empty without recourse
    refill_memo: Floats = np.zeros((0, 3))  # Recent answers: slot x (mean, expected refills, error).
    refill_capacity: float = 0.0
    refill_error: float = 0.0  # By how much the rounding of loads can move an expected number of refills.
    load_unit: float = 0.0
    load_risk: float = 0.0  # The most that one unit less of load can add to the recourse still to come.


class KindNetworks(NamedTuple):
    forward: ScaledNetwork
    backward: ScaledNetwork
    arcs: Mask


class _ScaledTimes(NamedTuple):
    """A kind's times, scaled by 2**ticks."""

    ticks: int
    arc_times: Ints
    opens: int
    deadline: int
    max_duration: int | None  # None if no route can last that long.
    is_limiting: bool  # Whether a window or the closing of the end depot can matter.


def build_networks(
    instance: Instance,
    kind: Kind,
    distances: Floats,
    times: Floats,
    exponent: int,
    *,
    counts_routes: bool,
    ignores_loads: bool,
) -> KindNetworks:
    """`distances` and `times` are between the instance's places. Costs are scaled by 2**exponent."""
    vehicle, size, rule = instance.vehicle_types[kind.vehicle_type], instance.num_customers, instance.windows
    arcs, distance, travel = _legs(instance, kind, distances, times)
    service = np.array([0.0, *(each.service for each in instance.customers), 0.0])[:, None]
    timing, weight = _timing(instance, kind, travel, service), float(not counts_routes)
    per_tick, slope_exponent = math.ldexp(weight, exponent - timing.ticks), exponent_for(max(rule.slopes or [0]), 46)
    slope_unit = math.ldexp(per_tick, -slope_exponent)
    options = _options(instance, kind, timing.ticks, down(rule.slopes or [], slope_exponent).tolist(), slope_unit)
    has_duration_rule = timing.max_duration is not None or weight * vehicle.duration_cost > 0
    can_wait = has_duration_rule and any(each.windows for each in instance.customers)

    loads = np.array([(0.0, 0.0), *((each.delivery, each.pickup) for each in instance.customers), (0.0, 0.0)])
    has_recourse = instance.demand.rule == "poisson" and not counts_routes
    loads *= has_recourse or (not ignores_loads and loads.max(axis=1).sum() > vehicle.capacity)
    capacity = float(widened(min(vehicle.capacity, math.fsum(loads.flat)), size))
    load_exponent = exponent_for(capacity, 50)

    use, limits = np.zeros((size + 2, size + 2, 3), np.int64), np.full(3, LARGE - 1, np.int64)
    if vehicle.max_distance < distance.max(axis=1).sum():
        length_exponent = exponent_for(max_length := widened(vehicle.max_distance, size), 56)
        use[..., 0], limits[0] = down(distance, length_exponent), up(max_length, length_exponent)
    if timing.max_duration is not None or can_wait:
        use[..., 2], limits[2] = timing.arc_times, timing.max_duration or LARGE - 1

    cost = vehicle.distance_cost * distance + vehicle.duration_cost * (travel + service)
    forward = ScaledNetwork(
        cost=down(weight * cost * (1 - GUARD), exponent),
        time=timing.arc_times * timing.is_limiting,
        use=use,
        limits=limits,
        loads=down(loads, load_exponent),
        options=options,
        first_option=np.searchsorted(options[:, NODE], np.arange(size + 3)).astype(np.int64),
        origin=0,
        destination=size + 1,
        key=STOPS,
        fixed_cost=int(down(1.0 if counts_routes else vehicle.fixed_cost, exponent)),
        capacity=int(up(capacity, load_exponent)),
        opens=timing.opens,
        deadline=timing.deadline,
        rule={"hard": HARD, "arrival": ARRIVAL, "broken-line": BROKEN_LINE}[rule.rule],
        can_wait=can_wait,
        waiting_rate=per_tick * vehicle.duration_cost * can_wait,
        early_rate=per_tick * rule.early,
        late_rate=per_tick * rule.late,
        slope_unit=slope_unit,
        load_unit=math.ldexp(1.0, -load_exponent),
    )
    forward = _with_stops_and_key(instance, forward, min(vehicle.max_stops or size, size))
    least_cost = forward.cost
    if has_recourse:
        lost = math.fsum((loads[:, 0] - forward.loads[:, 0] * forward.load_unit)[loads[:, 0] <= capacity])
        extra = _refill_distances(instance, kind, distances) * arcs * math.ldexp(vehicle.distance_cost, exponent)
        forward, least_cost = _with_recourse(forward, extra, vehicle.capacity, lost)
    return KindNetworks(forward, _mirrored(forward, least_cost), arcs)


def _legs(instance: Instance, kind: Kind, distances: Floats, times: Floats) -> tuple[Mask, Floats, Floats]:
    """The arcs that a route of this kind may use, with their distances and travel times."""
    end, name = instance.end_of(kind), instance.vehicle_types[kind.vehicle_type].id
    places = [kind.depot, *instance.customer_nodes.values(), kind.depot if end is None else end]
    distance, travel = distances[np.ix_(places, places)], times[np.ix_(places, places)]
    if end is None:
        distance[:, -1] = travel[:, -1] = 0.0
    arcs = np.isfinite(distance) & ~np.eye(len(places), dtype=bool)
    arcs[:, 1:-1] &= [each.vehicle_types is None or name in each.vehicle_types for each in instance.customers]
    arcs[:, 0] = arcs[-1] = arcs[0, -1] = False
    return arcs, np.where(arcs, distance, 0.0), np.where(arcs, travel, 0.0)


def _timing(instance: Instance, kind: Kind, travel: Floats, service: Floats) -> _ScaledTimes:
    """No route gains by waiting once every window is open, so a best schedule ends within a finite horizon."""
    opens, end, size = instance.depots[kind.depot].window[0], instance.end_of(kind), instance.num_customers
    closes = math.inf if end is None else instance.depots[end].window[1]
    openings = [window[0] for each in instance.customers for window in each.windows]
    longest = float((travel + service).max(axis=1).sum())
    horizon = max([opens, *openings]) + longest
    deadline = float(widened(min(closes, horizon), size, max(abs(opens), longest if horizon < closes else 0.0)))
    ticks = exponent_for(max(map(abs, [deadline, opens, *openings])), 56)
    # A start just after a window closes lets the vehicle leave later, so a duration gets the tolerance twice.
    duration = instance.vehicle_types[kind.vehicle_type].max_duration + TOLERANCE * bool(openings)
    max_duration = int(up(widened(duration, size, max(abs(opens), abs(deadline))), ticks))
    return _ScaledTimes(
        ticks,
        arc_times=np.minimum(down(travel, ticks) + down(service, ticks), LARGE),
        opens=int(down(opens, ticks)),
        deadline=int(up(deadline, ticks)),
        max_duration=max_duration if duration < horizon - opens else None,
        is_limiting=bool(openings) or closes < horizon,
    )


def _options(instance: Instance, kind: Kind, ticks: int, slopes: list[int], slope_unit: float) -> Ints:
    """The ways to time a stop at each node. The start and the end have no windows of their own."""
    options, rule, opens = [], instance.windows.rule, instance.depots[kind.depot].window[0]
    for node, customer in enumerate([None, *instance.customers, None]):
        if rule == "broken-line":
            pieces = _pieces(customer, slopes, slope_unit, ticks)
            options += [[node, *piece, waits] for piece in pieces for waits in (0, 1)]
            continue
        for start, due in (customer and customer.windows) or [(-math.inf, math.inf)]:
            last = widened(due, instance.num_customers, abs(opens)) if rule == "hard" else due
            options.append([node, int(down(start, ticks)), int(up(last, ticks)), int(up(due, ticks)), 0, 0, 1])
    return np.array(options, np.int64)


def _pieces(customer: Customer | None, slopes: list[int], slope_unit: float, ticks: int) -> list[list[int]]:
    """The linear pieces of a broken-line penalty, as the columns from OPENS to BASE. Its corners move outwards."""
    if customer is None or not customer.windows:
        return [[-LARGE, LARGE, LARGE, 0, 0]]
    (opens, closes), margin = customer.windows[0], customer.tolerance * customer.service
    first, second = down([opens - margin, opens], ticks).tolist()
    third, fourth = up([closes, closes + margin], ticks).tolist()
    p1, p2, p3, p4 = slopes
    before, after = down(np.array([p2 * (second - first), p3 * (fourth - third)], float) * slope_unit * (1 - GUARD), 0)
    corners = [-LARGE, first, second, third, fourth, LARGE]
    falls, bases = (p1, p2, 0, -p3, -p4), (int(before), 0, 0, 0, int(after))
    return [[corners[k], corners[k + 1], LARGE, falls[k], bases[k]] for k in range(5)]


def _with_stops_and_key(instance: Instance, network: ScaledNetwork, most_stops: int) -> ScaledNetwork:
    """Count stops if they are limited, or if nothing else ends a cycle. The key is the resource that runs out first."""
    size = instance.num_customers
    longest_walk = min(stops for key, stops in _stops_allowed(network, np.min).items() if key != DRIVEN)
    if most_stops < size or longest_walk > _LONGEST_WALK * size:
        network.use[:, 1:-1, 1], network.limits[1] = 1, most_stops
    if network.rule == HARD and 2 * sum(bool(each.windows) for each in instance.customers) > size:
        return network._replace(key=TIME)  # Waiting uses up time as well.
    allowed = _stops_allowed(network, np.mean)
    return network._replace(key=min(allowed, key=allowed.__getitem__))


def _stops_allowed(network: ScaledNetwork, typical: Callable[[Ints], Any]) -> dict[int, float]:
    """For how many stops each resource lasts, if a stop takes the `typical` amount. This only affects the speed."""

    def stops(supply: int, uses: Ints) -> float:
        return supply / use if (use := float(typical(uses))) else math.inf

    def nearest(matrix: Ints) -> Ints:
        between = matrix[1:-1, 1:-1]
        return np.asarray(np.where(np.eye(len(between)), between.max(), between).min(axis=1))

    return {
        TIME: stops(network.deadline - network.opens, nearest(network.time)),
        PEAK: stops(network.capacity, network.loads[1:-1, 0]),
        CARRIED: stops(network.capacity, network.loads[1:-1, 1]),
        **{LENGTH + k: stops(int(network.limits[k]), nearest(network.use[..., k])) for k in range(3)},
    }


def _refill_distances(instance: Instance, kind: Kind, distances: Floats) -> Floats:
    """No more than the distance that a refill at the start depot adds on each arc. A route's last arc has none."""
    places = [kind.depot, *instance.customer_nodes.values(), kind.depot]
    distance = distances[np.ix_(places, places)]
    out, home = distance[0], distance[:, 0]
    if instance.demand.recourse == "detour":
        extra = np.tile((out + home) * (1 - GUARD), (len(out), 1))
    else:
        extra = (home[:, None] + out) * (1 - GUARD) - distance * (1 + GUARD)
    extra[:, -1] = 0.0
    return np.asarray(extra)


def _with_recourse(network: ScaledNetwork, extra: Floats, capacity: float, lost: float) -> tuple[ScaledNetwork, Ints]:
    """The network under Poisson demand (Lemma 6), and the least that each arc can cost with its recourse."""
    most_load = network.capacity * network.load_unit
    savings = np.maximum(-extra, 0.0) * (most_load / capacity) * (1 + GUARD)
    if savings.max() > LARGE / 4:
        raise UnprovenError("a refill saves a distance that is too large for the checker's integers")
    fall = max(most_load - math.floor(capacity), 0.0) ** 2
    risk = max(extra.max(), 0.0) * fall + max(-extra.min(), 0.0) * (1 + fall) if capacity >= 1 else math.inf
    return network._replace(
        refill_cost=extra,
        refill_memo=np.zeros((8191, 3)),
        refill_capacity=capacity,
        refill_error=4 * lost * (1 + 1 / capacity) + 1e-18,
        load_risk=2 * float(risk) * network.load_unit,
    ), network.cost - up(savings, 0)


def _mirrored(forward: ScaledNetwork, cost: Ints) -> ScaledNetwork:
    options, nodes = forward.options.copy(), np.arange(len(cost) + 1)
    if forward.rule != HARD:  # A soft window forbids nothing.
        options = options[forward.first_option[:-1]]
        options[:, OPENS], options[:, CLOSES] = -LARGE, LARGE
    options[:, [OPENS, CLOSES]] = -options[:, [CLOSES, OPENS]]
    return ScaledNetwork(
        cost=cost.T.copy(),
        time=forward.time.T.copy(),
        use=forward.use.transpose(1, 0, 2).copy(),
        limits=forward.limits,
        loads=forward.loads[:, ::-1].copy(),
        options=options,
        first_option=np.searchsorted(options[:, NODE], nodes).astype(np.int64),
        origin=forward.destination,
        destination=0,
        key={PEAK: CARRIED, CARRIED: PEAK}.get(forward.key, forward.key),
        fixed_cost=0,
        capacity=forward.capacity,
        opens=-forward.deadline,
        deadline=-forward.opens,
        rule=HARD,
    )
