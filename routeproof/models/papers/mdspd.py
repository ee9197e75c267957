"""Several depots, a mixed fleet, pickup and delivery: rebuilt from the paper's symbols and its words on (1) to (11).

A is the delivery on an arc, B the pickup, and U the position of a customer on its route. The paper's two
indices, type and vehicle, are the one index k.
"""

import math

from routeproof.models.algebra import Expression, Row, Variables, big_m, constraint, minimise, total, variables
from routeproof.models.data import Data
from routeproof.models.network import Network, vehicle_layers
from routeproof.models.papers.paper import Fixes, PaperModel

NOTE = (
    "The equations of mdspd are missing from the text that we have. This model is rebuilt from the symbols and "
    "the description that survive, so no verdict on it is a verdict on the authors' model."
)


def build(data: Data, _: Fixes) -> Network:
    net = Network(data, vehicle_layers(data.instance))
    _add_routing(net)
    _add_loads(net)
    minimise(net.model, "(1)", net.route_costs())
    return net


def _add_routing(net: Network) -> None:
    data, model, x = net.data, net.model, net.x
    order = variables(model, "U", "ik", net.visits, {(s.j, s.k): s.stops for s in net.stops})
    size = big_m(model, "order", dict.fromkeys(net.inner_pairs, len(data.customers)))
    ranges = {k: data.max_distance(layer.vehicle_type) for k, layer in net.layers.items()}

    @constraint(model, "(2)", data.customers)
    def visit(j: int) -> Row:
        return net.visited(j) == 1

    @constraint(model, "(4)", [(i, k) for k, layer in net.layers.items() for i in layer.depots] + net.visits)
    def balance(i: int, k: int) -> Row:
        return net.entering(i, k) == net.leaving(i, k)

    @constraint(model, "(7)", net.visits)
    def arrives_once(j: int, k: int) -> Row:
        return net.entering(j, k) <= 1

    @constraint(model, "(8)", net.visits)
    def leaves_once(i: int, k: int) -> Row:
        return net.leaving(i, k) <= 1

    @constraint(model, "(9)", net.layers)
    def one_depot(k: int) -> Row:
        return net.routes(k) <= 1

    @constraint(model, "(10)", [(i, j, k) for i, j, k in net.arcs if net.is_inner(i, j)])
    def in_order(i: int, j: int, k: int) -> Row:
        return order[i, k] - order[j, k] + size[i, j] * x[i, j, k] <= size[i, j] - 1

    @constraint(model, "(11)", [k for k in net.layers if ranges[k] < math.inf])
    def max_distance(k: int) -> Row:
        return total(data.distance(i, j) * x[i, j, k] for i, j in net.in_layer[k]) <= ranges[k]


def _add_loads(net: Network) -> None:
    data, model, depots = net.data, net.model, net.data.instance.depots
    to_deliver = variables(model, "A", "ijk", net.arcs, {s.arc: s.undelivered for s in net.steps})
    collected = variables(model, "B", "ijk", net.arcs, {s.arc: s.collected for s in net.steps})
    most = big_m(model, "load", {k: data.capacity(layer.vehicle_type) for k, layer in net.layers.items()})
    limited = [i for i in data.depots if depots[i].capacity < math.inf]

    def entering(flow: Variables, j: int, k: int) -> Expression:
        return total(flow[i, j, k] for i in net.before[j, k])

    def leaving(flow: Variables, i: int, k: int) -> Expression:
        return total(flow[i, j, k] for j in net.after[i, k])

    @constraint(model, "(3)", net.arcs)
    def capacity(i: int, j: int, k: int) -> Row:
        return to_deliver[i, j, k] + collected[i, j, k] <= most[k] * net.x[i, j, k]

    @constraint(model, "(4a)", net.visits)
    def deliveries(i: int, k: int) -> Row:
        return entering(to_deliver, i, k) - leaving(to_deliver, i, k) == data.delivery[i] * net.entering(i, k)

    @constraint(model, "(4b)", net.visits)
    def pickups(i: int, k: int) -> Row:
        return leaving(collected, i, k) - entering(collected, i, k) == data.pickup[i] * net.entering(i, k)

    @constraint(model, "(5)", limited)
    def depot_sends(i: int) -> Row:
        return total(leaving(to_deliver, i, k) for k in net.layers) <= data.depot_capacity(i)

    @constraint(model, "(6)", limited)
    def depot_receives(i: int) -> Row:
        return total(entering(collected, i, k) for k in net.layers) <= data.depot_capacity(i)


MODEL = PaperModel(
    build, frozenset({"pickups", "several depots", "several vehicle types", "depot capacities", "a range"}), (), NOTE
)
