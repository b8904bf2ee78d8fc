"""Replays the journal, and compares what it gives with what was published. The worker may be running."""

from collections import Counter
from dataclasses import replace
from itertools import chain

from contracts import Output, journal
from contracts.topics import OUTPUT_TOPIC
from handlers import Engine
from worker import replay
from worker.audit import epochs, stored
from worker.audit.comparison import Comparison, Report
from worker.audit.epochs import Epoch
from worker.audit.topics import Topics
from worker.errors import UserError
from worker.kafka.records import Log
from worker.kafka.writer import partition_for
from worker.partitions.set_aside import SetAside
from worker.runtime.checkpoints import PartitionCheckpoint


async def verify(topics: Topics) -> Report:
    """Reads the checkpoints, the outputs, and the checkpoints again.

    All that the first cover must be among the outputs, and each output has its cause before the second. No entry
    beyond those is replayed, since it may be one on which the worker hangs.
    """
    states = await stored.state_logs(topics, None)
    journals = await topics.logs(topics.names.journal)
    state_ends = await topics.cluster.ends(states)
    before = [(await stored.restored(topics, log, stored.NOTHING))[1] for log in states]
    logs = await topics.logs(*topics.names.outputs)
    ends = await topics.cluster.ends(logs)
    histories = [await epochs.of_partition(topics, log, before[log.partition], ends) for log in journals]
    counts = Counter(log.topic for log in logs)

    def log_of(output: Output) -> Log:
        topic = topics.names.topic(OUTPUT_TOPIC[output.type])
        return Log(topic, partition_for(output.underlying.encode(), counts[topic]) if output.underlying else 0)

    trimmed = {log: start for log, start in (await topics.cluster.starts(logs)).items() if start}
    comparison = Comparison(log_of, trimmed, histories)
    async for log, records in topics.read(logs, ends):
        for record in records:
            comparison.published(log, record)
    after = [await stored.last_checkpoint(topics, log, state_ends[log]) for log in states]

    for log, (*past, last), checkpoint in zip(journals, histories, after, strict=True):
        holds_unrouted = log.partition == journal.partition_of("", len(journals))
        for epoch in past:
            await _replay(topics, log, epoch, epoch, comparison, holds_unrouted)
        await _replay(topics, log, _extended(last, checkpoint), last, comparison, holds_unrouted)
        async for _ in topics.entries(log, start=last.end):
            comparison.report.entries += 1
            comparison.report.unprocessed += 1
    comparison.report.set_aside = stored.lagging(before)
    return comparison.finish()


def _extended(epoch: Epoch, checkpoint: PartitionCheckpoint | None) -> Epoch:
    if checkpoint is None:
        return epoch
    snapshot = checkpoint.snapshot
    release, digest = (snapshot.release, snapshot.digest) if snapshot else (None, "")
    if (release, digest) != (epoch.release, epoch.snapshot.digest if epoch.snapshot else ""):
        raise UserError("A worker took a snapshot while the outputs were read. Run verify again after the rollout.")
    return replace(epoch, end=checkpoint.position, caught_up=snapshot.caught_up if snapshot else 0)


async def _replay(
    topics: Topics, log: Log, epoch: Epoch, committed: Epoch, comparison: Comparison, holds_unrouted: bool
) -> None:
    """`committed` is as much of the epoch as had been done before the outputs were read."""
    engine = Engine(part=True)
    aside = SetAside(engine, epoch.set_aside, epoch.lagging)
    async for record in epochs.first_state(topics, log, epoch):
        aside.restore(*record)
    for step, entry, given in epochs.catch_up(epoch, aside):
        comparison.replayed(epoch, entry, given, is_committed=step < committed.caught_up)
    async for offset, entry in topics.entries(log, start=epoch.start, end=epoch.end, without=epoch.set_aside):
        comparison.report.entries += offset < committed.end
        outputs = chain.from_iterable(replay.apply(engine, entry, holds_unrouted, lambda _: None))
        comparison.replayed(epoch, entry, outputs, is_committed=offset < committed.end)
        engine.take_letters()
