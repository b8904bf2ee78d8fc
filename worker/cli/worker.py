"""exdate worker"""

from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from typing import Any

import click
import structlog

from contracts.values import check_isin
from worker.cli import event_loop, flags, registry
from worker.cli.policy_flag import policy_option
from worker.errors import UserError
from worker.files.inputs import load_policy
from worker.runtime import garbage_collection
from worker.service import Service
from worker.settings import Connection, CutOff, Settings
from worker.telemetry import logs

# A handover waits on the broker this many times at most between two signs of life.
_WAITS_BETWEEN_BEATS = 10
_FIRST_YEARS = range(2000, 2200)


def _cut_off(day_close: str, first_day: datetime | None) -> CutOff | None:
    if day_close == "upstream":
        return None
    try:
        hour, minute = day_close.split(":")
        at = time(int(hour), int(minute))
    except (ValueError, OverflowError):
        raise UserError(
            f"--day-close (EXDATE_DAY_CLOSE) is {day_close!r}. Give `upstream` or a time such as 22:00."
        ) from None
    if first_day is None:
        raise UserError(
            "A time in --day-close needs --day-close-from (EXDATE_DAY_CLOSE_FROM), the first day that the timer may "
            "close. Load history before that day."
        )
    if first_day.year not in _FIRST_YEARS:
        raise UserError(
            f"--day-close-from (EXDATE_DAY_CLOSE_FROM) is {first_day.date()}. Give a year from 2000 to 2199."
        )
    return CutOff(at, first_day.date())


def _isins(context: click.Context, parameter: click.Parameter, value: str) -> frozenset[str]:
    isins = frozenset(filter(None, map(str.strip, value.split(","))))
    for isin in isins:
        try:
            check_isin(isin)
        except ValueError as error:
            raise click.BadParameter(f"{isin!r} {error}.") from None
    return isins


@click.command("worker")
@flags.connected
@policy_option("TOML that overrides the built-in policy, market by market.")
@flags.setting(
    "--day-close",
    default="upstream",
    metavar="upstream|HH:MM",
    help="With an Amsterdam time, the worker closes each weekday then, unless upstream has.",
)
@flags.setting(
    "--day-close-from",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="The first day that the timer may close. Required with a time.",
)
@flags.setting("--fix-topic", is_flag=True, help="Also publish series, positions and cash as FIX, on <prefix>.fix.")
@flags.setting("--http-host", default=Settings.http_host, help="Address of /metrics, /healthz and /readyz.")
@flags.setting(
    "--http-port", type=click.IntRange(0, 65535), default=Settings.http_port, metavar="PORT", help="0 takes a free one."
)
@flags.setting(
    "--log-level", type=click.Choice(logs.LEVELS, case_sensitive=False), default="info", help="Least level logged."
)
@flags.milliseconds(
    "--session-timeout-ms", Settings.session_timeout_ms, "Silence after which a replica's partitions go to the others."
)
@flags.milliseconds(
    "--transaction-timeout-ms", Settings.transaction_timeout_ms, "Longest transaction. A partition's day close is one."
)
@flags.milliseconds(
    "--shutdown-timeout-ms", Settings.shutdown_timeout_ms, "Time that a batch gets to commit after SIGTERM.", least=0
)
@flags.milliseconds(
    "--stall-timeout-ms",
    Settings.stall_timeout_ms,
    "Time without progress after which /healthz fails. After twice that, the worker exits.",
)
@flags.milliseconds(
    "--standby-ms",
    Settings.standby_ms,
    "For this long a new replica takes only partitions that nobody holds, such as those of the one that it replaces.",
    least=0,
)
@flags.setting(
    "--set-aside",
    default="",
    show_default=False,
    metavar="ISIN,...",
    callback=_isins,
    help="Books on which a handler hangs. Their input is kept, and is applied once they are no longer named here.",
)
@flags.family(registry.FLAGS)
def command(
    connection: Connection,
    policy_file: Path | None,
    day_close: str,
    day_close_from: datetime | None,
    fix_topic: bool,
    http_host: str,
    log_level: str,
    **rest: Any,
) -> None:
    """Run the service: read the input topics, publish adjustments and instructions.

    Start any number of replicas with the same settings. Logs are JSON Lines on standard error. SIGTERM or Ctrl-C
    lets the batches in hand commit, then exits with 0. Run `exdate topics create` first.
    """
    connection = replace(connection, fix_topic=fix_topic)
    schemas = registry.from_flags(flags.taken(registry.FLAGS, rest))
    settings = Settings(connection, _cut_off(day_close, day_close_from), http_host, registry=schemas, **rest)
    if settings.stall_timeout_ms < (least := _WAITS_BETWEEN_BEATS * connection.broker_timeout_ms):
        raise UserError(
            f"--stall-timeout-ms must be at least {least}, {_WAITS_BETWEEN_BEATS} times --broker-timeout-ms, "
            "or a slow broker would fail /healthz."
        )
    policy = load_policy(policy_file)
    logs.configure(log_level)
    garbage_collection.relax()
    try:
        event_loop.run(Service(settings, policy).run())
    except UserError as error:
        structlog.get_logger().error("refused", detail=str(error))
        raise SystemExit(2) from error
    except Exception as error:
        structlog.get_logger().exception("crashed")
        raise SystemExit(1) from error
