"""Turns a function into machine code with numba, which is imported only then."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function compiled, or interpreted if numba is switched off.

    Either way it overflows and divides by zero silently. The code is kept on disk where it can be.
    """
    import numba

    dispatcher: Any = numba.njit(error_model="numpy")(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT
        dispatcher = np.errstate(all="ignore")(function)
    else:
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher  # type: ignore[no-any-return]


class _ForgivingCache:
    """numba's cache, whose faults cost a compilation. Its own raises whatever the disk does."""

    def __init__(self, function: Callable[..., Any]) -> None:
        from numba.core.caching import FunctionCache, NullCache

        try:
            self._cache: Any = FunctionCache(function)  # type: ignore[no-untyped-call]
        except (RuntimeError, OSError):  # no folder can be written to
            self._cache = NullCache()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *key: object) -> object:
        try:
            return self._cache.load_overload(*key)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self._cache.flush()  # so that the next save replaces it
            return None

    def save_overload(self, *entry: object) -> None:
        with suppress(Exception):
            self._cache.save_overload(*entry)
