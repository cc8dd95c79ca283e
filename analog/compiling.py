"""Turns a function into machine code with numba, which is imported only then."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

NOTICE = "Compiling the analog solver. This takes a few seconds, and is then kept on disk."
# Without numba's runtime nothing can be allocated, and no call has to count references.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@cache
def compiled(function: Callable[..., Any], *helpers: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function compiled, or interpreted if numba is switched off.

    Either way it overflows and divides by zero silently. The code is kept on disk where it can be.
    `helpers` are the functions that it calls. They must stand in its file, since only a change
    there has it compiled again.
    """
    import numba

    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT
        dispatcher = np.errstate(all="ignore")(function)
    else:
        dispatcher._cache = _ForgivingCache(function)
        jitable: Any = numba.extending.register_jitable
        for helper in helpers:
            jitable(forceinline=True, **_OPTIONS)(helper)
    return dispatcher  # type: ignore[no-any-return]


class _ForgivingCache:
    """numba's cache, whose faults cost a compilation. Its own raises whatever the disk does."""

    def __init__(self, function: Callable[..., Any]) -> None:
        from numba.core.caching import FunctionCache, NullCache

        self._notice = NOTICE
        try:
            self._cache: Any = FunctionCache(function)  # type: ignore[no-untyped-call]
        except (RuntimeError, OSError):  # no folder can be written to
            self._cache = NullCache()
            self._notice = (
                "Compiling the analog solver, which takes a few seconds. To have it kept, set "
                "NUMBA_CACHE_DIR to a folder that can be written to."
            )

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *key: object) -> object:
        try:
            if (code := self._cache.load_overload(*key)) is not None:
                return code
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self._cache.flush()  # so that the next save replaces it
        if sys.stderr is not None:
            with suppress(OSError, ValueError):
                print(self._notice, file=sys.stderr, flush=True)
        return None

    def save_overload(self, *entry: object) -> None:
        with suppress(Exception):
            self._cache.save_overload(*entry)
