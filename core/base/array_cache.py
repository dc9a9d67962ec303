"""A cache of arrays that is bounded by their bytes."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any, Callable

from .arrays import Array


class ArrayCache:
    """Keeps the arrays used last, up to ``budget`` bytes. In another process it starts empty."""

    def __init__(self, budget: int) -> None:
        self._budget, self._bytes = budget, 0
        self._arrays: OrderedDict[Hashable, Array] = OrderedDict()
        self._reading: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return ArrayCache, (self._budget,)

    def memo_inputs(self) -> tuple[()]:
        """None, as it changes no value."""
        return ()

    def get(self, key: Hashable, read: Callable[[], Array]) -> Array:
        """The shared array. Threads that want the same one wait for the first to read it."""
        with self._lock:
            turn = self._reading.setdefault(key, threading.Lock())
        with turn:
            with self._lock:
                if key in self._arrays:
                    self._arrays.move_to_end(key)
                    return self._arrays[key]
            values = read()
            with self._lock:
                if key not in self._arrays:
                    self._arrays[key] = values
                    self._bytes += values.nbytes
            self.shrink(self._budget)
            return values

    def shrink(self, size: int) -> None:
        """Drop the arrays that were used longest ago, until at most ``size`` bytes are left."""
        with self._lock:
            while self._bytes > size:
                oldest, dropped = self._arrays.popitem(last=False)
                self._reading.pop(oldest, None)
                self._bytes -= dropped.nbytes
