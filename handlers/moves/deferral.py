"""Defers a book's input while its letter is in flight, so that the worker gives what one engine would.

Why input must wait
-------------------
A book changes another only by letter: a merger, say, sends its series to the book of the new ISIN. The letter can be
answered, and the answer can change the sender. If the new book declines the series, the old one takes them back. So a
position under the old ISIN may be rejected before that answer, and accepted after it.

One engine, as in `exdate run`, delivers every letter and answer before it reads the next input. In the worker the two
books may be on different partitions, and a letter travels through the `moves` topic and the journal. To give the same
outputs, the sender must not handle its next input until the exchange is over.

What the sequencer does
-----------------------
As a rule it keeps that order itself. After input that may set off a letter, it holds back later input, asks the
partition for its letters, and journals each to its recipient. Then nothing needs to be deferred.

That costs a round trip, which is too slow for a book that any reference data could make send a letter, such as one
whose merger waits for the last of a million positions. So the sequencer journals that book's reference data without
asking, marks each message after the first as a *follow-up*, and asks once for the batch. Follow-ups can thus lie in the
journal ahead of an answer that should come before them, and the book itself must put them aside.

The steps
---------
1. An input makes the book send a letter. `note_letters` stores a marker that says so.
2. While the marker stands, `Engine.follow_up` queues each follow-up with `put_aside`, in order of arrival. If the
   letter came from a row of a `positions` message, `put_first` queues the remaining rows ahead of all else.
3. The sequencer asks the partition, whose answer lists the books that have queued input (`Mover.has_deferred`).
4. The sequencer journals each letter and asks its recipient in turn, until no letter is left.
5. It then journals a `resume` entry for each of those books, and asks again. `Engine.resume` calls `take_up`, which
   clears the marker and hands back the queued input, oldest first.
6. If one of those inputs sends a letter, the marker is set again, the rest stay queued, and the steps repeat from 3.
   The sequencer admits no new input until every queue is empty.

The marker and the queue are rows of the book's `deferred` table, so they are committed with the rest of its state and
survive a handover. The other side is in `worker/sequencing/moves.py`; see "Moves between books" in
docs/architecture.md.
"""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator

from contracts.state import ParkedInput
from handlers.book.book import Book

# The row with this key says that a letter is under way. The others are the input, by arrival.
_UNDER_WAY = ""


def note_letters(book: Book, *, is_sent: bool) -> None:
    """Sets or clears the marker that the book has a letter in flight."""
    book.deferred.put(_UNDER_WAY, ParkedInput("", "", None) if is_sent else None)


def put_aside(book: Book, raw: bytes | None, origin: str) -> bool:
    """Queues the input if a letter is in flight, and returns whether it did."""
    if book.deferred.get(_UNDER_WAY) is None:
        return False
    # Nothing is added between the first being taken up and the last. Base64 keeps any bytes small.
    book.deferred.put(f"{len(book.deferred.rows()):015}", ParkedInput(b64encode(raw or b"").decode(), origin, None))
    return True


def put_first(book: Book, inputs: Iterable[tuple[bytes, str]]) -> None:
    """Queues, ahead of all else, the rest of a message whose first part has just sent a letter.

    A `take_up` in progress stops at that letter.
    """
    later = [_opened(row) for key, row in sorted(book.deferred.rows().items()) if key != _UNDER_WAY]
    book.deferred.drop("")
    note_letters(book, is_sent=True)
    for raw, origin in (*inputs, *later):
        put_aside(book, raw, origin)


def _opened(row: ParkedInput) -> tuple[bytes, str]:
    return b64decode(row.text), row.origin


def take_up(book: Book) -> Iterator[tuple[bytes, str]]:
    """Clears the marker, then removes and gives each queued input in turn, until one has sent a letter."""
    note_letters(book, is_sent=False)
    for key, row in sorted(book.deferred.rows().items()):
        if book.deferred.get(_UNDER_WAY):
            return
        book.deferred.put(key, None)
        yield _opened(row)
