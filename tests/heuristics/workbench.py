"""Small instances and workspaces for the tests of the papers' operators. Customer k is node k."""

import numpy as np
import pytest

from routeproof import Customer, Depot, Instance, VehicleType
from routeproof.heuristics.operators.workspace import cut_into, load, new_workspace, stops_by_route
from routeproof.heuristics.run import Run
from routeproof.support.clock import Clock


def numbers(*entries):
    return np.array(entries, np.int32)


def plane(*points, capacity=1000, **rules):
    """A depot at the origin. A point is (x, y), perhaps followed by a dict of the customer's other fields."""
    customers = tuple(Customer(str(k), x, y, **dict(*more)) for k, (x, y, *more) in enumerate(points, 1))
    return Instance(
        depots=(Depot("0", 0, 0),), vehicle_types=(VehicleType("A", capacity),), customers=customers, **rules
    )


def on_a_line(count):
    return plane(*((x, 0) for x in range(1, count + 1)))


def new_run(instance, seed=0):
    return Run(instance, Clock(), seed=seed)


def loaded(instance, *routes):
    space = new_workspace(new_run(instance))
    load(space, cut_into(numbers(*(stop for route in routes for stop in route)), tuple(map(len, routes))))
    return space


def routes_of(space):
    return [stops.tolist() for stops in stops_by_route(space.solution)]


def drafts_of(space):
    return [space.drafts[side, :length].tolist() for side, length in enumerate(space.drafted["length"]) if length]


def assert_sound(instance, space):
    """Nobody is lost, and the fitness kept along the way is that of a fresh start."""
    assert sorted(space.solution.stops.tolist()) == list(instance.customer_nodes.values())
    assert space.fitness == pytest.approx(load(new_workspace(new_run(instance)), space.solution), rel=1e-9)
