"""`exdate run`"""

import gc
import sys
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import click

from contracts.formats.reading import Reading
from contracts.wire import encode
from handlers import Engine
from worker.cli.reading import reading_options
from worker.errors import UserError
from worker.files import load_policy, read_inputs
from worker.report.summary import Summary

EXIT_REJECTED = 1


@click.command("run")
@click.option(
    "--policy",
    "--policy-file",
    type=click.Path(path_type=Path),
    envvar="EXDATE_POLICY_FILE",
    show_envvar=True,
    metavar="FILE",
    help="TOML that overrides the built-in policy, market by market.",
)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@reading_options
def command(reading: Reading, policy: Path | None, files: tuple[str, ...]) -> None:
    """Process files of messages, with no broker.

    Files are read in order; - is standard input. Each is JSON, CSV, TSV, xlsx, MT564 or ISO 20022. There
    is no clock: only a day_closed message makes an action due. Outputs go to standard output as JSON Lines, and a
    summary, with whatever is still waiting, to standard error.

    \b
    Exit codes:
      0  every input was accepted
      1  an input was rejected or could not be handled; the rest still ran
      2  a wrong call, or a file that can't be read

    \b
    Example:
      exdate run series.jsonl positions.jsonl actions.jsonl > out.jsonl
    """
    # Books are many small objects that live to the end. Searching them for garbage at the usual rate is slow.
    gc.set_threshold(100_000, 50, 100)
    engine = Engine(load_policy(policy))
    summary = Summary(policy_file=policy)
    # A bar would be torn up by outputs on the same screen.
    with closing(read_inputs(files, reading=reading, progress=not sys.stdout.isatty())) as inputs:
        try:
            _process(inputs, engine, summary)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise UserError(f"can't write the output, which is incomplete: {error.strerror}") from error
    click.echo("\n".join(summary.lines(engine)), err=True)
    if summary.has_failures:
        sys.exit(EXIT_REJECTED)


def _process(inputs: Iterable[tuple[bytes, str]], engine: Engine, summary: Summary) -> None:
    # Buffered whatever PYTHONUNBUFFERED says, and closed here so that a full disk is noticed before the summary.
    with open(sys.stdout.fileno(), "wb", buffering=64 * 1024, closefd=False) as out:
        watched = out.isatty()
        for raw, origin in inputs:
            summary.inputs += 1
            for output in engine.stream(raw, origin):
                summary.count(output)
                out.write(encode(output) + b"\n")
            if watched:
                out.flush()
    summary.faults = engine.take_faults()
