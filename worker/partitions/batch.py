"""The work of one transaction: applies journal entries to the books, and gives the writer all that results.

It runs on the books' thread. Each generator pauses whenever the writer has a full batch to send.
"""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

from contracts import Output, journal
from contracts.journal import Entry, Kind
from contracts.topics import Names
from handlers import Engine
from handlers.book.payments import Payments
from worker import replay
from worker.kafka.records import Log, Record
from worker.kafka.writer import Writer
from worker.partitions.batch_report import BatchReport
from worker.partitions.outbox import Outbox
from worker.partitions.set_aside import SetAside
from worker.partitions.waits import Waits
from worker.runtime.books_thread import Activity
from worker.runtime.checkpoints import Refusal
from worker.sequencing import moves_topic


@dataclass
class Books:
    """A partition's state in memory."""

    engine: Engine
    aside: SetAside
    waits: Waits
    activity: Activity
    holds_unrouted: bool


class Batch:
    def __init__(self, books: Books, names: Names, writer: Writer, outbox: Outbox, seconds: float) -> None:
        """It ends with the entry that it has in hand after `seconds` of work."""
        self.report = BatchReport()
        self.caught_up = 0
        self._books = books
        self._number = books.activity.partition
        self._names = names
        self._writer = writer
        self._outbox = outbox
        self._seconds = seconds

    def process(self, records: deque[Record]) -> Iterator[bool]:
        """Takes records from the front. It ends at a close too, so that no transaction has several."""
        books, report = self._books, self.report
        engine, aside, passed_over = books.engine, books.aside or None, books.engine.passed_over
        cut_at = time.monotonic() + self._seconds
        while records:
            record = records.popleft()
            books.activity.offset = offset = record.offset
            entry = self._entry(record)
            if aside and aside.diverts(offset, record.key, record.value or b"", entry.kind):
                continue
            report.entry(entry)
            if entry.kind is Kind.RUN:
                run = journal.Run.of(entry)
                for place, outputs in engine.submit_all((record.key or b"").decode(), run.bodies, run.origin):
                    yield from self._publish(outputs, run.input(place), offset)
            elif entry.kind is not Kind.INPUT:
                yield from self._replay(entry, offset)
            # Most input is a position or a price, which gives nothing and is spared the rest.
            elif outputs := engine.submit(entry.body, entry.origin):
                yield from self._publish(outputs, entry, offset)
            if engine.has_letters:
                yield from self._to_sequencer(moves_topic.letters(engine))
            if entry.kind is Kind.QUESTION:
                yield from self._to_sequencer(moves_topic.answer(engine, self._number, entry))
            self._note_faults(engine, offset)
            if (record.key is None and entry.kind is not Kind.INPUT) or time.monotonic() > cut_at:
                break
        books.activity.offset = None
        report.passed_over = engine.passed_over - passed_over
        yield from self._store()

    def catch_up(self) -> Iterator[bool]:
        """Works on the backlogs of books that are no longer set aside. The sequencer knows nothing of their letters."""
        aside, activity = self._books.aside, self._books.activity
        cut_at = time.monotonic() + self._seconds
        while book := aside.catching_up:
            activity.engine, activity.offset = book.engine, (offset := book.offsets[0])
            passed_over = book.engine.passed_over
            for entry, outputs in book.take_next():
                yield from self._publish(outputs, entry, offset)
            yield from self._to_sequencer(moves_topic.letters(book.engine))
            self._note_faults(book.engine, offset)
            self.report.passed_over += book.engine.passed_over - passed_over
            self.caught_up += 1
            aside.rejoin()
            if time.monotonic() > cut_at:
                break
        activity.engine, activity.offset = self._books.engine, None
        yield from self._to_sequencer(iter([moves_topic.request(self._number)]))
        yield from self._store()

    def _replay(self, entry: Entry, offset: int) -> Iterator[bool]:
        on_repeat = partial(self.report.repeat, offset=offset, origin=entry.origin)
        for outputs in replay.apply(self._books.engine, entry, self._books.holds_unrouted, on_repeat):
            yield from self._publish(outputs, entry, offset)
            yield from self._store()

    def _publish(self, outputs: Sequence[Output | Payments], entry: Entry, offset: int) -> Iterator[bool]:
        for output in outputs:
            if isinstance(output, Payments):
                self._outbox.add_payments(output)
                self.report.payments(output)
            else:
                self._outbox.add(output)
                self.report.output(output, offset, entry.origin)
                if output.type == "action_status":
                    self._books.waits.note(output, entry.time_ms)
            if self._writer.should_send:
                yield True

    def _to_sequencer(self, records: Iterator[tuple[bytes, bytes]]) -> Iterator[bool]:
        return self._write(Log(self._names.moves, 0), records)

    def _store(self) -> Iterator[bool]:
        changes = chain(self._books.aside.take_changes().items(), self._books.engine.take_changes())
        return self._write(Log(self._names.state, self._number), changes)

    def _write(self, log: Log, records: Iterator[tuple[bytes, bytes | None]]) -> Iterator[bool]:
        for key, value in records:
            self._writer.add(log, key, value)
            if self._writer.should_send:
                yield True

    def _note_faults(self, engine: Engine, offset: int) -> None:
        for fault in engine.take_faults():
            self.report.fault(fault.underlying, fault.error, offset, fault.origin)

    def _entry(self, record: Record) -> Entry:
        try:
            return journal.decode(record.value or b"")
        except ValueError as error:
            raise Refusal(
                f"{Log(self._names.journal, self._number)}@{record.offset} is not a journal entry ({error}). "
                "Only the worker may write there."
            ) from error
