"""Which kernels are ready, for the progress bar and for a rehearsal. Asking does not load numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Listener = Callable[[str, bool], None]  # Receives a kernel's name, and whether it is ready or has only been begun.


class CompileProgress:
    def __init__(self) -> None:
        self._functions: dict[str, Any] = {}
        self._ready: set[str] = set()
        self._listeners: tuple[Listener, ...] = ()

    def register(self, function: Callable[..., Any]) -> str:
        """Count a kernel's function among the work, and return its name."""
        self._functions[_name(function)] = function
        return _name(function)

    @property
    def share(self) -> float:
        """The share of the imported kernels that is done, by the length of their bytecode.

        The callees of a kernel that is ready are done too: they were either compiled or not needed.
        """
        functions = dict(self._functions)
        done, waiting = set(), list(self._ready)
        while waiting:
            if (name := waiting.pop()) in functions and name not in done:
                done.add(name)
                called = (functions[name].__globals__.get(each) for each in functions[name].__code__.co_names)
                waiting += [_name(each) for each in called if hasattr(each, "__wrapped__")]
        sizes = {name: len(function.__code__.co_code) for name, function in functions.items()}
        return sum(sizes[name] for name in done) / max(sum(sizes.values()), 1)

    def tell(self, name: str, is_ready: bool) -> None:
        if is_ready:
            self._ready.add(name)
        for listener in self._listeners:
            listener(name, is_ready)

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        self._listeners += (listener,)
        try:
            yield
        finally:
            self._listeners = tuple(each for each in self._listeners if each is not listener)


def _name(function: Any) -> str:
    return f"{function.__module__}.{function.__qualname__}"


compile_progress = CompileProgress()
