"""Zhu et al.: multiple time windows, equations (4) to (9). The symbol of the window choice is lost; here it is z."""

import math

from routeproof.models.algebra import Expression, Row, Variables, big_m, constraint, minimise, total, variables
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
    Correction("depot-arcs", "(7)", "Both sums include the depot. Without it no route can start or end."),
    Correction("one-trip", "(7a)", "A vehicle leaves the depot at most once, or M vehicles drive more than M routes."),
    Correction("timing", "(7b)", "Arrival times follow the arcs. As printed, nothing ties them to the routes."),
    subtour_correction("(7d)"),
    Correction(
        "window-row",
        "(8)",
        "The chosen window bounds the start of service and not its duration, and only if windows are hard: "
        "otherwise (4) prices the deviation.",
    ),
)


def build(data: Data, fixes: Fixes) -> Network:
    net = Network(data, vehicle_layers(data.instance))
    _add_routing(net, fixes)
    penalties = _add_windows(net, fixes)
    if "timing" in fixes:
        _add_timing(net, net.model.t, net.model.early)
    if "subtours" in fixes:
        forbid_instant_subtours(net, "(7d)")
    minimise(net.model, "(4)", net.route_costs() | penalties)
    return net


def _add_routing(net: Network, fixes: Fixes) -> None:
    data, model, has_depot = net.data, net.model, "depot-arcs" in fixes
    y = variables(model, "y", "ik", net.visits, {(s.j, s.k): 1 for s in net.stops}, is_binary=True)

    @constraint(model, "(5)", net.layers)
    def capacity(k: int) -> Row:
        load = total(data.delivery[i] * y[i, k] for i in data.customers if (i, k) in y)
        return load <= data.limit(data.instance.vehicle_types[0].capacity)

    @constraint(model, "(6)", data.customers)
    def one_vehicle(i: int) -> Row:
        return total(y[i, k] for k in net.layers if (i, k) in y) == 1

    @constraint(model, "(7)", net.visits)
    def arrives(j: int, k: int) -> Row:
        return net.entering(j, k, from_depot=has_depot) == y[j, k]

    @constraint(model, "(7)", net.visits)
    def leaves(i: int, k: int) -> Row:
        return net.leaving(i, k, to_depot=has_depot) == y[i, k]

    @constraint(model, "(7a)", net.layers if "one-trip" in fixes else ())
    def one_trip(k: int) -> Row:
        return net.routes(k) <= 1


def _add_windows(net: Network, fixes: Fixes) -> dict[str, Expression]:
    """(8), (9), and the two max terms of (4) as the variables `early` and `late`."""
    data, model, rule, customers = net.data, net.model, net.data.instance.windows, net.data.customers
    options = [(i, w) for i in customers for w in range(len(data.windows(i)))]
    z = variables(model, "z", "iw", options, {(s.j, s.window): 1 for s in net.stops}, is_binary=True)
    t = variables(model, "t", "i", customers, {s.j: s.arrival for s in net.stops})
    early = variables(model, "early", "i", customers, {s.j: s.start - s.arrival for s in net.stops})
    overdue = {s.j: max(s.arrival - data.windows(s.j)[s.window][1], 0.0) for s in net.stops}
    late = variables(model, "late", "i", customers, overdue)

    def chosen(i: int, side: int) -> Expression:
        return total(window[side] * z[i, w] for w, window in enumerate(data.windows(i)))

    @constraint(model, "(4)", customers)
    def earliness(i: int) -> Row:
        return early[i] >= chosen(i, 0) - t[i]

    @constraint(model, "(4)", customers)
    def lateness(i: int) -> Row:
        return late[i] >= t[i] - chosen(i, 1)

    if "window-row" in fixes:

        @constraint(model, "(8)", customers if rule.rule == "hard" else ())
        def in_window(i: int) -> Row:
            return t[i] + early[i] <= chosen(i, 1)

    else:

        @constraint(model, "(8)", options)
        def service_from(i: int, w: int) -> Row:
            return total([(data.windows(i)[w][0] + data.origin) * z[i, w]]) <= data.service[i]

        @constraint(model, "(8)", [(i, w) for i, w in options if data.stated_windows(i)[w][1] < math.inf])
        def service_until(i: int, w: int) -> Row:
            return total([(data.stated_windows(i)[w][1] + data.origin) * z[i, w]]) >= data.service[i]

    @constraint(model, "(9)", customers)
    def one_window(i: int) -> Row:
        return total(z[i, w] for w in range(len(data.windows(i)))) == 1

    return {"early": rule.early * total(early.values()), "late": rule.late * total(late.values())}


def _add_timing(net: Network, t: Variables, early: Variables) -> None:
    """Service starts at t + early. An arrival is bound from both sides, or a vehicle could dawdle to be less early."""
    data, model, closes = net.data, net.model, net.data.closes[0]
    pairs = [(i, j) for i, j in net.pairs if j in data.customers]
    homeward = [i for i in net.sources[0] if closes < data.horizon + data.duration(i, 0)]
    before = big_m(model, "not_before", {(i, j): (data.horizon if i else 0) + data.duration(i, j) for i, j in pairs})
    after = big_m(model, "not_after", {(i, j): max(data.horizon - data.duration(i, j), 0.0) for i, j in pairs})
    home = big_m(model, "return", {i: data.horizon + data.duration(i, 0) - closes for i in homeward})

    def arrival(i: int, j: int) -> Expression:
        return (t[i] + early[i] if i else 0.0) + data.duration(i, j)

    @constraint(model, "(7b)", pairs)
    def not_before(i: int, j: int) -> Row:
        return t[j] >= arrival(i, j) - before[i, j] * (1 - net.used(i, j))

    @constraint(model, "(7b)", pairs)
    def not_after(i: int, j: int) -> Row:
        return t[j] <= arrival(i, j) + after[i, j] * (1 - net.used(i, j))

    @constraint(model, "(7c)", homeward)
    def back_in_time(i: int) -> Row:
        return arrival(i, 0) <= closes + home[i] * (1 - net.used(i, 0))


MODEL = PaperModel(
    build,
    frozenset({"hard windows", "the arrival rule", "several windows a customer", "a depot that closes"}),
    CORRECTIONS,
    READING_NOTE,
)
