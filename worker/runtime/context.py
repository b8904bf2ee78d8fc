"""What the sequencer and the partition tasks of one process share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from contracts import Policy
from worker.kafka.cluster import Cluster
from worker.runtime.books_thread import BooksThread
from worker.settings import Settings
from worker.telemetry.metrics import Metrics


@dataclass(frozen=True)
class Context:
    settings: Settings
    policy: Policy
    cluster: Cluster
    metrics: Metrics
    partitions: int
    frames: Mapping[str, bytes] = field(default_factory=dict)
    """What goes before each output of a topic, where a schema registry is used."""
    books_thread: BooksThread = field(default_factory=BooksThread)
