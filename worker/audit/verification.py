"""Replays the journal, and compares what it gives with what was published. The worker may be running."""

from collections import Counter

from contracts import Output, journal
from contracts.topics import OUTPUT_TOPIC
from worker.audit import stored
from worker.audit.comparison import Comparison, Progress, Report
from worker.audit.topics import Topics
from worker.kafka.records import Log
from worker.kafka.writer import partition_for


async def verify(topics: Topics) -> Report:
    # In this order: all that a checkpoint covers is among the outputs read after it, and each of those has its cause
    # in the journal read last.
    states = await stored.state_logs(topics, None)
    progress = [await _progress(topics, log) for log in states]
    logs = await topics.logs(*topics.names.outputs)
    counts = Counter(log.topic for log in logs)

    def log_of(output: Output) -> Log:
        topic = topics.names.topic(OUTPUT_TOPIC[output.type])
        return Log(topic, partition_for(output.underlying.encode(), counts[topic]) if output.underlying else 0)

    trimmed = [log for log, start in (await topics.cluster.starts(logs)).items() if start]
    comparison = Comparison(log_of, trimmed, has_old_history=any(each.upgraded_at for each in progress))
    async for log, records in topics.read(logs):
        for record in records:
            comparison.published(log, record)
    for log in await topics.logs(topics.names.journal):
        take = comparison.partition(progress[log.partition], log.partition == journal.partition_of("", len(states)))
        async for offset, entry in topics.entries(log):
            take(offset, entry)
    return comparison.finish()


async def _progress(topics: Topics, log: Log) -> Progress:
    _, checkpoint = await stored.restored(topics, log, stored.NOTHING)
    return Progress(checkpoint.position, checkpoint.first_of_this_format) if checkpoint else Progress(0, 0)
