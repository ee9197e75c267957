"""Pickup and delivery with windows, equations (1) to (11) of the grey-wolf paper. y is the load on an arc."""

import math

from routeproof.models.algebra import Row, big_m, constraint, minimise, total, variables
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
    Correction("one-trip", "(2)", "It holds for each vehicle, or two trips of one vehicle can swap load in (6)."),
    Correction("depot-arcs", "(3)", "The sum includes the depot. Without it no customer can be first on a route."),
    Correction("flow", "(4a)", "A vehicle that arrives at a customer leaves it."),
    Correction("depot-loads", "(5)", "It also holds at the depot, or goods travel on arcs that nobody drives."),
    Correction("load-flow", "(5a)", "The load changes at a customer by its pickup less its delivery."),
    Correction("used-arcs", "(8)", "It is an inequality, which allows waiting, and binds only the arcs in use."),
    Correction("first-arrival", "(8a)", "The first service waits for the way from the depot."),
    Correction("return", "(8b)", "A vehicle is back when the depot closes, as the paper's data ask."),
    subtour_correction("(8c)"),
)


def build(data: Data, fixes: Fixes) -> Network:
    net = Network(data, vehicle_layers(data.instance))
    _add_routing(net, fixes)
    _add_loads(net, fixes)
    _add_times(net, fixes)
    if "subtours" in fixes:
        forbid_instant_subtours(net, "(8c)")
    minimise(net.model, "(1)", net.route_costs())
    return net


def _add_routing(net: Network, fixes: Fixes) -> None:
    data, model = net.data, net.model
    if "one-trip" in fixes:

        @constraint(model, "(2)", net.layers)
        def one_trip(k: int) -> Row:
            return net.routes(k) <= 1

    else:

        @constraint(model, "(2)")
        def vehicles() -> Row:
            return total(net.routes(k) for k in net.layers) <= len(net.own_layers)

    @constraint(model, "(3)", data.customers)
    def visit(j: int) -> Row:
        return net.visited(j, from_depot="depot-arcs" in fixes) == 1

    @constraint(model, "(4)", net.layers)
    def returns(k: int) -> Row:
        return net.routes(k) == net.entering(0, k)

    @constraint(model, "(4a)", net.visits if "flow" in fixes else ())
    def balance(i: int, k: int) -> Row:
        return net.entering(i, k) == net.leaving(i, k)


def _add_loads(net: Network, fixes: Fixes) -> None:
    data, model, x, capacity = net.data, net.model, net.x, net.data.capacity(0)
    y = variables(model, "y", "ijk", net.arcs, {s.arc: s.undelivered + s.collected for s in net.steps})
    bounded = [(i, j, k) for i, j, k in net.arcs if net.is_inner(i, j) or "depot-loads" in fixes]
    most = big_m(model, "load", {(i, j): capacity for i, j, _ in bounded})

    @constraint(model, "(5)", bounded)
    def load_fits(i: int, j: int, k: int) -> Row:
        return y[i, j, k] <= most[i, j] * x[i, j, k]

    @constraint(model, "(5a)", net.visits if "load-flow" in fixes else ())
    def load_flow(i: int, k: int) -> Row:
        gain = total(y[i, j, k] for j in net.after[i, k]) - total(y[j, i, k] for j in net.before[i, k])
        return gain == (data.pickup[i] - data.delivery[i]) * net.entering(i, k)

    @constraint(model, "(6)", net.layers)
    def leaves_with(k: int) -> Row:
        return total(y[0, j, k] for j in net.after[0, k]) == net.served(data.delivery, k)

    @constraint(model, "(6)", net.layers)
    def deliveries_fit(k: int) -> Row:
        return net.served(data.delivery, k) <= capacity

    @constraint(model, "(7)", net.layers)
    def returns_with(k: int) -> Row:
        return total(y[i, 0, k] for i in net.before[0, k]) == net.served(data.pickup, k)

    @constraint(model, "(7)", net.layers)
    def pickups_fit(k: int) -> Row:
        return net.served(data.pickup, k) <= capacity


def _add_times(net: Network, fixes: Fixes) -> None:
    data, model, customers, closes = net.data, net.model, net.data.customers, net.data.closes[0]
    first, last = ({i: data.windows(i)[0][side] for i in customers} for side in (0, 1))
    unbounded = (-math.inf, math.inf)
    time = variables(model, "T", "i", customers, first | {s.j: s.start for s in net.stops}, bounds=lambda _: unbounded)
    pairs = net.inner_pairs
    slack = big_m(model, "time", {(i, j): max(last[i] + data.duration(i, j) - first[j], 0.0) for i, j in pairs})
    overrun = {i: last[i] + data.duration(i, 0) - closes for i in net.sources[0] if "return" in fixes}
    home = big_m(model, "return", {i: late for i, late in overrun.items() if late > 0})

    @constraint(model, "(8)", pairs)
    def travel(i: int, j: int) -> Row:
        if "used-arcs" not in fixes:
            return time[j] == time[i] + data.duration(i, j)
        return time[j] >= time[i] + data.duration(i, j) - slack[i, j] * (1 - net.used(i, j))

    @constraint(model, "(8a)", net.targets[0] if "first-arrival" in fixes else ())
    def first_arrival(j: int) -> Row:
        return time[j] >= data.duration(0, j) * net.used(0, j)

    @constraint(model, "(8b)", list(home))
    def back_in_time(i: int) -> Row:
        return time[i] + data.duration(i, 0) <= closes + home[i] * (1 - net.used(i, 0))

    @constraint(model, "(9)", customers)
    def window_opens(j: int) -> Row:
        return time[j] >= first[j]

    @constraint(model, "(9)", customers)
    def window_closes(j: int) -> Row:
        return time[j] <= last[j]


MODEL = PaperModel(build, frozenset({"pickups", "hard windows", "a depot that closes"}), CORRECTIONS, READING_NOTE)
