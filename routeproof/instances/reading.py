"""From a file or the name of a built-in case to an instance or a solution."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from routeproof.instances.cases import CASES, load_case
from routeproof.instances.instance import Instance, adjusted
from routeproof.instances.native import instance_from_document, solution_from_document
from routeproof.instances.solution import Solution, to_tours
from routeproof.support.errors import InputError
from routeproof.support.files import FilePath

InstanceSource = Instance | FilePath
SolutionSource = Solution | FilePath


def read(
    source: InstanceSource,
    *,
    customers: int | None = None,
    rounding: str | None = None,
    objective: str | None = None,
    vehicles: int | None = None,
) -> Instance:
    """Read an instance from a file, or load a built-in case by its name."""
    if isinstance(source, Instance):
        instance = source
    elif source in CASES and not Path(source).is_file():
        instance = load_case(str(source))
    else:
        try:
            instance = instance_from_document(_load(source))
        except InputError as error:
            raise error.at(str(source)) from None
        instance = replace(instance, name=instance.name or Path(source).stem)
    return adjusted(instance, customers=customers, rounding=rounding, objective=objective, vehicles=vehicles)


def read_solution(source: SolutionSource, instance: InstanceSource) -> Solution:
    """Read a solution of `instance`, which says what the numbers in a benchmark's solution file stand for."""
    instance = read(instance)
    if isinstance(source, Solution):
        return source
    try:
        solution = solution_from_document(_load(source))
        to_tours(instance, solution)
    except InputError as error:
        raise error.at(str(source)) from None
    return solution


def _load(path: FilePath) -> Any:
    try:
        return json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}.", f"line {error.lineno}, column {error.colno}") from None
