"""Counting cores, starting a process apart from the terminal, and ending it with all that it started."""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil


def usable_cores() -> int:
    """The cores that this process may use, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, max(quota // period, 1))
    return cores


def own_group() -> dict[str, Any]:
    """Arguments of `Popen` with which the process misses the terminal's Ctrl-C. Each system ignores the other's."""
    return {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


class ProcessTree:
    """A process and its descendants. Those whose parent has ended are found only if `look` saw them before."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._members: dict[psutil.Process, None] = {}  # Parents first. psutil tells a reused pid from the original.
        with suppress(psutil.Error):
            self._members[psutil.Process(pid)] = None

    def look(self) -> None:
        found: dict[psutil.Process, None] = {}
        for member in self._members:
            with suppress(psutil.Error):
                if member not in found and member.is_running():
                    found |= dict.fromkeys([member, *member.children(recursive=True)])
        self._members = found

    def kill(self) -> None:
        """Also the process group that it leads, if any. A process that ends its own tree must then exit."""
        self.look()
        for member in self._members:
            if member.pid != os.getpid():
                with suppress(psutil.Error):
                    member.kill()
        if hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self._pid, signal.SIGKILL)
