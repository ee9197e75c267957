"""A user's own model: a function from an Instance to a Pyomo model with an arc variable."""

import contextlib
import inspect
import logging
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from pyomo.core import Block, Var

from routeproof.instances.instance import Instance, adjusted
from routeproof.models.arc_model import ArcModel
from routeproof.models.model_folders import enter_folder, noting_imports
from routeproof.models.network import Layer
from routeproof.support.errors import InputError, unknown
from routeproof.support.function_names import split_reference

Builder = Callable[[Instance], Any]

_HOW_TO_NAME = 'Call it "x", or return it too: "return model, model.your_name".'


def load_builder(reference: str) -> Builder:
    """Run "file.py" and return its function `build`, or the one that "file.py:name" names."""
    file, name = split_reference(reference, "build")
    path = Path(file)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.", file) from None
    module = sys.modules["routeproof_user_model"] = types.ModuleType("routeproof_user_model")
    module.__file__ = file
    enter_folder(folder := path.resolve().parent)
    with _explained(file, "running it"), quietly(), noting_imports(folder):
        exec(compile(source, file, "exec"), vars(module))
    builder: Builder | None = getattr(module, name, None)
    if not callable(builder):
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        raise InputError(unknown("function", name, own), file)
    return noting_imports(folder)(builder)


def build_user_model(builder: Builder, name: str, instance: Instance) -> ArcModel:
    file = getattr(getattr(inspect.unwrap(builder), "__code__", None), "co_filename", name)

    def run(variant: Instance) -> tuple[Any, Any]:
        with _explained(file, f"building the model of {variant!r}"):
            returned = builder(variant)
        with _placed(name):
            return _model_and_arcs(returned)

    model, x = run(instance)
    is_vehicle_first = _has_vehicle_first(instance, list(x))
    if is_vehicle_first is None:  # With another fleet, the vehicles no longer look like the nodes.
        fleet = adjusted(instance, vehicles=len(instance.nodes) + 2)
        is_vehicle_first = _has_vehicle_first(fleet, list(run(fleet)[1]))
    with _placed(name):
        built = _read_arcs(instance, model, x, bool(is_vehicle_first))
        built.translation  # noqa: B018  Refuses a nonlinear row now, while we can say whose it is.
    return built


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Keep a user's prints off standard output, which may be JSON, and Pyomo from repeating an error."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        logger.setLevel(level)


@contextlib.contextmanager
def _explained(file: str, doing: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        line = error.lineno if isinstance(error, SyntaxError) and not lines else (lines or [None])[-1]
        cause = f"{doing} raised {type(error).__name__}: {' '.join(str(error).split())[:400]}"
        raise InputError(cause, f"{file}, line {line}" if line else file) from error


@contextlib.contextmanager
def _placed(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.at(name) from None
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"the model cannot be read: {' '.join(str(error).split())}", name) from error


def _model_and_arcs(returned: Any) -> tuple[Any, Any]:
    model, x = returned if isinstance(returned, tuple) and len(returned) == 2 else (returned, "x")
    if getattr(model, "ctype", None) is not Block or not model.is_constructed():
        raise InputError(f"the function must return a Pyomo ConcreteModel, not {type(model).__name__}.")
    x = model.find_component(x) if isinstance(x, str) else x
    if getattr(x, "ctype", None) is not Var or not x.is_indexed():
        raise InputError(f"the arc variable was not found. {_HOW_TO_NAME}")
    if {len(key) if isinstance(key, tuple) else 1 for key in x} not in ({2}, {3}, set()):
        raise InputError(f"the arc variable {x.name} must have the indices (i, j) or (i, j, vehicle). {_HOW_TO_NAME}")
    for variable in x.values():
        least, most = variable.bounds
        if not variable.is_integer() or least is None or most is None or least < 0 or most > 1:
            raise InputError(f"the arc variable {variable.name} must be binary.")
    return model, x


def _read_arcs(instance: Instance, model: Any, x: Any, is_vehicle_first: bool) -> ArcModel:
    keys = [(*key, None) if len(key) == 2 else key for key in x]
    if is_vehicle_first:
        keys = [(i, j, vehicle) for vehicle, i, j in keys]
    if {end for key in keys for end in key[:2]} == set(range(1, len(instance.nodes) + 1)):
        raise InputError(f"{x.name} numbers the nodes from 1. Number them from 0, as instance.nodes does.")
    numbers = {vehicle: k for k, vehicle in enumerate(dict.fromkeys(key[2] for key in keys), 1)}
    depots = tuple(range(instance.num_depots))
    layers = {k: Layer(_vehicle_type(instance, model, vehicle), depots, False) for vehicle, k in numbers.items()}
    arcs, variables = [], []
    for (*ends, vehicle), variable in zip(keys, x.values(), strict=True):
        i, j = (_node(instance, end) for end in ends)
        if i is None or j is None:
            raise InputError(
                f"{variable.name} is no arc. Index the nodes by their ids, or by their positions in instance.nodes: "
                f"0 to {len(instance.nodes) - 1}, the depots first."
            )
        if i != j or i not in depots:  # From a depot to itself is how some models park a vehicle.
            arcs.append((i, j, numbers[vehicle]))
            variables.append(variable)
    return ArcModel(instance, model, arcs, variables, layers, is_symmetric=False)


def _node(instance: Instance, index: Any) -> int | None:
    """With one depot and n customers, n + 1 is the copy of the depot at which many models end their routes."""
    if isinstance(index, str):
        depots = (node for node, depot in enumerate(instance.depots) if depot.id == index)
        return instance.customer_nodes.get(index, next(depots, None))
    if isinstance(index, Integral) and 0 <= int(index) < len(instance.nodes) + (instance.num_depots == 1):
        return int(index) % len(instance.nodes)
    return None


def _has_vehicle_first(instance: Instance, keys: Sequence[tuple[Any, ...]]) -> bool | None:
    """Whether the indices are (vehicle, i, j). None if the vehicles are numbered just like the nodes."""
    if not keys or len(keys[0]) == 2:
        return False
    first, last = ({_node(instance, index) for index in {key[position] for key in keys}} for position in (0, 2))
    if None in first or None in last:
        return None not in last
    return None if len(first) == len(last) else len(last) > len(first)


def _vehicle_type(instance: Instance, model: Any, vehicle: Any) -> int:
    ids = [each.id for each in instance.vehicle_types]
    if len(ids) == 1:
        return 0
    named = dict(getattr(model, "vehicle_type", {})).get(vehicle, vehicle)
    if named not in ids:
        raise InputError(
            "the instance has several vehicle types, so the third index of the arc variable must be the id of a "
            'type, or a vehicle that "model.vehicle_type = {vehicle: id of its type}" lists.'
        )
    return ids.index(named)
