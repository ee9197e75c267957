"""The seeded sequence of instances that a model is tested on: edge cases first, the smallest first."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from routeproof.instances.instance import Instance
from routeproof.validation.verifier.edges import EDGES, OF_FOUR_CUSTOMERS, TWO_SIDED, Dice, expired_window, loosened
from routeproof.validation.verifier.families import Family

MOST_CUSTOMERS = 5
_DRAWS = 30
_SIZES = {1: 2, 2: 9, 3: 14, 4: 4, MOST_CUSTOMERS: 1}  # With their weights: most faults show with three customers.


class Trial(NamedTuple):
    instance: Instance
    edges: tuple[str, ...]


def trials(family: Family, seed: int) -> Iterator[Trial]:
    """An endless sequence. First each edge case stands alone, with every other limit loose; then they are mixed."""
    drawn = (trial for trial in _unnamed(family, Dice(f"trials {seed}")) if family.holds(trial.instance))
    for number, (instance, edges) in enumerate(drawn, 1):
        yield Trial(replace(instance, name=f"trial {number}"), edges)


def _unnamed(family: Family, dice: Dice) -> Iterator[Trial]:
    yield Trial(loosened(family.draw(1, dice)), ("one customer",))
    dice.plants_everyone = True
    for size in (2, 3, 4):
        for name, edge in EDGES.items():
            if (size == 4) != (edge in OF_FOUR_CUSTOMERS):
                continue
            for is_short in (True, False) if size > 2 and edge in TWO_SIDED else (None,):
                dice.is_short = is_short
                # Where features come at random, it takes some draws to get the one that this edge case strains.
                drawn = (loosened(family.draw(size, dice)) for _ in range(_DRAWS if family.is_wide else 1))
                if (strained := next(filter(None, (edge(instance, dice) for instance in drawn)), None)) is not None:
                    yield Trial(strained, (name,))
    dice.plants_everyone, dice.is_short = False, None
    yield from _expired_choice(family)
    for _ in count():
        (size,) = dice.choices(list(_SIZES), list(_SIZES.values()))
        instance = family.draw(size, dice)
        if size > 3 and len(instance.kinds) > (4 if size == 4 else 1):  # It has too many solutions to list.
            continue
        if size == 4 and len(instance.kinds) > 2 and dice.random() < 0.75:  # It is slow to search.
            continue
        is_loose, wanted, edges = dice.random() < 0.7, dice.randint(0, 2), list[str]()
        instance = loosened(instance) if is_loose else instance
        for name in dice.sample(list(EDGES), len(EDGES)):
            if len(edges) < wanted + is_loose and (strained := EDGES[name](instance, dice)) is not None:
                instance, edges = strained, [*edges, name]
        yield Trial(instance, tuple(edges))


def _expired_choice(family: Family) -> Iterator[Trial]:
    """Where rules come at random, the expired windows above mostly fall to the broken line, which has no choice."""
    dice = Dice("an expired choice")
    for _ in range(_DRAWS if family.features is None else 0):
        instance = loosened(family.draw(2, dice))
        if instance.windows.rule == "arrival" and (strained := expired_window(instance, dice)) is not None:
            yield Trial(strained, ("an expired window",))
            return
