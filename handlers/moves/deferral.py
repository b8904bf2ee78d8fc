"""Puts a book's input aside while its letter is under way, so that the worker gives what one engine would.

One engine delivers a letter at once. The sequencer cannot stop after each of a million positions to ask for letters,
so it sends them on as follow-ups, and says when the answers are in.
"""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator

from contracts.state import ParkedInput
from handlers.book.book import Book

# The row with this key says that a letter is under way. The others are the input, by arrival.
_UNDER_WAY = ""


def note_letters(book: Book, *, is_sent: bool) -> None:
    book.deferred.put(_UNDER_WAY, ParkedInput("", "", None) if is_sent else None)


def put_aside(book: Book, raw: bytes | None, origin: str) -> bool:
    if book.deferred.get(_UNDER_WAY) is None:
        return False
    # Nothing is added between the first being taken up and the last. Base64 keeps any bytes small.
    book.deferred.put(f"{len(book.deferred.rows()):015}", ParkedInput(b64encode(raw or b"").decode(), origin, None))
    return True


def put_first(book: Book, inputs: Iterable[tuple[bytes, str]]) -> None:
    """For the rest of a message whose first part has just sent a letter. A `take_up` in hand stops at that letter."""
    later = [_opened(row) for key, row in sorted(book.deferred.rows().items()) if key != _UNDER_WAY]
    book.deferred.drop("")
    note_letters(book, is_sent=True)
    for raw, origin in (*inputs, *later):
        put_aside(book, raw, origin)


def _opened(row: ParkedInput) -> tuple[bytes, str]:
    return b64decode(row.text), row.origin


def take_up(book: Book) -> Iterator[tuple[bytes, str]]:
    """Removes and gives each input in turn, until one has sent a letter."""
    note_letters(book, is_sent=False)
    for key, row in sorted(book.deferred.rows().items()):
        if book.deferred.get(_UNDER_WAY):
            return
        book.deferred.put(key, None)
        yield _opened(row)
