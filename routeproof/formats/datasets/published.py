"""The published value of an instance, found by its content and never by its name."""

from dataclasses import replace

from routeproof.formats.datasets.catalogue import PublishedValue, data_set, set_names
from routeproof.instances.instance import Instance, adjusted
from routeproof.instances.native import fingerprint


def published_value(instance: Instance) -> PublishedValue | None:
    """The best value on record for this very problem, with the same objective and rounding and a fleet that fits."""
    candidates = [
        value
        for name in set_names()
        for value in data_set(name).values
        if (value.customers, value.objective) == (instance.num_customers, instance.objective)
        and value.rounding == instance.travel.rounding
        and _fleet_fits(value, instance)
    ]
    content = content_key(instance) if candidates else None
    candidates = [value for value in candidates if value.content == content]
    best = min(candidates, key=lambda each: each.value, default=None)
    if best is None or best.standing == "published":
        return best
    return next((value for value in candidates if value.standing == "proven"), best)  # The other is rounded down.


def content_key(instance: Instance) -> str:
    """A hash of the problem apart from its rounding, its objective, its departure and the counts of its vehicles."""
    fleet = tuple(replace(vehicle, count=None) for vehicle in instance.vehicle_types)
    plain = replace(instance, vehicle_types=fleet, departure="opening")
    return fingerprint(adjusted(plain, rounding="none", objective="cost"))[:16]


def _fleet_fits(value: PublishedValue, instance: Instance) -> bool:
    """Whether the value applies to this fleet: it is the same, or smaller but enough for the published solution."""
    counts = [vehicle.count for vehicle in instance.vehicle_types]
    if set(counts) == {value.fleet}:
        return True
    if len(counts) > 1 or counts[0] is None or value.vehicles is None:
        return False
    return value.vehicles <= counts[0] and (value.fleet is None or counts[0] <= value.fleet)
