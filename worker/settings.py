"""What an operator can set. worker/cli/flags.py gives each its flag and variable."""

from dataclasses import dataclass
from datetime import date, time

from contracts.topics import Names


@dataclass(frozen=True)
class Connection:
    """How every command reaches Kafka."""

    bootstrap_servers: str = "127.0.0.1:9092"
    topic_prefix: str = "exdate"
    broker_timeout_ms: int = 30_000

    @property
    def names(self) -> Names:
        return Names(self.topic_prefix)

    @property
    def timeout(self) -> float:
        return self.broker_timeout_ms / 1000


@dataclass(frozen=True)
class CutOff:
    """When the worker closes a day that upstream has not: an Amsterdam time, from a first day on."""

    at: time
    first_day: date


@dataclass(frozen=True)
class Settings:
    """The service's own settings."""

    connection: Connection
    cut_off: CutOff | None = None
    http_host: str = "127.0.0.1"
    http_port: int = 9464
    session_timeout_ms: int = 10_000
    transaction_timeout_ms: int = 300_000
    shutdown_timeout_ms: int = 20_000
    stall_timeout_ms: int = 300_000
