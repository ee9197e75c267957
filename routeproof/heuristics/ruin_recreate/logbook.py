"""The routes of the good solutions that a chain passes through."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.problem import Records, Stops, records
from routeproof.heuristics.ruin_recreate.editing import append
from routeproof.heuristics.ruin_recreate.plan import NOW, Plan, slots_of
from routeproof.support.jit import inline_kernel

_MOST_ROUTES, _MOST_STOPS = 1 << 13, 1 << 17


class Logbook(NamedTuple):
    """An entry's `key` stands for its kind and its set of customers. A full book takes no more."""

    entries: Records  # the first `extent[0]`: `cost`, `key`, `kind`, `size`
    stops: Stops  # the first `extent[1]`
    extent: NDArray[np.int64]
    recent: Stops  # by the last bits of a key: where it was last written
    codes: NDArray[np.int64]  # random, by node and then by kind; a key is their exclusive or


def new_logbook(num_nodes: int, num_kinds: int) -> Logbook:
    return Logbook(
        entries=np.asarray(records(_MOST_ROUTES, "cost", "key kind size")),
        stops=np.zeros(_MOST_STOPS, np.int32),
        extent=np.zeros(2, np.int64),
        recent=np.zeros(2 * _MOST_ROUTES, np.int32),
        codes=np.random.default_rng(0).integers(1 << 62, size=num_nodes + num_kinds),
    )


@inline_kernel
def log_touched(plan: Plan, book: Logbook) -> None:
    for route in plan.touched[: plan.totals[NOW].num_touched]:
        summary, stops = plan.routes[route], plan.stops[slots_of(plan, route)]
        count, used = book.extent[0], book.extent[1]
        if len(stops) == 0 or count == len(book.entries) or used + len(stops) > len(book.stops):
            continue
        key = book.codes[len(plan.route_of) + summary.kind]
        for stop in stops:
            key ^= book.codes[stop]
        last = book.recent[key & (len(book.recent) - 1)]
        known = book.entries[last].cost if last < count and book.entries[last].key == key else math.inf
        if summary.cost < known * (1 - 1e-12):
            entry = book.entries[count]
            entry.cost, entry.key, entry.kind, entry.size = summary.cost, key, summary.kind, len(stops)
            book.recent[key & (len(book.recent) - 1)] = count
            book.extent[0], book.extent[1] = count + 1, append(book.stops, used, stops, False)
