"""exdate status"""

from functools import partial

import click

from contracts import ActionStatus, encode
from handlers import Engine, Parked
from worker.audit import stored
from worker.audit.topics import Topics
from worker.cli import flags
from worker.cli.auditing import underlying_option, with_topics
from worker.report.flagged import sections, warning_lines
from worker.runtime.checkpoints import PartitionCheckpoint
from worker.settings import Connection
from worker.terminal.printable import printable

_MOST_LISTED = 20
_HEADINGS = {"held": "Held for an approval", "waiting": "Waiting for input", "scheduled": "Scheduled"}


@click.command("status")
@underlying_option
@click.option(
    "--flagged",
    "only_flagged",
    is_flag=True,
    help="List instead every event that was applied with warnings, or on input that has since been corrected.",
)
@click.option("--json", "as_json", is_flag=True, help="Print each one's last action_status as JSON Lines.")
@flags.connected
def command(connection: Connection, underlying: str | None, only_flagged: bool, as_json: bool) -> None:
    """List what is held, waiting or scheduled, and why.

    Applied events with a warning or a corrected input follow, up to 20 of each. --json leaves those out, unless
    --flagged is given.
    """
    found = with_topics(connection, partial(_restored, underlying=underlying, flagged=only_flagged or not as_json))
    engines = [engine for engine, _ in found]
    for book in stored.lagging(checkpoint for _, checkpoint in found):
        if underlying in (None, book.underlying):
            click.echo(f"{book}{_linked_to(book.underlying, engines)}", err=as_json)
    pending = [each for engine in engines for each in engine.pending() if underlying in (None, each.underlying)]
    pending.sort(key=lambda each: (list(_HEADINGS).index(each.status), str(each.due), each.underlying))
    flagged = [each for engine in engines for each in engine.flagged() if underlying in (None, each.underlying)]
    flagged.sort(key=lambda each: each.underlying)
    if as_json:
        for each in flagged if only_flagged else pending:
            click.echo(encode(each))
        return

    _show_closes(engines)
    if not only_flagged:
        _show_open(pending, [each for engine in engines for each in engine.parked(underlying)])
    elif not flagged:
        click.echo("No applied event has a warning or a corrected input.")
    for heading, shown, unlisted in sections(flagged, None if only_flagged else _MOST_LISTED):
        _show_events(heading, shown)
        if unlisted:
            click.echo(f"  and {unlisted:,} more, which --flagged lists")


def _linked_to(underlying: str, engines: list[Engine]) -> str:
    groups = ({mover.underlying, *mover.destinations} for engine in engines for mover in engine.movers())
    others = sorted({other for group in groups if underlying in group for other in group} - {underlying})
    return f"\n  These are linked to it, and go on without its news: {', '.join(others)}" if others else ""


def _show_closes(engines: list[Engine]) -> None:
    days = sorted({str(engine.last_closed or "none") for engine in engines})
    markets = {market: day for engine in engines for market, day in engine.closed_markets().items()}
    click.echo(
        f"Last day closed: {days[0]}" if len(days) == 1 else f"Partitions differ in their last close: {', '.join(days)}"
    )
    if len(set(markets.values())) > 1:
        click.echo("By market: " + ", ".join(f"{market} {day}" for market, day in sorted(markets.items())))


def _show_open(pending: list[ActionStatus], parked: list[Parked]) -> None:
    for status, heading in _HEADINGS.items():
        if found := [each for each in pending if each.status == status]:
            _show_events(f"{heading}: {len(found):,}", found)
    if parked:
        click.echo(f"\nMessages ahead of the series or action that they name: {len(parked):,}")
    for message in parked[:_MOST_LISTED]:
        click.echo(printable(f"  {message.origin}: {message.detail}"))
    if not pending and not parked:
        click.echo("Nothing is held, waiting or scheduled.")


def _show_events(heading: str, statuses: list[ActionStatus]) -> None:
    click.echo(f"\n{heading}")
    for each in statuses:
        facts = [each.action_type, f"revision {each.revision}", f"due {each.due}" if each.due else None, each.reason]
        click.echo(printable(f"  {each.underlying} {each.action_id} ({', '.join(filter(None, facts))})"))
        for line in (each.detail, *warning_lines(each)):
            click.echo(printable(f"    {line}"))


async def _restored(
    topics: Topics, underlying: str | None, flagged: bool
) -> list[tuple[Engine, PartitionCheckpoint | None]]:
    logs = await stored.state_logs(topics, underlying)
    return [await stored.restored(topics, log, stored.EVENTS_AND_LINKS, flagged=flagged) for log in logs]
