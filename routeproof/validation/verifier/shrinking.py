"""Make a counterexample as small and as plain as it can be."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from routeproof.instances.altering import with_part_changed, with_places
from routeproof.instances.instance import Instance
from routeproof.instances.parts import Customer, Depot, VehicleType
from routeproof.instances.travel import Travel
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError
from routeproof.validation.verifier.examination import Finding

Step = Callable[[Instance], Instance]
Simplifier = Callable[[Any, Instance], Iterator[dict[str, Any]]]


def shrink(finding: Finding, find: Callable[[Instance], Finding | None], clock: Clock) -> Finding:
    """Keep each step after which `find` still has the finding, until no step is left.

    No customer, depot, type or vehicle can then be taken away alone. No step removes a window or a limit
    altogether, since a user's model may count on them.
    """
    tried, position, idle = {finding.instance}, 0, 0
    while idle < len(steps := list(_steps(finding.instance))) and not clock.should_stop:
        position, idle = position % len(steps), idle + 1
        try:
            smaller = steps[position](finding.instance)
            found = None if smaller in tried else find(smaller)
        except InputError:  # The step makes no instance, or one that the model cannot take.
            found = None
        else:
            tried.add(smaller)
        if found is not None and found.rule == finding.rule:
            is_smaller = _size(found.instance) < _size(finding.instance)
            finding, idle, position = found, 0, -1 if is_smaller else position
        position += 1
    return finding


def _size(instance: Instance) -> int:
    return len(instance.nodes) + len(instance.vehicle_types)


def _steps(instance: Instance) -> Iterator[Step]:
    """Removals first. Every step moves towards a fixed plain value, so shrinking ends."""
    for node in reversed(range(len(instance.nodes))):
        yield partial(_without_node, node=node)
    for index in range(len(instance.vehicle_types)):
        yield partial(_without_type, index=index)
    yield lambda old: replace(old, travel=Travel())
    simplifiers: dict[str, Simplifier] = {"vehicle_types": _vehicles, "customers": _customers, "depots": _depots}
    for parts, simpler in simplifiers.items():
        for index, part in enumerate(getattr(instance, parts)):
            for changes in simpler(part, instance):
                yield partial(with_part_changed, parts, index, **changes)
    if instance.travel.metric == "euclidean":
        yield partial(_on_a_grid, unit=10)


def _vehicles(vehicle: VehicleType, instance: Instance) -> Iterator[dict[str, Any]]:
    yield {"count": instance.num_customers if vehicle.count is None else max(vehicle.count - 1, 1)}
    yield from ({"fixed_cost": 0}, {"distance_cost": 1}, {"depots": None})
    yield from ({"capacity": value} for value in _rounder(vehicle.capacity, 10))
    yield from ({"max_distance": value} for value in _rounder(vehicle.max_distance, 1000))


def _customers(customer: Customer, _: Instance) -> Iterator[dict[str, Any]]:
    windows = customer.windows
    if len(windows) > 1:
        yield from ({"windows": windows[:index] + windows[index + 1 :]} for index in range(len(windows)))
    for name in ("delivery", "pickup", "service", "tolerance"):
        if value := getattr(customer, name):
            yield from ({name: simpler} for simpler in (0, *_rounder(value, 1)))
    for index, (opens, closes) in enumerate(windows):
        options = [(each, closes) for each in _rounder(opens, 0)] + [(opens, each) for each in _rounder(closes, 1000)]
        yield from ({"windows": (*windows[:index], option, *windows[index + 1 :])} for option in options)


def _depots(depot: Depot, _: Instance) -> Iterator[dict[str, Any]]:
    opens, closes = depot.window
    yield {"window": (0, closes)}
    yield from ({"window": (opens, value)} for value in _rounder(closes, 1000))
    yield from ({"capacity": value} for value in _rounder(depot.capacity, 1000))


def _rounder(value: float, plain: float) -> list[float]:
    """The `plain` value, then the neighbours of `value` with fewer digits."""
    if value == plain or not math.isfinite(value):
        return []
    units = [unit for unit in (100, 10, 1) if value % unit]
    return [plain, *(way(value / unit) * unit for unit in units for way in (math.floor, math.ceil))]


def _without_type(instance: Instance, index: int) -> Instance:
    return replace(instance, vehicle_types=instance.vehicle_types[:index] + instance.vehicle_types[index + 1 :])


def _without_node(instance: Instance, node: int) -> Instance:
    """The other nodes are numbered anew."""
    kept = [other for other in range(len(instance.nodes)) if other != node]
    places = [replace(instance.nodes[old], id=str(new)) for new, old in enumerate(kept)]
    ids = {instance.nodes[old].id: str(new) for new, old in enumerate(kept) if old < instance.num_depots}
    fleet = (
        replace(each, depots=each.depots and tuple(ids[depot] for depot in each.depots if depot in ids))
        for each in instance.vehicle_types
    )
    depots, customers = tuple(places[: len(ids)]), tuple(places[len(ids) :])
    return with_places(instance, kept, depots=depots, customers=customers, vehicle_types=tuple(fleet))


def _on_a_grid(instance: Instance, unit: int) -> Instance:
    """The first depot at the origin, and every place on a grid. Places that are apart stay apart."""
    origin = instance.depots[0]

    def snapped(place: Any) -> Any:
        x, y = place.x - (origin.x or 0), place.y - (origin.y or 0)
        return replace(place, x=unit * round(x / unit), y=unit * round(y / unit))

    moved = replace(
        instance, depots=tuple(map(snapped, instance.depots)), customers=tuple(map(snapped, instance.customers))
    )
    spots = [len({(node.x, node.y) for node in each.nodes}) for each in (instance, moved)]
    return moved if spots[0] == spots[1] else instance
