"""Han et al.: broken-line soft windows, equations (1) to (11). `T` is the arrival and `T_start` the paper's T'."""

from routeproof.models.algebra import Expression, Row, big_m, constraint, minimise, total, variables
from routeproof.models.data import Data
from routeproof.models.network import Network, vehicle_layers
from routeproof.models.papers.paper import (
    READING_NOTE,
    Correction,
    Fixes,
    PaperModel,
    forbid_instant_subtours,
    subtour_correction,
)

CORRECTIONS = (
    Correction("depot-arcs", "(7)", "Both sums include the depot. Without it no route can have two customers."),
    Correction("first-arrival", "(8)", "It also holds from the depot, or nothing delays the first arrival."),
    subtour_correction("(8a)"),
    Correction(
        "return",
        "(10)",
        "It binds only the vehicle that drives home from the customer. As printed it binds every vehicle, and "
        "(2) then charges an early start to those that never come.",
    ),
)


def build(data: Data, fixes: Fixes) -> Network:
    net = Network(data, vehicle_layers(data.instance))
    _add_routing(net, fixes)
    penalty = _add_times(net, fixes)
    if "subtours" in fixes:
        forbid_instant_subtours(net, "(8a)")
    minimise(net.model, "(2)", net.route_costs() | {"penalty": penalty})
    return net


def _add_routing(net: Network, fixes: Fixes) -> None:
    data, model, x, has_depot = net.data, net.model, net.x, "depot-arcs" in fixes
    routes = {k: net.routes(k) for k in net.layers}

    @constraint(model, "(3)", net.layers)
    def returns(k: int) -> Row:
        return routes[k] == net.entering(0, k)

    @constraint(model, "(3)", net.layers)
    def one_trip(k: int) -> Row:
        return routes[k] <= 1

    @constraint(model, "(4)", [(i, j, k) for i, j, k in net.arcs if net.is_inner(i, j)])
    def in_use(i: int, j: int, k: int) -> Row:
        return x[i, j, k] <= routes[k]

    @constraint(model, "(5)", data.customers)
    def visit(j: int) -> Row:
        return net.visited(j) == 1

    @constraint(model, "(6)", net.layers)
    def capacity(k: int) -> Row:
        load = total(data.delivery[i] * x[i, j, k] for i, j in net.in_layer[k])
        return load <= data.limit(data.instance.vehicle_types[0].capacity)

    @constraint(model, "(7)", net.visits)
    def balance(i: int, k: int) -> Row:
        return net.entering(i, k, from_depot=has_depot) == net.leaving(i, k, to_depot=has_depot)


def _add_times(net: Network, fixes: Fixes) -> Expression:
    """Every vehicle has times at every customer. One that does not come takes a time that costs nothing."""
    data, model, x, horizon, closes = net.data, net.model, net.x, net.data.horizon, net.data.closes[0]
    free_of_charge = {i: min(data.windows(i)[0]) for i in data.customers}
    first = {i: min(time, 0.0) for i, time in free_of_charge.items()}
    absent = {(i, k): free_of_charge[i] for i, k in net.visits}

    def times(name: str, lifted: dict[tuple[int, int], float]) -> Expression:
        return variables(model, name, "ik", net.visits, absent | lifted, bounds=lambda i, _: (first[i], horizon))

    arrival = times("T", {(s.j, s.k): s.arrival for s in net.stops})
    start = times("T_start", {(s.j, s.k): s.start for s in net.stops})
    penalty = variables(model, "S", "ik", net.visits, {(s.j, s.k): data.penalty(s.j, s.start) for s in net.stops})
    timed = [(i, j, k) for i, j, k in net.arcs if j and (i or "first-arrival" in fixes)]
    slack = big_m(model, "time", {(i, j): (horizon if i else 0) + data.duration(i, j) - first[j] for i, j, _ in timed})
    overrun = {i: horizon + data.duration(i, 0) - closes for i in data.customers}
    home = big_m(model, "return", {i: time for i, time in overrun.items() if time > 0})

    @constraint(model, "(1)", [(i, k, p) for i, k in net.visits for p in range(len(data.penalty_lines(i)))])
    def broken_line(i: int, k: int, p: int) -> Row:
        slope, value = data.penalty_lines(i)[p]
        return penalty[i, k] >= slope * start[i, k] + value

    @constraint(model, "(8)", timed)
    def travel(i: int, j: int, k: int) -> Row:
        return (start[i, k] if i else 0.0) + data.duration(i, j) <= arrival[j, k] + slack[i, j] * (1 - x[i, j, k])

    @constraint(model, "(9)", net.visits)
    def waiting(i: int, k: int) -> Row:
        return start[i, k] >= arrival[i, k]

    @constraint(
        model, "(10)", [(i, k) for i, k in net.visits if i in home and ("return" not in fixes or (i, 0, k) in x)]
    )
    def back_in_time(i: int, k: int) -> Row:
        return start[i, k] + data.duration(i, 0) <= closes + (home[i] * (1 - x[i, 0, k]) if "return" in fixes else 0)

    return data.penalty_unit * total(penalty.values())


MODEL = PaperModel(build, frozenset({"the broken-line rule", "a depot that closes"}), CORRECTIONS, READING_NOTE)
