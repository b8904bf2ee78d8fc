"""`exdate approve` and `exdate dismiss`, which differ only in their decision."""

import sys
from typing import NoReturn

import click
from rich.console import Console
from rich.padding import Padding

from contracts import Output, encode
from handlers.lifecycle.standing import state_of
from worker.audit import decision, published
from worker.audit.rehearsal import Rehearsal, Request, rehearse
from worker.cli import flags
from worker.cli.auditing import underlying_option, with_topics
from worker.errors import UserError
from worker.report.explanation import state_and_reason
from worker.report.flagged import warning_lines
from worker.report.tables import render
from worker.settings import Connection
from worker.terminal.printable import printable

EXIT_NOT_DONE = 1


def deciding(verb: str, summary: str) -> click.Command:
    @click.command(verb, help=f"{summary}\n\nIt shows what will change, asks, and reports what the worker did.")
    @click.argument("action_id")
    @click.option("--operator", required=True, metavar="NAME", help="Who decides. It is kept in the status.")
    @click.option("--reason", required=True, metavar="TEXT", help="Why. It is kept in the status.")
    @underlying_option
    @click.option("--revision", type=click.IntRange(1), help="The revision that you checked; by default the latest.")
    @click.option("--yes", is_flag=True, help="Do not ask. Needed where there is no terminal.")
    @click.option("--dry-run", is_flag=True, help="Show what would change, and publish nothing.")
    @flags.timeout(30, "How long to wait for the worker.")
    @flags.connected
    def command(
        connection: Connection,
        *,
        action_id: str,
        operator: str,
        reason: str,
        underlying: str | None,
        revision: int | None,
        yes: bool,
        dry_run: bool,
        timeout: float,
    ) -> None:
        request = Request(action_id, underlying, revision, verb, operator, reason)
        rehearsal = with_topics(connection, lambda topics: rehearse(topics, request))
        _preview(rehearsal)
        if dry_run:
            click.echo("Dry run: nothing was published.")
            return
        if not yes and not (sys.stdin and sys.stdin.isatty()):
            raise UserError("Nothing was published: there is no terminal to ask on. Add --yes to go ahead.")
        if not yes and not click.confirm(f"{verb.capitalize()} {action_id}?", err=True):
            _stop("Nothing was published.")
        _report(rehearsal, with_topics(connection, lambda t: decision.carry_out(connection, t, rehearsal, timeout)))

    return command


def _preview(rehearsal: Rehearsal) -> None:
    case, event = published.with_status(rehearsal.case), rehearsal.case.event
    state = state_and_reason(case.status) if case.status else state_of(case).code
    click.echo(printable(f"{event.type} {event.id} of {event.underlying}, revision {event.revision}: {state}"))
    if case.status:
        for line in (case.status.detail, *warning_lines(case.status)):
            click.echo(printable(f"  {line}"))
    if refusal := decision.refusal(rehearsal.outcome, rehearsal.approval_id):
        _stop(f"It would be refused, so nothing was published. {refusal}")
    if not rehearsal.outputs:
        _stop("It would change nothing, so nothing was published.")
    _show(f"What will change{', once a second operator agrees' * rehearsal.awaits_another}:", rehearsal.outcome)


def _report(rehearsal: Rehearsal, outputs: list[Output]) -> None:
    if refusal := decision.refusal(outputs, rehearsal.approval_id):
        _stop(f"The book changed in the meantime, and the worker refused it. {refusal}")
    if rehearsal.awaits_another and decision.is_taken(outputs, rehearsal.approval_id):
        click.echo("Recorded. Nothing changes until a second operator decides the same.")
    elif _is_as_shown(rehearsal.outputs, outputs):
        click.echo("Done: the worker published all that is shown above.")
    elif decision.is_taken(outputs, rehearsal.approval_id):
        _show("Done, but NOT as shown above. Since the decision was sent, the worker has published:", outputs)
    else:
        _stop("It was published, but no status names it yet. See `exdate explain`.")


def _is_as_shown(shown: list[Output], published: list[Output]) -> bool:
    events, expected = {each.action_id for each in shown}, set(map(encode, shown))
    paid = {encode(each) for each in published if each.type.endswith("_instruction") and each.action_id in events}
    return paid <= expected <= set(map(encode, published))


def _show(heading: str, outputs: list[Output]) -> None:
    click.echo(f"\n{heading}")
    console = Console()
    for part in render(outputs):
        console.print(Padding(part, (1, 0, 0, 2), expand=False))
    click.echo()


def _stop(why: str) -> NoReturn:
    click.echo(printable(why), err=True)
    raise click.exceptions.Exit(EXIT_NOT_DONE)
