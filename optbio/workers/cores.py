"""Threads for compiled code. A worker among others uses only its own core."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from threadpoolctl import threadpool_limits

_IS_ALONE = ContextVar("is_alone", default=True)


def cores() -> int:
    if not _IS_ALONE.get():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def on_one_core() -> Iterator[None]:
    token = _IS_ALONE.set(False)
    try:
        yield
    finally:
        _IS_ALONE.reset(token)


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """On small matrices they only wait for each other, and their number changes the rounding."""
    with threadpool_limits(1, "blas"):
        yield


def sum_in_threads(job: Callable[[int], int], pieces: Sequence[int]) -> int:
    """The job must release the interpreter's lock. This thread does its share."""
    waiting = iter(pieces)

    def work() -> int:
        return sum(map(job, waiting))

    helpers = [_threads(os.getpid()).submit(work) for _ in range(min(cores(), len(pieces)) - 1)]
    return work() + sum(each.result() for each in helpers if not each.cancel())


@cache
def _threads(process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's."""
    return ThreadPoolExecutor(os.cpu_count(), "optbio")
