"""From a table with a stop a row to an instance."""

from typing import Any

import numpy as np

from routeproof.instances.formats.draft import Draft, Placed
from routeproof.instances.instance import Instance, adjusted
from routeproof.instances.options import Options, speed_per_unit
from routeproof.instances.tables.fleet import add_fleet, add_rules, keyword, setting
from routeproof.instances.tables.headings import FLEET, SETTINGS, STOPS, plain
from routeproof.instances.tables.matrices import load_matrix
from routeproof.instances.tables.table import Table
from routeproof.instances.tables.timing import Timing
from routeproof.instances.tables.totals import drop_totals
from routeproof.instances.values import shown
from routeproof.support.errors import InputError
from routeproof.support.notices import notice

VOCABULARY = STOPS | FLEET | SETTINGS

_DEPOTS = ("depot", "warehouse", "hub", "base", "dc", "d", "仓库", "车场", "配送中心")
_PICKUPS = ("pickup", "collection", "backhaul", "return", "取货")
_YES = ("1", "yes", "y", "true", "x", "ja", "oui", "si", "wahr", "vrai", "是", "depot")
_NO = ("0", "no", "n", "false", "nein", "non", "falsch", "faux", "否", "customer", "")
_LOADS = ("delivery", "pickup")
_MAY_BE_LEFT_OFF = ("windows", "ready", "tolerance", "depot_capacity", "capacity", "depot", "type", "name")


def table_instance(stops: Table, fleet: Table | None, options: Options, name: str) -> Instance:
    """`options` supplies what the tables lack; the caller applies the rest of them. `name` is for notices."""
    tables = [stops, fleet] if fleet is not None else [stops]
    for table in tables:
        drop_totals(table, name)
    rows = stops.rows_with(STOPS)
    if len(rows) < 2:
        raise stops.error("a depot and at least one customer must follow the header.")
    _settle_columns(stops)
    ids = _ids(stops, rows)
    depots = _depot_rows(stops, ids, name)
    for table in tables:
        table.account_for_unknown(name)
    axes = _axes(stops, has_matrix=options.distances is not None)
    timing, draft = Timing(stops, rows), Draft()
    time_format, travel = _times(tables, timing, axes, options, name)
    is_clock = time_format == "clock"
    time_unit, services = timing.unit(is_clock), timing.services(is_clock)

    for row in rows:
        place = {"id": ids[row]} | _coordinates(stops, row, axes, is_needed=options.distances is None)
        if row in depots:
            draft.add("depots", stops.place(row), **place, **_depot(stops, row, timing.windows[row], services.get(row)))
        else:
            times = {"service": services.get(row), "windows": timing.windows[row]}
            draft.add("customers", stops.place(row), **place, **_customer(stops, row), **times)
    _notice_empty_loads(stops, [row for row in rows if row not in depots], name)
    _add_vehicles(draft, tables, options, {row: ids[row].value for row in sorted(depots)})
    add_rules(draft, tables)

    draft.set(time_format=time_format, travel=travel | {"rounding": keyword(setting(tables, "rounding"))})
    if options.distances is None and options.times is None:
        return draft.build()
    order = np.argsort([row not in depots for row in rows], kind="stable")
    matrices = {
        key: load_matrix(given, [ids[row].value for row in rows], what, options, time_unit)[np.ix_(order, order)]
        for key, what in (("distance", "distances"), ("time", "times"))
        if (given := getattr(options, what)) is not None
    }
    if "distance" not in matrices:
        matrices["distance"] = adjusted(draft.build(), rounding="none").distance
    draft.set(travel=travel | matrices | {"metric": "matrix", "rounding": keyword(setting(tables, "rounding"))})
    return draft.build()


def _settle_columns(table: Table) -> None:
    if "quantity" in table and "delivery" not in table:
        table.columns["delivery", ""] = table.columns.pop(("quantity", ""))
    table.ignore("quantity")
    if "id" not in table and "name" in table:
        table.columns["id", ""] = table.columns.pop(("name", ""))
    for entry in table.entries("capacity"):
        cause = 'it is not clear whose capacity this is. Name the column "vehicle capacity" or "depot capacity".'
        raise table.error(cause, entry.column)
    loads = [table.columns[field, ""] for field in _LOADS if field in table]
    if len({column.heading.unit for column in loads} - {""}) > 1:
        raise table.error("deliveries and pickups share one capacity, so they need one unit.", loads[1])


def _ids(table: Table, rows: list[int]) -> dict[int, Placed]:
    ids: dict[int, Placed] = {}
    first_rows: dict[str, int] = {}
    for position, row in enumerate(rows):
        if "id" not in table:
            ids[row] = Placed(str(position), table.place(row))
        elif (entry := table.entry(row, "id") or table.entry(row, "name")) is None:
            raise InputError("the id is missing.", table.place(row, table.columns["id", ""]))
        elif (first := first_rows.setdefault(entry.text, row)) != row:
            raise entry.error(f"duplicate id: {shown(entry.text)} already stands in {table.place(first)}.")
        else:
            ids[row] = entry.as_text()
    return ids


def _depot_rows(table: Table, ids: dict[int, Placed], name: str) -> set[int]:
    """Those marked in a column; else the one that is called "depot"; else the first."""
    marked = {entry.row for entry in table.entries("type") if plain(entry.text) in _DEPOTS}
    if any(plain(entry.text) == "p" for entry in table.entries("type")):  # "d" then stands for a delivery.
        marked = {entry.row for entry in table.entries("type") if entry.row in marked and plain(entry.text) != "d"}
    for entry in table.entries("type"):
        delivery = table.entry(entry.row, "delivery")
        if plain(entry.text) in (*_PICKUPS, "p") and delivery and delivery.number():
            raise entry.error('this stop is marked as a pickup, so its quantity belongs in a column "pickup".')
    if not marked:
        table.ignore("type")
    for entry in table.entries("depot"):
        if plain(entry.text) in _YES:
            marked.add(entry.row)
        elif plain(entry.text) not in _NO or not (plain(entry.text) or entry.text == "-"):
            raise entry.error(f"expected yes or no, for whether this row is a depot, but found {shown(entry.text)}.")
    if not marked and "depot" in table:
        raise table.error("no row is marked as a depot.", table.columns["depot", ""])
    if marked:
        return marked
    names = [entry for field in ("id", "name") for entry in table.entries(field)]
    depots = {entry.row for entry in names if plain(entry.text) == "depot"} or {min(ids)}
    if other := next((each for each in names if each.row not in depots and plain(each.text).startswith("depot")), None):
        notice(name, f'{shown(other.text)} is taken for a customer. Mark the depots in a column "depot".')
    return depots


def _axes(table: Table, has_matrix: bool) -> tuple[str, ...]:
    axes = tuple(field for field in ("x", "y", "lon", "lat") if field in table)
    if axes not in (("x", "y"), ("lon", "lat")) and (axes or not has_matrix):
        found = f" It has {', '.join(axes)}." if axes else ""
        raise table.error(f'the table needs either "x" and "y", or "lat" and "lon", or else --distances.{found}')
    return axes


def _coordinates(table: Table, row: int, axes: tuple[str, ...], is_needed: bool) -> dict[str, Placed]:
    entries = [table.entry(row, axis) for axis in axes]
    if not is_needed and not any(entries):
        return {}
    coordinates = {}
    for key, axis, entry in zip("xy", axes, entries, strict=True):
        if entry is None:
            raise InputError("the coordinate is missing.", table.place(row, table.columns[axis, ""]))
        coordinates[key] = entry.as_number()
        noun, reach = {"lat": ("latitude", 90), "lon": ("longitude", 180)}.get(axis, ("", np.inf))
        if abs(coordinates[key].value) > reach:
            raise entry.error(f"the {noun} {entry.text} is outside -{reach} to {reach}.")
    return coordinates


def _times(
    tables: list[Table], timing: Timing, axes: tuple[str, ...], options: Options, name: str
) -> tuple[Any, dict[str, Any]]:
    """The time format, and the metric with its speed. On the globe, time runs on the clock unless it is in numbers."""
    speed, stated = setting(tables, "speed"), setting(tables, "time_format")
    is_global, knows_time = "lat" in axes, bool(speed or options.speed) or options.times is not None
    is_clock = timing.has_clock_times or (is_global and knows_time and not timing.has_plain_windows)
    time_format = stated.text.lower() if stated else "clock" if is_clock else "number"
    if stated and (time_format not in ("clock", "number") or (timing.has_clock_times and time_format != "clock")):
        raise stated.error('the time format is "clock" or "number", and must fit the times in the table.')
    if not knows_time and (time_format == "clock" or (is_global and timing.has_plain_windows)):
        unit = f"{'km' if is_global else 'distance'} per {'hour' if time_format == 'clock' else 'unit of time'}"
        raise InputError(f"the table has times, so it needs a speed: give --speed in {unit}, or --times.")
    if is_global and options.speed and time_format == "number":
        notice(name, "the windows are plain numbers, so --speed is in km per unit of those, not per hour.")
    travel: dict[str, Any] = {"metric": "haversine" if is_global else "euclidean"}
    if speed:
        travel["speed"] = Placed(speed_per_unit(speed.number(), time_format), speed.place)
    return time_format, travel


def _depot(table: Table, row: int, windows: list[Placed], service: Placed | None) -> dict[str, Any]:
    for load in filter(None, (table.entry(row, field) for field in _LOADS)):
        if load.text != "-" and load.number():
            raise load.error(
                f"this row is the depot, which cannot have a quantity of {load.text}. "
                'Put the depot first, or mark it in a column "depot".'
            )
    if service and service.value:
        raise InputError("a service time at a depot is not supported. Let it open later instead.", service.place)
    if len(windows) > 1:
        raise InputError("a depot has one window, not several.", windows[1].place)
    capacity = table.entry(row, "depot_capacity")
    return {"window": windows[0] if windows else None, "capacity": capacity and capacity.as_number()}


def _customer(table: Table, row: int) -> dict[str, Any]:
    cut_off = (
        each for (field, _), each in table.columns.items() if field in STOPS.values() and each.values[row] is None
    )
    column = min(cut_off, key=lambda each: each.index, default=None)
    if column and column.heading.field not in _MAY_BE_LEFT_OFF:
        raise InputError("the row ends before this column.", table.place(row, column))
    if capacity := table.entry(row, "depot_capacity"):
        raise capacity.error("this row is not marked as a depot, so it cannot have a depot's capacity.")
    return {field: entry.as_number() for field in (*_LOADS, "tolerance") if (entry := table.entry(row, field))}


def _notice_empty_loads(table: Table, rows: list[int], name: str) -> None:
    columns = [table.columns[field, ""] for field in _LOADS if field in table]
    if columns and (empty := [row for row in rows if not any(table.entry(row, field) for field in _LOADS)]):
        place = table.place(empty[0], columns[0])
        if table.grid.is_in_memory:
            raise InputError("the quantity must be a number, not NaN or empty.", place)
        notice(name, f"customers without a quantity count as 0 ({len(empty)} in all, the first in {place}).")


def _add_vehicles(draft: Draft, tables: list[Table], options: Options, depots: dict[int, str]) -> None:
    stops = tables[0]
    has_loads = any(field in stops for field in _LOADS)
    if (
        not has_loads
        and (numeric := stops.unknown_numbers())
        and (options.capacity or "vehicle_capacity" in tables[-1])
    ):
        raise stops.error(f'there is no column "demand", "delivery" or "pickup". Is it {shown(numeric[0])}?')
    counts = [add_fleet(draft, table, options.capacity, depots, is_beside_stops=table is stops) for table in tables]
    if len(counts) > 1 and all(counts):
        raise stops.error("the fleet is given twice: beside the stops, and on its own.")
    if not any(counts):
        if has_loads and options.capacity is None:
            raise InputError("the table does not say what a vehicle carries. Give --capacity, or add the fleet to it.")
        draft.add("vehicle_types", "", id="1", capacity=options.capacity or 1)
