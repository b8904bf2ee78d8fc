"""Compares what a replay of the journal gives with what was published.

A record's offset says which epoch published it. In an epoch of this release, any difference is a fault. In another's,
it only shows that today's rules are not that release's, and the output is *not vouched for*.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any, NamedTuple

from pydantic_core import to_json

from contracts import Output, envelopes, journal, wire
from contracts.journal import Entry
from worker.audit.epochs import Epoch
from worker.audit.published_cash import PublishedCash
from worker.audit.stored import Lagging
from worker.audit.topics import readable
from worker.kafka.records import Log, Record

MOST_LISTED = 50


@dataclass
class Report:
    entries: int = 0
    matched: int = 0
    unprocessed: int = 0
    expired: int = 0
    """Outputs that retention has deleted, and that so could not be compared."""
    faults: Counter[str] = field(default_factory=Counter)
    not_vouched_for: Counter[str] = field(default_factory=Counter)
    """By underlying: where today's rules give something else than another release published."""
    running: dict[int, str | None] = field(default_factory=dict)
    """By journal partition, the release that last worked on it."""
    set_aside: list[Lagging] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)

    def fault(self, kind: str, line: str) -> None:
        self.faults[kind] += 1
        if self.faults[kind] <= MOST_LISTED:
            self.lines.append(f"{kind}: {line}")

    def do_not_vouch(self, underlying: str | None, line: str) -> None:
        self.not_vouched_for[underlying or ""] += 1
        if self.not_vouched_for.total() <= MOST_LISTED:
            self.lines.append(f"not vouched for: {line}")


class _Published(NamedTuple):
    digest: bytes
    log: Log
    offset: int
    earlier: tuple[str, bytes] | None
    """If another release published it: its underlying, and its digest without the wording."""

    def __str__(self) -> str:
        return f"{self.log}@{self.offset}"


class Comparison:
    """Give it all that was published, then what the replay of each epoch gives, and then `finish`."""

    def __init__(
        self, log_of: Callable[[Output], Log], trimmed: dict[Log, int], epochs: Sequence[Sequence[Epoch]]
    ) -> None:
        """`trimmed` has the first offset of each log that retention has cut. `epochs` are by journal partition."""
        self.report = Report(running={number: own[-1].release for number, own in enumerate(epochs)})
        self._log_of = log_of
        self._trimmed = trimmed
        self._of_others = [[epoch for epoch in own if not epoch.is_own] for own in epochs]
        self._unclaimed: dict[str, _Published] = {}
        self._cash = PublishedCash(trimmed)
        # For each trimmed log, the time of its first record.
        self._kept_since: dict[Log, float] = dict.fromkeys(trimmed, math.inf)
        # Retention takes the oldest first, so it excuses nothing that follows an output that is still there: in its
        # book, or, if it matches and so is the worker's own, in its whole journal partition.
        self._begun: set[tuple[Log, str | int | None]] = set()

    def published(self, log: Log, record: Record) -> None:
        if self._kept_since.get(log) == math.inf:
            self._kept_since[log] = record.timestamp
        value = envelopes.unframed(record.value or b"")
        fields = wire.salvage(value)
        underlying = str(fields.get("underlying") or "")
        partition = self._partition_of(underlying)
        is_earlier = any(epoch.published_at(log, record.offset) for epoch in self._of_others[partition])
        found = _Published(_digest(value), log, record.offset, (underlying, _unworded(fields)) if is_earlier else None)
        output_id = str(fields.get("id", found))
        first = self._unclaimed.setdefault(output_id, found)
        if first is not found:
            self.report.fault("twice", f"{output_id} is at {first} and at {found}")
        elif is_earlier and (output := readable(record)) and output.type == "cash_instruction":
            self._cash.earlier(output, log, partition)

    def replayed(self, epoch: Epoch, entry: Entry, outputs: Iterable[Output], *, is_committed: bool = True) -> None:
        """Without `is_committed`, the worker may have published them only after the topics were read."""
        for output in outputs:
            self._claim(epoch, entry, output, is_committed)
            if epoch.is_own:
                self._cash.add(output)

    def finish(self) -> Report:
        for output_id, found in self._unclaimed.items():
            if found.earlier:
                self.report.do_not_vouch(found.earlier[0], f"today's rules do not give {output_id} at {found}")
            else:
                self.report.fault("unexpected", f"{output_id} at {found} does not follow from the journal")
        for underlying, action_id, series_id, currency, net in self._cash.imbalances():
            self.report.fault("unbalanced", f"{underlying} {action_id}: series {series_id} nets to {net:f} {currency}")
        return self.report

    def _claim(self, epoch: Epoch, entry: Entry, output: Output, is_committed: bool) -> None:
        report, expected, log = self.report, wire.encode(output), self._log_of(output)
        found = self._unclaimed.get(output.id)
        # Today's rules may give an id sooner or later than it was published, and so in another epoch.
        if found is None or not epoch.published_at(found.log, found.offset):
            if self._may_have_expired(epoch, entry, log, output.underlying):
                report.expired += 1
            elif is_committed and epoch.is_own:
                report.fault("missing", f"{entry.origin} gives {_shown(expected)}")
            elif is_committed:
                report.do_not_vouch(
                    output.underlying, f"for {entry.origin}, today's rules also give {_shown(expected)}"
                )
            return
        del self._unclaimed[output.id]
        self._begun.add((log, output.underlying))
        is_same = found.digest == _digest(expected)
        if not is_same and not epoch.is_own and found.earlier:
            is_same = found.earlier[1] == _unworded(wire.salvage(expected))
        if is_same and found.log.topic == log.topic:
            report.matched += 1
            self._begun.add((found.log, self._partition_of(output.underlying)))
        elif epoch.is_own or not found.earlier:
            report.fault("different", f"{found} should be {_shown(expected)}")
        else:
            report.do_not_vouch(output.underlying, f"in place of {found}, today's rules give {_shown(expected)}")

    def _may_have_expired(self, epoch: Epoch, entry: Entry, log: Log, underlying: str | None) -> bool:
        reaches_epoch = self._trimmed.get(log, 0) > epoch.output_starts.get(log, 0)
        is_begun = (log, underlying) in self._begun or (log, self._partition_of(underlying)) in self._begun
        return reaches_epoch and not is_begun and entry.time_ms <= self._kept_since[log]

    def _partition_of(self, underlying: str | None) -> int:
        return journal.partition_of(underlying or "", len(self._of_others))


def _digest(value: bytes) -> bytes:
    return blake2b(value, digest_size=16).digest()


def _unworded(fields: dict[str, Any]) -> bytes:
    """Digests an output without its `detail`, which a release may reword."""
    return _digest(to_json({name: each for name, each in fields.items() if name != "detail"}))


def _shown(value: bytes) -> str:
    return value.decode()[:1000]
