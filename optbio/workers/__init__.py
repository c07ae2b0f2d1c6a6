"""Runs jobs in other processes, here or on a Dask cluster. A lost worker costs only its own job."""

import numbers
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from optbio.errors import InputError, SimulationError

_Key = TypeVar("_Key")
_Output = TypeVar("_Output")

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SECONDS_WITHOUT_WORKERS = 60
# A Dask worker may have several threads, and IPOPT in threads can crash the process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Failure:
    reason: str


class Workers:
    """Use it in a `with` block."""

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        if count is not None and not (isinstance(count, numbers.Integral) and 1 <= count <= 512):
            raise InputError(f"workers: is {count!r}. Give a whole number from 1 to 512.")
        if count is not None and scheduler:
            raise InputError(
                "workers: a cluster has its own. Give workers or a scheduler, not both."
            )
        self._client = _connect(scheduler) if scheduler else None
        self._count: int | None = count
        # One executor for each process, so that it is known whose job a dead one had.
        self._idle: list[Any] = []
        self._busy: dict[Future[Any], tuple[Any, Any]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        if self._client:
            self._client.close()
            return
        for executor in self._idle:
            executor.shutdown()
        for _, executor in self._busy.values():
            executor.shutdown(kill_workers=True)

    def run(
        self, function: Callable[..., _Output], jobs: Iterable[tuple[_Key, tuple[Any, ...]]]
    ) -> Iterator[tuple[_Key, _Output | Failure]]:
        """Each job's key with its outcome, as they finish. Jobs are taken only as there is room."""
        waiting, last_seen = iter(jobs), time.monotonic()
        while True:
            room = self._room()
            last_seen = time.monotonic() if room else last_seen
            while len(self._busy) < max(room, 1) and (job := next(waiting, None)):
                executor = self._idle.pop() if self._idle else self._new_executor()
                self._busy[executor.submit(_guarded, function, job[1])] = job[0], executor
            if not self._busy:
                return
            if time.monotonic() - last_seen > _SECONDS_WITHOUT_WORKERS:
                keys = [*(key for key, _ in self._busy.values()), *(key for key, _ in waiting)]
                self._busy.clear()
                yield from ((key, Failure("The cluster has no workers.")) for key in keys)
                return
            for future in wait(self._busy, timeout=1, return_when=FIRST_COMPLETED).done:
                yield self._collect(future)

    def _collect(self, future: Future[Any]) -> tuple[Any, Any]:
        key, executor = self._busy.pop(future)
        try:
            outcome = future.result()
        except Exception as error:
            if not self._client:
                executor.shutdown(kill_workers=True)
            return key, Failure(f"Its worker died or was lost ({type(error).__name__}).")
        self._idle.append(executor)
        return key, outcome

    def _room(self) -> int:
        if self._client:
            return 2 * len(self._client.nthreads()) if self._client.status == "running" else 0
        from loky import cpu_count

        self._count = self._count or int(cpu_count())
        return self._count

    def _new_executor(self) -> Any:
        if self._client:
            return self._client.get_executor(pure=False)
        # Unlike the standard pool, loky's does not run the user's script again in each process.
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'scheduler: needs Dask. Install it with `pip install "dask[distributed]"`.'
        ) from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        raise InputError(
            f"scheduler: nothing answers at {scheduler}. Start `dask scheduler`, and give the "
            "address that it prints."
        ) from None


def _follow(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _guarded(function: Callable[..., _Output], arguments: tuple[Any, ...]) -> _Output | Failure:
    try:
        with _ONE_AT_A_TIME:
            return function(*arguments)
    except (InputError, SimulationError) as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"It failed with {type(error).__name__}: {error}")
