"""The thread on which a replica's books do their work, and the signs of life that it gives."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from handlers import Engine

T = TypeVar("T")

_LOOK_SECONDS = 0.5


@dataclass
class Activity:
    """What one partition has in hand. The books' thread writes it, and the event loop reads it."""

    partition: int
    engine: Engine
    offset: int | None = None
    """That of the journal entry, or None between entries."""

    def facts(self) -> dict[str, object]:
        underlying = self.engine.working_on if self.offset is not None else None
        return {"underlying": underlying or None, "partition": self.partition, "offset": self.offset}


class BooksThread:
    """One thread, because more would only contend for the interpreter, and handlers then need no locks."""

    def __init__(self) -> None:
        self.current: Activity | None = None
        self._executor = ThreadPoolExecutor(1, "books")
        self._finished = 0

    async def run(self, activity: Activity, beat: Callable[[], None], work: Callable[[], T]) -> T:
        """Runs work that may take minutes, without holding up heartbeats or probes.

        It calls `beat` for as long as the thread makes progress, be it with this work or with work ahead of it.
        """

        def job() -> T:
            self.current = activity
            try:
                return work()
            finally:
                self.current, self._finished = None, self._finished + 1

        future, seen = asyncio.get_running_loop().run_in_executor(self._executor, job), self._progress()
        try:
            while not future.done():
                await asyncio.wait([future], timeout=_LOOK_SECONDS)
                if (progress := self._progress()) != seen:
                    seen = progress
                    beat()
        finally:
            future.cancel()
        return future.result()

    def _progress(self) -> tuple[int | None, ...]:
        current = self.current
        return (self._finished, current.offset, current.engine.progress) if current else (self._finished,)
