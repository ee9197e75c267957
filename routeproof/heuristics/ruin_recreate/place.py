"""Where a customer could go."""

from typing import NamedTuple

from routeproof.support.jit import inline_kernel

NOWHERE, NEW_ROUTE = -1, -2


class Place(NamedTuple):
    cost: float
    route: int  # or NEW_ROUTE, or NOWHERE
    position: int  # the number of customers before it
    kind: int  # of the route afterwards


@inline_kernel
def place_at(cost: float, route: int, position: int, kind: int) -> Place:
    """A call widens the indices, as all places must be of one type."""
    return Place(cost, route, position, kind)
