"""exdate explain"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from handlers import Engine
from worker.audit import histories, trail
from worker.audit.histories import History
from worker.audit.topics import Topics
from worker.audit.trail import Subject, Trail
from worker.cli import event_loop, flags
from worker.cli.auditing import archive_option, underlying_option, with_topics
from worker.cli.policy_flag import policy_option
from worker.cli.reading import reading_options
from worker.errors import UserError
from worker.files.inputs import load_policy
from worker.files.reading import Reading
from worker.report.explanation import explanation
from worker.settings import Connection
from worker.terminal.printable import printable


@click.command("explain")
@click.argument("wanted", metavar="ID")
@click.argument("files", metavar="[FILE]...", nargs=-1, type=click.Path(path_type=Path))
@underlying_option
@policy_option("The policy for FILEs.")
@archive_option
@reading_options
@flags.connected
def command(
    connection: Connection,
    reading: Reading,
    wanted: str,
    files: tuple[Path, ...],
    underlying: str | None,
    policy_file: Path | None,
    journal_archive: Path | None,
) -> None:
    """Tell how an action or an instruction came about, from inputs to rounding.

    ID is the id of an action, or of any output. The answer comes from a replay of the journal, or with FILEs from
    running those, with no broker.
    """
    if Path("-") in files:
        raise UserError("explain reads its files twice, so they can't be standard input.")
    if files:
        engine = partial(Engine, load_policy(policy_file), stored=True)
        trails = event_loop.run(_trails(histories.of_files(files, reading), engine, [], wanted, underlying))
    else:
        trails = with_topics(connection, partial(_from_journal, wanted=wanted, underlying=underlying), journal_archive)
    click.echo("\n\n".join("\n".join(map(printable, explanation(each))) for each in trails))


async def _from_journal(topics: Topics, wanted: str, underlying: str | None) -> list[Trail]:
    subjects = [] if underlying else await trail.find_published(topics, wanted)
    # The journal sets its own policy, and holds the letters between books.
    engine = partial(Engine, stored=True, part=True)
    return await _trails(histories.of_journal(topics), engine, subjects, wanted, underlying)


async def _trails(
    history: History, engine: Callable[[], Engine], subjects: list[Subject], wanted: str, underlying: str | None
) -> list[Trail]:
    subjects = subjects or await trail.find_by_replay(history, engine, wanted, underlying)
    if not subjects:
        raise UserError(f"No action or output has the id {wanted!r}{f' in {underlying}' if underlying else ''}.")
    return [await trail.follow(history, engine, subject) for subject in subjects]
