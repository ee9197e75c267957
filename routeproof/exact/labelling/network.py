"""The pricing subproblem of one kind: a shortest path problem with resource constraints (Irnich and Desaulniers, 2005).

This module turns an instance into the arrays that the labelling kernels read. Node 0 is both ends of a route, and node
j is customer j, counted from 1.

Backward labelling is forward labelling on a mirrored network: arcs are reversed, times are negated, and deliveries and
pickups are swapped. Every limit is slightly wider than the rule checker's, so that floating-point error cannot lose a
route that the rule checker accepts.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.exact.labelling.matrices import TravelMatrices
from routeproof.exact.labelling.recourse import MEMO_SIZE, refill_steps, refill_swing, refills
from routeproof.instances.instance import Instance, Kind
from routeproof.instances.parts import Customer, VehicleType
from routeproof.instances.paths import shortest_from_depot
from routeproof.instances.values import TOLERANCE, Window
from routeproof.support.compiler.specialisation import specialised

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bits = NDArray[np.uint64]
Mask = NDArray[np.bool_]

HARD, ARRIVAL, BROKEN_LINE = range(3)
NO_RECOURSE, RESTOCK_AHEAD, DETOUR = range(3)
# The columns of a label's values:
#   COST          the reduced cost
#   TIME          the earliest start of service
#   PEAK          the highest load on the route if it ended here
#   CARRIED       the sum of the pickups so far
#   LENGTH, STOPS the distance and the number of stops so far
#   TRUE_COST     the cost without duals
#   PENDING       the sum of the penalties of the rank-1 cuts whose state is not 0
COST, TIME, PEAK, CARRIED, LENGTH, STOPS, TRUE_COST, PENDING = range(8)
NUM_VALUES = 8
# The columns of `PricingNetwork.nodes`. LATEST, LONGEST and MAX_DURATION are the most time, length and duration at a
# node from which the end of the route can still be reached. CRITICAL_OFFSET is subtracted from the critical resource
# at the node. TO_DEPOT is the distance back to the depot of departure, where a vehicle refills.
UNLOADS, LOADS, LATEST, LONGEST, MAX_DURATION, CRITICAL_OFFSET, NUM_WINDOWS, TO_DEPOT = range(8)
# The columns of a hard window: widened by the rule checker's tolerance, and as the instance has it.
OPENS, CLOSES, EXACT_OPENS, EXACT_CLOSES = range(4)

_RULES = {"hard": HARD, "arrival": ARRIVAL, "broken-line": BROKEN_LINE}
_RECOURSES = {None: NO_RECOURSE, "restock-ahead": RESTOCK_AHEAD, "detour": DETOUR}
_ALWAYS: tuple[float, ...] = (-math.inf, math.inf, -math.inf, math.inf)
_LONGEST_WALK = 10  # Times the number of customers. If no limit keeps walks shorter, stops are counted.


class PricingNetwork(NamedTuple):
    """One direction of one subproblem. A resource whose limit no route can reach is not consumed at all."""

    distance: Floats  # node x node
    time: Floats  # node x node, with the service at the arc's origin in the forward direction
    nodes: Floats  # node x column
    windows: Floats  # node x window x column; under broken-line, node x hinge x (time, slope)
    refill_steps: Floats
    refill_memo: Floats
    rule: int
    recourse: int
    critical: int  # The critical resource: labels are made in its order, and the two directions meet halfway along it.
    capacity: float
    stop_step: float  # 1 if labels count their stops, else 0.
    max_stops: float
    length_step: float  # 1 if labels sum their distance, else 0.
    max_length: float
    tracks_duration: bool  # Whether labels carry the resources of `duration.py`.
    max_duration: float
    opens: float
    closes: float  # Without the tolerance.
    fixed_cost: float
    rate: float  # The cost of a unit of distance.
    duration_cost: float
    early: float  # With `late`, the penalties of the arrival rule for a unit of time.
    late: float
    load_risk: float  # Under Poisson demand, the most that one unit less of load can add to the cost of a completion.


class Subproblem(NamedTuple):
    """Both directions of one kind, and the `arcs` that a feasible route may use.

    The critical resource of a route's forward and backward half adds up to at most `span`. Under the arrival rule and
    Poisson demand, a backward label cannot know its true cost. Then `is_reversible` is false, pricing runs forward
    only, and backward labels serve as completion bounds once `credit` is subtracted from their cost.
    """

    forward: PricingNetwork
    backward: PricingNetwork
    arcs: Mask
    span: float
    is_reversible: bool
    credit: float


def widened(limit: float, magnitude: float = 0.0) -> float:
    """A limit plus the rule checker's tolerance, and a margin for floating-point error in sums of this `magnitude`."""
    return limit + TOLERANCE + 1e-9 + 1e-13 * max(abs(limit), magnitude)


def arc_costs(network: PricingNetwork) -> Floats:
    """What each arc costs at least, in distance and duration, without waiting, penalties and recourse."""
    costs = network.rate * network.distance
    return costs + network.duration_cost * network.time if network.duration_cost else costs


def critical_use(network: PricingNetwork, tails: Ints, heads: Ints) -> Floats:
    """The least that each of these arcs adds to the critical resource."""
    if network.critical in (TIME, LENGTH):
        return np.asarray((network.time if network.critical == TIME else network.distance)[tails, heads])
    if network.critical == STOPS:
        return np.ones(len(heads))
    return np.asarray(network.nodes[heads, UNLOADS if network.critical == PEAK else LOADS])


def build_subproblem(instance: Instance, kind: Kind, matrices: TravelMatrices, *, counts_routes: bool) -> Subproblem:
    """With `counts_routes`, every route costs 1."""
    vehicle = instance.vehicle_types[kind.vehicle_type]
    forward = _forward(instance, vehicle, matrices, counts_routes)
    backward = _backward(forward, matrices)
    credit = 0.0
    if forward.recourse != NO_RECOURSE:
        largest, smallest = _extra_distances(forward)
        rise, fall = refill_swing(forward.refill_steps, forward.capacity)
        forward = forward._replace(load_risk=forward.rate * (largest * fall - smallest * rise))
        credit = -forward.rate * smallest * refills(forward.refill_steps, forward.refill_memo, forward.capacity)
    critical, mirrored_critical, span = _choose_critical_resource(instance, forward, matrices)
    if critical == TIME:
        forward.nodes[:, CRITICAL_OFFSET], backward.nodes[:, CRITICAL_OFFSET] = forward.opens, backward.opens
    elif critical in (PEAK, CARRIED):
        # The node where the two halves meet counts in the forward half. The offset must not exceed what the node is
        # sure to add: resumed labelling needs a resource that, less its offset, never falls along a route.
        backward.nodes[:, CRITICAL_OFFSET] = backward.nodes[:, UNLOADS if mirrored_critical == PEAK else LOADS]
    elif critical == STOPS:
        backward.nodes[1:, CRITICAL_OFFSET] = 1.0
    is_reversible = forward.rule != ARRIVAL and forward.recourse == NO_RECOURSE
    forward, backward = forward._replace(critical=critical), backward._replace(critical=mirrored_critical)
    forward, backward = (specialised(each, _switches(instance)) for each in (forward, backward))
    return Subproblem(forward, backward, _usable_arcs(forward, backward), span, is_reversible, credit)


def _switches(instance: Instance) -> list[str]:
    """The fields that are alike in all networks of the instance, and whose other branches need not be compiled."""
    is_alike = {
        "rule": _RULES[instance.windows.rule] == HARD,
        "recourse": instance.demand.recourse is None,
        "tracks_duration": not any(vehicle.has_duration_rule for vehicle in instance.vehicle_types),
    }
    return [name for name, holds in is_alike.items() if holds]


def without_loads(subproblem: Subproblem) -> Subproblem | None:
    """The relaxation without the capacity (Pecin, Contardo, Desaulniers and Uchoa, 2017), if time bounds the routes.

    Labels then need not be lighter to dominate, so far fewer remain.
    """
    network = subproblem.forward
    if network.critical != TIME or network.recourse != NO_RECOURSE or not network.nodes[:, [UNLOADS, LOADS]].any():
        return None
    if subproblem.span > _LONGEST_WALK * len(network.time) * network.time[1:, 1:][subproblem.arcs[1:, 1:]].min(
        initial=math.inf
    ):
        return None
    is_kept = ~np.isin(np.arange(network.nodes.shape[1]), (UNLOADS, LOADS))
    forward, backward = (each._replace(nodes=np.where(is_kept, each.nodes, 0.0)) for each in subproblem[:2])
    is_same_graph = (_usable_arcs(forward, backward) == subproblem.arcs).all()
    return subproblem._replace(forward=forward, backward=backward) if is_same_graph else None


def _forward(instance: Instance, vehicle: VehicleType, matrices: TravelMatrices, counts_routes: bool) -> PricingNetwork:
    size, weight = instance.num_customers + 1, float(not counts_routes)
    rule = _RULES[instance.windows.rule] if matrices.is_timed else HARD
    recourse = NO_RECOURSE if counts_routes else _RECOURSES[instance.demand.recourse]
    magnitude = abs(matrices.opens)  # The times that meet a limit lie between the opening and that limit.
    nodes = np.zeros((size, TO_DEPOT + 1))
    loads = np.array([(each.delivery, each.pickup) for each in instance.customers])
    if recourse != NO_RECOURSE or loads.max(axis=1).sum() > vehicle.capacity:
        nodes[1:, [UNLOADS, LOADS]] = loads
    is_ranged = vehicle.max_distance < matrices.distance.max(axis=1).sum()
    max_length = widened(vehicle.max_distance) if is_ranged else math.inf
    # A route may also use the tolerance of a window to leave later, so this limit is widened twice.
    max_duration = widened(widened(matrices.max_duration), abs(matrices.closes))
    duration_cost = weight * vehicle.duration_cost
    time_to_end = shortest_from_depot(matrices.reverse_time)
    nodes[:, LATEST] = widened(matrices.closes, magnitude) - time_to_end
    nodes[:, LONGEST] = max_length - (shortest_from_depot(matrices.reverse_distance) if is_ranged else 0.0)
    nodes[:, MAX_DURATION] = max_duration - (time_to_end if max_duration < math.inf else 0.0)
    nodes[:, TO_DEPOT] = matrices.to_depot
    windows = [[_ALWAYS], *(_windows(instance, each, rule, weight, magnitude) for each in instance.customers)]
    nodes[:, NUM_WINDOWS] = [len(each) for each in windows]
    max_stops = min(vehicle.max_stops or size, size - 1)
    network = PricingNetwork(
        distance=matrices.distance,
        time=matrices.time,
        nodes=nodes,
        windows=_padded(windows),
        refill_steps=refill_steps(vehicle.capacity, loads[:, 0].sum()) if recourse else np.zeros((0, 2)),
        refill_memo=np.zeros((MEMO_SIZE if recourse else 1, 2)),
        rule=rule,
        recourse=recourse,
        critical=STOPS,
        capacity=widened(min(vehicle.capacity, float(loads.sum()))),
        stop_step=1.0,
        max_stops=float(max_stops),
        length_step=float(is_ranged),
        max_length=max_length,
        tracks_duration=max_duration < math.inf or duration_cost > 0,
        max_duration=max_duration,
        opens=matrices.opens,
        closes=matrices.closes,
        fixed_cost=1.0 if counts_routes else vehicle.fixed_cost,
        rate=weight * vehicle.distance_cost,
        duration_cost=duration_cost,
        early=weight * instance.windows.early,
        late=weight * instance.windows.late,
        load_risk=0.0,
    )
    # An ng-route may repeat customers. If no resource ends a cycle soon enough, labels must count their stops.
    least_load = float(nodes[1:, [UNLOADS, LOADS]].sum(axis=1).min())  # With backhauls, neither load alone will do.
    by_both_loads = 2 * network.capacity / least_load if least_load else math.inf
    longest_walk = min(by_both_loads, *_stops_allowed(network, matrices, np.min).values())
    return network._replace(stop_step=float(max_stops < size - 1 or longest_walk > _LONGEST_WALK * size))


def _backward(forward: PricingNetwork, matrices: TravelMatrices) -> PricingNetwork:
    nodes, windows, rule = forward.nodes.copy(), np.zeros_like(forward.windows), forward.rule
    time_from_depot = shortest_from_depot(matrices.time)
    nodes[:, [UNLOADS, LOADS]] = forward.nodes[:, [LOADS, UNLOADS]]
    nodes[:, LATEST] = -matrices.opens - time_from_depot
    if forward.length_step:
        nodes[:, LONGEST] = forward.max_length - shortest_from_depot(matrices.distance)
    if forward.max_duration < math.inf:
        nodes[:, MAX_DURATION] = forward.max_duration - time_from_depot
    if rule == ARRIVAL:  # Its penalties depend on the route before a stop, so the backward network omits them.
        rule, nodes[:, NUM_WINDOWS], windows[:, 0] = HARD, 1, _ALWAYS
    elif rule == BROKEN_LINE:
        windows[1:] = forward.windows[1:, ::-1] * (-1.0, 1.0, 0.0, 0.0)
    else:
        for node, count in enumerate(nodes[:, NUM_WINDOWS].astype(int)):
            windows[node, :count] = -forward.windows[node, :count][::-1, [CLOSES, OPENS, EXACT_CLOSES, EXACT_OPENS]]
    return forward._replace(
        distance=matrices.reverse_distance,
        time=matrices.reverse_time,
        nodes=nodes,
        windows=windows,
        rule=rule,
        recourse=NO_RECOURSE,
        opens=-float(forward.nodes[0, LATEST]),
        closes=-matrices.opens,
        fixed_cost=0.0,
        early=0.0,
        late=0.0,
    )


def _windows(
    instance: Instance, customer: Customer, rule: int, weight: float, magnitude: float
) -> list[tuple[float, ...]]:
    """A customer's windows as the kernels read them. Hard windows are sorted, and merged if they overlap."""
    if rule == BROKEN_LINE:
        opens, closes = customer.windows[0] if customer.windows else (-math.inf, math.inf)
        margin, (p1, p2, p3, p4) = customer.tolerance * customer.service, instance.windows.slopes or (0, 0, 0, 0)
        hinges = ((opens - margin, p1 - p2), (opens, p2), (closes, p3), (closes + margin, p4 - p3))
        return [(time, weight * slope) if math.isfinite(time) else (0.0, 0.0) for time, slope in hinges]
    if rule == ARRIVAL or not customer.windows:
        return list(customer.windows or [_ALWAYS])
    merged: list[Window] = []
    for opens, closes in sorted(customer.windows):
        if merged and opens <= widened(merged[-1][1], magnitude):
            merged[-1] = (merged[-1][0], max(merged[-1][1], closes))
        else:
            merged.append((opens, closes))
    return [(opens, widened(closes, magnitude), opens, closes) for opens, closes in merged]


def _padded(windows: list[list[tuple[float, ...]]]) -> Floats:
    table = np.zeros((len(windows), max(map(len, windows)), EXACT_CLOSES + 1))
    for node, each in enumerate(windows):
        table[node, : len(each), : len(each[0])] = each
    return table


def _stops_allowed(
    network: PricingNetwork, matrices: TravelMatrices, typical: Callable[[Floats], Any]
) -> dict[int, float]:
    """For each resource, how many stops exhaust it if each consumes the `typical` (least or mean) amount."""

    def stops(supply: float, uses: Floats) -> float:
        uses = uses[np.isfinite(uses)]
        use = float(typical(uses)) if len(uses) else 0.0
        return supply / use if use > 0 else math.inf

    def nearest(matrix: Floats) -> Floats:
        return np.asarray(np.where(np.eye(len(matrix) - 1), np.inf, matrix[1:, 1:]).min(axis=1))

    return {
        TIME: stops(float(network.nodes[0, LATEST]) - matrices.opens, nearest(matrices.time)),
        PEAK: stops(network.capacity, network.nodes[1:, UNLOADS]),
        CARRIED: stops(network.capacity, network.nodes[1:, LOADS]),
        LENGTH: stops(network.max_length, nearest(matrices.distance)),
    }


def _choose_critical_resource(
    instance: Instance, network: PricingNetwork, matrices: TravelMatrices
) -> tuple[int, int, float]:
    """The resource that runs out first, its counterpart in the backward direction, and its limit."""
    allowed = _stops_allowed(network, matrices, np.mean)
    if network.stop_step:
        allowed[STOPS] = network.max_stops
    critical = min(allowed, key=allowed.__getitem__)
    horizon = float(network.nodes[0, LATEST]) - matrices.opens
    if network.rule == HARD and 2 * sum(bool(each.windows) for each in instance.customers) > instance.num_customers:
        critical = TIME  # Waiting uses up time as well.
    spans = {TIME: horizon, LENGTH: network.max_length, STOPS: network.max_stops}
    return critical, {PEAK: CARRIED, CARRIED: PEAK}.get(critical, critical), spans.get(critical, network.capacity)


def _extra_distances(network: PricingNetwork) -> tuple[float, float]:
    """The largest and the smallest distance that a refill can add. The first is at least 0, the second at most 0."""
    onward, to_depot = network.distance[:, 1:], network.nodes[:, TO_DEPOT]
    if network.recourse == DETOUR:
        return float((onward[0] + to_depot[1:]).max()), 0.0
    extra = to_depot[:, None] + onward[0] - onward
    return max(float(extra.max()), 0.0), min(float(extra.min()), 0.0)


def _usable_arcs(forward: PricingNetwork, backward: PricingNetwork) -> Mask:
    """Preprocessing: remove the forbidden arcs, and those whose two ends alone break a window or the capacity."""
    earliest, latest = -backward.nodes[:, LATEST], forward.nodes[:, LATEST]
    if forward.rule == HARD:
        earliest = np.maximum(earliest, forward.windows[:, 0, OPENS])
        latest = np.minimum(latest, -backward.windows[:, 0, OPENS])
    unloads, loads = forward.nodes[:, UNLOADS], forward.nodes[:, LOADS]
    peak = np.maximum(np.maximum(unloads, loads)[:, None] + unloads, loads[:, None] + loads)
    arcs: Mask = (earliest[:, None] + forward.time <= latest) & (peak <= forward.capacity)
    np.fill_diagonal(arcs, False)
    return arcs
