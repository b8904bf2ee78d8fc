"""Turns an input batch that can never be decoded into one message, which becomes a dead letter.

Otherwise one publisher's batch would stop all input for ever. A batch that fails its checksum does not get here: that
is damage on a disk or on the way, another copy may be sound, and so it is read again.
"""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from worker.kafka.records import Log


class _StandIn(NamedTuple):
    offset: int
    timestamp: int
    timestamp_type: int
    value: bytes
    key: None = None
    checksum: None = None
    headers: tuple[()] = ()


class InputBatches:
    """The batches of one fetch, as aiokafka's MemoryRecords gives them."""

    def __init__(self, log: Log, batches: Any) -> None:
        self._log = log
        self._batches = batches
        self.has_next = batches.has_next

    def next_batch(self) -> Any:
        batch = self._batches.next_batch()
        return batch if batch.is_control_batch else _InputBatch(self._log, batch)


class _InputBatch:
    def __init__(self, log: Log, batch: Any) -> None:
        self._log = log
        self._batch = batch

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[Any]:
        batch = self._batch
        first, last = batch.base_offset, batch.next_offset - 1
        try:
            for record in batch:
                first = record.offset + 1
                yield record
        # Not any error: want of memory, say, would not be the same on the next reading.
        except ValueError as error:
            notice = {"type": "unreadable_batch", "log": str(self._log), "offsets": [first, last], "cause": str(error)}
            # At the last offset, so that it comes once wherever in the batch reading resumes.
            yield _StandIn(last, batch.max_timestamp, batch.timestamp_type, json.dumps(notice).encode())
