"""A whole run's outputs as tables for people, underlying by underlying."""

from collections import defaultdict
from collections.abc import Iterable
from typing import BinaryIO

from rich.console import Console

from contracts import Output
from worker.report.tables import render

# A file has no edge, and a figure folded over two lines could not be searched for.
_FILE_WIDTH = 400


def write(outputs: Iterable[Output], stream: BinaryIO) -> None:
    books: defaultdict[str, list[Output]] = defaultdict(list)
    for output in outputs:
        books[output.underlying or "No underlying"].append(output)
    watched = stream.isatty()
    console = Console(
        markup=False, highlight=False, emoji=False, force_terminal=watched, width=None if watched else _FILE_WIDTH
    )
    for underlying, own in books.items():
        with console.capture() as shown:
            console.print(underlying, style="bold underline")
            for part in render(own):
                console.print()
                console.print(part)
        stream.write("".join(f"{line.rstrip()}\n" for line in [*shown.get().splitlines(), ""]).encode())
