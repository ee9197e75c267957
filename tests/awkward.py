"""Instances that strain the solvers, for the tests of more than one layer."""

from dataclasses import replace

from routeproof import Customer, Depot, Instance, VehicleType


def packing():
    """Three loads of 6 for two vehicles of 10, among small ones: the total of 20 fits, but the loads do not."""
    loads = {"a": 0.5, "b": 6, "c": 0.5, "d": 6, "e": 1, "f": 6}
    return Instance(
        depots=(Depot("D", 0, 0, window=(0, 1000)),),
        vehicle_types=(VehicleType("van", 10, count=2, max_stops=5),),
        customers=tuple(Customer(name, x, 1, delivery=load) for x, (name, load) in enumerate(loads.items())),
    )


def shifted(instance, shift):
    """The same problem with every window `shift` later."""

    def moved(window):
        return window[0] + shift, window[1] + shift

    return replace(
        instance,
        depots=tuple(replace(depot, window=moved(depot.window)) for depot in instance.depots),
        customers=tuple(replace(each, windows=tuple(map(moved, each.windows))) for each in instance.customers),
    )
