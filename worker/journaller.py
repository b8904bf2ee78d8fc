"""Turns merged input, the timer and the policy into journal entries on the right partitions."""

import json
from collections import Counter
from collections.abc import Callable
from datetime import date

from contracts import journal
from contracts.journal import Entry, Kind
from worker.merge import Arrival
from worker.timer import Timer, amsterdam_day


class Journaller:
    def __init__(self, partitions: int, timer: Timer, write: Callable[[int, bytes | None, bytes], None]) -> None:
        """`write` takes a partition, a key and a value."""
        self._partitions = partitions
        self._timer = timer
        self._write = write
        self.inputs: Counter[str] = Counter()
        self.closes: list[tuple[Entry, date]] = []

    def policy(self, policy: bytes, time_ms: int) -> None:
        self._to_all(Entry(Kind.POLICY, time_ms, "policy", policy))

    def time_passed(self, time_ms: int) -> None:
        for day, cut_off_ms in self._timer.due(time_ms):
            body = json.dumps({"type": "day_closed", "date": day.isoformat()}).encode()
            self._close(Entry(Kind.TIMER_CLOSE, cut_off_ms, "timer", body), day)

    def input(self, arrival: Arrival) -> None:
        log, offset, time_ms, raw, underlying, message_type, close = arrival
        if time_ms >= self._timer.next_ms:
            self.time_passed(time_ms)
        self.inputs[message_type] += 1
        origin = f"{log.topic}/{log.partition}@{offset}"
        if close is None:
            self._to_book(underlying, Entry(Kind.INPUT, time_ms, origin, raw))
        elif close.date > amsterdam_day(time_ms):
            # One mistyped year would fire every deadline.
            self._to_book("", Entry(Kind.FUTURE_CLOSE, time_ms, origin, raw))
        else:
            self._close(Entry(Kind.CLOSE, time_ms, origin, raw), close.date)
            if close.market is None:
                self._timer.note_closed(close.date)

    def _close(self, entry: Entry, day: date) -> None:
        self._to_all(entry)
        self.closes.append((entry, day))

    def _to_book(self, underlying: str, entry: Entry) -> None:
        partition = journal.partition_of(underlying, self._partitions)
        self._write(partition, underlying.encode() or None, journal.encode(entry))

    def _to_all(self, entry: Entry) -> None:
        value = journal.encode(entry)
        for partition in range(self._partitions):
            self._write(partition, None, value)
