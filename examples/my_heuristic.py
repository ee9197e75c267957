"""A heuristic for one depot and one capacity: nearest neighbour with noise, again and again.

routeproof gap INSTANCE --algorithms examples/my_heuristic.py:solve
"""

import itertools
import math
import random
import time
from collections.abc import Iterator

from routeproof import Instance


def solve(
    instance: Instance, seed: int, time_limit: float | None, iterations: int | None, noise: float = 0.5
) -> Iterator[list[list[str]]]:
    """Yield each better solution, as lists of customer ids, until a limit is reached."""
    deadline = time.monotonic() + (time_limit or math.inf)
    rng, distance = random.Random(seed), instance.distance.tolist()
    least = math.inf
    for _ in itertools.count() if iterations is None else range(iterations):
        routes = construct(instance, distance, rng, noise)
        length = sum(distance[i][j] for route in routes for i, j in itertools.pairwise([0, *route, 0]))
        if length < least:
            least = length
            yield [[instance.nodes[i].id for i in route] for route in routes]
        if time.monotonic() >= deadline:
            return


def construct(instance: Instance, distance: list[list[float]], rng: random.Random, noise: float) -> list[list[int]]:
    """Node 0 is the depot, and nodes 1 to n are the customers."""
    nodes, routes = instance.nodes, []
    waiting = list(range(1, len(nodes)))
    while waiting:
        route, here, room = [], 0, instance.vehicle_types[0].capacity
        while fitting := [i for i in waiting if nodes[i].delivery <= room or not route]:
            _, here = min((distance[here][i] * (1 + noise * rng.random()), i) for i in fitting)
            waiting.remove(here)
            route.append(here)
            room -= nodes[here].delivery
        routes.append(route)
    return routes
