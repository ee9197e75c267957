"""Small faults to plant in a correct model, to see whether the verifier notices."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from pyomo.core import Constraint, Param
from pyomo.core.expr import identify_variables, replace_expressions

from routeproof.models.formulations import Formulation
from routeproof.support.clock import Clock
from routeproof.validation.verifier.campaign import Campaign
from routeproof.validation.verifier.trials import trials
from routeproof.workflows.verify import default_family, resolve_model

MODELS = ("mtw", "svrp", "stw", "mdspd", "spdtw", "compact")


class Mutant(NamedTuple):
    """`operator` is a key of OPERATORS; `target` names a family of rows, a big-M or a term of the objective."""

    model: str
    operator: str
    target: str

    def __str__(self) -> str:
        return " ".join(self)


def drop(model: Any, name: str) -> None:
    for row in _parts(model, name):
        row.deactivate()


def shift(model: Any, name: str) -> None:
    """In each row, the variables of the first kind that it holds get the next value of their first index."""
    for row in _parts(model, name):
        used = list(identify_variables(row.expr))
        family = used[0].parent_component() if used else {}
        by_key = {_key(variable): variable for variable in family.values()}
        following = {id(variable): by_key.get((key[0] + 1, *key[1:]), variable) for key, variable in by_key.items()}
        row.set_value(replace_expressions(row.expr, following))


def at_least(model: Any, name: str) -> None:
    """Pyomo holds every inequality as left <= right, so this flips one.

    It may hold an equality with its sides swapped, and so the rows of one family need not all open the same way.
    """
    for row in _parts(model, name):
        left, right = row.expr.args
        row.set_value(left >= right)


def at_most(model: Any, name: str) -> None:
    for row in _parts(model, name):
        left, right = row.expr.args
        row.set_value(left <= right)


def shrink(model: Any, name: str) -> None:
    for big_m in _parts(model, name):
        big_m.set_value(0.9 * big_m.value)


def drop_term(model: Any, name: str) -> None:
    if name in model.cost_terms:
        model.cost_terms[name].set_value(0)


OPERATORS: dict[str, Callable[[Any, str], None]] = {
    "drop": drop,
    "shift": shift,
    "flip": at_least,
    "at-least": at_least,
    "at-most": at_most,
    "shrink": shrink,
    "drop-term": drop_term,
}


def mutants(name: str) -> list[Mutant]:
    """Every operator on every part that the model has on some instance. An equality flips in two ways."""
    formulation, found = resolve_model(name), []
    for instance, _ in islice(trials(default_family(formulation), 0), 60):
        model = formulation.builder(instance, None).model
        for rows in model.component_objects(Constraint):
            for row in islice(rows.values(), 1):
                senses = ("at-least", "at-most") if row.equality else ("flip",)
                found += [Mutant(name, operator, rows.name) for operator in ("drop", "shift", *senses)]
        found += [Mutant(name, "shrink", big_m.name) for big_m in model.component_objects(Param) if len(big_m)]
        found += [Mutant(name, "drop-term", term) for term in model.cost_terms]
    return list(dict.fromkeys(found))


def hunt(mutant: Mutant, seed: int = 0, count: int | None = None) -> tuple[str | None, int]:
    """The kind of the verifier's first finding, if it has one, and the number of trials that it took."""
    original = resolve_model(mutant.model)

    def build(instance, focus):
        built = original.builder(instance, focus)
        OPERATORS[mutant.operator](built.model, mutant.target)
        return replace(built, is_symmetric=False)

    campaign = Campaign(Formulation(str(mutant), build), Clock(), seed)
    campaign.run(default_family(original), count, stops_at_first=True)
    return next(iter(campaign.findings), None), campaign.sizes.total()


def _parts(model: Any, name: str) -> list[Any]:
    family = model.component(name)
    return [] if family is None else list(family.values())


def _key(variable: Any) -> tuple[Any, ...]:
    return variable.index() if isinstance(variable.index(), tuple) else (variable.index(),)
