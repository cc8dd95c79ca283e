"""A limit on the time that work on a page's equations may take.

Python cannot end a thread, but it can raise an exception in one. The limit is on processor time,
and leaves out importing and compiling, so that a busy or a fresh computer refuses no good model.
"""

import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import TypeVar

from hybrid import SettingError

Value = TypeVar("Value")

_LOOK_SECONDS = 0.05
_NOT_COUNTED = ("importlib", "_frozen_importlib", "numba", "llvmlite")


class TooSlowError(SettingError):
    """Work was stopped at its limit."""


class _Stop(BaseException):
    """Passes any `except Exception` on its way out."""


def within(seconds: float, work: Callable[[], Value]) -> Value:
    """Return what `work` does, or stop it after about `seconds` with a TooSlowError."""
    worker, done, striking = threading.get_ident(), threading.Event(), threading.Lock()

    def watched() -> Value:
        return work()

    def watch() -> None:
        spent, wall, processor = 0.0, time.perf_counter(), time.process_time()
        while not done.wait(_LOOK_SECONDS):
            before, (wall, processor) = (wall, processor), _clocks()
            with striking:
                frames = [f for f, _ in traceback.walk_stack(sys._current_frames()[worker])]
                is_inside = any(frame.f_code is watched.__code__ for frame in frames)
                modules = (str(frame.f_globals.get("__name__")) for frame in frames)
                if (
                    done.is_set()
                    or not is_inside
                    or any(m.startswith(_NOT_COUNTED) for m in modules)
                ):
                    continue
                spent += min(wall - before[0], processor - before[1])
                if spent > seconds:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(worker), ctypes.py_object(_Stop)
                    )

    threading.Thread(target=watch, name="console watchdog", daemon=True).start()
    try:
        try:
            return watched()
        finally:
            with striking:  # a stop that is on its way arrives here, and not in the caller
                done.set()
    except _Stop:
        raise TooSlowError(
            f"These equations were stopped after {seconds:g} s of solving, which is the page's "
            "limit. Look for a term that is deeply nested, or far faster than the rest. "
            "`hybrid run` takes the downloaded model without this limit."
        ) from None
    finally:
        done.set()


def _clocks() -> tuple[float, float]:
    return time.perf_counter(), time.process_time()
