"""exdate preview"""

import sys
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import partial
from pathlib import Path

import click
from pydantic import TypeAdapter, ValidationError
from rich.console import Console
from rich.table import Table
from rich.text import Text

from contracts.values import FIRST_DAY, LAST_DAY, Positive
from handlers.lifecycle.standing import is_stuck
from handlers.preview import Assumed, Preview
from worker.audit import previews
from worker.cli import flags
from worker.cli.auditing import underlying_option, with_topics
from worker.cli.policy_flag import policy_option
from worker.cli.reading import reading_options
from worker.errors import UserError
from worker.files.inputs import load_policy, read_inputs
from worker.files.reading import Reading
from worker.report.comparison import METHODS, comparison
from worker.report.notice import notice
from worker.report.tables import render
from worker.settings import Connection
from worker.terminal.printable import printable


def _price(context: click.Context, parameter: click.Parameter, value: str | None) -> Decimal | None:
    try:
        return None if value is None else TypeAdapter(Positive).validate_python(value)
    except ValidationError:
        raise click.BadParameter(f"{value!r} is not a price above zero, written as 26.50.") from None


def _hints(found: Preview, *, has_price: bool, has_files: bool) -> Iterator[str]:
    if "share_price" in found.missing and not has_price:
        yield "Give the share's close with --price."
    if "fx_rate" in found.missing:
        how = "Add the fx_rate named above to the files" if has_files else "Publish the fx_rate named above"
        yield f"No exchange rate is assumed. {how}."


@click.command("preview")
@click.argument("files", metavar="[FILE]...", nargs=-1, type=click.Path(allow_dash=True, path_type=Path))
@click.option("--action", "action_id", metavar="ID", help="The action to show. With FILEs, by default the only one.")
@underlying_option
@click.option("--price", metavar="PRICE", callback=_price, help="The share's close to assume, if there is none yet.")
@click.option(
    "--last-trading-date",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="DATE",
    help="Assume that an offer ends the share then.",
)
@click.option("--compare", is_flag=True, help="Set the three lot methods side by side.")
@click.option(
    "--html", type=click.Path(dir_okay=False, path_type=Path), help="Also write a printable notice to this file."
)
@policy_option("The policy for FILEs.")
@reading_options
@flags.connected
def command(
    connection: Connection,
    reading: Reading,
    files: tuple[Path, ...],
    action_id: str | None,
    underlying: str | None,
    price: Decimal | None,
    last_trading_date: datetime | None,
    compare: bool,
    html: Path | None,
    policy_file: Path | None,
) -> None:
    """Show what an announced action will do. Nothing is published.

    The book and the action come from FILEs, or without any from the worker's state. Exit 1 if the action would wait or
    be held, or if an input was rejected.

    \b
    Example:
      exdate preview series.csv positions.csv action.jsonl --price 24.50 --compare --html notice.html
    """
    last_day = last_trading_date.date() if last_trading_date else None
    if last_day and not FIRST_DAY <= last_day <= LAST_DAY:
        raise UserError(f"--last-trading-date must be from {FIRST_DAY} to {LAST_DAY}.")
    inputs = [*files, policy_file] if policy_file else files
    if html and html.exists() and any(file.exists() and html.samefile(file) for file in inputs):
        raise UserError(f"--html would overwrite the input {html}.")
    if files:
        source = previews.from_files(
            read_inputs(files, reading=reading), load_policy(policy_file), action_id, underlying
        )
    elif action_id:
        source = with_topics(connection, partial(previews.from_state, action_id=action_id, underlying=underlying))
    else:
        raise UserError("Give the FILEs with the book and the action, or --action to read them from Kafka.")

    assumed = Assumed(price, last_day)
    found = source.preview(assumed)
    results = [output for output in found.outputs if output.type != "action_status"]
    parts = list(render([found.status, *results, *source.rejections]))
    if compare:
        compared = list(comparison({method: source.preview(assumed, method) for method in METHODS}))
        parts += compared or [Text("No series is adjusted, so there are no lot methods to compare.")]

    if html:
        try:
            html.write_text(notice(found, [part for part in parts if isinstance(part, Table)]), encoding="utf-8")
        except OSError as error:
            raise UserError(f"can't write {html}: {error.strerror}") from error
        click.echo(f"Wrote {html}.", err=True)

    console = Console(markup=False, highlight=False, emoji=False)
    for assumption in found.assumptions:
        console.print(f"Assumed: {printable(assumption)}")
    for part in parts:
        console.print(part)
        console.print()
    for hint in _hints(found, has_price=price is not None, has_files=bool(files)):
        click.echo(hint, err=True)
    if is_stuck(found.status) or source.rejections:
        sys.exit(1)
