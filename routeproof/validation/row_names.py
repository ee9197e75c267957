"""Rows, bounds and variables of a model, named for a person."""

import math
from dataclasses import dataclass
from typing import Any

from routeproof.models.arc_model import ArcModel
from routeproof.models.program import Vector

_MOST_TERMS = 8


@dataclass(frozen=True)
class NamedRow:
    """A row, or a bound of a variable. `amount` is by how much it is broken, where it was evaluated.

    `equation` is its number, which a user's model gives as the `doc` of a constraint. In the built-in models'
    `indices`, nodes are ids and vehicles count from 1.
    """

    equation: str | None
    name: str
    indices: tuple[str, ...]
    text: str
    amount: float | None = None

    @property
    def label(self) -> str:
        return f"{self.equation or ''} {_subscripted(self.name, self.indices)}".lstrip()


def name_row(built: ArcModel, row: int, amount: float | None = None) -> NamedRow:
    constraint, program = built.translation.constraints[row], built.program
    family = constraint.parent_component()
    entries = slice(*program.matrix.indptr[row : row + 2])
    terms = list(zip(program.matrix.indices[entries], program.matrix.data[entries], strict=True))
    least, most = float(program.row_lower[row]), float(program.row_upper[row])
    if terms and all(value < 0 for _, value in terms):
        terms, least, most = [(column, -value) for column, value in terms], -most, -least
    # A long row is cut short, so the variables that the solution sets come first.
    terms.sort(key=lambda term: (not built.translation.variables[term[0]].value, term[1] < 0))
    text = _between(_sum(built, terms), least, most)
    return NamedRow(family.doc, family.name, _indices(built, constraint), text, amount)


def name_bound(built: ArcModel, column: int, side: str, amount: float | None = None) -> NamedRow:
    """`side` is "lower" or "upper"."""
    variable, program, name = built.translation.variables[column], built.program, variable_name(built, column)
    if side == "lower":
        text = _between(name, float(program.lower[column]), math.inf)
    else:
        text = _between(name, -math.inf, float(program.upper[column]))
        if column < len(built.arcs) and program.upper[column] == 0:
            text += " (the model rules out this arc for this vehicle)"
    return NamedRow(None, f"bound of {variable.parent_component().name}", _indices(built, variable), text, amount)


def variable_name(built: ArcModel, column: int) -> str:
    variable = built.translation.variables[column]
    return _subscripted(variable.parent_component().name, _indices(built, variable))


def named_values(built: ArcModel, point: Vector) -> dict[str, float]:
    """The variables that are not 0."""
    return {variable_name(built, c): round(value, 6) for c, value in enumerate(point.tolist()) if abs(value) > 1e-7}


def _indices(built: ArcModel, part: Any) -> tuple[str, ...]:
    index = part.index()
    key = () if index is None else index if isinstance(index, tuple) else (index,)
    names = getattr(part.parent_component(), "index_names", [""] * len(key))
    ids = {"i": built.instance.nodes, "j": built.instance.nodes, "t": built.instance.vehicle_types}
    return tuple(ids[name][value].id if name in ids else str(value) for name, value in zip(names, key, strict=True))


def _subscripted(name: str, indices: tuple[str, ...]) -> str:
    return f"{name}[{','.join(indices)}]" if indices else name


def _sum(built: ArcModel, terms: list[tuple[int, float]]) -> str:
    words = [
        f"{'-' if value < 0 else '+'} {'' if abs(value) == 1 else f'{abs(value):.6g} '}{variable_name(built, column)}"
        for column, value in terms[:_MOST_TERMS]
    ]
    if len(terms) > _MOST_TERMS:
        words.append(f"+ ... ({len(terms) - _MOST_TERMS} more)")
    return " ".join(words).removeprefix("+ ") or "0"


def _between(middle: str, least: float, most: float) -> str:
    low, high = (f"{limit + 0.0:.10g}" for limit in (least, most))
    if least == most:
        return f"{middle} = {high}"
    if most == math.inf:
        return f"{middle} >= {low}"
    return f"{middle} <= {high}" if least == -math.inf else f"{low} <= {middle} <= {high}"
