"""The default search on a thread of its own, beside a proof."""

import itertools
import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue

from routeproof.instances.instance import Instance
from routeproof.instances.solution import Tour
from routeproof.support.clock import Clock
from routeproof.workflows.solve import SolveResult, search

_GROWTH = 1.6  # Each search has this many times the iterations of the last,
_MAX_GROWTH = 40  # up to this many times those of the first.
_NICENESS = 8


class BackgroundSearch:
    """Searches from scratch again and again, with ever more iterations, until it is stopped.

    It shares nothing with the proof, which fetches the results when it is ready for them. Under Linux the thread has a
    low priority, so it mostly uses the time in which labelling leaves a core idle.
    """

    def __init__(self, instance: Instance, first_iterations: int, workers: int, remaining: float) -> None:
        self._clock, self._results = Clock(), SimpleQueue[tuple[SolveResult, dict[Tour, None]]]()
        self._clock.limit, self._thread = remaining, ThreadPoolExecutor(1)
        self._running = self._thread.submit(self._run, instance, first_iterations, workers)

    def results(self) -> Iterator[tuple[SolveResult, dict[Tour, None]]]:
        """The searches that have ended since the last call, each with the good routes that it met."""
        if self._running.done():
            self._running.result()  # Raises what the thread has raised.
        while not self._results.empty():
            yield self._results.get()

    def stop(self) -> None:
        """End the search in hand, which still hands in its best solution."""
        self._clock.interrupt()
        self._thread.shutdown()

    def _run(self, instance: Instance, first_iterations: int, workers: int) -> None:
        if sys.platform == "linux":  # Elsewhere this would apply to the whole process.
            with suppress(OSError):
                thread = threading.get_native_id()
                os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + _NICENESS)
        growth = 1.0
        for seed in itertools.count(1):
            if self._clock.should_stop:
                return
            pool: dict[Tour, None] = {}
            iterations, growth = round(first_iterations * growth), min(growth * _GROWTH, _MAX_GROWTH)
            result = search(instance, self._clock.part(), iterations=iterations, seed=seed, workers=workers, pool=pool)
            self._results.put((result, pool))
