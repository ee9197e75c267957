"""Stop long work at a point that does not depend on the machine's speed."""

import os
import signal

from routeproof.support.clock import Clock


class StepClock(Clock):
    """Runs out after it has been asked so many times."""

    def __init__(self, steps):
        super().__init__()
        self.steps = steps

    @property
    def should_stop(self):
        self.steps -= 1
        return self.steps < 0


def interrupt_at(word):
    """A progress function that presses Ctrl-C once."""
    seen = []

    def progress(_, status):
        if word in status and not seen:
            seen.append(status)
            os.kill(os.getpid(), signal.SIGINT)

    return progress
