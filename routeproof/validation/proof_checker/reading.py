"""Read the `proof` of a certificate. It comes from a stranger, so its form and its size are checked first."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.instance import Instance
from routeproof.support.clock import Clock
from routeproof.support.errors import InputError

MOST_STEPS = 100_000  # In one tree.
MOST_DEPTH = 500
MOST_CONSTRAINTS = 100_000
MOST_DUALS = 10_000  # In one step, besides those of the customers.
LARGEST_NUMBER = 1e30
LARGEST_DENOMINATOR = 8

# The keys of each family of constraints, and the number of its customers where that is fixed.
_FAMILIES: dict[str, tuple[set[str], int | None]] = {
    "routes": ({"kinds"}, 0),
    "serves": ({"kinds", "customers"}, 1),
    "edge": ({"customers"}, 2),
    "cluster": ({"customers"}, None),
    "pair": ({"customers"}, 2),
    "capacity": ({"customers"}, None),
    "subset": ({"customers", "memory"}, None),
    "rank-1": ({"customers", "numerators", "denominator", "memory", "edges"}, None),
    "deliveries": ({"depot"}, 0),
    "pickups": ({"depot"}, 0),
}
_LAST_STEPS = ("bound", "exhaust", "radial", "assignment")  # Each ends a case.

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


class UnprovenError(Exception):
    """The proof is well formed, but the checker could not confirm it. The claim may still be true."""


class ProofTooLargeError(InputError):
    """The proof is beyond the limits on size or depth."""


class ProofConstraint(NamedTuple):
    """A quantity that each route adds to. The proof only names it: the checker works out its limits."""

    family: str
    customers: tuple[int, ...] = ()
    kinds: tuple[int, ...] = ()
    memory: tuple[int, ...] = ()
    depot: int = 0
    numerators: tuple[int, ...] = ()  # Of a rank-1 cut, one for each of its customers. So is a "subset" held.
    denominator: int = 1
    edges: tuple[int, ...] = ()

    @property
    def is_rank_1(self) -> bool:
        return self.family in ("subset", "rank-1")


class ProofStep(NamedTuple):
    """One step of a tree. Which fields are used depends on its `name`."""

    name: str
    constraints: tuple[ProofConstraint, ...] = ()
    duals: Floats = np.zeros(0)
    customers: Floats = np.zeros(0)  # The duals of the customers' visits, or the potentials of "assignment".
    least: Floats = np.zeros(0)
    neighbourhoods: tuple[tuple[int, ...], ...] = ()
    arcs: tuple[Ints, ...] = ()
    value: int = 0
    ignores_loads: bool = False


def poll(clock: Clock) -> None:
    if clock.should_stop:
        raise UnprovenError("the check was interrupted" if clock.is_interrupted else "the time ran out")


def require_within_limits(proof: Any) -> None:
    """Refuse a proof that is too large. This looks only at lengths and names, so it takes a moment."""

    def require(count: int, most: int, what: str) -> None:
        if count > most:
            raise ProofTooLargeError(f"its proof has more than {most:,} {what}, which is the limit.")

    require(len(_entries(proof, "constraints")), MOST_CONSTRAINTS, "constraints")
    for tree in ("min_routes", "lower_bound"):
        require(len(steps := _entries(proof, tree)), MOST_STEPS, "steps in one tree")
        depths = [0] if steps else []  # Of the cases that are still open.
        for step in steps:
            if not depths or not isinstance(step, dict):
                raise InputError(f'its proof of "{tree}" has a step that belongs to no case.')
            if isinstance(duals := step.get("duals"), list):
                require(len(duals), MOST_DUALS, "duals in one step")
            if step.get("step") == "branch":
                depths[-1:] = [depths[-1] + 1] * 2
                require(depths[-1], MOST_DEPTH, "levels of branches")
            elif step.get("step") in _LAST_STEPS:
                depths.pop()
        if depths:
            raise InputError(f'its proof of "{tree}" ends before every branch has a bound.')


def read_tree(instance: Instance, proof: Any, tree: str, clock: Clock) -> list[ProofStep]:
    """The steps of the tree "min_routes" or "lower_bound". Raises InputError if one is malformed."""
    require_within_limits(proof)
    constraints, neighbourhoods, steps, place = list[ProofConstraint](), [], list[ProofStep](), ""
    try:
        for index, entry in enumerate(_entries(proof, "constraints")):
            poll(clock)
            place = f"constraint {index}"
            constraints.append(_constraint(instance, entry))
        for index, entry in enumerate(_entries(proof, "neighbourhoods")):
            poll(clock)
            place, size = f"entry {index} of the neighbourhoods", instance.num_customers
            neighbourhoods.append(tuple(_set(each, 1, size) for each in _list(entry, size)))
        for index, entry in enumerate(proof[tree]):
            poll(clock)
            place = f'step {index} of "{tree}"'
            steps.append(_step(instance, entry, constraints, neighbourhoods))
    except InputError as error:
        raise InputError(f"in its proof, {place} {error.cause}") from None
    return steps


def _constraint(instance: Instance, entry: Any) -> ProofConstraint:
    if not isinstance(entry, dict) or not isinstance(family := entry.get("family"), str) or family not in _FAMILIES:
        raise InputError("is of no known family.")
    keys, size = _FAMILIES[family]
    if entry.keys() != {"family", *keys}:
        raise InputError(f"must have exactly the keys {', '.join(['family', *sorted(keys)])}.")
    constraint = ProofConstraint(
        family,
        customers=_set(_list(entry.get("customers", []), size), 1, instance.num_customers),
        kinds=_set(entry.get("kinds", []), 0, len(instance.kinds) - 1),
        memory=_set(entry.get("memory", []), 1, instance.num_customers),
        depot=_set([entry.get("depot", 0)], 0, instance.num_depots - 1)[0],
    )
    if family == "subset":
        return constraint._replace(numerators=(1,) * len(constraint.customers), denominator=2)
    return _rank_1_cut(constraint, entry, instance.num_customers) if family == "rank-1" else constraint


def _rank_1_cut(constraint: ProofConstraint, entry: Any, size: int) -> ProofConstraint:
    """The `constraint` holds its customers sorted, so their numerators are sorted with them."""
    denominator = int(_whole([entry["denominator"]], 2, LARGEST_DENOMINATOR)[0])
    numerators = _whole(_list(entry["numerators"], len(constraint.customers)), 1, denominator - 1)
    edges = _set(entry["edges"], 0, (size + 1) ** 2 - 1)
    if not all(0 < edge // (size + 1) < edge % (size + 1) for edge in edges):
        raise InputError(f"has an edge that is not {size + 1} i + j for two customers i < j.")
    in_order = tuple(numerators[np.argsort(entry["customers"])].tolist())
    return constraint._replace(numerators=in_order, denominator=denominator, edges=edges)


def _step(instance: Instance, entry: Any, constraints: list[ProofConstraint], neighbourhoods: list[Any]) -> ProofStep:
    def chosen(table: list[Any], indices: Any) -> tuple[Any, ...]:
        return tuple(table[index] for index in _whole(indices, 0, len(table) - 1).tolist())

    name, size, num_kinds = entry.get("step"), instance.num_customers, len(instance.kinds)
    if name in ("radial", "exhaust"):
        return ProofStep(name)
    if name == "assignment":
        return ProofStep(name, customers=_numbers(entry.get("potentials"), size + 1))
    if name == "branch":
        value = int(_whole([entry.get("value")], 0, size)[0])
        return ProofStep(name, chosen(constraints, [entry.get("constraint")]), value=value)
    if name not in ("bound", "fix", "enumerate"):
        raise InputError("is of no known sort.")
    used = chosen(constraints, entry.get("constraints"))
    step = ProofStep(name, used, _numbers(entry.get("duals"), len(used)), _numbers(entry.get("customers"), size))
    if "neighbourhoods" in entry:  # Steps after an enumeration have none, and need no labelling.
        (remembered,) = chosen(neighbourhoods, [entry["neighbourhoods"]])
        if not isinstance(ignores_loads := entry.get("ignores_loads", False), bool):
            raise InputError('has an "ignores_loads" that is neither true nor false.')
        least = _numbers(entry.get("least"), num_kinds)
        step = step._replace(neighbourhoods=remembered, least=least, ignores_loads=ignores_loads)
        if name != "bound":
            arcs = _list(entry.get("arcs"), num_kinds)
            step = step._replace(arcs=tuple(_whole(each, 0, (size + 1) ** 2 - 1) for each in arcs))
    return step


def _entries(proof: Any, key: str) -> list[Any]:
    if not isinstance(proof, dict) or not isinstance(entries := proof.get(key), list):
        raise InputError(f'its proof has no list "{key}".')
    return entries


def _list(value: Any, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        raise InputError("lacks a list." if length is None else f"lacks a list of length {length}.")
    return value


def _numbers(value: Any, length: int | None = None) -> Floats:
    if not all(type(each) in (int, float) and abs(each) <= LARGEST_NUMBER for each in _list(value, length)):
        raise InputError(f"has a value that is not a number between {-LARGEST_NUMBER:g} and {LARGEST_NUMBER:g}.")
    return np.array(value, float)


def _whole(value: Any, least: int, most: int) -> Ints:
    numbers = _numbers(value)
    if ((numbers < least) | (numbers > most) | (numbers % 1 != 0)).any():
        raise InputError(f"has a value that is not a whole number from {least} to {most}.")
    return numbers.astype(np.int64)


def _set(value: Any, least: int, most: int) -> tuple[int, ...]:
    members = set(_whole(value, least, most).tolist())
    if len(members) < len(value):
        raise InputError("names a member of a set twice.")
    return tuple(sorted(members))
