"""A built model, ours or a user's, seen through its arc variable."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from routeproof.instances.instance import Instance
from routeproof.instances.solution import Tour
from routeproof.models.data import legs
from routeproof.models.decoding import Fault, decode
from routeproof.models.network import Arc, Layer, place
from routeproof.models.program import Cut, Program, Translation, Vector, translate

Leg = tuple[int, int, int]  # From node i to node j with a vehicle type.


@dataclass(frozen=True, eq=False)
class ArcModel:
    """`arcs[c]` belongs to `variables[c]`, which is column c of `program`.

    `is_symmetric` promises that any vehicle of a type can stand for any other. A user's model may order them.
    """

    instance: Instance
    model: Any
    arcs: Sequence[Arc]
    variables: Sequence[Any]
    layers: Mapping[int, Layer]
    is_symmetric: bool

    @cached_property
    def translation(self) -> Translation:
        return translate(self.model, self.variables)

    @property
    def program(self) -> Program:
        return self.translation.program

    @cached_property
    def columns_of(self) -> dict[Leg, list[int]]:
        columns = defaultdict(list)
        for column, (i, j, k) in enumerate(self.arcs):
            columns[i, j, self.layers[k].vehicle_type].append(column)
        return dict(columns)

    @cached_property
    def departures(self) -> list[int]:
        """The columns that each start a route."""
        return [column for column, (i, _, _) in enumerate(self.arcs) if i < self.instance.num_depots]

    def used_columns(self, point: Vector) -> list[int]:
        return [int(column) for column in np.flatnonzero(point[: len(self.arcs)] > 0.5)]

    def decode(self, columns: Iterable[int]) -> tuple[list[Tour], list[Fault]]:
        return decode(self.instance, [self.arcs[column] for column in columns], self.layers)

    def on_columns(self, columns: Sequence[int]) -> Program:
        """The program with exactly these arc variables at 1."""
        return self.program.with_fixed(np.arange(len(self.arcs)), np.isin(np.arange(len(self.arcs)), columns))

    def on_tours(self, tours: Sequence[Tour]) -> Program:
        """The program that is left with exactly these routes. Rows that it gains come after the model's own."""
        if not self.is_symmetric:
            return self._on_any_vehicles(tours)
        placed = zip(tours, place(self.layers, tours), strict=True)
        wanted = [(i, j, k) for tour, k in placed for i, j in legs(tour)]
        columns = {self._column_of.get(arc) for arc in wanted} - {None}
        program = self.on_columns([column for column in columns if column is not None])
        return program if len(columns) == len(wanted) else program.with_cuts([Cut({}, 1.0)])

    def excluding_columns(self, columns: Iterable[int]) -> Cut:
        """A no-good cut: some arc variable must differ."""
        used = set(columns)
        return Cut({column: -1.0 if column in used else 1.0 for column in range(len(self.arcs))}, 1.0 - len(used))

    def excluding_tours(self, tours: Iterable[Tour]) -> Cut:
        """A no-good cut against these routes on any vehicles. It also cuts off points that drive an arc twice."""
        used = set(_legs(tours))
        terms = {c: -1.0 if leg in used else 1.0 for leg, columns in self.columns_of.items() for c in columns}
        return Cut(terms, 1.0 - len(used))

    def without_symmetry(self) -> Program:
        """The program in which the r-th vehicle of a type serves none of the first r - 1 customers.

        Any solution fits once its routes are sorted by their least customer. This holds for exact models only.
        """
        rank, seen = {}, Counter[int]()
        for k, layer in self.layers.items():
            rank[k] = seen[layer.vehicle_type]
            seen[layer.vehicle_type] += layer.is_one_vehicle
        first = self.instance.num_depots
        barred = [c for c, (*ends, k) in enumerate(self.arcs) if any(0 <= end - first < rank[k] for end in ends)]
        return self.program.with_fixed(barred, 0.0)

    @cached_property
    def _column_of(self) -> dict[tuple[int, int, int | None], int]:
        return {arc: column for column, arc in enumerate(self.arcs)}

    def _on_any_vehicles(self, tours: Sequence[Tour]) -> Program:
        """HiGHS chooses the vehicle of each route."""
        wanted = Counter(_legs(tours))
        unused = [column for leg, columns in self.columns_of.items() if leg not in wanted for column in columns]
        cuts = [Cut(dict.fromkeys(self.columns_of.get(leg, ()), 1.0), times, times) for leg, times in wanted.items()]
        for tour in tours:
            for arriving, leaving in pairwise(_legs([tour])):
                by_layer: dict[int, dict[int, float]] = defaultdict(dict)
                for leg, sign in ((arriving, 1.0), (leaving, -1.0)):
                    for column in self.columns_of.get(leg, ()):
                        by_layer[self.arcs[column][2]][column] = sign
                cuts += [Cut(terms, 0.0, 0.0) for terms in by_layer.values()]
        return self.program.with_fixed(unused, 0.0).with_cuts(cuts)

    def at_most(self, routes: float) -> Cut:
        return Cut(dict.fromkeys(self.departures, 1.0), -math.inf, routes)


def _legs(tours: Iterable[Tour]) -> list[Leg]:
    return [(i, j, tour.vehicle_type) for tour in tours for i, j in legs(tour)]
