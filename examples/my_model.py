"""A model of pickup and delivery with time windows: once with a classic mistake, and once without.

routeproof verify-model examples/my_model.py:build --like spdtw
routeproof verify-model examples/my_model.py:build_fixed --like spdtw
"""

import pyomo.environ as pyo

from routeproof import Instance


def build(instance: Instance) -> pyo.ConcreteModel:
    """The mistake: a route's deliveries fit and its pickups fit, but nothing says that they fit together."""
    model = routes_times_and_loads(instance)
    capacity = instance.vehicle_types[0].capacity

    @model.Constraint(model.arcs, doc="(8)")
    def deliveries_fit(m, i, j):
        return m.to_deliver[i, j] <= capacity * m.x[i, j]

    @model.Constraint(model.arcs, doc="(9)")
    def pickups_fit(m, i, j):
        return m.collected[i, j] <= capacity * m.x[i, j]

    return model


def build_fixed(instance: Instance) -> pyo.ConcreteModel:
    """The fix: on every arc, both kinds of goods share the vehicle."""
    model = routes_times_and_loads(instance)
    capacity = instance.vehicle_types[0].capacity

    @model.Constraint(model.arcs, doc="(8)")
    def load_fits(m, i, j):
        return m.to_deliver[i, j] + m.collected[i, j] <= capacity * m.x[i, j]

    return model


def routes_times_and_loads(instance: Instance) -> pyo.ConcreteModel:
    """Node 0 is the depot, and nodes 1 to n are the customers."""
    nodes, n, distance, time = instance.nodes, instance.num_customers, instance.distance, instance.time
    everywhere, customers = range(n + 1), range(1, n + 1)
    opens, closes = instance.depots[0].window
    window = {i: nodes[i].windows[0] if nodes[i].windows else (opens, closes) for i in customers}

    model = pyo.ConcreteModel()
    model.arcs = pyo.Set(initialize=[(i, j) for i in everywhere for j in everywhere if i != j])
    model.inner_arcs = pyo.Set(dimen=2, initialize=[(i, j) for i, j in model.arcs if i and j])
    model.x = pyo.Var(model.arcs, domain=pyo.Binary)
    model.to_deliver = pyo.Var(model.arcs, domain=pyo.NonNegativeReals)
    model.collected = pyo.Var(model.arcs, domain=pyo.NonNegativeReals)
    model.start = pyo.Var(customers, bounds=window)
    model.position = pyo.Var(customers, bounds=(1, n))
    model.cost = pyo.Objective(expr=sum(distance[i, j] * model.x[i, j] for i, j in model.arcs))

    def entering(flow, j):
        return sum(flow[i, j] for i in everywhere if i != j)

    def leaving(flow, i):
        return sum(flow[i, j] for j in everywhere if i != j)

    model.arrives = pyo.Constraint(customers, rule=lambda m, i: entering(m.x, i) == 1, doc="(1)")
    model.leaves = pyo.Constraint(customers, rule=lambda m, i: leaving(m.x, i) == 1, doc="(2)")
    model.fleet = pyo.Constraint(expr=leaving(model.x, 0) <= (instance.vehicle_types[0].count or n), doc="(3)")

    @model.Constraint(model.inner_arcs, doc="(4)")
    def no_subtour(m, i, j):
        return m.position[j] >= m.position[i] + 1 - n * (1 - m.x[i, j])

    @model.Constraint(model.arcs, doc="(5)")
    def travel(m, i, j):
        leaves, latest = (m.start[i] + nodes[i].service, window[i][1] + nodes[i].service) if i else (opens, opens)
        due, earliest = (m.start[j], window[j][0]) if j else (closes, closes)
        big_m = max(latest + time[i, j] - earliest, 0)
        return leaves + time[i, j] <= due + big_m * (1 - m.x[i, j])

    @model.Constraint(customers, doc="(6)")
    def deliveries(m, i):
        return entering(m.to_deliver, i) - leaving(m.to_deliver, i) == nodes[i].delivery

    @model.Constraint(customers, doc="(7)")
    def pickups(m, i):
        return leaving(m.collected, i) - entering(m.collected, i) == nodes[i].pickup

    return model
