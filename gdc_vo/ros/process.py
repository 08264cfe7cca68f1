"""Runs a node as a process that Ctrl-C and SIGTERM end cleanly at any moment."""

import signal
import sys
from collections.abc import Callable

from gdc_vo.errors import InputError
from gdc_vo.ros.argument_errors import explain
from gdc_vo.threads import single_threaded_opencv

Running = Callable[[], bool]


def run_until_stopped(work: Callable[[Running], None]) -> int:
    """rclpy's own handlers would shut the context down under a thread that is publishing."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))

    import rclpy  # Slow, so it comes after the handlers.

    try:
        _start_ros()
        with single_threaded_opencv():
            work(lambda: not signals)
    except (InputError, OSError) as error:
        print(f"gdc_vo: error: {error}", file=sys.stderr)
        return 2
    finally:
        # Python restores the default handlers as it exits, and launch repeats its signal.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        if rclpy.ok():
            rclpy.try_shutdown()
    return 0


def _start_ros() -> None:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(explain(str(error))) from error
