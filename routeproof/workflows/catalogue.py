"""What can be named on the command line: cases, algorithms and formulations."""

from dataclasses import dataclass
from typing import Any

from routeproof.heuristics.registry import ALGORITHMS, load_algorithm
from routeproof.instances.cases import CASES, PAPERS, load_case, paper_of

_FORMULATIONS = {
    "printed": "a paper's model, equation for equation, defects included",
    "repaired": "a paper's model with only the corrections that it needs",
    "compact": "an arc model that takes every instance",
    "routes": "a choice among whole routes; the strongest for proofs",
    "auto": "lets certify choose, and is its default",
}


@dataclass(frozen=True)
class Catalogue:
    """Each entry is a dict with a `name` and a `summary`. Cases and algorithms also have their `paper`."""

    cases: tuple[dict[str, Any], ...]
    algorithms: tuple[dict[str, Any], ...]
    formulations: tuple[dict[str, Any], ...]


def list_builtins() -> Catalogue:
    """The built-in cases, the algorithms and the formulations."""
    cases = ((name, paper_of(name), load_case(name).num_customers) for name in CASES)
    return Catalogue(
        tuple(
            {"name": name, "paper": paper, "customers": size, "summary": PAPERS[paper]} for name, paper, size in cases
        ),
        tuple({"name": name, "paper": entry.paper, "summary": entry.summary} for name, entry in ALGORITHMS.items()),
        tuple({"name": name, "summary": summary} for name, summary in _FORMULATIONS.items()),
    )


def list_parameters(algorithm: str) -> list[dict[str, Any]]:
    """An algorithm's parameters, each with its `name`, `default`, what is `allowed`, and its `meaning`."""
    return load_algorithm(algorithm).parameters.describe()
