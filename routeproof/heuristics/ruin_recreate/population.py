"""Good solutions that differ from one another."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from routeproof.heuristics.ruin_recreate.chain import Found
from routeproof.heuristics.solutions import Routes


class Population:
    """`rank` turns a number of routes and a cost into a sort key."""

    def __init__(self, size: int, num_customers: int, rank: Callable[[int, float], tuple[int, float]]) -> None:
        self.size = size
        self.members: list[Found] = []
        self._rank = rank
        self._links = np.zeros((size, 2, num_customers), np.int32)

    def admit(self, found: Found, radius: float) -> None:
        """A newcomer must beat all members within the `radius`, and replaces the nearest. With none, the worst.

        The distance between two solutions is the share of customers whose successor in one is not beside them in the
        other.
        """
        links, count = _links(found.routes), len(self.members)
        distances = (self._links[:count] != links[0]).all(axis=1).mean(axis=1)
        ranks = [self._rank(member.num_routes, member.cost) for member in self.members]
        if close := [ranks[index] for index in np.flatnonzero(distances <= radius)]:
            index, rival = int(distances.argmin()), min(close)
        elif count < self.size:
            self.members.append(found)
            self._links[count] = links
            return
        else:
            index, rival = ranks.index(max(ranks)), max(ranks)
        if self._rank(found.num_routes, found.cost) < rival:
            self.members[index], self._links[index] = found, links


def _links(routes: Routes) -> NDArray[np.int32]:
    """Each customer's successor and predecessor, with -1 for a depot."""
    after, before = np.roll(routes.stops, -1), np.roll(routes.stops, 1)
    after[routes.bounds[1:] - 1] = before[routes.bounds[:-1]] = -1
    return np.stack([after, before])[:, np.argsort(routes.stops)]
