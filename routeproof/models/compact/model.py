"""The routing rows of `compact`. It has one layer of arcs for each depot and vehicle type, none for each vehicle."""

import math

from routeproof.instances.values import TOLERANCE
from routeproof.models.algebra import Row, constraint, minimise, total
from routeproof.models.compact.flows import add_loads, add_range, add_stop_count
from routeproof.models.compact.reach import Reach
from routeproof.models.compact.timing import add_times
from routeproof.models.data import Data
from routeproof.models.network import Network, kind_layers
from routeproof.models.recourse import add_recourse


def build(data: Data) -> Network:
    instance, reach = data.instance, Reach(data)
    net = Network(data, kind_layers(instance), reach.is_viable)
    _add_routing(net)
    _add_shared_limits(net)
    add_loads(net)
    add_range(net, reach)
    add_stop_count(net)
    costs = net.route_costs()
    if data.is_timed:
        costs |= add_times(net, reach)
    if instance.demand.rule == "poisson":
        counts_stops = any(vehicle.max_stops for vehicle in instance.vehicle_types)
        costs["recourse"] = add_recourse(net, ("(C24)", "(C25)"), counts_stops=counts_stops)
    minimise(net.model, "(C0)", costs)
    return net


def _add_routing(net: Network) -> None:
    data, model = net.data, net.model
    roomiest = max(vehicle.capacity for vehicle in data.instance.vehicle_types)
    needed = math.ceil(max(sum(data.delivery), sum(data.pickup)) / (roomiest + TOLERANCE) - 1e-9)

    @constraint(model, "(C1)", data.customers)
    def visit(j: int) -> Row:
        return net.visited(j) == 1

    @constraint(model, "(C2)", net.visits)
    def balance(i: int, k: int) -> Row:
        return net.entering(i, k) == net.leaving(i, k)

    @constraint(model, "(C3)")
    def enough_routes() -> Row:
        return total(net.routes(k) for k in net.layers) >= max(needed, 1)

    @constraint(model, "(C4)", [(i, j) for i, j in net.inner_pairs if i < j and (j, i) in net.layers_of])
    def one_way(i: int, j: int) -> Row:
        return net.used(i, j) + net.used(j, i) <= 1


def _add_shared_limits(net: Network) -> None:
    data, model = net.data, net.model
    fleet, depots = data.instance.vehicle_types, data.instance.depots
    limited = [i for i in data.depots if depots[i].capacity < math.inf]

    @constraint(model, "(C5)", [t for t, vehicle in enumerate(fleet) if vehicle.count is not None])
    def vehicles(t: int) -> Row:
        return total(net.routes(k) for k, layer in net.layers.items() if layer.vehicle_type == t) <= fleet[t].count

    def within_capacity(i: int, amounts: list[float]) -> Row:
        return total(net.served(amounts, k) for k in net.layers if i in net.layers[k].depots) <= data.depot_capacity(i)

    @constraint(model, "(C6)", limited)
    def depot_sends(i: int) -> Row:
        return within_capacity(i, data.delivery)

    @constraint(model, "(C7)", limited if any(data.pickup) else ())
    def depot_receives(i: int) -> Row:
        return within_capacity(i, data.pickup)
