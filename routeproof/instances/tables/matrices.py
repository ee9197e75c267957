"""Distances or times from a file of their own, a sheet, an array or a data frame."""

import os
import re
from collections.abc import Iterator
from itertools import chain, dropwhile, takewhile
from typing import Any

import numpy as np

from routeproof.instances.formats.source import Source, opened
from routeproof.instances.options import Options
from routeproof.instances.tables import notation
from routeproof.instances.tables.frames import matrix_grid
from routeproof.instances.tables.grid import DELIMITERS, Grid, Row, Value, as_text, split_line, text_grid, width
from routeproof.instances.tables.headings import ARCS, MINUTES_PER_UNIT, plain, understood
from routeproof.instances.tables.workbook import sheets
from routeproof.instances.travel import Matrix
from routeproof.instances.values import LARGEST, shown
from routeproof.support.errors import InputError
from routeproof.support.notices import notice

SHEET_NAMES = {
    "distances": ("distances", "distance", "distancematrix", "matrix"),
    "times": ("times", "time", "timematrix", "traveltimes", "durations"),
}
_PLAIN_DIGITS = re.compile(r"[0-9.]*")
_DIAGONALS = ("", "-", "x", "inf", "nan")


def load_matrix(given: Any, ids: list[str], what: str, options: Options, time_unit: str) -> Matrix:
    """The "distances" or "times" between `ids`. Without labels, the rows and columns are taken to be in that order.

    Times whose heading names a unit are converted to `time_unit`, unless that is "".
    """
    if isinstance(given, str | os.PathLike):
        with opened(given, options.encoding) as source:
            return _MatrixReader(_file_grid(source, what), ids, what, options.decimal).read(source.name, time_unit)
    if isinstance(given, np.ndarray) and given.shape == (len(ids), len(ids)) and given.dtype.kind in "fiu":
        return given.astype(np.float64)  # `Travel` checks its entries.
    grid = given if isinstance(given, Grid) else matrix_grid(given, what)
    return _MatrixReader(grid, ids, what, options.decimal).read(grid.label, time_unit)


def matrix_sheet(grids: dict[str, Grid], what: str) -> str | None:
    return next((name for name in grids if plain(name) in SHEET_NAMES[what]), None)


def _file_grid(source: Source, what: str) -> Grid:
    if source.is_zip:
        grids = sheets(source)
        if (name := matrix_sheet(grids, what)) is None and len(grids) != 1:
            raise InputError(f'the workbook has {len(grids)} sheets. Name the one with the matrix "{what}".')
        return grids[name or min(grids)]
    if not source.head:
        raise InputError("the file is empty.")
    # Commas can be decimal marks and spaces can be in names, so each counts only where nothing better does.
    last = source.head[-1].text.replace('"', "")
    is_spaced = all(map(notation.readings, last.split()[1:] or [""])) and not re.search(r",\s", last)
    order = [";", "\t", "|", *([" ", ","] if is_spaced and last.count(",") <= len(last.split()) else [",", " "])]
    return text_grid(source, next((each for each in order if len(split_line(last, each)) > 1), DELIMITERS[0]))


class _MatrixReader:
    """A square of numbers, with or without ids along its top and its side; or a list of from, to and value."""

    def __init__(self, grid: Grid, ids: list[str], what: str, decimal: str | None) -> None:
        self._grid, self._what, self._decimal = grid, what, decimal
        self._ids = ids
        self._positions = {name: position for position, name in enumerate(ids)}
        self._marks: set[str] = set()
        self._num_rows = 0
        for row in self._rows():
            self._num_rows += 1
            if grid.delimiter == ";" or not _is_plain(row.cells[1:]):
                self._marks |= notation.decimal_marks(row.cells[1:])
        self._reads_points = (decimal or ("," if "," in self._marks or grid.delimiter == ";" else ".")) == "."

    def read(self, name: str, time_unit: str) -> Matrix:
        """`name` is for notices."""
        rows = self._rows()
        if (first := next(rows, None)) is None:
            raise InputError("there is no matrix here.", self._grid.label)
        titles = [as_text(cell) for cell in first.cells[: width(first.cells)]]
        headings = [understood(title, ARCS) for title in titles[:10]]
        fields = [heading and heading.field for heading in headings]
        if "origin" in fields and "target" in fields:
            if self._what not in fields:
                raise InputError(f'there is no column "{self._what[:-1]}".', self._grid.place(first.number))
            matrix = self._from_arcs(rows, [fields.index(field) for field in ("origin", "target", self._what)])
            unit = next(heading.unit for heading in headings if heading and heading.field == self._what)
            if self._what == "times" and time_unit and unit in MINUTES_PER_UNIT:
                matrix *= MINUTES_PER_UNIT[unit] / MINUTES_PER_UNIT[time_unit]
            return matrix
        labels = self._column_labels(first, titles)
        if (expected := len(labels or self._ids)) != self._num_rows - bool(labels):
            what = "columns" if labels else "depots and customers"
            cause = f"the matrix has {self._num_rows - bool(labels)} rows, but there are {expected} {what}."
            raise InputError(cause, self._grid.place(first.number))
        if not labels and any(width(row.cells) >= expected for row in takewhile(self._is_title, self._grid.rows())):
            notice(name, "the row above the matrix names none of the ids, so the places are taken in their own order.")
        return self._from_square(rows if labels else chain([first], rows), labels)

    def _rows(self) -> Iterator[Row]:
        return dropwhile(self._is_title, self._grid.rows())

    def _is_title(self, row: Row) -> bool:
        texts = [as_text(cell) for cell in row.cells if cell != ""]
        if texts[0].startswith(("sep=", "#")) and texts[0] not in self._positions:
            return True
        is_label = not self._positions.keys().isdisjoint(texts) or any(map(notation.readings, texts))
        return not is_label and (len(texts) == 1 or not any(understood(text, ARCS) for text in texts[1:10]))

    def _column_labels(self, first: Row, titles: list[str]) -> list[str]:
        """Empty if the first row is one of the matrix itself. Ids that are numbers leave only the shape to tell."""
        if self._positions.keys() <= set(titles[1:]) and self._num_rows == len(titles):
            labels = titles[1:]
        elif self._num_rows == len(titles) + 1 and self._positions.keys() <= set(titles):
            labels = titles
        elif self._num_rows <= len(self._ids) and sum(not notation.readings(title) for title in titles) <= 2:
            return []
        elif missing := sorted(self._positions.keys() - set(titles), key=self._positions.__getitem__):
            if titles[0] and all(map(notation.readings, titles)):
                return []
            raise InputError(f'the first row has no column for "{missing[0]}".', self._grid.place(first.number))
        else:
            labels = titles if titles[0] in self._positions else titles[1:]
        if len(set(labels)) < len(labels):
            raise InputError("an id stands twice in the first row.", self._grid.place(first.number))
        return labels

    def _from_square(self, rows: Iterator[Row], labels: list[str]) -> Matrix:
        columns = {name: index for index, name in enumerate(labels or self._ids)}
        wanted = [columns[name] for name in self._ids]
        found: dict[str, Matrix] = {}
        offset, has_empty_diagonal = None, False
        for row, unlabelled in zip(rows, list(columns), strict=True):
            label = as_text(row.cells[0])
            if offset is None:
                # Without a header, a first row that is one too long is ragged rather than labelled by a number.
                is_word = not notation.readings(label) and label.lower() not in _DIAGONALS
                offset = int(is_word or (bool(labels) and width(row.cells) > len(columns)))
            name = label if offset else unlabelled
            if name not in columns or name in found:
                cause = f"{shown(name)} is not one of the places, or has two rows."
                raise InputError(cause, self._grid.place(row.number, 0))
            cells = row.cells[offset : width(row.cells)]
            if has_empty_diagonal and len(cells) == columns[name] == len(columns) - 1:
                cells.append("")
            if len(cells) != len(columns):
                cause = f"the matrix is ragged: this row has {len(cells)} entries, not {len(columns)}."
                raise InputError(cause, self._grid.place(row.number, min(len(cells), len(columns)) + offset))
            has_empty_diagonal = cells[columns[name]] == ""
            if as_text(cells[columns[name]]).lower() in _DIAGONALS:
                cells[columns[name]] = "0"
            found[name] = self._numbers(cells, row, offset)[wanted]
            if not labels and name != unlabelled and found[name][columns[name]]:
                cause = "the rows are in another order than the places, so the columns need their ids along the top."
                raise InputError(cause, self._grid.place(row.number, 0))
        return np.array([found[name] for name in self._ids])

    def _from_arcs(self, rows: Iterator[Row], indices: list[int]) -> Matrix:
        size = len(self._ids)
        if self._num_rows - 1 < size * (size - 1):
            cause = f"{size} places have {size * (size - 1)} arcs, both ways, but {self._num_rows - 1} are listed."
            raise InputError(cause, self._grid.label)
        matrix = np.full((size, size), np.nan)
        for row in rows:
            origin, target, value = (row.cells[index] if index < len(row.cells) else "" for index in indices)
            arc = self._positions.get(as_text(origin)), self._positions.get(as_text(target))
            if arc[0] is not None and arc[1] is not None and arc[0] != arc[1]:
                if not np.isnan(matrix[arc]):
                    raise InputError("this arc is listed twice.", self._grid.place(row.number))
                matrix[arc] = self._number(value, row, indices[2])
        np.fill_diagonal(matrix, 0.0)
        for start, end in np.argwhere(np.isnan(matrix))[:1]:
            raise InputError(f'the arc from "{self._ids[start]}" to "{self._ids[end]}" is missing.', self._grid.label)
        return matrix

    def _numbers(self, cells: list[Value], row: Row, offset: int) -> Matrix:
        if self._reads_points and _is_plain(cells):
            try:
                if (numbers := np.array(cells, dtype=np.float64)).max() <= LARGEST:
                    return numbers
            except ValueError:
                pass  # The slow way finds the column.
        return np.array([self._number(cell, row, column) for column, cell in enumerate(cells, offset)])

    def _number(self, cell: Value, row: Row, column: int) -> float:
        text = notation.tidy(as_text(cell))
        found = notation.readings(text)
        if len(set(found.values())) > 1:
            mark = self._decimal or notation.decimal_mark(text, self._grid.delimiter, self._marks, self._marks)
            if mark is None:
                raise InputError(notation.ambiguity(text), self._grid.place(row.number, column))
            found = {mark: found[mark]}
        if not found or not 0 <= (number := min(found.values())) <= LARGEST:
            cause = f"expected a number from 0 to {LARGEST:g}, but found {shown(text) if text else 'an empty cell'}."
            raise InputError(cause, self._grid.place(row.number, column))
        return number


def _is_plain(cells: list[Value]) -> bool:
    try:
        return bool(_PLAIN_DIGITS.fullmatch("".join(cells)))  # type: ignore[arg-type]
    except TypeError:
        return False
