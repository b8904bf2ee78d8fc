"""What /metrics shows. Counters of work count it once it is committed. No label names an account, series or share."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from contracts.topics import OUTPUT_TOPIC

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)

        self.inputs = self._counter("inputs", "Input messages journalled", "type")
        self.outputs = self._counter("outputs", "Output messages published", "type")
        self.rejections = self._counter("rejections", "Inputs sent to the dead letters", "reason")
        self.day_closes = self._counter("day_closes", "Day closes journalled", "by")
        self.repeated_day_closes = self._counter(
            "repeated_day_closes", "Closes of a day already closed, once for each partition"
        )
        self.handler_faults = self._counter("handler_faults", "Exceptions raised by a handler")
        self.interruptions = self._counter("interruptions", "Broker errors that forced a new take-over", "role")

        self.input_lag = self._gauge("input_lag_records", "Input offsets that the sequencer has yet to journal")
        self.partitions = self._gauge("partitions_assigned", "Journal partitions assigned to this replica")
        self.actions_pending = self._gauge("actions_pending", "Actions not yet applied", "partition", "status")
        self.actions_overdue = self._gauge(
            "actions_overdue", "Actions due on a past day that is not closed", "partition"
        )
        self.last_closed_day = self._gauge(
            "last_closed_day_timestamp_seconds", "Start of the last closed day, in Amsterdam", "partition"
        )

        self.transaction_seconds = self._histogram("transaction_duration_seconds", "Time to do and commit a batch")
        self.takeover_seconds = self._histogram("takeover_duration_seconds", "Time to fence and restore")

        # A series that first appears at 1 hides that first event from rate().
        for output_type in OUTPUT_TOPIC:
            self.outputs.labels(output_type)
        for role in ("sequencer", "partition"):
            self.interruptions.labels(role)

    def forget_partition(self, number: int) -> None:
        """Its next holder reports it, and a sum over replicas must not count it twice."""
        for gauge in (self.actions_pending, self.actions_overdue, self.last_closed_day):
            gauge.remove_by_labels({"partition": str(number)})

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"exdate_{name}_total", meaning, labels, registry=self._registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"exdate_{name}", meaning, labels, registry=self._registry)

    def _histogram(self, name: str, meaning: str) -> Histogram:
        return Histogram(f"exdate_{name}", meaning, ["role"], buckets=_SECONDS, registry=self._registry)
