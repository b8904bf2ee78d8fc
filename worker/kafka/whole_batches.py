"""Passes a batch through aiokafka as if it were one record, which spares each record several calls.

aiokafka still checks the batch, and leaves it out if its transaction was aborted.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from worker.kafka.records import Record


class Bundle(NamedTuple):
    offset: int
    """That of its last record."""
    records: list[Record]


class WholeBatches:
    """The batches of one fetch, as aiokafka's MemoryRecords gives them. The first may begin before `start`."""

    def __init__(self, batches: Any, start: int) -> None:
        self._batches = batches
        self._start = start
        self.has_next = batches.has_next

    def next_batch(self) -> Any:
        batch = self._batches.next_batch()
        return batch if batch.is_control_batch else _WholeBatch(batch, self._start)


class _WholeBatch:
    def __init__(self, batch: Any, start: int) -> None:
        self._batch = batch
        self._start = start

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[Bundle]:
        records = list(self._batch)
        if self._batch.base_offset < self._start:
            records = [record for record in records if record.offset >= self._start]
        # Compaction can leave a batch empty.
        if records:
            yield Bundle(records[-1].offset, records)
