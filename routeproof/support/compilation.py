"""How long this process has spent loading and compiling code. Kept apart from `jit`, so asking does not load numba."""

import gc
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class CompileTimer:
    """`seconds` counts once whatever overlaps, by nesting or on several threads. No time limit includes them."""

    def __init__(self) -> None:
        self.has_compiled = self._was_collecting = False
        self._compilations = self._depth = 0
        self._state: tuple[float, float | None] = (0.0, None)  # finished seconds, start of the current stretch
        self._lock = threading.Lock()

    @property
    def is_running(self) -> bool:
        """Whether a compilation is under way. Unlike loading, that is too long to wait for after Ctrl-C."""
        return self._compilations > 0

    @property
    def seconds(self) -> float:
        finished, since = self._state
        return finished if since is None else finished + time.perf_counter() - since

    @contextmanager
    def loading(self) -> Iterator[None]:
        """For work that a process does once: importing a library, and fetching or compiling a kernel."""
        self._count(1)
        try:
            yield
        finally:
            self._count(-1)

    def enter(self) -> None:
        """A compilation starts, or the wait for one in another process."""
        if not self.has_compiled:
            self.has_compiled = True
            logging.getLogger("routeproof").warning(
                "Compiling to machine code. This happens once, and no time limit counts it."
            )
        with self._lock:
            if not self._compilations:  # The compiler makes millions of objects, which the collector would scan often.
                self._was_collecting = gc.isenabled()
                gc.disable()
            self._compilations += 1
        self._count(1)

    def leave(self) -> None:
        with self._lock:
            self._compilations -= 1
            if not self._compilations and self._was_collecting:
                if not gc.get_freeze_count():  # The new objects become old without a scan, unless the user froze any.
                    gc.freeze()
                    gc.unfreeze()
                gc.enable()
        self._count(-1)

    def _count(self, step: int) -> None:
        with self._lock:
            self._depth += step
            self._state = (self.seconds, time.perf_counter() if self._depth else None)


compile_timer = CompileTimer()
