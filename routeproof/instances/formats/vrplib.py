"""VRPLIB instances, with the dialects of LKH, PyVRP and JD Logistics.

Node k gets the id k - 1, which is what CVRPLIB's solutions and the literature call it.
"""

import math
import re
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from routeproof.instances.formats.cells import Cell
from routeproof.instances.formats.draft import Draft, Placed, require_zero
from routeproof.instances.formats.source import Source
from routeproof.instances.formats.tsplib import Layout, arc_matrices, explicit_matrix, read_layout
from routeproof.instances.instance import Instance
from routeproof.instances.values import LARGEST, shown
from routeproof.support.errors import InputError

_ONE_VEHICLE = ("TSP", "ATSP", "TSPTW")
_TYPES = (
    *("CVRP", "ACVRP", "DCVRP", "VRP", "CVRPTW", "VRPTW", "VRPSPD", "VRPMPD", "VRPSPDTW", "VRPSDPTW"),
    *("MDVRP", "MDVRPTW", "HFVRP", "HVRP", *_ONE_VEHICLE),
)
# A vehicle's value stands under one of these keys for all, or in a section named after the first for each.
VEHICLE_KEYS = {
    "capacity": ("CAPACITY",),
    "fixed_cost": ("VEHICLES_FIXED_COST", "DISPATCHINGCOST"),
    "distance_cost": ("VEHICLES_UNIT_DISTANCE_COST", "UNITCOST"),
    "max_distance": ("VEHICLES_MAX_DISTANCE",),
    "depots": ("VEHICLES_DEPOT",),
}
_NODE_SECTIONS = {
    "NODE_COORD_SECTION": "x, y",
    "DISPLAY_DATA_SECTION": "display x, display y",
    "DEMAND_SECTION": "demand",
    "LINEHAUL_SECTION": "delivery",
    "BACKHAUL_SECTION": "pickup",
    "SERVICE_TIME_SECTION": "service",
    "TIME_WINDOW_SECTION": "ready, due",
    "PICKUP_AND_DELIVERY_SECTION": "unused, ready, due, service, pickup, delivery",
    "NODE_SECTION": "delivery, pickup, ready, due, service",
}
_KEYS = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "DISTANCE", "SERVICE_TIME", "SCALE", "EDGE_WEIGHT_TYPE"),
    *("EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
    *(key for keys in VEHICLE_KEYS.values() for key in keys),
)
_SECTIONS = (
    *("EDGE_WEIGHT_SECTION", "DISTANCETIME_SECTION", "DEPOT_SECTION", *_NODE_SECTIONS),
    *(f"{keys[0]}_SECTION" for keys in VEHICLE_KEYS.values()),
)
_GEHRING_HOMBERGER = re.compile(r"(C|R|RC)[12]_(2|4|6|8|10)_\d+")


@dataclass
class _Node:
    index: int
    cells: dict[str, Cell] = field(default_factory=dict)

    @property
    def place(self) -> str:
        return next((cell.place.partition(",")[0] for cell in self.cells.values()), "")

    @property
    def location(self) -> dict[str, Any]:
        x, y = (self.cells.get(axis, self.cells.get(f"display {axis}")) for axis in "xy")
        return {"id": str(self.index), "x": x, "y": y}

    @property
    def window(self) -> tuple[float, float]:
        if "ready" not in self.cells:
            return 0.0, math.inf
        due = self.cells["due"].number()
        return self.cells["ready"].number(), math.inf if due == LARGEST else due

    def placed(self, window: tuple[float, float]) -> Placed:
        return Placed(window, self.cells["ready"].place if "ready" in self.cells else self.place)


def read_vrplib(source: Source, rounding: str | None = None) -> Instance:
    """`rounding` is the user's choice, which makes do where the file's own is not supported."""
    layout, draft = read_layout(source, _KEYS, _SECTIONS), Draft()
    if layout.word("TYPE", "CVRP") not in _TYPES:
        kind = layout.keys["TYPE"]
        raise kind.error(f"the TYPE {shown(kind.text)} is not supported. These are: {', '.join(_TYPES)}.")
    first = 0 if "NODE_SECTION" in layout.sections else 1
    nodes = _nodes(layout, first)
    depots = [nodes[index] for index in _depot_indices(layout, first)]
    customers = [nodes[index] for index in sorted(set(range(len(nodes))) - {depot.index for depot in depots})]
    draft.set(name=" ".join(layout.keys["NAME"].text.split()) if "NAME" in layout.keys else None)
    draft.set(travel=_travel(source, layout, [node.index for node in depots + customers], rounding))

    # LKH's section for pickups has columns for windows, which files without windows fill with the whole horizon.
    opens, closes = min(depot.window[0] for depot in depots), max(depot.window[1] for depot in depots)
    is_timed = any("ready" in c.cells and (c.window[0] > opens or c.window[1] < closes) for c in customers)
    for node in customers:
        amounts = {key: node.cells.get(key) for key in ("delivery", "pickup")}
        service = node.cells.get("service", layout.keys.get("SERVICE_TIME"))
        windows = [node.placed(node.window)] if is_timed else None
        draft.add("customers", node.place, **node.location, **amounts, service=service, windows=windows)
    duration, max_distance = _route_limit(layout, depots, customers)
    for node in depots:
        for key in ("delivery", "pickup", "service"):
            require_zero(node.cells.get(key), f"node {node.index + first} is a depot, where a {key}")
        window = (node.window[0], min(node.window[1], node.window[0] + duration))
        draft.add("depots", node.place, **node.location, window=node.placed(window))
    _add_fleet(draft, layout, first, max_distance)
    return draft.build()


def _nodes(layout: Layout, first: int) -> list[_Node]:
    nodes = [_Node(index) for index in range(layout.dimension)]
    for name, columns in _NODE_SECTIONS.items():
        for node, row in zip(nodes, layout.rows(name, columns, first=first), strict=False):
            for key, cell in zip(columns.replace("demand", "delivery").split(", "), row, strict=True):
                if (other := node.cells.setdefault(key, cell)).number() != cell.number():
                    raise cell.error(f"this {key} contradicts the one in {other.place}.")
    if "delivery" not in nodes[0].cells and layout.word("TYPE") not in _ONE_VEHICLE:
        raise InputError("DEMAND_SECTION is missing.")
    for node in nodes if "PD" not in layout.word("TYPE") else ():
        require_zero(node.cells.get("unused"), "a load that travels from one customer to another")
    if "TW" in layout.word("TYPE") and "ready" not in nodes[0].cells:
        raise layout.keys["TYPE"].error("this TYPE has time windows, but TIME_WINDOW_SECTION is missing.")
    if "PD" in layout.word("TYPE") and "pickup" not in nodes[0].cells:
        raise layout.keys["TYPE"].error("this TYPE has pickups, but PICKUP_AND_DELIVERY_SECTION is missing.")
    if "SERVICE_TIME" in layout.keys and "service" in nodes[0].cells:
        stated = layout.keys["SERVICE_TIME"]
        if any(node.cells["service"].number() not in (0, stated.number()) for node in nodes):
            raise stated.error("SERVICE_TIME contradicts the service times of the nodes.")
        for node in nodes:
            del node.cells["service"]
    return nodes


def _depot_indices(layout: Layout, first: int) -> list[int]:
    if "DEPOT_SECTION" not in layout.sections:
        return [0]
    section = layout.sections["DEPOT_SECTION"]
    indices: dict[int, None] = {}
    has_ended = False
    for cell in (word for line in section.lines for word in line.words()):
        if has_ended:
            raise cell.error("DEPOT_SECTION goes on after its -1.")
        if has_ended := cell.text == "-1":
            continue
        if (index := cell.whole(first) - first) >= layout.dimension or index in indices:
            raise cell.error(f"the depot {cell.text} is not a node, or stands twice.")
        indices[index] = None
    if not indices:
        raise section.heading.error("DEPOT_SECTION names no depot.")
    return list(indices)


def _travel(source: Source, layout: Layout, order: list[int], rounding: str | None) -> dict[str, Any]:
    weights, name = layout.need("EDGE_WEIGHT_TYPE"), layout.word("EDGE_WEIGHT_TYPE")
    given = [section for section in ("EDGE_WEIGHT_SECTION", "DISTANCETIME_SECTION") if section in layout.sections]
    if len(given) > (name == "EXPLICIT"):
        raise layout.sections[given[-1]].heading.error(f"the file gives the distances twice: as {name} and here.")
    if name == "EXPLICIT":
        matrices = arc_matrices(layout) if given == ["DISTANCETIME_SECTION"] else (explicit_matrix(layout),)
        ordered = (matrix if order == sorted(order) else matrix[np.ix_(order, order)] for matrix in matrices)
        return {"metric": "matrix", **dict(zip(("distance", "time"), ordered, strict=False))}
    if name not in ("EUC_2D", "EXACT_2D", "FLOOR_2D", "CEIL_2D"):
        raise weights.error(f"{shown(weights.text)} is not supported. Use EUC_2D, EXACT_2D, FLOOR_2D or EXPLICIT.")
    if "NODE_COORD_SECTION" not in layout.sections:
        raise weights.error(f"{name} needs coordinates, but NODE_COORD_SECTION is missing.")
    scale = layout.keys["SCALE"].whole(1) if "SCALE" in layout.keys else 1
    if rounding is not None or name == "EXACT_2D":
        return {}
    if (name, scale) == ("FLOOR_2D", 10):
        return {"rounding": "truncate-1"}
    if name != "EUC_2D":
        raise weights.error(f"{name} at a SCALE of {scale} is not a supported rounding. Choose one with --rounding.")
    if "TIME_WINDOW_SECTION" in layout.sections and _GEHRING_HOMBERGER.fullmatch(layout.word("NAME")):
        source.notice("it says EUC_2D, but this set's values truncate distances to one decimal, and so does this run.")
        return {"rounding": "truncate-1"}
    if scale != 1:
        source.notice("SCALE is not applied: EUC_2D rounds to whole numbers. For finer distances give --rounding none.")
    return {"rounding": "nearest"}


def _route_limit(layout: Layout, depots: list[_Node], customers: list[_Node]) -> tuple[float, Cell | None]:
    """DISTANCE bounds travel plus service. Returns it as a longest duration, or else as a longest distance."""
    limit = layout.keys.get("DISTANCE")
    if limit is None or limit.number() == 0:
        return math.inf, None
    services = (node.cells.get("service", layout.keys.get("SERVICE_TIME")) for node in customers)
    if not any(cell is not None and cell.number() for cell in services):
        return math.inf, limit
    earliest = min(depot.window[0] for depot in depots)
    can_wait = any(node.window[0] > earliest for node in customers)
    if can_wait and any(limit.number() < depot.window[1] - depot.window[0] for depot in depots):
        raise limit.error("a limit on travel plus service is not supported together with time windows.")
    return limit.number(), None


def _add_fleet(draft: Draft, layout: Layout, first: int, max_distance: Cell | None) -> None:
    common = {} if max_distance is None else {"max_distance": max_distance}
    each: dict[str, list[Cell]] = {}
    for name, keys in VEHICLE_KEYS.items():
        rows = layout.rows(f"{keys[0]}_SECTION", name.replace("_", " "), "VEHICLES")
        for cell in (layout.keys[key] for key in keys if key in layout.keys):
            if rows or common.setdefault(name, cell) is not cell:
                raise cell.error(f"the vehicles' {name.replace('_', ' ')} is given twice.")
        if rows:
            each[name] = [row[0] for row in rows]
    is_tour = layout.word("TYPE") in _ONE_VEHICLE
    if "capacity" not in common | each and (not is_tour or "DEMAND_SECTION" in layout.sections):
        raise InputError("CAPACITY is missing.")

    fleet: list[tuple[Any, dict[str, Cell]]] = [(layout.keys.get("VEHICLES", 1 if is_tour else None), common)]
    if each:
        vehicles = zip(*each.values(), strict=True)
        runs = (list(run) for _, run in groupby(vehicles, lambda cells: [cell.number() for cell in cells]))
        fleet = [(len(run), common | dict(zip(each, run[0], strict=True))) for run in runs]
    for number, (count, cells) in enumerate(fleet, 1):
        entries: dict[str, Any] = {"capacity": 1, **cells}  # A tour has no loads.
        if "depots" in cells:
            entries["depots"] = [Placed(str(cells["depots"].whole(first) - first), cells["depots"].place)]
        draft.add("vehicle_types", "", id=str(number), count=count, **entries)
