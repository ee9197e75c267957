"""An instance as VRPLIB text, in the plainest dialect that holds it."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from routeproof.instances.formats import limits
from routeproof.instances.formats.numbering import node_numbers
from routeproof.instances.formats.vrplib import VEHICLE_KEYS
from routeproof.instances.instance import Instance
from routeproof.instances.parts import Customer, Depot, VehicleType
from routeproof.instances.values import LARGEST

_WEIGHT_TYPES = {"none": "EXACT_2D", "nearest": "EUC_2D", "truncate-1": "FLOOR_2D"}


def vrplib_text(instance: Instance) -> str:
    """What the format has no word for is left out. The caller finds that by reading the text back."""
    numbers = node_numbers(instance)
    order = sorted(range(len(numbers)), key=numbers.__getitem__)
    nodes = [instance.nodes[index] for index in order]
    has_pickups = any(customer.pickup for customer in instance.customers)
    is_timed = any(c.windows for c in instance.customers) or any(d.window != (0, math.inf) for d in instance.depots)
    keys: dict[str, Any] = {
        "NAME": instance.name or "instance",
        "TYPE": ("VRPSPD" if has_pickups else "CVRP") + "TW" * is_timed,
        "DIMENSION": len(nodes),
    }
    fleet_keys, fleet_sections = _fleet(instance, numbers)
    keys |= fleet_keys

    sections: dict[str, Iterable[Iterable[float]]] = {}
    has_coordinates = all(node.x is not None for node in nodes)
    points = _numbered((node.x or 0, node.y or 0) for node in nodes)
    if instance.travel.metric == "euclidean":
        keys["EDGE_WEIGHT_TYPE"] = _WEIGHT_TYPES[instance.travel.rounding]
        keys |= {"SCALE": 10} if instance.travel.rounding == "truncate-1" else {}
    else:
        keys |= {"EDGE_WEIGHT_TYPE": "EXPLICIT", "EDGE_WEIGHT_FORMAT": "FULL_MATRIX"}
        sections["EDGE_WEIGHT"] = (instance.distance[row, order].tolist() for row in order)
    sections |= {"NODE_COORD": points} if has_coordinates else {}

    windows = [_window(instance, node) for node in nodes]
    delivery, pickup, service = ([getattr(node, key, 0) for node in nodes] for key in ("delivery", "pickup", "service"))
    if has_pickups:
        rows = zip(windows, service, pickup, delivery, strict=True)
        sections["PICKUP_AND_DELIVERY"] = _numbered((0, *window, *rest) for window, *rest in rows)
    else:
        sections["DEMAND"] = _numbered(zip(delivery, strict=True))
        sections |= {"SERVICE_TIME": _numbered(zip(service, strict=True))} if any(service) else {}
        sections |= {"TIME_WINDOW": _numbered(windows)} if is_timed else {}
    sections |= fleet_sections
    sections["DEPOT"] = [*([number + 1] for number in numbers[: instance.num_depots]), [-1]]

    lines = [f"{key} : {value if isinstance(value, str) else _number(value)}" for key, value in keys.items()]
    for name, section in sections.items():
        lines += [f"{name}_SECTION", *(" ".join(map(_number, row)) for row in section)]
    return "\n".join([*lines, "EOF", ""])


def _fleet(instance: Instance, numbers: list[int]) -> tuple[dict[str, Any], dict[str, Iterable[Iterable[float]]]]:
    """Keys for what all vehicles share, and sections with a row a vehicle for the rest. Those need counts."""
    depot_numbers = {depot.id: number + 1 for depot, number in zip(instance.depots, numbers, strict=False)}

    def value(vehicle: VehicleType, name: str) -> float | None:
        if name == "depots":
            return depot_numbers[vehicle.depots[0]] if vehicle.depots and len(vehicle.depots) == 1 else None
        return min(float(getattr(vehicle, name)), LARGEST)

    fleet, usual = instance.vehicle_types, VehicleType("usual", 1)
    total = sum(vehicle.count or 0 for vehicle in fleet)
    is_counted = all(vehicle.count is not None for vehicle in fleet) and (len(fleet) == 1 or total <= limits.PLACES)
    keys: dict[str, Any] = {"VEHICLES": total} if is_counted else {}
    sections: dict[str, Iterable[Iterable[float]]] = {}
    for name, (key, *_) in VEHICLE_KEYS.items():
        entries = [value(vehicle, name) for vehicle in fleet]
        if len(set(entries)) > 1 and is_counted and None not in entries:
            each = ([entry or 0] for entry, kind in zip(entries, fleet, strict=True) for _ in range(kind.count or 0))
            sections[key] = list(_numbered(each))
        elif name == "capacity" or entries[0] != value(usual, name):
            keys[key] = entries[0]
    return keys, sections


def _window(instance: Instance, node: Depot | Customer) -> tuple[float, float]:
    horizon = min(depot.window[0] for depot in instance.depots), max(depot.window[1] for depot in instance.depots)
    opens, closes = node.window if isinstance(node, Depot) else node.windows[0] if node.windows else horizon
    return opens, min(closes, LARGEST)


def _numbered(rows: Iterable[Iterable[float]]) -> Iterator[list[float]]:
    return ([number, *row] for number, row in enumerate(rows, 1))


def _number(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else np.format_float_positional(value)
