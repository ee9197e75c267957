"""Compile kernels without the rules that an instance does not use.

A *switch* is a field of a named tuple on which kernels branch, such as `has_prizes`. `specialised` gives the tuple a
subclass that fixes its switches. To numba that is another type, for which `pipeline.py` puts constants in their place,
so that the other branches and the kernels that only they call are never compiled. The results are the same.

A variant for each combination of switches would make users wait again and again. So there are two at most: one for the
first data that the cache has seen, and the general one for all data that the first does not fit.
"""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

from routeproof.support.compiler.kernel_cache import cache_folder, module_stamp
from routeproof.support.jit import IS_COMPILING

Data = TypeVar("Data", bound=tuple[Any, ...])
Fixed = Mapping[str, int]

_chosen: dict[type, Fixed] = {}


def specialised(data: Data, switches: Collection[str]) -> Data:
    """The same named tuple, of the type that kernels are compiled for. A switch is a bool or a small whole number.

    A flag that is on stays a variable, since that costs little and lets the variant fit data with the flag off.
    """
    if not IS_COMPILING:
        return data
    general = type(data)
    if general not in _chosen:
        if (stored := _stored_choice(general)) is None:
            values = {name: value for name, value in cast(Any, data)._asdict().items() if name in switches}
            choose(general, {name: value for name, value in values.items() if value is not True})
        else:
            _chosen[general] = stored
    return with_fixed(data, _chosen[general]) if all(name in switches for name in _chosen[general]) else data


def with_fixed(data: Data, fixed: Fixed) -> Data:
    """`data` as the variant with these switches, if it has their values, and else as it is."""
    if not fixed or any(getattr(data, name) != value for name, value in fixed.items()):
        return data
    general = type(data)
    values = (f"{name}={json.dumps(value)}" for name, value in fixed.items())
    return cast(Data, _variant(" ".join([general.__module__.replace(".", "/"), general.__name__, *values]))(*data))


def choose(general: type, fixed: Fixed) -> None:
    """Make this the one variant of a type, for all who share the cache. With nothing fixed there is none."""
    _chosen[general] = fixed
    if (path := _choice_file(general)) is not None:
        with suppress(OSError):
            path.write_text(json.dumps({"stamp": module_stamp(general.__module__), "fixed": fixed}))


def _stored_choice(general: type) -> Fixed | None:
    """None if there is no choice yet, or if it was made for other sources."""
    if (path := _choice_file(general)) is not None:
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads(path.read_text())
            if stored["stamp"] == module_stamp(general.__module__):
                return {name: stored["fixed"][name] for name in cast(Any, general)._fields if name in stored["fixed"]}
    return None


def _choice_file(general: type) -> Path | None:
    folder = cache_folder()
    return None if folder is None else folder / f"{general.__module__}.{general.__name__}.json"


@cache
def _variant(name: str) -> type:
    """The subclass that a name such as "package/module Tuple has_prizes=false" describes."""
    module, general_name, *values = name.split()
    general = getattr(import_module(module.replace("/", ".")), general_name)
    fixed = {field: json.loads(value) for field, value in (each.split("=") for each in values)}

    def replaced(self: Any, **changes: Any) -> Any:
        return with_fixed(general(*self)._replace(**changes), fixed)

    return type(
        name, (general,), {"__slots__": (), "__module__": __name__, "fixed_fields": fixed, "_replace": replaced}
    )


def __getattr__(name: str) -> type:
    """numba's cache pickles a class by its name, and looks it up here."""
    if " " not in name:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _variant(name)
