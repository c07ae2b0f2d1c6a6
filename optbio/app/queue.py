"""Work waits its turn for a worker process. Quick work never waits behind long work."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from typing import Any, Literal

from optbio.workers.cores import cores
from optbio.workers.local import LocalProcesses

# `long` work goes before `background` work, in the same line.
Kind = Literal["quick", "long", "background"]

_MOST_QUICK = 2
IDLE_SECONDS = 30.0


@dataclass(eq=False)
class Work:
    """`outcome` is set once its worker is free again, or has been killed."""

    kind: Kind
    call: tuple[Any, ...]
    outcome: Future[Any] = field(default_factory=Future)
    has_begun: bool = False
    is_called_off: bool = False

    @property
    def is_pending(self) -> bool:
        return not (self.is_called_off or self.outcome.done())


class Queue:
    """One thread starts and ends all the processes, so no request waits for that."""

    def __init__(self) -> None:
        self._processes, self._lock, self._news = (
            LocalProcesses(None),
            threading.Lock(),
            threading.Event(),
        )
        self._waiting: list[Work] = []
        self._running: dict[Work, Future[Any]] = {}
        self._is_closed = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def submit(self, kind: Kind, function: Callable[..., Any], *arguments: Any) -> Work:
        work = Work(kind, (function, *arguments))
        with self._lock:
            self._waiting.append(work)
            self._waiting.sort(key=lambda each: each.kind == "background")
        self._news.set()
        return work

    def call_off(self, work: Work) -> None:
        work.is_called_off = True
        self._news.set()

    def close(self) -> None:
        self._is_closed = True
        self._news.set()
        self._thread.join()

    def _serve(self) -> None:
        while not self._is_closed:
            self._news.clear()
            self._end_what_is_over()
            while work := self._next():
                self._begin(work)
            self._processes.end_the_idle(IDLE_SECONDS)
            self._news.wait(1)
        self._processes.close()

    def _end_what_is_over(self) -> None:
        for work, future in [*self._running.items()]:
            if (is_done := future.done()) or work.is_called_off:
                self._processes.release(self._running.pop(work))
                if error := future.exception() if is_done else CancelledError():
                    work.outcome.set_exception(error)
                else:
                    work.outcome.set_result(future.result())

    def _next(self) -> Work | None:
        quick = sum(each.kind == "quick" for each in self._running)
        has_room = {True: quick < _MOST_QUICK, False: len(self._running) - quick < cores()}
        with self._lock:
            for work in self._waiting:
                if work.is_called_off or has_room[work.kind == "quick"]:
                    self._waiting.remove(work)
                    return work
        return None

    def _begin(self, work: Work) -> None:
        try:
            if work.is_called_off:
                raise CancelledError
            self._running[work] = future = self._processes.submit(*work.call)
        except (CancelledError, OSError) as error:
            work.outcome.set_exception(error)
        else:
            work.has_begun = True
            future.add_done_callback(lambda _: self._news.set())
