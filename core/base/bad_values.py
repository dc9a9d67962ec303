"""Values that an image should not hold, which turn up only as its pixels are read."""

from __future__ import annotations

import threading
import uuid
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Callable

Sighting = tuple[str, float]  # the id of a BadValues, and a value

_originals: weakref.WeakValueDictionary[str, BadValues] = weakref.WeakValueDictionary()
_sightings: ContextVar[set[Sighting]] = ContextVar("sightings")
_lock = threading.Lock()


class BadValues:
    """Those met in one image. Each goes to the listener once, as soon as there is a listener."""

    def __init__(self, original: str = "") -> None:
        """A copy in another process has no listener, and knows the id of its ``original``."""
        self.id = original or uuid.uuid4().hex
        self._is_told: dict[float, bool] = {}
        self._listener: Callable[[float], None] | None = None
        if not original:
            _originals[self.id] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return BadValues, (self.id,)

    def add(self, value: float) -> None:
        _sightings.get(set()).add((self.id, value))
        self._is_told.setdefault(value, False)
        self.listen(self._listener)

    def listen(self, listener: Callable[[float], None] | None) -> None:
        """Set the listener. With None, the values wait for the next one."""
        with _lock:
            self._listener = listener
            untold = sorted(value for value, told in self._is_told.copy().items() if not told)
            self._is_told.update(dict.fromkeys(untold, bool(listener)))
        for value in untold if listener else ():
            listener and listener(value)


# A sighting of it says that a file could not be read, even where the error was then passed over.
READ_ERROR = BadValues("read error")


@contextmanager
def collecting_sightings() -> Iterator[set[Sighting]]:
    """Collect what this thread meets, to send it home from a worker, or to store it."""
    token = _sightings.set(set())
    try:
        yield _sightings.get()
    finally:
        _sightings.reset(token)


def deliver(sightings: Iterable[Sighting]) -> None:
    """Pass on what was collected."""
    for key, value in sightings:
        _sightings.get(set()).add((key, value))
        if original := _originals.get(key):
            original.add(value)
