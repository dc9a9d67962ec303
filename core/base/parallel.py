"""A thread pool that keeps results in order and few of them in memory."""

from __future__ import annotations

import functools
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Callable, TypeVar

from .feedback import Feedback
from .machine import free_memory, return_free_memory, usable_cores

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# It yields a function's result for each item, in order, on threads or on a cluster.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any], Feedback], Iterator[Any]]


# What a thread holds at most for a tile of the usual size, and what a run needs besides.
THREAD_BYTES = 256 * 2**20
_SHARED_BYTES = 512 * 2**20
_TIDY_SECONDS = 2  # often enough that gaps in the heap do not pile up, at about 1% of the time


def memory_for_threads() -> float:
    """The bytes that the threads may hold together. A quarter of what is free is left to others."""
    return max(0.75 * free_memory() - _SHARED_BYTES, 0)


def thread_count(requested: int = 0, bytes_each: float = THREAD_BYTES) -> int:
    """The number of threads asked for or, for 0, as many as cores and free memory allow."""
    return requested or max(int(min(usable_cores(), memory_for_threads() / bytes_each)), 1)


def shared_cache(function: Callable[..., _Result], size: int) -> Callable[..., _Result]:
    """As ``functools.lru_cache``, but threads that want the same result wait for the first."""
    slot: Any = functools.lru_cache(size)(lambda *_: (threading.Lock(), []))

    def cached(*arguments: Any) -> _Result:
        turn, results = slot(*arguments)
        with turn:
            if not results:
                results.append(function(*arguments))
            return results[0]

    return cached


def on_threads(threads: int) -> Mapper:
    return lambda function, items, feedback: ordered_map(function, items, threads, feedback)


def in_turn(
    function: Callable[[Any], Any], items: Sequence[Any], feedback: Feedback
) -> Iterator[Any]:
    """A ``Mapper`` for work so small that threads would only wait for each other."""
    for done, item in enumerate(items, 1):
        yield function(item)
        feedback.progress(done / len(items))


def ordered_map(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    threads: int = 0,
    feedback: Feedback | None = None,
) -> Iterator[_Result]:
    """Yield ``function(item)`` in order, computed ahead on threads, and report progress."""
    waiting = deque(items)
    total = len(waiting)
    if total == 1:  # a thread costs more than a small image does
        yield function(waiting[0])
        if feedback:
            feedback.progress(1)
        return
    threads = thread_count(threads)
    running: deque[Future[_Result]] = deque()
    tidied = time.monotonic()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for done in range(1, total + 1):
                while waiting and len(running) < 2 * threads:
                    running.append(pool.submit(function, waiting.popleft()))
                yield running.popleft().result()
                if time.monotonic() - tidied > _TIDY_SECONDS:
                    return_free_memory()
                    tidied = time.monotonic()
                if feedback:
                    feedback.progress(done / total)
        finally:
            for future in running:
                future.cancel()
