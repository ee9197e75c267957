"""Times as a person reads them."""

import math

from routeproof.instances.instance import Instance


def show_time(instance: Instance, time: float) -> str:
    """A clock time where the instance has those (past midnight the hours count on), else a short number."""
    if not math.isfinite(time):
        return "never"
    if instance.time_format != "clock":
        return f"{round(time, 2):.10g}"
    return clock_text(time)


def clock_text(time: float) -> str:
    """Minutes after midnight as 06:30, or 06:30:15 where there are seconds."""
    minutes, seconds = divmod(round(abs(time) * 60), 60)
    clock = f"{'-' if time < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{clock}:{seconds:02}" if seconds else clock
