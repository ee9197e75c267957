"""Edge cases. Each turns an instance into one that strains one rule, and adds no feature that it lacks.

Most set a limit to exactly what one *planted* route needs, or to a little less. A model that is too strict then
loses that route, and one that is too lax keeps it.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np

from routeproof.instances.altering import with_places
from routeproof.instances.instance import Instance
from routeproof.instances.parts import Customer
from routeproof.instances.solution import Tour
from routeproof.validation.findings import RouteReport
from routeproof.validation.rules import check_route


class Dice(Random):
    """Chance, with two choices that can be forced: a planted route through everyone, and on which side limits lie."""

    plants_everyone = False
    is_short: bool | None = None


Edge = Callable[[Instance, Dice], Instance | None]  # None where the instance lacks the rule.

_AMPLE = 1000.0  # More than any time, load or distance of a plain instance.


def loosened(instance: Instance) -> Instance:
    """No limit binds, and hard windows are wide open."""
    instance = _fleet(instance, capacity=_AMPLE if instance.demand.rule == "fixed" else 45)
    instance = _limit(instance, "vehicle_types", "max_distance", _AMPLE)
    instance = _limit(instance, "vehicle_types", "max_stops", instance.num_customers)
    instance = _closing(_limit(instance, "depots", "capacity", _AMPLE), 2 * _AMPLE)
    if instance.windows.rule == "hard":
        instance = _customers(instance, lambda _, each: {"windows": tuple((0, _AMPLE) for _ in each.windows)})
    return instance


def coincident(instance: Instance, dice: Dice) -> Instance:
    """Two or more customers at one spot, with nothing to load and no service."""
    size = instance.num_customers
    twins = dice.sample(range(size), dice.randint(min(2, size), size))
    model = replace(instance.customers[twins[0]], delivery=0, pickup=0, service=0)
    instance = _customers(instance, lambda index, each: vars(model) | {"id": each.id} if index in twins else {})
    return _moved(instance, [instance.num_depots + index for index in twins], instance.num_depots + twins[0])


def at_the_depot(instance: Instance, dice: Dice) -> Instance:
    return _moved(instance, [dice.choice(list(instance.customer_nodes.values()))], 0)


def no_demand(instance: Instance, dice: Dice) -> Instance:
    """At one customer, or at all."""
    chosen = dice.sample(range(instance.num_customers), dice.choice((1, 1, instance.num_customers)))
    return _customers(instance, lambda index, _: {"delivery": 0, "pickup": 0} if index in chosen else {})


def unused_vehicles(instance: Instance, _: Dice) -> Instance:
    return _fleet(instance, count=3 if len(instance.vehicle_types) == 1 else 2)


def one_vehicle(instance: Instance, _: Dice) -> Instance:
    return _fleet(instance, count=1)


def tight_loads(instance: Instance, dice: Dice) -> Instance:
    route = _planted(instance, dice)
    return _fleet(instance, capacity=max(_barely(max(route.load, *(stop.load for stop in route.stops)), dice), 0.5))


def one_way_loads(instance: Instance, dice: Dice) -> Instance:
    """Tight loads with deliveries alone, or pickups alone, so that neither covers up for the other."""
    absent = dice.choice(("delivery", "pickup")) if any(each.pickup for each in instance.customers) else "pickup"
    return tight_loads(_customers(instance, lambda *_: {absent: 0}), dice)


def full_loads(instance: Instance, dice: Dice) -> Instance:
    """The largest customer fills a vehicle alone."""
    largest = max(max(each.delivery, each.pickup) for each in instance.customers)
    return _fleet(instance, capacity=max(_barely(largest, dice), 0.5))


def one_delivery_too_many(instance: Instance, dice: Dice) -> Instance | None:
    return _one_too_many(instance, dice, "delivery")


def one_pickup_too_many(instance: Instance, dice: Dice) -> Instance | None:
    return _one_too_many(instance, dice, "pickup") if any(each.pickup for each in instance.customers) else None


def _one_too_many(instance: Instance, dice: Dice, goods: str) -> Instance | None:
    """Any two of three neighbours fit, but not all. A fourth customer keeps a cut on the routes from hiding that."""
    if instance.num_customers < 4:
        return None
    instance = _customers(instance, lambda *_: {"delivery": 0, "pickup": 0} | {goods: 4})
    neighbours = list(instance.customer_nodes.values())[:3]
    return _fleet(_moved(instance, neighbours, neighbours[0]), capacity=_barely(12, dice), count=2)


def crossing_loads(instance: Instance, dice: Dice) -> Instance | None:
    """All deliveries fit and all pickups fit, but not a pickup that comes before a delivery."""
    if not any(each.pickup for each in instance.customers) or instance.num_customers < 2:
        return None
    giver, taker = dice.sample(range(instance.num_customers), 2)
    loads = {giver: {"delivery": 0, "pickup": 8}, taker: {"delivery": 5, "pickup": 0}}
    return _fleet(_customers(instance, lambda index, _: loads.get(index, {"delivery": 1, "pickup": 0})), capacity=10)


def tight_windows(instance: Instance, dice: Dice) -> Instance | None:
    """Windows close as the planted route arrives. One may close a little sooner, and some open no earlier."""
    if not _is_timed(instance):
        return None
    route = _planted(_customers(instance, lambda *_: {"windows": ()}), dice)
    closes = {stop.customer: stop.arrival for stop in route.stops}
    victim = dice.choice(route.customers)
    closes[victim] = _barely(closes[victim], dice)

    def windows(_: int, each: Customer) -> dict[str, Any]:
        if each.id not in closes:
            return {}
        return _first_window(each, dice.choice((min(0, closes[each.id]), closes[each.id])), closes[each.id], dice)

    return _customers(instance, windows)


def waiting(instance: Instance, dice: Dice) -> Instance | None:
    """Narrow windows with long gaps between them."""
    if not _is_timed(instance):
        return None
    order = dice.sample(range(1, instance.num_customers + 1), instance.num_customers)
    return _customers(
        instance, lambda index, each: _first_window(each, 200 * order[index], 200 * order[index] + 9, dice)
    )


def distant_windows(instance: Instance, dice: Dice) -> Instance | None:
    """Some windows open far later than others close, which takes every big-M of time to its limit."""
    if not _is_timed(instance):
        return None
    late = dice.sample(range(instance.num_customers), (instance.num_customers + 1) // 2)
    instance = _customers(
        instance, lambda index, each: _first_window(each, *((9000, 9200) if index in late else (0, 250)), dice)
    )
    return _closing(instance, 9999)


def expired_window(instance: Instance, dice: Dice) -> Instance | None:
    """A soft window that closed before the depot opens. Any other window of that customer is far off."""
    least = {"arrival": 2, "broken-line": 1}.get(instance.windows.rule, math.inf)
    if not (fitting := [each.id for each in instance.customers if len(each.windows) >= least]):
        return None
    victim, windows = dice.choice(fitting), ((-30, -20), (900, 910))[: int(least)]
    return _customers(instance, lambda _, each: {"windows": windows} if each.id == victim else {})


def between_windows(instance: Instance, dice: Dice) -> Instance | None:
    """A vehicle arrives between two hard windows, and waiting for the second makes it late everywhere else."""
    fitting = [each.id for each in instance.customers if len(each.windows) > 1]
    if instance.windows.rule != "hard" or not fitting:
        return None
    victim, windows = dice.choice(fitting), ((0, 0), (1.5 * _AMPLE, 1.6 * _AMPLE))
    return _customers(instance, lambda _, each: {"windows": windows} if each.id == victim else {})


def long_service(instance: Instance, dice: Dice) -> Instance | None:
    if not _is_timed(instance):
        return None
    slow = dice.randrange(instance.num_customers)
    return _customers(instance, lambda index, _: {"service": dice.choice((150, 800))} if index == slow else {})


def closing_depot(instance: Instance, dice: Dice) -> Instance | None:
    """The depot closes as the planted route returns, although a window may still be open, or not yet."""
    if instance.depots[0].window[1] == math.inf:
        return None
    if instance.windows.rule == "broken-line" and dice.random() < 0.5:
        instance = _customers(instance, lambda _, each: _first_window(each, 500, 510, dice))
        route = _planted(_customers(instance, lambda *_: {"windows": ()}), dice)
    else:
        route = _planted(instance, dice)
    return _closing(instance, _barely(route.return_time, dice))


def tight_range(instance: Instance, dice: Dice) -> Instance | None:
    return _tightened(instance, "vehicle_types", "max_distance", _barely(_planted(instance, dice).distance, dice))


def few_stops(instance: Instance, dice: Dice) -> Instance | None:
    return _tightened(instance, "vehicle_types", "max_stops", dice.randint(1, max(instance.num_customers - 1, 1)))


def tight_depots(instance: Instance, dice: Dice) -> Instance | None:
    served = dice.sample(
        instance.customers, dice.randint(math.ceil(instance.num_customers / 2), instance.num_customers)
    )
    load = max(sum(each.delivery for each in served), sum(each.pickup for each in served))
    return _tightened(instance, "depots", "capacity", _barely(load, dice))


def long_way_home(instance: Instance, dice: Dice) -> Instance | None:
    """Only one customer is near the depot on the way back, which the triangle inequality would forbid."""
    travel, near = instance.travel, dice.choice(list(instance.customer_nodes.values()))
    if travel.distance is None:
        return None
    longer = np.zeros_like(travel.distance)
    longer[instance.num_depots :, : instance.num_depots] = 50 * _AMPLE
    longer[near] = 0
    time = None if travel.time is None else travel.time + longer
    return replace(instance, travel=replace(travel, distance=travel.distance + longer, time=time))


EDGES: Mapping[str, Edge] = {
    "tight loads": tight_loads,
    "waiting": waiting,
    "coincident customers": coincident,
    "unused vehicles": unused_vehicles,
    "one vehicle": one_vehicle,
    "full loads": full_loads,
    "one-way loads": one_way_loads,
    "crossing loads": crossing_loads,
    "one delivery too many": one_delivery_too_many,
    "one pickup too many": one_pickup_too_many,
    "no demand": no_demand,
    "a customer at the depot": at_the_depot,
    "tight windows": tight_windows,
    "distant windows": distant_windows,
    "an expired window": expired_window,
    "an arrival between windows": between_windows,
    "long service": long_service,
    "a closing depot": closing_depot,
    "a tight range": tight_range,
    "few stops": few_stops,
    "tight depots": tight_depots,
    "a long way home": long_way_home,
}
OF_FOUR_CUSTOMERS = (one_delivery_too_many, one_pickup_too_many)
TWO_SIDED = (tight_loads, one_way_loads, *OF_FOUR_CUSTOMERS, tight_windows, closing_depot, tight_range, tight_depots)


def _planted(instance: Instance, dice: Dice) -> RouteReport:
    nodes = list(instance.customer_nodes.values())
    takes_all = dice.plants_everyone or dice.random() < 0.6
    stops = dice.sample(nodes, len(nodes) if takes_all else dice.randint(1, len(nodes)))
    return check_route(instance, Tour(*dice.choice(instance.kinds), tuple(stops)))[0]


def _barely(need: float, dice: Dice) -> float:
    """A limit that just meets the need, or just does not."""
    is_short = dice.random() < 0.5 if dice.is_short is None else dice.is_short
    return max(round(need - 0.1, 2), 0.0) if is_short else need


def _is_timed(instance: Instance) -> bool:
    return any(each.windows for each in instance.customers)


def _first_window(customer: Customer, opens: float, closes: float, dice: Dice) -> dict[str, Any]:
    """Any other windows lie apart from this one, before or after it."""
    gaps = dice.sample((-40, 60, 150), max(len(customer.windows) - 1, 0))
    others = [(max(at, 0), max(at, 0) + 5) for gap in gaps for at in [round((opens if gap < 0 else closes) + gap)]]
    return {"windows": tuple(dice.sample([(opens, closes), *others], len(others) + 1))}


def _customers(instance: Instance, changes: Callable[[int, Customer], dict[str, Any]]) -> Instance:
    changed = (replace(each, **changes(index, each)) for index, each in enumerate(instance.customers))
    return replace(instance, customers=tuple(changed))


def _fleet(instance: Instance, **changes: Any) -> Instance:
    return replace(instance, vehicle_types=tuple(replace(each, **changes) for each in instance.vehicle_types))


def _closing(instance: Instance, time: float) -> Instance:
    """The depots that close do so at this time."""
    depots = (
        replace(each, window=(each.window[0], max(time, each.window[0]))) if each.window[1] < math.inf else each
        for each in instance.depots
    )
    return replace(instance, depots=tuple(depots))


def _tightened(instance: Instance, parts: str, name: str, value: float) -> Instance | None:
    has_limit = getattr(getattr(instance, parts)[0], name) not in (None, math.inf)
    return _limit(instance, parts, name, max(value, 1)) if has_limit else None


def _limit(instance: Instance, parts: str, name: str, value: float) -> Instance:
    """Set a limit wherever there is one."""
    old = getattr(instance, parts)
    new: Any = tuple(
        each if getattr(each, name) in (None, math.inf) else replace(each, **{name: value}) for each in old
    )
    return replace(instance, **{parts: new})


def _moved(instance: Instance, nodes: list[int], target: int) -> Instance:
    spot, first = instance.nodes[target], instance.num_depots
    instance = _customers(instance, lambda index, _: {"x": spot.x, "y": spot.y} if first + index in nodes else {})
    places = [target if node in nodes else node for node in range(len(instance.nodes))]
    return with_places(instance, places)
