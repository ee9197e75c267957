"""A cache for compiled kernels that notices an edit to any source file that a kernel is made of.

numba stamps a cached function with its own file alone, and so misses an edit to a callee or a constant in
another. Here the stamp is a hash of the file and of every module of the package that it imports, directly
or not. The cache lies beside the sources or, where those are read-only, in the user's cache folder.

numba has no public interface for this. If one of the private names used here changes, `attach_cache` leaves the
kernel without a cache, and every process compiles for itself.
"""

import ast
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[3]
# What the use of a private name of numba raises once that name has gone, or takes other arguments.
NUMBA_CHANGED = (ImportError, AttributeError, TypeError)


def attach_cache(dispatcher: Any, function: Callable[..., Any], role: str) -> None:
    """Give a dispatcher of `function` its cache. `role` keeps apart the files of one function's dispatchers."""
    with suppress(RuntimeError, *NUMBA_CHANGED):  # RuntimeError: no folder is writable.
        dispatcher._cache = _cache_class()(function, role)


def load_all(dispatcher: Any) -> None:
    """Load every signature that the cache holds for this processor. A shared home may also hold others."""
    with suppress(*NUMBA_CHANGED):
        stored = dispatcher._cache
        for key in stored._cache_file._load_index():
            if key == stored._index_key(key[0], dispatcher.targetctx.codegen()):
                dispatcher.compile(key[0])


@cache
def cache_folder() -> Path | None:
    """A folder of the cache for files of our own, or None if there is no cache."""
    with suppress(RuntimeError, *NUMBA_CHANGED):
        return Path(_cache_class()(load_all, "").cache_path)
    return None


def module_stamp(module: str) -> str:
    """The `source_stamp` of an imported module."""
    return source_stamp(Path(sys.modules[module].__file__ or ""), _ROOT)


@cache
def _cache_class() -> Any:
    caching = import_module("numba.core.caching")

    class CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[name-defined, misc]
        """Each data file says what it holds.

        numba numbers the files and takes no lock. Two processes that save at once may thus pick one number for two
        signatures, and a reader may find the new index beside the file of an older source.
        """

        def save(self, key: Any, data: Any) -> None:
            super().save(key, (self._source_stamp, key, data))

        def load(self, key: Any) -> Any:
            stored = super().load(key)
            return stored[2] if stored is not None and stored[:2] == (self._source_stamp, key) else None

    class SourceCache(caching.FunctionCache):  # type: ignore[name-defined, misc]
        def __init__(self, function: Callable[..., Any], role: str) -> None:
            super().__init__(function)
            del self._cache_file  # Fails if numba keeps its index elsewhere, where our stamp would be ignored.
            self._cache_file: Any = CheckedFiles(
                cache_path=self._cache_path,
                filename_base=f"{self._impl.filename_base}.{role}",
                source_stamp=source_stamp(Path(function.__code__.co_filename), _ROOT),
            )

        def load_overload(self, signature: Any, context: Any) -> Any:
            """numba would first import its whole compiler and SciPy's BLAS. Our kernels need only its runtime."""
            try:
                import_module("numba.core.runtime").rtsys.initialize(context)
                with self._guard_against_spurious_io_errors():
                    return self._load_overload(signature, context)
            except NUMBA_CHANGED:
                with suppress(*NUMBA_CHANGED):
                    return super().load_overload(signature, context)
                return None

        def save_overload(self, signature: Any, compiled: Any) -> None:
            with suppress(OSError, *NUMBA_CHANGED):  # A full disk costs the cache, not the result.
                super().save_overload(signature, compiled)

    return SourceCache


@cache
def source_stamp(source: Path, root: Path) -> str:
    """A hash of `source` and of all the modules under `root` that it imports at its top level."""
    sources, waiting = {source}, [source]
    while waiting:
        found = _imports(waiting.pop(), root) - sources
        sources |= found
        waiting.extend(found)
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()


@cache
def _imports(source: Path, root: Path) -> frozenset[Path]:
    names: list[str] = []
    blocks = (each.body if isinstance(each, ast.Try) else [each] for each in ast.parse(source.read_bytes()).body)
    for statement in chain.from_iterable(blocks):
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            names += [statement.module, *(f"{statement.module}.{alias.name}" for alias in statement.names)]
    paths = (root / f"{name.replace('.', '/')}.py" for name in names if name.startswith("routeproof."))
    return frozenset(path for path in paths if path.is_file())
