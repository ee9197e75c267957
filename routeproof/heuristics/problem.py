"""An instance as the arrays that kernels read. Nodes are numbered as in the instance: depots, then customers."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.instance import Instance
from routeproof.instances.parts import RECOURSES, WINDOW_RULES, Customer
from routeproof.instances.travel import Matrix
from routeproof.support.cache_lines import apart
from routeproof.support.compiler.specialisation import specialised

Records = Any  # A record array: kernels and Python both read its fields as attributes.
Stops = NDArray[np.int32]
Rates = tuple[float, float, float, float]

HARD, ARRIVAL, BROKEN_LINE = range(len(WINDOW_RULES))
FIXED_DEMAND, RESTOCK_AHEAD, DETOUR = range(1 + len(RECOURSES))

_LARGEST_TABLED_MEAN = 200_000
# The fields of `ProblemData` whose unused branches are not compiled. A kernel has to test them itself, not in a callee.
SWITCHES = (
    "rule",
    "recourse",
    "has_soft_costs",
    "has_durations",
    "has_depot_limits",
    "has_prizes",
    "has_several_kinds",
    "is_site_dependent",
)


def records(count: int, floats: str, ints: str, int_type: str = "i8") -> Records:
    """A zeroed record array with the float and integer fields that the two strings name."""
    fields = [(name, "f8") for name in floats.split()] + [(name, int_type) for name in ints.split()]
    # Uncompiled, NumPy's own attribute would hide a field of the same name.
    assert not any(hasattr(np.record, name) or hasattr(np.recarray, name) for name, _ in fields)
    return np.zeros(count, np.dtype(fields, align=True)).view(np.recarray)


class ProblemData(NamedTuple):
    """Everything about an instance that a kernel needs.

    `nodes` has `delivery`, `pickup`, `service`, `prize` (infinite for a mandatory customer), and `margin`, by which a
    broken-line window is widened. A customer's windows are `windows[first_window:end_window]`, sorted by opening; a
    customer without any has (-inf, inf). Service cannot start before `ready` or after `due` whatever is paid; both are
    infinite where the rule sets no such bound.

    `kinds` has one record for each entry of `Instance.kinds`, with the fields of its vehicle type. A `count` or
    `max_stops` that is not set is the number of customers. A route starts at `depot`, which `opens` and has a
    `depot_capacity`. It ends at the node `end`, which `closes` and has an `end_capacity`. Its pickups count at the
    depot `receiver`. A kind `has_range` if distance or duration may keep it from a route that another kind can drive.

    Open routes end at a dummy node after the last customer, which exists only in the matrices and is 0 away from every
    node. Their `receiver` is the dummy depot `num_depots`.

    A forbidden arc takes no time and has the `forbidden_length`, which is over twice that of any allowed route. Every
    `max_distance` is at most half of it. So the search tests for forbidden arcs as it tests the distance limit, and an
    insertion that replaces one looks very cheap.
    """

    distance: Matrix  # node x node
    time: Matrix  # node x node
    nodes: Records
    windows: Matrix  # window x (opens, closes)
    kinds: Records
    may_serve: NDArray[np.bool_]  # node x vehicle type
    refills: Matrix  # vehicle type x whole mean: expected refills, NaN until first needed
    scratch: Matrix  # the evaluator's working space; see `for_thread`
    num_depots: int
    rule: int
    recourse: int
    least_routes: int  # the sum of the vehicle types' `min_count`
    forbidden_length: float  # infinite if no arc is forbidden
    is_timed: bool  # whether any customer has a window, any depot closes, or durations count
    has_soft_costs: bool  # whether a route pays penalties or recourse
    has_durations: bool  # whether any vehicle type has a limit or a cost on duration
    has_depot_limits: bool  # whether any depot has a capacity
    has_prizes: bool
    has_several_kinds: bool
    is_site_dependent: bool
    rates: Rates  # p1 to p4; under the arrival rule early, early, late, late


def build_problem(instance: Instance) -> ProblemData:
    rule = WINDOW_RULES.index(instance.windows.rule)
    recourse = FIXED_DEMAND if instance.demand.recourse is None else 1 + RECOURSES.index(instance.demand.recourse)
    nodes, windows = _nodes(instance, rule)
    tabled = 0 if recourse == FIXED_DEMAND else int(min(nodes.delivery.sum(), _LARGEST_TABLED_MEAN)) + 1
    early, late = instance.windows.early, instance.windows.late
    distance, time, forbidden_length = _matrices(instance)
    has_durations = any(vehicle.has_duration_rule for vehicle in instance.vehicle_types)
    has_deadlines = np.isfinite(windows).any() or any(depot.window[1] < math.inf for depot in instance.depots)
    problem = ProblemData(
        distance=distance,
        time=time,
        nodes=nodes,
        windows=windows,
        kinds=_kinds(instance, forbidden_length),
        may_serve=np.array(instance.may_serve.T, order="C"),
        refills=np.full((len(instance.vehicle_types), tabled), np.nan),
        scratch=np.empty((4 * len(windows) + 1, 2)),
        num_depots=instance.num_depots,
        rule=rule,
        recourse=recourse,
        least_routes=sum(vehicle.min_count for vehicle in instance.vehicle_types),
        forbidden_length=forbidden_length,
        is_timed=bool(has_deadlines or has_durations),
        has_soft_costs=rule != HARD or recourse != FIXED_DEMAND,
        has_durations=has_durations,
        has_depot_limits=any(depot.capacity < math.inf for depot in instance.depots),
        has_prizes=bool(np.isfinite(nodes.prize).any()),
        has_several_kinds=len(instance.kinds) > 1,
        is_site_dependent=not instance.may_serve.all(),
        rates=instance.windows.slopes or (early, early, late, late),
    )
    return specialised(problem, SWITCHES)


def for_thread(problem: ProblemData) -> ProblemData:
    """The same problem with a working space of its own. Threads that run at once each need one."""
    return problem._replace(scratch=apart(np.empty_like(problem.scratch)))


def mandatory_load(problem: ProblemData) -> float:
    """The mandatory customers' deliveries or their pickups, whichever is more."""
    mandatory = problem.nodes[problem.nodes.prize == math.inf]
    return float(max(mandatory.delivery.sum(), mandatory.pickup.sum()))


def routes_needed(problem: ProblemData) -> int:
    """The fewest routes that have room for the mandatory customers' goods and stops, and meet every `min_count`."""
    goods = mandatory_load(problem) / problem.kinds.capacity.max()
    stops = np.isinf(problem.nodes.prize[problem.num_depots :]).sum() / problem.kinds.max_stops.max()
    return math.ceil(float(max(goods - 1e-6, stops, problem.least_routes)))


def is_homogeneous(problem: ProblemData) -> bool:
    """Whether like vehicles make round trips from one depot, with no other rules than capacity and hard windows."""
    kind, size = problem.kinds[0], len(problem.nodes) - problem.num_depots
    has_rules = problem.has_soft_costs or problem.has_durations or problem.has_prizes or problem.is_site_dependent
    has_limits = problem.has_depot_limits or kind.has_range or kind.min_count or kind.max_stops < size
    return bool(
        problem.num_depots == len(problem.kinds) == 1
        and not (has_rules or has_limits or problem.forbidden_length < math.inf)
        and kind.end == kind.depot
        and 0 < kind.capacity < math.inf
        and kind.distance_cost > 0
        and problem.distance[0, 0] == problem.time[0, 0] == 0
    )


def read_only(matrix: Matrix) -> Matrix:
    """numba compiles apart for writable and read-only arrays, so kernels always get the latter."""
    view = matrix.view()
    view.flags.writeable = False
    return view


def _nodes(instance: Instance, rule: int) -> tuple[Records, Matrix]:
    nodes = records(len(instance.nodes), "delivery pickup service margin ready due prize", "first_window end_window")
    windows: list[tuple[float, float]] = []
    for index, place in enumerate(instance.nodes):
        customer = place if isinstance(place, Customer) else Customer(place.id)
        own = sorted(customer.windows) or [(-math.inf, math.inf)]
        ready = -math.inf if rule == BROKEN_LINE else own[0][0]
        due = max(closes for _, closes in own) if rule == HARD else math.inf
        amounts = customer.delivery, customer.pickup, customer.service, customer.tolerance * customer.service
        prize = math.inf if customer.prize is None else customer.prize
        nodes[index] = (*amounts, ready, due, prize, len(windows), len(windows) + len(own))
        windows += own
    return nodes, np.array(windows)


def _kinds(instance: Instance, forbidden_length: float) -> Records:
    kinds = records(
        len(instance.kinds),
        "capacity fixed_cost distance_cost max_distance max_duration duration_cost"
        " opens depot_capacity closes end_capacity",
        "depot vehicle_type end receiver count max_stops min_count has_range",
    )
    longest_duration = max(vehicle.max_duration for vehicle in instance.vehicle_types)
    for index, kind in enumerate(instance.kinds):
        depot, vehicle = instance.depots[kind.depot], instance.vehicle_types[kind.vehicle_type]
        costs = vehicle.capacity, vehicle.fixed_cost, vehicle.distance_cost
        limits = min(vehicle.max_distance, forbidden_length / 2), vehicle.max_duration, vehicle.duration_cost
        if (end := instance.end_of(kind)) is None:
            at_end, ends = (math.inf, math.inf), (len(instance.nodes), instance.num_depots)
        else:
            at_end, ends = (instance.depots[end].window[1], instance.depots[end].capacity), (end, end)
        counts = (min(most or math.inf, instance.num_customers) for most in (vehicle.count, vehicle.max_stops))
        has_range = vehicle.max_distance < math.inf or vehicle.max_duration < longest_duration
        floats = (*costs, *limits, depot.window[0], depot.capacity, *at_end)
        kinds[index] = (*floats, *kind, *ends, *counts, vehicle.min_count, has_range)
    return kinds


def _matrices(instance: Instance) -> tuple[Matrix, Matrix, float]:
    """The distances, the times and the `forbidden_length`. The matrices are copied only if they have to change."""
    distance, time, forbidden_length = instance.distance, instance.time, math.inf
    if (forbidden := instance.forbidden) is not None:
        forbidden_length = 4 * len(distance) * (float(distance.max(where=~forbidden, initial=0.0)) or 1.0)
        distance, time = np.where(forbidden, forbidden_length, distance), np.where(forbidden, 0.0, time)
    if any(instance.end_of(kind) is None for kind in instance.kinds):
        padded = np.pad(distance, (0, 1))
        distance, time = padded, padded if time is distance else np.pad(time, (0, 1))
    return read_only(distance), read_only(time), forbidden_length
