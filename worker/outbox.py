"""Turns outputs into Kafka records: keyed by underlying, with CloudEvents headers in binary mode."""

from collections.abc import Mapping

from contracts import Output, wire
from contracts.topics import OUTPUT_TOPIC, Names
from worker.kafka.records import logs_of
from worker.kafka.writer import Writer, partition_for


class Outbox:
    def __init__(self, writer: Writer, names: Names, partition_counts: Mapping[str, int]) -> None:
        self._writer = writer
        self._routes = {}
        for output_type, name in OUTPUT_TOPIC.items():
            topic = names.topic(name)
            headers = [
                ("content-type", b"application/json"),
                ("ce_specversion", b"1.0"),
                ("ce_source", f"/{names.prefix}".encode()),
                ("ce_type", output_type.encode()),
            ]
            self._routes[output_type] = logs_of({topic: partition_counts[topic]}), headers

    def add(self, output: Output) -> None:
        logs, fixed = self._routes[output.type]
        headers = [*fixed, ("ce_id", output.id.encode())]
        key, log = None, logs[0]
        if output.underlying:
            key = output.underlying.encode()
            log = logs[partition_for(key, len(logs))]
            headers.append(("ce_subject", key))
        self._writer.add(log, key, wire.encode(output), headers)
