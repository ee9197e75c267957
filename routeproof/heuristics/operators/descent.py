"""Local search to a local optimum, taking each gain as it is found."""

from routeproof.heuristics.operators.drafts import (
    commit,
    draft_copy,
    draft_exchange,
    open_routes,
    price_drafts,
    size_of,
)
from routeproof.heuristics.operators.halting import should_halt
from routeproof.heuristics.operators.sequences import FLIP_WHOLE, TRADE_PLACES, reconnect
from routeproof.heuristics.operators.workspace import Workspace, least_gain
from routeproof.support.jit import lean_kernel

TWO_OPT, THREE_OPT, OR_OPT = range(3)
CROSS, EXCHANGE_AND_RELOCATE = range(2)

_LONGEST_OR_STRING = 3


@lean_kernel
def improve_within_routes(space: Workspace, operator: int) -> None:
    """2-opt reverses a stretch, or-opt moves up to three stops, and 3-opt rejoins two stretches in any way."""
    first_way = FLIP_WHOLE if operator == TWO_OPT else TRADE_PLACES if operator == OR_OPT else 1
    last_way = FLIP_WHOLE if operator == TWO_OPT else TRADE_PLACES
    route = 0
    while route < space.state[0].num_routes:
        length, has_gained = size_of(space.bounds, route), False
        for begin in range(length - 1):
            for end in range(begin + 2, length + 1):
                for middle in range(begin + 1, begin + 2 if operator == TWO_OPT else end):
                    if should_halt(space.state):
                        return
                    if operator == OR_OPT and min(middle - begin, end - middle) > _LONGEST_OR_STRING:
                        continue
                    for way in range(first_way, last_way + 1):
                        draft_copy(space, route)
                        reconnect(space.drafts[0], begin, middle, end, way)
                        limit = -least_gain(space.state[0].fitness)
                        if price_drafts(space, limit) < limit:
                            commit(space)
                            has_gained = True
        route += not has_gained


@lean_kernel
def improve_between_routes(space: Workspace, operator: int) -> None:
    """For every two routes, a new one included: trade their tails, or else trade or hand over one customer."""
    has_gained = True
    while has_gained:
        has_gained, route, other = False, 0, 1
        while other < open_routes(space.state) and not should_halt(space.state):
            if _improve_pair(space, operator, route, other):
                has_gained = True
            elif route + 1 < other:
                route += 1
            else:
                route, other = 0, other + 1


@lean_kernel
def _improve_pair(space: Workspace, operator: int, route: int, other: int) -> bool:
    length, other_length = size_of(space.bounds, route), size_of(space.bounds, other)
    limit = -least_gain(space.state[0].fitness)
    for begin in range(length + 1):
        for since in range(other_length + 1):
            if should_halt(space.state):
                return False
            for given in range(1, 2 if operator == CROSS else 4):  # Its two bits say which routes give a customer.
                end = length if operator == CROSS else begin + (given & 1)
                until = other_length if operator == CROSS else since + (given >> 1)
                if end <= length and until <= other_length:
                    draft_exchange(space, route, begin, end, other, since, until)
                    if price_drafts(space, limit) < limit:
                        commit(space)
                        return True
    return False
