"""How long this process has spent compiling. Kept apart from `jit`, so that asking does not load numba."""

import logging
import time


class CompileTimer:
    """Counts nested compilations once. numba compiles under a global lock, so threads never overlap here."""

    def __init__(self) -> None:
        self._depth = 0
        self._state: tuple[float, float | None] = (0.0, None)  # finished seconds, start of the current one

    @property
    def is_running(self) -> bool:
        return self._depth > 0

    @property
    def seconds(self) -> float:
        finished, since = self._state
        return finished if since is None else finished + time.perf_counter() - since

    def enter(self) -> None:
        if self._depth == 0:
            if not self.seconds:
                logging.getLogger("routeproof").warning(
                    "Compiling to machine code. This happens once, and no time limit counts it."
                )
            self._state = (self.seconds, time.perf_counter())
        self._depth += 1

    def leave(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._state = (self.seconds, None)


compile_timer = CompileTimer()
