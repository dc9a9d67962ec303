"""Memoization of what is computed from images, so that a later run need not read them again.

A result is stored under a digest of all its inputs. A layer is a tree of dataclasses whose leaves
are files, so its digest changes with every option, mask and correction that shapes its values.
"""

from __future__ import annotations

import dataclasses
import datetime
import enum
import functools
import hashlib
import os
import stat
import time
import types
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Callable, NamedTuple, Protocol, TypeVar

import numpy as np

from .bad_values import READ_ERROR, BadValues, Sighting, collecting_sightings, deliver
from .feedback import Feedback
from .parallel import Mapper

_Result = TypeVar("_Result")
_PLAIN = (type(None), int, float, str, np.generic, enum.Enum, datetime.date)
_NAMED = (type, types.FunctionType)


class Store(Protocol):
    def get(self, name: str) -> Any:
        """None if nothing is stored under the name."""

    def put(self, name: str, value: Any) -> None: ...


class MemoKey(NamedTuple):
    digest: str
    # Those of the inputs. What a computation met in them is stored with its result, by position.
    bad_values: tuple[BadValues, ...]


class _Indescribable(Exception):
    """An input may change unseen, as an address or an array in memory can."""


class Memo:
    """Without a store it remembers nothing.

    Inputs are numbers, texts, arrays, functions, frozen dataclasses and collections of these. A
    ``Path`` stands for its file's size and times, and any other object for its ``memo_inputs()``.
    """

    def __init__(self, store: Store | None = None) -> None:
        self._store, self._started = store, time.time_ns()
        self._known: dict[int, tuple[object, MemoKey]] = {}  # by id, with what keeps that in use

    def call(self, function: Callable[..., _Result], *inputs: Any, **others: Any) -> _Result:
        """``function(*inputs, **others)``. The ``others`` must not shape the result."""
        key = self.key(function, *inputs)
        if (result := self.get(key)) is None:
            result, sightings = _sighted(functools.partial(function, *inputs, **others))
            deliver(sightings)
            self.put(key, result, sightings)
        return result  # type: ignore[no-any-return]

    def map(
        self, function: Callable[[Any], Any], items: Sequence[Any], run: Mapper, feedback: Feedback
    ) -> list[Any]:
        """``function(item)`` for each item. ``run`` computes those that are not stored."""
        keys = [self.key(function, item) for item in items]
        results = list(map(self.get, keys))
        new = [index for index, result in enumerate(results) if result is None]
        found = run(functools.partial(_sighted, function), [items[i] for i in new], feedback)
        for (result, sightings), index in zip(found, new):
            deliver(sightings)
            self.put(keys[index], result, sightings)
            results[index] = result
        return results

    def key(self, *inputs: Any) -> MemoKey | None:
        """None if the result of these inputs cannot be stored."""
        try:
            return None if self._store is None else self._digest(inputs)
        except (_Indescribable, OSError):
            return None

    def get(self, key: MemoKey | None) -> Any:
        """The result or None. The bad values that its computation met are met again."""
        stored = self._store.get(key.digest) if self._store and key else None
        if key is None or stored is None:
            return None
        for position, value in stored[1]:
            key.bad_values[position].add(value)
        return stored[0]

    def put(self, key: MemoKey | None, result: Any, sightings: Iterable[Sighting]) -> None:
        """A result is not kept if a file could not be read for it, as that may not last."""
        sightings = sorted(sightings)
        if self._store and key and all(own != READ_ERROR.id for own, _ in sightings):
            ids = [item.id for item in key.bad_values]
            met = [(ids.index(own), value) for own, value in sightings if own in ids]
            self._store.put(key.digest, [result, met])

    def _digest(self, inputs: Iterable[Any]) -> MemoKey:
        bad_values: list[BadValues] = []
        text = self._describe(tuple(inputs), bad_values).encode(errors="backslashreplace")
        return MemoKey(hashlib.sha256(text).hexdigest()[:32], tuple(bad_values))

    def _describe(self, item: Any, bad_values: list[BadValues]) -> str:
        if id(item) in self._known:
            key = self._known[id(item)][1]
            bad_values += key.bad_values
            return key.digest
        if isinstance(item, _PLAIN):
            return repr(item)
        if isinstance(item, (tuple, list, dict)):
            parts = item.items() if isinstance(item, dict) else item
            return f"[{','.join([self._describe(part, bad_values) for part in parts])}]"
        if isinstance(item, (np.ndarray, bytes)):
            array = np.frombuffer(item, np.uint8) if isinstance(item, bytes) else item
            return f"{array.dtype.str}{array.shape}{hashlib.sha256(array.tobytes()).hexdigest()}"
        if isinstance(item, BadValues):
            bad_values.append(item)
            return "BadValues"
        if isinstance(item, _NAMED) and "<" not in item.__qualname__:  # no closure
            return f"{item.__module__.partition('core.')[2]}.{item.__qualname__}"
        self._known[id(item)] = item, self._digest([type(item), *self._parts(item)])
        return self._describe(item, bad_values)

    def _parts(self, item: Any) -> Sequence[Any]:
        if hasattr(item, "memo_inputs"):
            return item.memo_inputs()  # type: ignore[no-any-return]
        if dataclasses.is_dataclass(item):
            return [getattr(item, field.name) for field in dataclasses.fields(item)]
        if isinstance(item, functools.partial):
            return item.func, item.args, item.keywords
        if isinstance(item, Path):
            file = os.stat(item)
            times = file.st_mtime_ns, file.st_ctime_ns
            # One that changed during this run may have been read before that.
            is_recent = any(self._started <= at <= time.time_ns() for at in times)
            if stat.S_ISREG(file.st_mode) and not is_recent:
                return str(item), file.st_size, times
        raise _Indescribable


def _sighted(function: Callable[..., Any], *inputs: Any) -> tuple[Any, set[Sighting]]:
    with collecting_sightings() as sightings:
        return function(*inputs), sightings
