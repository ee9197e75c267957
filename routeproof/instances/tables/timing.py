"""The times in a table of stops: windows and service, on the clock or as plain numbers."""

import math
import re

from routeproof.instances.formats.draft import Placed
from routeproof.instances.tables import notation
from routeproof.instances.tables.headings import MINUTES_PER_UNIT
from routeproof.instances.tables.table import Entry, Table
from routeproof.instances.values import shown
from routeproof.support.errors import InputError

_WINDOW_FIELDS = ("windows", "ready", "due")
_IN_MINUTES = re.compile(r"(.*\d) ?(?:min|mins|minutes|分钟)\.?", re.IGNORECASE)


class Timing:
    """Reads the times of all rows at once, since what one means depends on how the others are written."""

    def __init__(self, table: Table, rows: list[int]) -> None:
        self._table = table
        self._repeats = sorted({repeat for field, repeat in table.columns if field in _WINDOW_FIELDS})
        self._first_clock: Entry | None = None
        self._first_number: Entry | None = None
        self.windows = {row: self._windows(row) for row in rows}
        self._services = {row: self._service(entry) for row in rows if (entry := table.entry(row, "service"))}
        if self._first_clock and (number := self._first_number):
            raise number.error(
                f"{shown(number.text)} is a plain number, but {self._first_clock.place} has a clock time. "
                "Write them all one way, such as 08:00."
            )

    @property
    def has_clock_times(self) -> bool:
        return self._first_clock is not None

    @property
    def has_plain_windows(self) -> bool:
        return self._first_number is not None

    def unit(self, is_clock: bool) -> str:
        """What the instance counts time in; "" if the table does not say."""
        if is_clock:
            return "min"
        columns = [each for (field, _), each in self._table.columns.items() if field in (*_WINDOW_FIELDS, "service")]
        units = {column.heading.unit for column in columns} & MINUTES_PER_UNIT.keys()
        units |= {"min" for _, time in self._services.values() if time.is_clock}
        if len(units) > 1:
            raise self._table.error(f"the times are in different units ({', '.join(sorted(units))}).", columns[-1])
        return min(units, default="")

    def services(self, is_clock: bool) -> dict[int, Placed]:
        """Beside clock times, service is in minutes unless its heading says otherwise."""
        services = {}
        for row, (entry, time) in self._services.items():
            factor = MINUTES_PER_UNIT.get(entry.column.heading.unit, 1.0) if is_clock and not time.is_clock else 1.0
            services[row] = Placed(time.value * factor, entry.place)
        return services

    def _service(self, entry: Entry) -> tuple[Entry, notation.Time]:
        if isinstance(entry.value, str) and (minutes := _IN_MINUTES.fullmatch(entry.value[:100])):
            return entry, notation.Time(entry.part(minutes[1]).number(), is_clock=True)
        if (time := entry.time()).is_clock:
            self._first_clock = self._first_clock or entry
        return entry, time

    def _windows(self, row: int) -> list[Placed]:
        windows = []
        for repeat in self._repeats:
            listed, ready, due = (self._table.entry(row, field, repeat) for field in _WINDOW_FIELDS)
            if listed and (ready or due):
                raise listed.error('this stop has its window twice: here, and under "ready" and "due".')
            if listed:
                try:
                    ends = notation.window_ends(str(listed.value))
                except InputError as error:
                    raise listed.error(error.cause) from None
                windows += [self._window(listed.part(a), listed.part(b) if b else None, listed) for a, b in ends]
            elif either := due or ready:
                windows.append(self._window(ready, due, either))
        return windows

    def _window(self, opens: Entry | None, closes: Entry | None, where: Entry) -> Placed:
        window = (self._time(opens) if opens else 0.0, self._time(closes) if closes else math.inf)
        if opens and closes and window[1] < window[0]:
            advice = " After midnight, let the hours count on: 26:00." if closes.time().is_clock else ""
            raise where.error(f"the window is reversed: it opens at {opens.text} and closes at {closes.text}.{advice}")
        return Placed(window, where.place)

    def _time(self, entry: Entry) -> float:
        time = entry.time()
        if time.is_clock:
            self._first_clock = self._first_clock or entry
        elif time.value != 0:  # Midnight is the same either way.
            self._first_number = self._first_number or entry
        return time.value
