import ctypes
import signal
import time

from routeproof.support.clock import Clock
from routeproof.support.compilation import compile_timer


def test_the_first_ctrl_c_asks_to_stop_and_the_second_leaves_the_block():
    clock, seen = Clock(), []
    with clock.catching_interrupt():
        part = clock.part()
        for _ in range(2):
            signal.raise_signal(signal.SIGINT)
            seen.append(part.should_stop)
    assert seen == [True]


def test_ctrl_c_inside_a_callback_of_the_compiler_is_not_lost():
    callback = {"__name__": "llvmlite.binding.executionengine", "signal": signal}
    exec("def notify(): signal.raise_signal(signal.SIGINT)", callback)
    clock, has_gone_on = Clock(), False
    compile_timer.enter()
    try:
        with clock.catching_interrupt():
            ctypes.CFUNCTYPE(None)(callback["notify"])()
            for _ in range(3000):
                time.sleep(0.01)
            has_gone_on = True
    finally:
        compile_timer.leave()
    assert (clock.is_interrupted, has_gone_on) == (True, False)
