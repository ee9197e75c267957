"""The script in which HiGHS runs. It imports nothing of the package, so that it starts quickly.

Jobs arrive pickled on standard input. For each, it sends pickled dictionaries: one for every better point or
bound, and a last one with a "status". It ends when its input closes, even in the middle of a job.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

Message = dict[str, Any]

_STATUSES = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "undecided",
    "kTimeLimit": "stopped",
    "kSolutionLimit": "stopped",
    "kIterationLimit": "stopped",
}
_BOUND_INTERVAL = 0.1  # Seconds between two reports of the bound.


def run(job: Message, send: Callable[[Message], None]) -> Message:
    highs = highspy.Highs()
    for name, value in job["options"].items():
        highs.setOptionValue(name, value)
    cost, is_integer = job["cost"], job["is_integer"]
    sizes = (len(cost), len(job["row_lower"]), len(job["values"]))
    limits = (job["lower"], job["upper"], job["row_lower"], job["row_upper"])
    matrix = (job["starts"], job["columns"], job["values"])
    by_rows, minimise = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
    passed = highs.passModel(*sizes, by_rows, minimise, job["offset"], cost, *limits, *matrix, is_integer)
    if passed == highspy.HighsStatus.kError:
        return {"status": "failed"}
    if job["start"] is not None:
        highs.setSolution(len(cost), np.arange(len(cost), dtype=np.int32), job["start"])
    if is_mip := bool(is_integer.any()):
        _report_progress(highs, send)
    highs.run()

    info, status = highs.getInfo(), _STATUSES.get(highs.getModelStatus().name, "failed")
    answer: Message = {"status": status}
    if status in ("optimal", "stopped"):
        if status == "optimal" or info.primal_solution_status == highspy.kSolutionStatusFeasible:
            answer["values"] = np.array(highs.getSolution().col_value)
        if is_mip:
            answer["bound"] = info.mip_dual_bound
        elif status == "optimal":
            answer["bound"] = info.objective_function_value
    return answer


def _report_progress(highs: Any, send: Callable[[Message], None]) -> None:
    due = time.monotonic() + _BOUND_INTERVAL

    def on_poll(event: Any) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + _BOUND_INTERVAL
            send({"bound": event.data_out.mip_dual_bound})

    highs.cbMipInterrupt.subscribe(on_poll)
    highs.cbMipImprovingSolution.subscribe(lambda event: send({"values": np.array(event.data_out.mip_solution)}))


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # HiGHS prints some notes whatever its options say, and they must not get among the messages.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    jobs: queue.SimpleQueue[Message] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def send(message: Message) -> None:
        pickle.dump(message, output)
        output.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        send(run(jobs.get(), send))


if __name__ == "__main__":
    serve()
