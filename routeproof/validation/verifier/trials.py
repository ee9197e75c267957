"""The seeded sequence of instances that a model is tested on: edge cases first, the smallest first."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from random import Random
from typing import NamedTuple

from routeproof.instances.instance import Instance
from routeproof.validation.verifier.edges import EDGES, loosened
from routeproof.validation.verifier.families import Family

MOST_CUSTOMERS = 5
_DRAWS = 12
_SIZES = {1: 2, 2: 9, 3: 14, 4: 4, MOST_CUSTOMERS: 1}  # With their weights: most faults show with three customers.


class Trial(NamedTuple):
    instance: Instance
    edges: tuple[str, ...]


def trials(family: Family, seed: int) -> Iterator[Trial]:
    """An endless sequence. First each edge case stands alone, with every other limit loose; then they are mixed."""
    drawn = (trial for trial in _unnamed(family, Random(f"trials {seed}")) if family.holds(trial.instance))
    for number, (instance, edges) in enumerate(drawn, 1):
        yield Trial(replace(instance, name=f"trial {number}"), edges)


def _unnamed(family: Family, rng: Random) -> Iterator[Trial]:
    yield Trial(loosened(family.draw(1, rng)), ("one customer",))
    for size in (2, 3):
        for name, edge in EDGES.items():
            # Where features come at random, it takes some draws to get the one that this edge case strains.
            attempts = (edge(loosened(family.draw(size, rng)), rng) for _ in range(_DRAWS if family.is_wide else 1))
            if (strained := next(filter(None, attempts), None)) is not None:
                yield Trial(strained, (name,))
    for _ in count():
        (size,) = rng.choices(list(_SIZES), list(_SIZES.values()))
        instance = family.draw(size, rng)
        if size > 3 and len(instance.kinds) > (4 if size == 4 else 1):  # It has too many solutions to list.
            continue
        if size == 4 and len(instance.kinds) > 2 and rng.random() < 0.75:  # It is slow to search.
            continue
        is_loose, wanted, edges = rng.random() < 0.7, rng.randint(0, 2), list[str]()
        instance = loosened(instance) if is_loose else instance
        for name in rng.sample(list(EDGES), len(EDGES)):
            if len(edges) < wanted + is_loose and (strained := EDGES[name](instance, rng)) is not None:
                instance, edges = strained, [*edges, name]
        yield Trial(instance, tuple(edges))
