"""The fleet and the settings of a table: in columns beside the stops, or on a sheet of their own."""

import re
from itertools import zip_longest
from typing import Any

from routeproof.instances.formats.draft import Draft, Placed
from routeproof.instances.tables.grid import Grid, Row, Value
from routeproof.instances.tables.headings import FLEET, FLEET_SHEET, SETTINGS
from routeproof.instances.tables.table import Entry, Table, fields_named, head

_VOCABULARY = FLEET_SHEET | SETTINGS
_TELLING = {"vehicle_capacity", "fixed_cost", "distance_cost", "max_distance", "max_stops", "speed"}


def fleet_table(grid: Grid, decimal: str | None) -> Table | None:
    """The grid as a fleet, if it is one: with a vehicle type a row, or a name and its value a row."""
    rows = head(grid)
    if _runs_down(rows):
        columns = zip_longest(*(row.cells for row in rows if len(row.cells) > 1), fillvalue="")
        rows = [Row(number, list(cells)) for number, cells in enumerate(columns, 1)]
        grid = Grid(rows.__iter__, f"{grid.label} (rows and columns swapped)")
    headers = (row for row in rows if fields_named(row.cells, _VOCABULARY) & _TELLING)
    header = max(headers, key=lambda row: len(fields_named(row.cells, _VOCABULARY)), default=None)
    return Table(grid, header, _VOCABULARY, decimal) if header else None


def setting(tables: list[Table], field: str) -> Entry | None:
    """A value that holds for the whole instance. It may stand in one row or in many."""
    entries = [entry for table in tables for entry in table.entries(field)]
    for entry in entries:
        if entry.text != entries[0].text:
            raise entry.error(f"an instance has one {field.replace('_', ' ')}, but {entries[0].place} has another.")
    return entries[0] if entries else None


def add_rules(draft: Draft, tables: list[Table]) -> None:
    objective, rule, early, late, slopes, recourse = (
        setting(tables, field)
        for field in ("objective", "window_rule", "early_rate", "late_rate", "slopes", "recourse")
    )
    rates = {"early": early and early.as_number(), "late": late and late.as_number()}
    parts = slopes and [slopes.part(text).as_number() for text in re.split(r"[;\s]+", slopes.text)]
    draft.set(objective=keyword(objective), windows={"rule": keyword(rule), **rates, "slopes": parts})
    draft.set(demand=recourse and {"rule": "poisson", "recourse": keyword(recourse)})


def keyword(entry: Entry | None) -> Placed | None:
    return Placed(entry.text.lower(), entry.place) if entry else None


def add_fleet(
    draft: Draft, table: Table, capacity: float | None, depots: dict[int, str], *, is_beside_stops: bool
) -> int:
    """Add a vehicle type for each row that has one, and return their number. `capacity` fills empty cells.

    Beside the stops, values that are filled down count once, and unnamed ones in the depots' rows belong to those.
    """
    fields = [field for field in dict.fromkeys(FLEET.values()) if field in table]
    rows = {row: {field: each for field in fields if (each := table.entry(row, field))} for row in range(len(table))}
    rows = {row: entries for row, entries in rows.items() if entries}
    if is_beside_stops and rows and fields == ["vehicle_type"]:
        raise table.error("a vehicle type for each stop is not supported.", table.columns["vehicle_type", ""])
    is_unnamed = {"vehicle_type", "vehicle_depots"}.isdisjoint(fields)
    is_by_depot = is_beside_stops and is_unnamed and len(depots) > 1 and rows.keys() == depots.keys()
    seen: list[dict[str, Value]] = []
    for row, entries in rows.items():
        stated = {field: entry.value for field, entry in entries.items()}
        if is_beside_stops and not is_by_depot and seen[-1:] == [stated]:
            continue
        if is_beside_stops and not is_by_depot and is_unnamed and seen:
            raise min(entries.values(), key=lambda entry: entry.column.index).error(
                'this differs from the rows above. For several kinds of vehicle, name each under "vehicle type".'
            )
        seen.append(stated)
        vehicle: dict[str, Any] = {"id": str(len(seen)), "capacity": capacity}
        if is_by_depot:
            vehicle |= {"id": depots[row], "depots": [depots[row]]}
        for field, entry in entries.items():
            if field == "vehicle_type":
                vehicle["id"] = entry.as_text()
            elif field == "vehicle_depots":
                vehicle["depots"] = [Placed(name, entry.place) for name in _depot_names(entry.text, depots)]
            else:
                vehicle[field.removeprefix("vehicle_")] = entry.as_number()
        draft.add("vehicle_types", table.place(row), **vehicle)
    return len(seen)


def _depot_names(text: str, depots: dict[int, str]) -> list[str]:
    return [text] if text in depots.values() else [name.strip() for name in text.split(";" if ";" in text else ",")]


def _runs_down(rows: list[Row]) -> bool:
    """Whether a number stands right beside the name of a field, where a header would have the next name."""
    return any(
        len(row.cells) > 1 and isinstance(row.cells[1], float) and fields_named(row.cells[:1], _VOCABULARY) & _TELLING
        for row in rows
    )
