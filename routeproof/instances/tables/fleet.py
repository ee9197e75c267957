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
    names = [row.cells[0] for row in rows]
    if len(fields_named(names, _VOCABULARY) & (_TELLING | {"vehicle_count"})) > 0 and _runs_down(rows):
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


def add_fleet(draft: Draft, table: Table, capacity: float | None, depots: set[str]) -> int:
    """Add a vehicle type for each row that has one, and return their number. `capacity` fills empty cells."""
    seen: list[dict[str, Value]] = []
    for row in range(len(table)):
        entries = {field: entry for field in dict.fromkeys(FLEET.values()) if (entry := table.entry(row, field))}
        stated = {field: entry.value for field, entry in entries.items()}
        is_repeated = "delivery" in table and seen[-1:] == [stated]  # A column beside the stops, filled down.
        if not entries or is_repeated:
            continue
        seen.append(stated)
        fields: dict[str, Any] = {"id": str(len(seen)), "capacity": capacity}
        for field, entry in entries.items():
            if field == "vehicle_type":
                fields["id"] = entry.as_text()
            elif field == "vehicle_depots":
                names = (
                    [entry.text]
                    if entry.text in depots
                    else re.split(r"[;|]" if ";" in entry.text else ",", entry.text)
                )
                fields["depots"] = [Placed(name.strip(), entry.place) for name in names]
            else:
                fields[field.removeprefix("vehicle_")] = entry.as_number()
        draft.add("vehicle_types", table.place(row), **fields)
    return len(seen)


def _runs_down(rows: list[Row]) -> bool:
    """Whether a number stands right beside the name of a field, where a header would have the next name."""
    return any(
        len(row.cells) > 1 and isinstance(row.cells[1], float) and fields_named(row.cells[:1], _VOCABULARY) & _TELLING
        for row in rows
    )
