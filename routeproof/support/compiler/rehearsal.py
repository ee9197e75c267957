"""Compile on a second core: another process *rehearses* a later step of the work, and so fills the cache for it.

numba compiles one function at a time in a process. A rehearsal only saves time. Its results are dropped, and whatever
it fails to compile is compiled here on first use. It is a fresh interpreter, so the user's script is not run again.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, cast

from routeproof.support.compilation import compile_timer
from routeproof.support.compiler.kernel_cache import cache_folder
from routeproof.support.compiler.progress import compile_progress

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_POLL_SECONDS = 0.05  # On Windows, Ctrl-C does not end a wait.

_is_allowed = True
_current: "_Rehearsal | None" = None


def forbid_rehearsals() -> None:
    """For a process that is one of several, which together keep the cores busy."""
    global _is_allowed
    _is_allowed = False


@contextmanager
def rehearsing(step: Callable[..., None], *arguments: Any) -> Iterator[None]:
    """If the block has to compile anything, call `step` in another process, which ends with the block at the latest."""
    global _current
    if _current is not None or not _is_allowed:
        yield
        return
    _current = rehearsal = _Rehearsal(step, arguments)
    try:
        yield
    finally:
        _current = None
        rehearsal.end()


def start_rehearsal() -> None:
    """The cache lacks a kernel, so it may lack those of the later step as well."""
    if (rehearsal := _current) is not None:
        rehearsal.start()


def wait_for_rehearsal(kernel: str) -> None:
    """Wait while the rehearsal is compiling this kernel, which is quicker than starting on it again."""
    if (rehearsal := _current) is not None:
        rehearsal.wait_for(kernel)


class _Rehearsal:
    def __init__(self, step: Callable[..., None], arguments: tuple[Any, ...]) -> None:
        self._call = step, arguments
        self._may_start = True
        self._process: subprocess.Popen[bytes] | None = None
        self._in_hand: set[str] = set()
        self._changed = threading.Condition()

    def start(self) -> None:
        from routeproof.support.process_trees import own_group, usable_cores

        with self._changed:
            may_start, self._may_start = self._may_start, False
            has_interpreter = sys.executable and not getattr(sys, "frozen", False)
            if not (may_start and has_interpreter and usable_cores() > 1 and cache_folder()):
                return
            paths = [*map(os.path.abspath, sys.path), str(Path(__file__).parents[3])]
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START, *paths],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    **own_group(),
                )
                threading.Thread(target=self._follow, args=(self._process,), daemon=True).start()

    def wait_for(self, kernel: str) -> None:
        if kernel in self._in_hand:
            compile_timer.enter()
            try:
                with self._changed:
                    while kernel in self._in_hand:
                        self._changed.wait(_POLL_SECONDS)
            finally:
                compile_timer.leave()

    def end(self) -> None:
        with self._changed:
            self._may_start = False
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _follow(self, process: "subprocess.Popen[bytes]") -> None:
        """Hand over the step, and follow the kernels until the process has ended."""
        inbox, outbox = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        try:
            with suppress(OSError, ValueError), inbox, outbox:
                inbox.write(pickle.dumps(self._call))
                inbox.flush()
                for line in outbox:
                    kernel, is_ready = line[1:].decode().strip(), line.startswith(b"1")
                    with self._changed:
                        (self._in_hand.discard if is_ready else self._in_hand.add)(kernel)
                        self._changed.notify_all()
                    compile_progress.tell(kernel, is_ready)
        finally:
            self._in_hand.clear()


def serve() -> None:
    """The other process. It ends as soon as its input does, and so does not outlive a parent that is killed."""
    forbid_rehearsals()
    outbox = os.dup(1)
    os.dup2(2, 1)
    step, arguments = pickle.load(sys.stdin.buffer)

    def end_with_input() -> None:
        os.read(0, 1)
        os._exit(0)

    def tell(kernel: str, is_ready: bool) -> None:
        os.write(outbox, f"{is_ready:d}{kernel}\n".encode())

    threading.Thread(target=end_with_input, daemon=True).start()
    try:
        with compile_progress.listening(tell):
            step(*arguments)
    finally:
        os._exit(0)
