"""What the Kafka commands share: settings that are both a flag and a variable, and the way they run."""

import asyncio
import functools
import re
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

import click

from worker import logs
from worker.errors import UserError
from worker.kafka.trouble import BrokerTrouble
from worker.settings import Connection

T = TypeVar("T")
Command = Callable[..., None]

_SERVER = re.compile(r"(?:[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[0-9A-Fa-f:.]+\])(?::(\d{1,5}))?", re.ASCII)


def setting(flag: str, **details: Any) -> Callable[[Command], Command]:
    """`--some-flag` is also EXDATE_SOME_FLAG."""
    variable = "EXDATE_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.option(flag, envvar=variable, show_envvar=True, **{"show_default": True, **details})


def milliseconds(flag: str, default: int, meaning: str, least: int = 1000) -> Callable[[Command], Command]:
    return setting(flag, type=click.IntRange(least, 3_600_000), default=default, metavar="MS", help=meaning)


def _servers(context: click.Context, parameter: click.Parameter, value: str) -> str:
    servers = [server.strip() for server in value.split(",")]
    for server in servers:
        match = _SERVER.fullmatch(server)
        if not match or not 0 < int(match[1] or 9092) < 65536:
            raise click.BadParameter(f"{server!r} is not HOST:PORT.")
    return ",".join(servers)


def _prefix(context: click.Context, parameter: click.Parameter, value: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", value):
        raise click.BadParameter(f"{value!r} must be 1 to 200 letters, digits, dots, hyphens or underscores.")
    return value


def connected(command: Command) -> Command:
    """Give a command the connection's settings, as one `connection` argument."""

    @setting(
        "--bootstrap-servers",
        default=Connection.bootstrap_servers,
        metavar="HOST:PORT,...",
        callback=_servers,
        help="Kafka brokers to connect to.",
    )
    @setting(
        "--topic-prefix",
        default=Connection.topic_prefix,
        callback=_prefix,
        help="Prefix of the topics, consumer groups and transactional ids.",
    )
    @milliseconds("--broker-timeout-ms", Connection.broker_timeout_ms, "Longest wait for one answer from Kafka.")
    @functools.wraps(command)
    def with_connection(bootstrap_servers: str, topic_prefix: str, broker_timeout_ms: int, **rest: Any) -> None:
        command(connection=Connection(bootstrap_servers, topic_prefix, broker_timeout_ms), **rest)

    return with_connection


def run(work: Coroutine[Any, Any, T]) -> T:
    """Run a command's work, and tell of broker trouble in a sentence."""
    try:
        with asyncio.Runner() as runner:
            runner.get_loop().set_exception_handler(logs.on_loop_error)
            return runner.run(work)
    except BrokerTrouble as trouble:
        raise UserError(
            f"Kafka failed: {trouble}. Check --bootstrap-servers and the cluster; `exdate broker` starts a local one."
        ) from trouble
