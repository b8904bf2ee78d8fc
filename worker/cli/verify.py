"""exdate verify"""

import sys
from pathlib import Path

import click

from worker.audit.comparison import MOST_LISTED
from worker.audit.verification import verify
from worker.cli import flags
from worker.cli.auditing import archive_option, with_topics
from worker.errors import UserError
from worker.runtime.release import RELEASE
from worker.settings import Connection
from worker.terminal.printable import printable


@click.command("verify")
@archive_option
@flags.connected
def command(connection: Connection, journal_archive: Path | None) -> None:
    """Replay the journal, and compare it with what was published.

    Reports each output that is missing, there twice, different or unexpected, and each action whose cash does not
    balance. All that this release published is compared exactly. Where today's rules give something else than an
    earlier release published, that is listed as not vouched for, and is no fault.

    It writes nothing, and the worker may be running. Exit 0 if all is well, 1 if not, and 2 if the worker is of
    another release and any output is not vouched for.
    """
    report = with_topics(connection, verify, journal_archive)
    for line in report.lines:
        click.echo(printable(line))
    click.echo(f"Replayed {report.entries:,} journal entries; {report.matched:,} outputs match what was published.")
    if report.unprocessed:
        click.echo(f"The worker had yet to process {report.unprocessed:,} entries, so their outputs may be absent.")
    if report.expired:
        click.echo(f"{report.expired:,} older outputs have been deleted by retention, and were not compared.")
    for book in report.set_aside:
        click.echo(book)
    if report.not_vouched_for:
        count = report.not_vouched_for.total()
        click.echo(f"Another release's results differ from today's rules in {count:,} outputs, not vouched for:")
    for underlying, count in sorted(report.not_vouched_for.items()):
        click.echo(printable(f"  {underlying or 'no underlying'}: {count:,}"))
    if report.faults:
        more = f" The first {MOST_LISTED} of each are listed." if max(report.faults.values()) > MOST_LISTED else ""
        click.echo(f"Found {', '.join(f'{count:,} {kind}' for kind, count in report.faults.items())}.{more}")
    if others := {number: release for number, release in report.running.items() if release != RELEASE}:
        error = UserError(_of_another_release(others))
        if report.not_vouched_for and not report.faults:
            raise error
        click.echo(error, err=True)
    if report.faults:
        sys.exit(1)
    scope = " in what this release published" if report.not_vouched_for else ""
    nothing = "Apart from what is set aside, nothing" if report.set_aside else "Nothing"
    click.echo(f"{nothing} is missing, there twice or different{scope}, and all cash balances.")


def _of_another_release(releases: dict[int, str | None]) -> str:
    names = " and ".join(sorted({release or "0.2.0 or earlier" for release in releases.values()}))
    return (
        f"This is release {RELEASE}, but release {names} last worked on journal partition "
        f"{', '.join(map(str, releases))}. Only that release can say whether a difference is a fault. "
        "Run the worker's own release of verify, or wait until the rollout is over."
    )
