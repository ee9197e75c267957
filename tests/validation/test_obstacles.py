from dataclasses import replace

import pytest

from routeproof import Customer, Depot, Instance, Travel, VehicleType, WindowRule, read
from routeproof.validation.obstacles import find_obstacles
from tests.reference import brute_force, small_instance


def test_names_the_customers_whose_windows_are_out_of_reach():
    # Customer 7 lies 53.26 from the depot and customer 9 60.11.
    assert find_obstacles(replace(read("mtw-12"), windows=WindowRule())) == [
        'Customer "7" cannot be served: the earliest arrival is 53.26 and its last window closes at 50.',
        'Customer "9" cannot be served: the earliest arrival is 60.11 and its last window closes at 56.',
    ]


@pytest.mark.parametrize(
    ("depot", "vehicle", "reason"),
    [
        ({}, {"capacity": 5}, '"a" cannot be served: it has a pickup of 6, but the largest vehicle carries 5.'),
        ({}, {"capacity": 9, "max_distance": 9}, "the shortest trip there and back is 10 and the range is 9."),
        ({"window": (0, 11)}, {"capacity": 9}, "the earliest return is 12 and the depot closes at 11."),
        ({}, {"capacity": 9, "count": 1}, "the pickups add up to 10, but the one vehicle can carry 9."),
        ({}, {"capacity": 99, "count": 1, "max_stops": 1}, "there are 2 customers, but the one vehicle can make 1"),
        ({"capacity": 8}, {"capacity": 9}, "the pickups add up to 10, but they can handle 8."),
        ({}, {"capacity": 9, "count": 0}, "There are no vehicles"),
    ],
)
def test_gives_the_reason(depot, vehicle, reason):
    instance = Instance(
        depots=[Depot("D", 0, 0, **depot)],
        vehicle_types=[VehicleType("van", **vehicle)],
        customers=[Customer("a", 3, 4, pickup=6, service=2), Customer("b", 0, 1, pickup=4)],
    )
    (found,) = find_obstacles(instance)
    assert reason in found


def test_a_detour_may_be_quicker_than_the_direct_trip():
    instance = Instance(
        depots=[Depot("D")],
        vehicle_types=[VehicleType("van", 1)],
        customers=[Customer("a"), Customer("b", windows=[(0, 2)])],
        travel=Travel("matrix", distance=[[0, 1, 9], [1, 0, 1], [9, 1, 0]]),
    )
    assert find_obstacles(instance) == []


def test_never_objects_to_an_instance_that_has_a_solution():
    blocked = [instance for instance in map(small_instance, range(400)) if find_obstacles(instance)]
    assert len(blocked) >= 3
    assert [brute_force(instance) for instance in blocked] == [None] * len(blocked)


def test_the_large_vehicle_may_be_at_the_small_depot():
    instance = Instance(
        depots=[Depot("small", 0, 0, capacity=5), Depot("large", 0, 0)],
        vehicle_types=[VehicleType("lorry", 20, depots=["small"]), VehicleType("van", 5)],
        customers=[Customer("a", 3, 4, delivery=10)],
    )
    (found,) = find_obstacles(instance)
    assert found.endswith("but no depot with a vehicle that large can handle that much.")
