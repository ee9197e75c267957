"""A grid under its header: which column is which, and what each cell says."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

from routeproof.instances.formats import limits
from routeproof.instances.formats.draft import Placed
from routeproof.instances.tables import notation
from routeproof.instances.tables.grid import Grid, Row, Value, as_text, width
from routeproof.instances.tables.headings import Heading, Vocabulary, misspelt, understood
from routeproof.instances.values import shown
from routeproof.support.errors import InputError
from routeproof.support.notices import notice

_NUMERIC = ("x", "y", "lon", "lat", "delivery", "quantity", "pickup", "service", "ready", "due", "tolerance")
_ANGLES = ("lon", "lat")
_CLOCK_TIME = re.compile(r"\d\d?:\d\d")


@dataclass
class Column:
    index: int
    title: str
    heading: Heading
    values: list[Value | None]  # None where a row of text ends before this column.

    @cached_property
    def marks(self) -> set[str]:
        return notation.decimal_marks(value for value in self.values if value)


@dataclass(frozen=True)
class Entry:
    """One cell that is not empty, or a part of it."""

    value: Value
    table: "Table"
    column: Column
    row: int

    @property
    def place(self) -> str:
        return self.table.place(self.row, self.column)

    @property
    def text(self) -> str:
        return as_text(self.value)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.place)

    def part(self, text: str) -> "Entry":
        return Entry(text, self.table, self.column, self.row)

    def as_text(self) -> Placed:
        return Placed(self.text, self.place)

    def as_number(self) -> Placed:
        return Placed(self.number(), self.place)

    def number(self, expected: str = "a number") -> float:
        if isinstance(self.value, float):
            return self.value
        if self.value.isascii() and self.value.isdigit():
            return float(self.value)
        text = notation.tidy(self.value)
        found = notation.readings(text)
        if not found:
            advice = " Let the spreadsheet calculate its formulas, and save it." if text.startswith("=") else ""
            raise self.error(f"expected {expected}, but found {shown(self.text)}.{advice}")
        if len(set(found.values())) == 1:
            return min(found.values())
        if self.column.heading.field in _ANGLES:  # No angle runs into the thousands.
            return min(found.values(), key=abs)
        table = self.table
        if mark := table.decimal or notation.decimal_mark(text, table.grid.delimiter, self.column.marks, table.marks):
            return found[mark]
        raise self.error(notation.ambiguity(text))

    def time(self) -> notation.Time:
        minutes = notation.clock_minutes(notation.tidy(self.value)) if isinstance(self.value, str) else None
        if minutes is not None:
            return notation.Time(minutes, is_clock=True)
        return notation.Time(self.number("a clock time such as 06:30, or a number"), is_clock=False)


class Table:
    """Rows are counted from 0 below the header. Only the known columns are kept."""

    def __init__(self, grid: Grid, header: Row, vocabulary: Vocabulary, decimal: str | None) -> None:
        self.grid, self.decimal = grid, decimal
        self.columns: dict[tuple[str, str], Column] = {}
        self._header, self._vocabulary = header, vocabulary
        self._unknown: dict[int, str] = {}
        self._first_rows: list[Row] = []
        self._titles: list[Row] = []
        self._numbers: list[int] = []
        self._width = width(header.cells)
        for index, cell in enumerate(header.cells[: self._width]):
            self._add_column(index, as_text(cell))
        for row in grid.rows():
            if row.number < header.number:
                self._require_title(row)
                self._titles.append(row)
            elif row.number > header.number:
                self._add_row(row)

    def __len__(self) -> int:
        return len(self._numbers)

    def __contains__(self, field: str) -> bool:
        return any(known == field for known, _ in self.columns)

    @cached_property
    def marks(self) -> set[str]:
        return {mark for (field, _), column in self.columns.items() if field in _NUMERIC for mark in column.marks}

    def place(self, row: int, column: Column | None = None) -> str:
        return self.grid.place(self._numbers[row], *((column.index, column.title) if column else ()))

    def error(self, cause: str, column: Column | None = None) -> InputError:
        """About the header."""
        if self.grid.is_in_memory:
            return InputError(cause, self.grid.label)
        return InputError(cause, self.grid.place(self._header.number, column.index if column else None))

    def entry(self, row: int, field: str, repeat: str = "") -> Entry | None:
        column = self.columns.get((field, repeat))
        if column is None or (value := column.values[row]) is None or value == "":
            return None
        return Entry(value, self, column, row)

    def entries(self, field: str) -> Iterator[Entry]:
        return filter(None, (self.entry(row, field) for row in range(len(self))))

    def rows_with(self, vocabulary: Vocabulary) -> list[int]:
        """The rows that have a value for one of its fields."""
        keys = [key for key in self.columns if key[0] in vocabulary.values()]
        return [row for row in range(len(self)) if any(self.entry(row, *key) for key in keys)]

    def clear(self, row: int, vocabulary: Vocabulary) -> None:
        for (field, _), column in self.columns.items():
            if field in vocabulary.values():
                column.values[row] = ""

    def ignore(self, field: str) -> None:
        """Count a column among the unknown ones after all."""
        if column := self.columns.pop((field, ""), None):
            self._unknown[column.index] = column.title

    def unknown_numbers(self) -> list[str]:
        """The unknown columns that hold numbers."""
        return [
            title
            for index, title in self._unknown.items()
            if title and any(notation.readings(as_text(value)) for value in self._sample(index))
        ]

    def unknown_texts(self, row: int) -> list[str]:
        """What one of the first rows has in the unknown columns."""
        cells = self._first_rows[row].cells if row < len(self._first_rows) else []
        return [as_text(cell) for index, cell in enumerate(cells) if index in self._unknown]

    def account_for_unknown(self, name: str) -> None:
        """Refuse an unknown column that looks as if it matters, and name in a notice all else that is not used."""
        has_windows = any(field in self for field in ("windows", "ready", "due"))
        for index, title in self._unknown.items():
            place = self.grid.label if self.grid.is_in_memory else self.grid.place(self._header.number, index)
            if (
                (meant := misspelt(title, self._vocabulary))
                and self._vocabulary[meant] not in self
                and (understood(title, self._vocabulary) is None)
            ):
                raise InputError(f'unknown column {shown(title)}. Did you mean "{meant}"?', place)
            if not has_windows and any(_CLOCK_TIME.match(as_text(value)) for value in self._sample(index)):
                cause = f"the unknown column {shown(title)} holds times. Remove it, or give the stops' windows"
                raise InputError(f'{cause} under "ready" and "due", or "windows".', place)
        if ignored := [shown(title) if title else f"{i + 1}" for i, title in self._unknown.items() if self._sample(i)]:
            where = ", ".join(filter(None, (name, self.grid.label)))
            notice(where, f"not using the columns {', '.join(ignored[:20])}.")
        for row in self._titles:
            for label, value in pairwise(map(as_text, row.cells[: limits.COLUMNS])):
                if notation.readings(value) and understood(label, self._vocabulary):
                    notice(name, f"not using {shown(label)} in {self.grid.place(row.number)}, above the header.")

    def _sample(self, index: int) -> list[Value]:
        return [row.cells[index] for row in self._first_rows if index < len(row.cells) and row.cells[index] != ""]

    def _add_column(self, index: int, title: str) -> None:
        if index >= limits.COLUMNS:
            raise self.error(f"there are more than {limits.COLUMNS:,} columns, which is the limit.")
        if (heading := understood(title, self._vocabulary)) is None:
            self._unknown[index] = title
            return
        column = Column(index, title, heading, [])
        if (other := self.columns.setdefault((heading.field, heading.repeat), column)) is column:
            return
        if heading.field not in ("id", "name"):
            raise self.error(f'the columns "{other.title}" and "{title}" mean the same. Keep one.', column)
        self._unknown[index] = title

    def _add_row(self, row: Row) -> None:
        if width(row.cells) > self._width:
            advice = f' Put quotation marks around a value with a "{self.grid.delimiter}" in it.'
            cause = f"the row has {width(row.cells)} cells, but the header has {self._width}."
            raise InputError(cause + advice * bool(self.grid.delimiter), self.grid.place(row.number, self._width))
        missing = None if self.grid.delimiter else ""
        for column in self.columns.values():
            column.values.append(row.cells[column.index] if column.index < len(row.cells) else missing)
        self._numbers.append(row.number)
        if len(self) <= limits.HEAD_LINES:
            self._first_rows.append(row)
        limits.require_places(len(self), self.grid.place(row.number))

    def _require_title(self, row: Row) -> None:
        numeric = [column.index for (field, _), column in self.columns.items() if field in _NUMERIC]
        numbers = [
            index for index in numeric if index < len(row.cells) and notation.readings(as_text(row.cells[index]))
        ]
        if len(numbers) >= max(2, len(numeric) // 2):
            raise InputError("this row looks like a stop, but stands above the header.", self.grid.place(row.number))


def head(grid: Grid) -> list[Row]:
    return list(islice(grid.rows(), limits.HEAD_LINES))


def fields_named(cells: list[Value], vocabulary: Vocabulary) -> set[str]:
    headings = (understood(cell, vocabulary) for cell in cells[: limits.COLUMNS] if isinstance(cell, str) and cell)
    return {heading.field for heading in headings if heading}
