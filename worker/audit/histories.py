"""The two sources of a replay: the journal, and files."""

from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from contracts import Output
from contracts.journal import Entry, Kind, Run
from handlers import Engine
from worker import replay
from worker.audit import epochs, stored
from worker.audit.epochs import Epoch
from worker.audit.topics import Topics
from worker.files.inputs import read_inputs
from worker.files.reading import BY_CONTENT, Reading
from worker.kafka.records import Log
from worker.partitions import set_aside
from worker.partitions.set_aside import SetAside

# State records, as `Engine.take_changes` gives them.
Changes = Iterable[tuple[bytes, bytes | None]]


class Replayed(NamedTuple):
    entry: Entry
    outputs: list[Output]
    changes: Changes
    """For a snapshot's first entry, the events that the snapshot has."""
    by_another_release: bool = False


@dataclass(frozen=True)
class JournalEpoch:
    topics: Topics
    log: Log
    epoch: Epoch

    async def replayed(self, engine: Engine, underlying: str | None) -> AsyncIterator[Replayed]:
        topics, log, epoch = self.topics, self.log, self.epoch
        aside, events = SetAside(engine, epoch.set_aside, epoch.lagging), []
        # Backlogs are applied in turn, so every lagging book is needed to tell how far this one's got.
        wanted = stored.of_books(underlying, "", *epoch.lagging) if underlying else stored.EVERYTHING
        async for key, value in epochs.first_state(topics, log, epoch):
            if wanted.match(key) or key.startswith(set_aside.KEY_PREFIX):
                aside.restore(key, value)
                events += [(key, value)] if underlying and stored.CASES.match(key) else []
        if epoch.begin:
            yield Replayed(epoch.begin, [], events)
        for _, entry, outputs in epochs.catch_up(epoch, aside):
            yield Replayed(entry, outputs, aside.take_changes().items(), not epoch.is_own)
        async for _, entry in topics.entries(
            log, underlying, start=epoch.start, end=epoch.end, without=epoch.set_aside
        ):
            for each in _applied(engine, entry, underlying):
                yield each._replace(by_another_release=not epoch.is_own)


# Gives each run of entries that one engine handles; with an underlying, at least those that concern it.
History = Callable[[str | None], AsyncIterator[AsyncIterator[Entry] | JournalEpoch]]


def of_journal(topics: Topics) -> History:
    """Begins anew at each snapshot, so that it gives what this release published whatever an earlier one did."""

    async def history(underlying: str | None) -> AsyncIterator[JournalEpoch]:
        for state in await stored.state_logs(topics, underlying):
            log, checkpoint = Log(topics.names.journal, state.partition), await stored.last_checkpoint(topics, state)
            for epoch in await epochs.of_partition(topics, log, checkpoint, {}):
                # Where the state is lost, the journal alone can still tell.
                end = epoch.end if checkpoint else (await topics.cluster.ends([log]))[log]
                yield JournalEpoch(topics, log, replace(epoch, end=end))

    return history


def of_files(paths: Sequence[Path], reading: Reading = BY_CONTENT) -> History:
    async def entries() -> AsyncIterator[Entry]:
        for raw, origin in read_inputs(paths, reading=reading):
            yield Entry(Kind.INPUT, 0, origin, raw)

    async def history(_: str | None) -> AsyncIterator[AsyncIterator[Entry]]:
        yield entries()

    return history


async def replayed(history: History, engine: Callable[[], Engine], underlying: str | None) -> AsyncIterator[Replayed]:
    """Yields each input, with what it gave."""
    async for part in history(underlying):
        books = engine()
        if isinstance(part, JournalEpoch):
            async for each in part.replayed(books, underlying):
                yield each
        else:
            async for entry in part:
                for each in _applied(books, entry, underlying):
                    yield each


def _applied(engine: Engine, entry: Entry, underlying: str | None) -> Iterator[Replayed]:
    if underlying and entry.kind is Kind.RUN:
        run = Run.of(entry)
        results = engine.submit_all(underlying, run.bodies, run.origin)
        gave = {place: (outputs, engine.take_changes()) for place, outputs in results}
        for place in range(len(run.bodies)):
            yield Replayed(run.input(place), *gave.get(place, ([], ())))
    else:
        outputs = [output for batch in replay.apply(engine, entry, True, lambda _: None) for output in batch]
        yield Replayed(entry, outputs, engine.take_changes())
