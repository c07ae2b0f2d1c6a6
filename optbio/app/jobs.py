"""Each action of the form runs in a worker, in a folder that holds only the page's uploads."""

import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import wait
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from optbio.app.actions import ACTIONS, perform, warm_up
from optbio.app.channel import Channel
from optbio.app.draft import ELSEWHERE, Draft, Mistakes, Reply
from optbio.app.queue import Queue, Work
from optbio.app.uploads import Uploads

_SECONDS_BETWEEN_NEWS = 0.25
# A browser lets a hidden tab ask only once a minute.
_PATIENCE_SECONDS = 150.0
_DIED = "The work ended without an answer, perhaps for want of memory. Try again."
_STOPPED = "Stopped before there was an answer."


@dataclass
class _Job:
    work: Work
    channel: Channel
    began: float = field(default_factory=time.monotonic)
    last_asked: float = field(default_factory=time.monotonic)


class Jobs:
    """A page asks for news of its job now and then, so a long one holds no connection."""

    def __init__(self, folder: Path, uploads: Uploads, queue: Queue) -> None:
        self._folder, self._uploads, self._queue = folder, uploads, queue
        self._jobs: dict[str, _Job] = {}
        self._is_closed = threading.Event()
        queue.submit("quick", warm_up)
        threading.Thread(target=self._end_the_forgotten, daemon=True).start()

    def start(self, action: str, draft: Draft) -> dict[str, Any]:
        """Its first news."""
        folder = Path(tempfile.mkdtemp(dir=self._folder))
        (files := folder / "files").mkdir()
        try:
            self._uploads.lay_out(draft, ACTIONS[action].reads, files)
        except Mistakes as mistakes:
            shutil.rmtree(folder, ignore_errors=True)
            return {"reply": asdict(Reply(mistakes.faults))}
        name, channel = secrets.token_hex(16), Channel(folder)
        work = self._queue.submit(ACTIONS[action].kind, perform, action, draft, files, channel)
        work.outcome.add_done_callback(lambda _: shutil.rmtree(folder, ignore_errors=True))
        self._jobs[name] = _Job(work, channel)
        return self.news(name)

    def news(self, name: str) -> dict[str, Any]:
        """How far it has come, or its reply."""
        if (job := self._jobs.get(name)) is None:
            return {"reply": asdict(Reply({ELSEWHERE: _DIED}))}
        job.last_asked, work = time.monotonic(), job.work
        if work.is_pending:
            progress = job.channel.latest() if work.has_begun else "Waiting for its turn."
            return {"job": name, "seconds": int(job.last_asked - job.began), "progress": progress}
        self._jobs.pop(name, None)
        if work.is_called_off or work.outcome.exception():
            return {"reply": asdict(Reply({ELSEWHERE: _STOPPED if work.is_called_off else _DIED}))}
        return {"reply": asdict(work.outcome.result())}

    def run(self, action: str, draft: Draft) -> Iterator[dict[str, Any]]:
        """All the news in a row. If nobody is listening, the job is killed."""
        news = self.start(action, draft)
        if job := self._jobs.get(name := news.get("job", "")):
            try:
                while "reply" not in news:
                    wait([job.work.outcome], _SECONDS_BETWEEN_NEWS)
                    if "reply" not in (news := self.news(name)):
                        yield news if job.work.has_begun else news | {"progress": ""}
            finally:
                self.abandon(name)
                wait([job.work.outcome], 10)
        yield news

    def stop(self, name: str) -> None:
        """One that has begun gives its best so far."""
        if job := self._jobs.get(name):
            job.channel.ask_to_stop()
            if not job.work.has_begun:
                self._queue.call_off(job.work)

    def abandon(self, name: str) -> None:
        if job := self._jobs.pop(name, None):
            self._queue.call_off(job.work)

    def close(self) -> None:
        self._is_closed.set()

    def _end_the_forgotten(self) -> None:
        while not self._is_closed.wait(10):
            for name, job in [*self._jobs.items()]:
                if time.monotonic() - job.last_asked > _PATIENCE_SECONDS:
                    self.abandon(name)
