"""The algorithms by name. Listing them loads none."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from routeproof.heuristics.parameters import CheckedParameters
from routeproof.support.errors import InputError, unknown

if TYPE_CHECKING:
    from routeproof.heuristics.run import Run


class Entry(NamedTuple):
    """`module` lies under this package, and has a class `Parameters` and a function `search`."""

    module: str
    summary: str
    paper: str | None = None


class Algorithm(NamedTuple):
    """`search` hands its solutions to the run. It returns the name of its own stop rule, if that ended it."""

    parameters: type[CheckedParameters]
    search: Callable[["Run", Any], str | None]


DEFAULT_ALGORITHM = "ruin-recreate"
ALGORITHMS = {
    "ruin-recreate": Entry("ruin_recreate.search", "string removal and greedy reinsertion under annealing"),
}


def load_algorithm(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise InputError(unknown("algorithm", name, ALGORITHMS))
    module = import_module(f"routeproof.heuristics.{ALGORITHMS[name].module}")
    return Algorithm(module.Parameters, module.search)
