"""Parameters that check themselves. An algorithm keeps its own in one frozen dataclass of `parameter` fields."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import pairwise
from typing import Any, Self, TypeVar

from routeproof.instances import values
from routeproof.support.errors import InputError, unknown

Value = TypeVar("Value", bool, int, float, str)

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def parameter(default: Value, meaning: str, least: float = 0, most: float = 1e9, among: tuple[str, ...] = ()) -> Value:
    """A field of the default's type. Numbers lie from `least` to `most`; text is one of `among`."""
    return field(default=default, metadata={"meaning": meaning, "least": least, "most": most, "among": among})


@dataclass(frozen=True)
class CheckedParameters:
    def __post_init__(self) -> None:
        for entry in fields(self):
            given = getattr(self, entry.name)
            if (value := _convert(given, entry.default, entry.metadata)) is None:
                allowed = _allowed(entry.default, entry.metadata)
                raise InputError(f'the parameter "{entry.name}" must be {allowed}, not {values.shown(given)}.')
            object.__setattr__(self, entry.name, value)

    @classmethod
    def from_mapping(cls, given: Mapping[str, object]) -> Self:
        """Values may be text, as on the command line, and names may have hyphens for underscores."""
        known = [entry.name for entry in fields(cls)]
        named = {str(name).replace("-", "_"): value for name, value in given.items()}
        for name in named:
            if name not in known:
                raise InputError(unknown("parameter", name, known) + ("" if known else " This algorithm has none."))
        return cls(**named)

    @classmethod
    def describe(cls) -> list[dict[str, Any]]:
        return [
            {
                "name": entry.name,
                "default": entry.default,
                "allowed": _allowed(entry.default, entry.metadata),
                "meaning": entry.metadata["meaning"],
            }
            for entry in fields(cls)
        ]


def require_order(parameters: CheckedParameters, *names: str) -> None:
    """Each of the named parameters must be at most the next."""
    for lower, upper in pairwise(names):
        if (value := getattr(parameters, lower)) > (bound := getattr(parameters, upper)):
            raise InputError(f'the parameter "{lower}" must be at most "{upper}", which is {bound:g}, not {value:g}.')


def _convert(given: Any, default: object, limits: Mapping[str, Any]) -> object:
    """The value in the default's type, or None if it is not allowed."""
    if isinstance(default, bool):
        return _TRUTH.get(str(given).strip().lower())
    if isinstance(default, str):
        return given if given in limits["among"] else None
    try:
        number = math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        return None
    if not limits["least"] <= number <= limits["most"]:
        return None
    if isinstance(default, int):
        return int(number) if number.is_integer() else None
    return number


def _allowed(default: object, limits: Mapping[str, Any]) -> str:
    if isinstance(default, bool):
        return "true or false"
    if isinstance(default, str):
        return f"one of {', '.join(limits['among'])}"
    return f"a {'whole ' * isinstance(default, int)}number from {limits['least']:.10g} to {limits['most']:.10g}"
