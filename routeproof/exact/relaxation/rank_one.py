"""Rank-1 Chvátal-Gomory cuts with a limited memory (Pecin, Pessoa, Poggi, Uchoa and Santos, 2017)."""

from typing import NamedTuple


class RankOneCut(NamedTuple):
    """The customers' constraints, each times its numerator over the denominator, added up and rounded down.

    An arc between two customers is remembered if both lie in `customers` or `memory`, or if its edge is in `edges`
    (Pecin, Contardo, Desaulniers and Uchoa, 2017). Each maximal run of remembered arcs adds to a route's coefficient
    the sum of its stops' numerators over the denominator, rounded down. A repeated customer counts each time.
    """

    customers: tuple[int, ...]  # Ascending.
    numerators: tuple[int, ...]
    denominator: int
    memory: tuple[int, ...] = ()
    edges: tuple[tuple[int, int], ...] = ()  # Each has its lower end first.
