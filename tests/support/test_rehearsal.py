import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from routeproof.support import process_trees
from routeproof.support.clock import Clock
from routeproof.support.compilation import compile_timer
from routeproof.support.compiler import rehearsal
from routeproof.support.compiler.progress import CompileProgress, compile_progress
from routeproof.support.compiler.rehearsal import rehearsing, start_rehearsal, wait_for_rehearsal
from tests.reference import ROOT

STEPS = """
import os, time
from routeproof.support.compiler.progress import compile_progress

def stall(seconds):
    compile_progress.tell("slow", is_ready=False)
    time.sleep(seconds)
    os._exit(1)
"""
KERNELS = """
from routeproof.support.jit import lean_kernel

@lean_kernel
def first(x):
    return x + 1

@lean_kernel
def later(x):
    return 2 * x

def step(x):
    print("noise", later(x))
"""
# It has no guard against being imported, as a notebook's cell has none.
SCRIPT = """
import threading
from kernels import first, later, step
from routeproof.support import process_trees
from routeproof.support.compiler.progress import compile_progress
from routeproof.support.compiler.rehearsal import rehearsing

process_trees.usable_cores = lambda: 2
begun = threading.Event()
with compile_progress.listening(lambda name, _: name == "kernels.later" and begun.set()), rehearsing(step, 3):
    print(first(1), begun.wait(100), later(4), len(later._entry.stats.cache_misses))
"""


@pytest.fixture
def stall(tmp_path, monkeypatch):
    (tmp_path / "rehearsed_steps.py").write_text(STEPS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "rehearsed_steps", raising=False)
    monkeypatch.setattr(rehearsal, "_is_allowed", True)
    monkeypatch.setattr(process_trees, "usable_cores", lambda: 2)
    return __import__("rehearsed_steps").stall


def started():
    """Start the rehearsal, and return its process once that has a kernel in hand."""
    before, begun = set(psutil.Process().children()), threading.Event()
    with compile_progress.listening(lambda *_: begun.set()):
        start_rehearsal()
        (process,) = set(psutil.Process().children()) - before
        assert begun.wait(100)
    return process


def interrupt_the_wait():
    while not compile_timer.is_running:
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)


def test_a_kernel_of_the_rehearsal_is_loaded_and_not_compiled_again(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, tmp_path / "script.py"], env=environment, capture_output=True, text=True)
    assert done.stdout == "2 True 8 0\n", done.stderr


def test_the_wait_ends_when_the_rehearsal_crashes(stall):
    with rehearsing(stall, 0.3):
        process = started()
        wait_for_rehearsal("slow")
        while process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.01)
    assert not process.is_running()


def test_ctrl_c_ends_the_wait_and_the_rehearsal(stall):
    clock = Clock()
    with clock.catching_interrupt(), rehearsing(stall, 1000):
        process = started()
        threading.Thread(target=interrupt_the_wait).start()
        wait_for_rehearsal("slow")
    assert (clock.is_interrupted, process.is_running()) == (True, False)


@pytest.mark.parametrize("obstacle", ["a warm cache", "no cache", "one core", "a study", "no interpreter"])
def test_no_process_is_started_where_it_cannot_help(stall, monkeypatch, obstacle):
    before = psutil.Process().children()
    if obstacle == "no cache":
        monkeypatch.setattr(rehearsal, "cache_folder", lambda: None)
    elif obstacle == "one core":
        monkeypatch.setattr(process_trees, "usable_cores", lambda: 1)
    elif obstacle == "a study":
        rehearsal.forbid_rehearsals()
    elif obstacle == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(ROOT / "missing"))
    with rehearsing(stall, 1000):
        if obstacle != "a warm cache":
            start_rehearsal()
        assert set(psutil.Process().children()) <= set(before)


def test_progress_counts_the_callees_of_a_finished_kernel():
    names, progress = {"__name__": "made"}, CompileProgress()
    exec("def a(): return b()\ndef b(): return a()\ndef c(): return a()", names)
    for name in "abc":
        names[name].__wrapped__ = None
        progress.register(names[name])
    progress.tell("made.c", is_ready=False)
    assert progress.share == 0
    progress.tell("made.a", is_ready=True)
    assert progress.share == 2 / 3  # The three are equally long, and `a` calls `b`.
