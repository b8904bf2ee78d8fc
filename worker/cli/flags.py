"""What the Kafka commands share: settings that are both a flag and a variable, and the way they run."""

import asyncio
import functools
import re
import time
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, TypeVar

import click

from worker import logs
from worker.errors import UserError
from worker.kafka import credentials
from worker.kafka.security import raise_if_refused
from worker.kafka.trouble import BrokerTrouble
from worker.settings import MECHANISMS, PROTOCOLS, Connection, Secret, Security, named, variable

T = TypeVar("T")
Command = Callable[..., None]

_SERVER = re.compile(r"(?:[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[0-9A-Fa-f:.]+\])(?::(\d{1,5}))?", re.ASCII)


def setting(flag: str, **details: Any) -> Callable[[Command], Command]:
    return click.option(flag, envvar=variable(flag), show_envvar=True, **{"show_default": True, **details})


def milliseconds(flag: str, default: int, meaning: str, least: int = 1000) -> Callable[[Command], Command]:
    return setting(flag, type=click.IntRange(least, 3_600_000), default=default, metavar="MS", help=meaning)


def _servers(context: click.Context, parameter: click.Parameter, value: str) -> str:
    if "@" in value:
        raise click.BadParameter("give HOST:PORT only. A login goes in --sasl-username and --sasl-password-file.")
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


def _file(meaning: str) -> dict[str, Any]:
    # Not click.Path, whose errors repeat the value: it may be a secret given where its path belongs.
    return {"type": Path, "metavar": "FILE", "help": meaning}


_SECURITY: dict[str, dict[str, Any]] = {
    "--security-protocol": {
        "type": click.Choice(PROTOCOLS, case_sensitive=False),
        "metavar": "NAME",
        "default": Security.protocol,
        "help": f"One of {', '.join(PROTOCOLS)}.",
    },
    "--ssl-ca-location": _file("PEM authorities to trust, in place of the system's."),
    "--ssl-certificate-location": _file("PEM client certificate, for mutual TLS."),
    "--ssl-key-location": _file("Its PEM key, unless that is in the certificate's file."),
    "--ssl-key-password": {"help": "Password of an encrypted key. Prefer the file."},
    "--ssl-key-password-file": _file("Holds the key's password."),
    "--sasl-mechanism": {
        "type": click.Choice(MECHANISMS, case_sensitive=False),
        "metavar": "NAME",
        "help": f"One of {', '.join(MECHANISMS)}.",
    },
    "--sasl-username": {"help": "User to log in as."},
    "--sasl-password": {"help": "That user's password. Prefer the file."},
    "--sasl-password-file": _file("Holds that user's password."),
}


def _secret(given: dict[str, Any], flag: str) -> Secret | None:
    sources = [given[name] for name in (flag, f"{flag}-file") if given[name] is not None]
    if len(sources) > 1:
        raise UserError(f"Give {named(flag)} or {named(f'{flag}-file')}, not both.")
    return Secret(flag, sources[0]) if sources else None


def _security(given: dict[str, Any]) -> Security:
    """Refuses a setting that would go unused, since whoever gave it believes that the connection is protected."""
    security = Security(
        protocol=given["--security-protocol"],
        ca=given["--ssl-ca-location"],
        certificate=given["--ssl-certificate-location"],
        key=given["--ssl-key-location"],
        key_password=_secret(given, "--ssl-key-password"),
        mechanism=given["--sasl-mechanism"],
        username=given["--sasl-username"],
        password=_secret(given, "--sasl-password"),
    )
    for family, met, need in (
        ("--sasl-", security.uses_sasl, "--security-protocol SASL_SSL or SASL_PLAINTEXT"),
        ("--ssl-", security.uses_tls, "--security-protocol SSL or SASL_SSL"),
        ("--ssl-key-", security.certificate, named("--ssl-certificate-location")),
    ):
        for flag, value in given.items():
            if flag.startswith(family) and value is not None and not met:
                raise UserError(f"{named(flag)} needs {need}.")
    for need, part in (
        (named("--sasl-mechanism"), security.mechanism),
        (named("--sasl-username"), security.username),
        (f"{named('--sasl-password-file')} or --sasl-password", security.password),
    ):
        if security.uses_sasl and not part:
            raise UserError(f"--security-protocol {security.protocol} needs {need}.")
    # Read now, so that a bad file is refused before any work.
    credentials.reveal(security.password)
    credentials.tls_context(security)
    return security


def _security_settings(command: Command) -> Command:
    for flag, details in reversed(_SECURITY.items()):
        command = setting(flag, **details)(command)
    return command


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
    @_security_settings
    @functools.wraps(command)
    def with_connection(bootstrap_servers: str, topic_prefix: str, broker_timeout_ms: int, **rest: Any) -> None:
        security = _security({flag: rest.pop(flag.removeprefix("--").replace("-", "_")) for flag in _SECURITY})
        command(connection=Connection(bootstrap_servers, topic_prefix, broker_timeout_ms, security), **rest)

    return with_connection


def run(work: Coroutine[Any, Any, T]) -> T:
    """Run a command's work, and tell of broker trouble in a sentence."""
    began = time.monotonic()
    try:
        with asyncio.Runner() as runner:
            runner.get_loop().set_exception_handler(logs.on_loop_error)
            return runner.run(work)
    except BrokerTrouble as trouble:
        # The first broker may let a client in, and the address that it advertises refuse it.
        raise_if_refused(began)
        raise UserError(
            f"Kafka failed: {trouble}. Check --bootstrap-servers and the cluster; `exdate broker` starts a local one."
        ) from trouble


def timeout(default: float, text: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    seconds = click.FloatRange(0, 86_400, min_open=True)
    return click.option("--timeout", type=seconds, default=default, show_default=True, metavar="SECONDS", help=text)
