"""Ends the tick of a Python block that does not return."""

import ctypes
import sys
import threading
import traceback
from types import FrameType

PATIENCE = 1.0
"""Seconds."""
_GUARD = ("socfmu.fmu_src.python_slave", "_guarded")


class Stopped(BaseException):
    """No `except Exception` in the block's own code catches it."""

    def __str__(self) -> str:
        return "Ctrl-C ended a call of the block that did not return. Look for a loop that never ends"


def stop_stuck_blocks(over: threading.Event) -> None:
    """Until it is `over`: a Python FMU of this process that stays in one call fails it, and names the block's line."""
    before = _calls()
    while not over.wait(PATIENCE):
        now = _calls()
        for thread, call in now.items():
            if before.get(thread) is call:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Stopped))
        before = now


def _calls() -> dict[int, FrameType]:
    """Each thread's call into a block."""
    return {
        thread: frame
        for thread, innermost in sys._current_frames().items()
        for frame, _ in traceback.walk_stack(innermost)
        if (frame.f_globals.get("__name__"), frame.f_code.co_name) == _GUARD
    }
