"""Load compiled kernels from numba's cache ahead of timed work, rather than at their first call."""

import sys

from routeproof.support.jit import _Kernel


def load_cached_kernels() -> None:
    """Of the modules imported so far, each kernel that Python has ever called. Nothing is compiled."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("routeproof.")]
    for entry in {each._entry for module in modules for each in vars(module).values() if isinstance(each, _Kernel)}:
        cache = entry._cache
        for key in cache._cache_file._load_index() if hasattr(cache, "_cache_file") else ():
            # On a shared home, the index also lists code for other processors.
            if key == cache._index_key(key[0], entry.targetctx.codegen()):
                entry.compile(key[0])
