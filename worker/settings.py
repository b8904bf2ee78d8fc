"""What an operator can set. worker/cli/flags.py gives each its flag and variable."""

from dataclasses import dataclass, field
from datetime import date, time
from pathlib import Path

from contracts.topics import Names

PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
OAUTH, AWS_IAM = "OAUTHBEARER", "AWS_MSK_IAM"
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", OAUTH, AWS_IAM)


def variable(flag: str) -> str:
    """`--some-flag` is also EXDATE_SOME_FLAG."""
    return "EXDATE_" + flag.removeprefix("--").replace("-", "_").upper()


def named(flag: str) -> str:
    return f"{flag} ({variable(flag)})"


@dataclass(frozen=True)
class Secret:
    """A password, or the file that holds it."""

    flag: str
    source: str | Path = field(repr=False)


@dataclass(frozen=True)
class OAuth:
    """A client of an OAuth provider, which grants it tokens for the brokers."""

    token_url: str
    client_id: str
    client_secret: Secret
    scope: str | None = None
    extensions: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Security:
    """How a connection is encrypted, and who it logs in as."""

    protocol: str = "PLAINTEXT"
    ca: Path | None = None
    certificate: Path | None = None
    key: Path | None = None
    key_password: Secret | None = None
    mechanism: str | None = None
    username: str | None = None
    password: Secret | None = None
    oauth: OAuth | None = None
    aws_region: str | None = None

    @property
    def uses_tokens(self) -> bool:
        return self.mechanism in (OAUTH, AWS_IAM)

    @property
    def uses_tls(self) -> bool:
        return self.protocol.endswith("SSL")

    @property
    def uses_sasl(self) -> bool:
        return self.protocol.startswith("SASL")


@dataclass(frozen=True)
class Connection:
    """How every command reaches Kafka."""

    bootstrap_servers: str = "127.0.0.1:9092"
    topic_prefix: str = "exdate"
    broker_timeout_ms: int = 30_000
    security: Security = Security()
    fix_topic: bool = False
    approvals_topic: bool = False
    connect_timeout_ms: int = 5000
    connections_max_idle_ms: int = 540_000
    max_request_size: int | None = None

    @property
    def names(self) -> Names:
        return Names(self.topic_prefix, self.fix_topic, self.approvals_topic)

    @property
    def timeout(self) -> float:
        return self.broker_timeout_ms / 1000


@dataclass(frozen=True)
class Registry:
    """A schema registry with Confluent's interface."""

    url: str
    username: str | None = None
    password: Secret | None = None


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
    standby_ms: int = 0
    registry: Registry | None = None
    set_aside: frozenset[str] = frozenset()
    """The ISINs of books whose entries are kept for later, and not applied."""
