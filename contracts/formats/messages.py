"""Recognises a file's format by its content, and splits it into raw messages."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from contracts.formats.json_document import split_document
from contracts.formats.json_lines import split_lines
from contracts.formats.text import normalise

_DOCUMENT = re.compile(
    rb"""\s*+(?:
        \[ \s*+ (?: \{ | \]\s*\Z )                # an array of objects, or an empty one
      | \{ (?: [^\n]*[,{\[] )? [ \t]* \n \s*+ "   # an object that goes on with a key on its second line
    )""",
    re.VERBOSE,
)


def split_messages(chunks: Iterable[bytes], limit: int) -> Iterator[tuple[bytes, int]]:
    """Yields each message of a file as UTF-8, with the line it starts on. One over `limit` is cut a byte past it."""
    text = normalise(chunks)
    head = b""
    for chunk in text:
        head += chunk
        # Reading no further than the first message lets a pipe be followed as it fills.
        if b"}" in chunk or len(head) > limit:
            break
    split = split_document if _DOCUMENT.match(head) else split_lines
    return split(chain([head], text), limit)
