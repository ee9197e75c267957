"""Finding the tables in a file: the delimiter and the header of text, the sheets of a workbook."""

from dataclasses import replace

from routeproof.instances.formats.source import Source
from routeproof.instances.instance import Instance
from routeproof.instances.options import Options
from routeproof.instances.tables.fleet import fleet_table
from routeproof.instances.tables.grid import DELIMITERS, Grid, Row, Value, split_line, text_grid
from routeproof.instances.tables.headings import STOPS, plain
from routeproof.instances.tables.matrices import SHEET_NAMES, matrix_sheet
from routeproof.instances.tables.stops import VOCABULARY, table_instance
from routeproof.instances.tables.table import Table, fields_named, head
from routeproof.instances.tables.workbook import sheets
from routeproof.support.errors import InputError, unknown

_TELLING = {"x", "y", "lon", "lat", "delivery", "pickup", "service", "windows", "ready", "due", "depot"}
_HEADER = 'A table needs a header with names such as "id", "x", "y" (or "lat", "lon") and "demand".'


def read_text_table(source: Source, options: Options) -> Instance:
    rows = (
        (delimiter, Row(line.number, split_line(line.text, delimiter)))
        for delimiter in DELIMITERS
        for line in source.head
        if delimiter != " " or not any(other in line.text for other in DELIMITERS[:-1])
    )
    delimiter, header = max(
        rows, key=lambda found: (_merit(found[1].cells), -found[1].number), default=("", Row(0, []))
    )
    if not _merit(header.cells):
        raise InputError(
            "this is not an instance in a known format (routeproof's JSON, Solomon, VRPLIB, Cordeau, Belhaiza, Avci, "
            f"VRP-REP or a table). {_HEADER}"
        )
    grid = text_grid(source, delimiter, header.number)
    header = next(row for row in grid.rows() if row.number >= header.number)  # In full, should it span lines.
    return table_instance(Table(grid, header, VOCABULARY, options.decimal), None, options, source.name)


def read_workbook(source: Source, options: Options) -> Instance:
    grids = sheets(source)
    if options.sheet is not None and options.sheet not in grids:
        raise InputError(unknown("sheet", options.sheet, grids))
    for what in SHEET_NAMES:
        if (name := matrix_sheet(grids, what)) is not None:
            grid = grids.pop(name)
            options = options if getattr(options, what) is not None else replace(options, **{what: grid})  # type: ignore[arg-type]
    headers = {name: header for name, grid in grids.items() if (header := _header(grid))}
    located = [name for name, header in headers.items() if fields_named(header.cells, STOPS) & {"x", "lat", "delivery"}]
    names = [options.sheet] if options.sheet else located or list(headers)
    if not names or names[0] not in headers:
        raise InputError(f"there is no sheet of stops. {_HEADER}")
    if len(names) > 1:
        raise InputError(
            f'the sheets "{names[0]}" and "{names[1]}" both hold stops. Put them on one, or choose with --sheet.'
        )
    stops = Table(grids.pop(names[0]), headers[names[0]], VOCABULARY, options.decimal)
    others = {name: fleet_table(grid, options.decimal) for name, grid in grids.items() if name not in located}
    fleets = [table for table in others.values() if table is not None]
    if len(fleets) > 1:
        raise InputError(f"{fleets[0].grid.label} and {fleets[1].grid.label} both hold a fleet. Keep one.")
    for name in (name for name, table in others.items() if table is None and head(grids[name])):
        if plain(name) in ("fleet", "vehicles", "vehicletypes"):
            raise InputError('the fleet needs a header with "capacity".', grids[name].label)
        source.notice(f'not using the sheet "{name}".')
    return table_instance(stops, fleets[0] if fleets else None, options, source.name)


def _header(grid: Grid) -> Row | None:
    header = max(head(grid), key=lambda row: _merit(row.cells), default=None)
    return header if header and _merit(header.cells) else None


def _merit(cells: list[Value]) -> int:
    """How many columns of stops the cells name; 0 if they could just as well be a title."""
    fields = fields_named(cells, STOPS)
    return len(fields) if len(fields) > 1 and (fields & _TELLING or {"id", "quantity"} <= fields) else 0
