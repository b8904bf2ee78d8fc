"""What /metrics shows. Counters of work count it once it is committed. No label names an account, series or share."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import TypeVar, get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)

from contracts.outputs import CashReason, Status
from contracts.topics import OUTPUT_TOPIC
from contracts.wire import INPUT_TYPES
from handlers.lifecycle.reasons import REJECTIONS
from worker.telemetry.warning_counter import WARNING_REASONS, WarningCounter

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300)
_ROLES = ("sequencer", "partition")
# Those of the built-in markets. Any other gets its series with its first payment.
_CURRENCIES = ("EUR", "GBP")
TOPIC_RISKS = ("unclean_election", "too_few_copies", "retention")
REJECTION_REASONS = tuple(sorted(REJECTIONS))

_Metric = TypeVar("_Metric", Counter, Histogram)


class Metrics:
    def __init__(self) -> None:
        # Each counter would otherwise bring a second series, which Prometheus stores and nothing reads.
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self._of_partitions: list[Gauge] = []

        # Is tonight's run complete?
        self.last_closed_day = self._of_partition(
            "last_closed_day_timestamp_seconds", "Start of the last closed day, in Amsterdam"
        )
        self.market_closed_day = self._of_partition(
            "market_closed_day_timestamp_seconds", "Start of a home market's last closed day, in Amsterdam", "market"
        )
        self.actions_pending = self._of_partition("actions_pending", "Actions not yet applied", "status")
        self.actions_due = self._of_partition("actions_due", "Actions due by today whose day is not closed")
        self.actions_overdue = self._of_partition("actions_overdue", "Actions due on a past day that is not closed")
        self.actions_late = self._of_partition("actions_late", "Actions waiting or held although their day is closed")
        self.statuses = self._counter("action_statuses", "Action statuses published", status=get_args(Status))
        self.day_closes = self._counter("day_closes", "Day closes journalled", by=("upstream", "timer"))
        self.passed_over = self._counter("passed_over", "Announcements of events that never affect derivatives")
        self.repeated_day_closes = self._counter(
            "repeated_day_closes", "Closes of a day already closed, once for each partition"
        )

        # What needs a person?
        self.oldest_action = self._of_partition(
            "oldest_action_timestamp_seconds", "When the longest waiting or held action became so", "status", "reason"
        )
        self.next_deadline = self._of_partition(
            "next_deadline_timestamp_seconds", "Start of the next Art. 6.9 deadline day, in Amsterdam"
        )
        self.warnings = self._counter("warnings", "Events applied in spite of a check", reason=WARNING_REASONS)
        self.warning_counter = WarningCounter(self.warnings)
        self.inputs_corrected = self._of_partition(
            "actions_input_corrected", "Applied events whose input was corrected, and that await a decision"
        )
        self.rejections = self._counter("rejections", "Inputs sent to the dead letters", reason=REJECTION_REASONS)
        self.cash_imbalances = self._counter("cash_imbalances", "Series in which an action's cash did not net to zero")
        self.handler_faults = self._counter("handler_faults", "Exceptions raised by a handler")
        self.books_set_aside = self._of_partition("books_set_aside", "Books that are set aside or have yet to catch up")

        # What was paid?
        cash = {"reason": get_args(CashReason), "currency": _CURRENCIES}
        self.cash_instructions = self._counter("cash_instructions", "Cash instructions published", **cash)
        self.cash_amount = self._counter(
            "cash_amount", "Gross cash that accounts receive or pay", **cash, direction=("received", "paid")
        )
        self.outputs = self._counter("outputs", "Output messages published", type=OUTPUT_TOPIC)

        # Is it healthy?
        self.inputs = self._counter("inputs", "Input messages journalled", type=(*INPUT_TYPES, "unknown"))
        self.inputs_ahead = self._counter("inputs_ahead_of_clock", "Inputs whose broker time had not yet come")
        self.unsafe_topics = self._gauge("unsafe_topics", "Topics with a setting that can lose records", "risk")
        self.input_lag = self._gauge("input_lag_records", "Input offsets that the sequencer has yet to journal")
        self.journal_lag = self._of_partition("journal_lag_records", "Journal offsets yet to be worked on")
        self.held_up = self._of_partition("held_up", "1 while an open transaction blocks the reader", "role")
        self.sequencer_active = self._gauge("sequencer_active", "1 while this replica runs the sequencer")
        self.partition_active = self._of_partition("partition_active", "1 once this replica has restored the partition")
        self.partitions = self._gauge("partitions_assigned", "Journal partitions assigned to this replica")
        self.journal_partitions = self._gauge("journal_partitions", "Partitions that the journal has")
        self.interruptions = self._counter("interruptions", "Broker errors that forced a new handover", role=_ROLES)
        self.fencings = self._counter("fencings", "Interruptions in which the producer was shut out", role=_ROLES)
        self.aborts = self._counter("aborted_transactions", "Transactions given up without a known commit", role=_ROLES)
        self.latency_seconds = self._histogram(
            "batch_latency_seconds", "From the broker's receipt of a batch's first input to the commit of its outputs"
        )
        self.transaction_seconds = self._histogram(
            "transaction_duration_seconds", "Time to do and commit a batch", role=_ROLES
        )
        self.handover_seconds = self._histogram("takeover_duration_seconds", "Time to fence and restore", role=_ROLES)

    def forget_partition(self, number: int) -> None:
        """Its next holder reports it, and a sum over replicas must not count it twice."""
        for gauge in self._of_partitions:
            gauge.remove_by_labels({"partition": str(number)})
        self.warning_counter.forget()

    def forget_sequencer(self) -> None:
        self.sequencer_active.set(0)
        self.input_lag.set(0)
        self.held_up.remove_by_labels({"role": "sequencer"})

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def _counter(self, name: str, meaning: str, **labels: Iterable[str]) -> Counter:
        return _from_zero(Counter(f"exdate_{name}_total", meaning, labels, registry=self._registry), labels)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"exdate_{name}", meaning, labels, registry=self._registry)

    def _of_partition(self, name: str, meaning: str, *labels: str) -> Gauge:
        self._of_partitions.append(self._gauge(name, meaning, "partition", *labels))
        return self._of_partitions[-1]

    def _histogram(self, name: str, meaning: str, **labels: Iterable[str]) -> Histogram:
        histogram = Histogram(f"exdate_{name}", meaning, labels, buckets=_SECONDS, registry=self._registry)
        return _from_zero(histogram, labels)


def _from_zero(metric: _Metric, labels: Mapping[str, Iterable[str]]) -> _Metric:
    """A series that first appears at 1 hides that first event from increase()."""
    if labels:
        for values in product(*labels.values()):
            metric.labels(*values)
    return metric
