"""Reads a stream of text forward in little memory, for those who cut it into messages."""

import re
from collections.abc import Iterable

# No pattern that is sought needs to see further than this.
_TOKEN_BYTES = 4096
# How much is held to learn whether a message that seems to be cut short ends after all.
LOOKAHEAD_BYTES = 16 * 1024 * 1024


class Window:
    """A cursor, `at`, in `data`. More than `limit` bytes are in view after it, unless the text ends sooner.

    Of the text that the cursor passes, one byte more than `limit` is kept for `take`, however long it is.
    """

    def __init__(self, text: Iterable[bytes], limit: int, filler: bytes) -> None:
        """`filler` is what may follow a message without being part of it."""
        self._chunks = iter(text)
        self._filler = filler
        self._view = max(limit + 1, 2 * _TOKEN_BYTES)
        self.limit = limit
        self.data = b""
        self.at = 0
        self._is_at_end = False
        self._counted_to = 0
        self._line, self._column = 1, 0
        self._kept, self._has_more = b"", False
        self._mark: tuple[int, int, int, bytes, bool] | None = None
        self._give_up_at = 0
        self._read_to = 0
        self.advance(0)

    def advance(self, size: int) -> None:
        self.at += size
        if len(self.data) - self.at >= self._view or self._is_at_end:
            return
        if self._mark is None:
            self._count()
            # A pattern may look back over a line break.
            dropped = max(0, self.at - 2)
            self.data, self._read_to = self.data[dropped:], self._read_to - dropped
            self.at = self._counted_to = self.at - dropped
        while len(self.data) - self.at < self._view and not self._is_at_end:
            chunk = next(self._chunks, None)
            self.data += chunk or b""
            self._is_at_end = chunk is None

    def peek(self, size: int = 1) -> bytes:
        return self.data[self.at : self.at + size]

    def match(self, pattern: re.Pattern[bytes], within: int = _TOKEN_BYTES) -> re.Match[bytes] | None:
        return pattern.match(self.data, self.at, self.at + within)

    def skip(self, pattern: re.Pattern[bytes]) -> None:
        """Passes all that the pattern matches, again and again."""
        while (found := pattern.match(self.data, self.at)) and found[0]:
            self.advance(len(found[0]))

    def seek(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        """Goes to the start of the next match. None at the end of the text, or too far past a mark."""
        while not self.is_too_far:
            found = pattern.search(self.data, self.at)
            sure_to = len(self.data) - (0 if self._is_at_end else _TOKEN_BYTES)
            if found and found.start() <= sure_to:
                self.advance(found.start() - self.at)
                return found
            self.advance(sure_to - self.at)
            if not self.peek():
                break
        return None

    def place(self) -> tuple[int, int]:
        """The cursor's line, from 1, and column, from 0."""
        self._count()
        return self._line, self._column

    def take(self, *, is_last: bool = True) -> bytes:
        """What was passed since the last `take`, cut a byte past the limit. A message ends before its filler."""
        self._count()
        taken = self._kept.rstrip(self._filler) if is_last and not self._has_more else self._kept
        self._kept, self._has_more = b"", False
        return taken

    def rest(self) -> Iterable[bytes]:
        """The text from the cursor on. The window is then spent."""
        yield self.data[self.at :]
        yield from self._chunks

    @property
    def is_marked(self) -> bool:
        return self._mark is not None

    @property
    def is_too_far(self) -> bool:
        return self._mark is not None and self.at > self._give_up_at

    def mark(self, *, when_rereading: int) -> None:
        """Notes the place to `rewind` to, unless one is noted.

        In text that was rewound over, the cursor may go only `when_rereading` bytes on. Otherwise a file of broken
        messages would be read once for each.
        """
        if self._mark is None:
            self._count()
            self._mark = self.at, self._line, self._column, self._kept, self._has_more
            self._give_up_at = self.at + (when_rereading if self.at < self._read_to else LOOKAHEAD_BYTES)

    def unmark(self) -> None:
        self._mark = None

    def rewind(self) -> None:
        """Goes back to the mark, if there is one."""
        if self._mark is not None:
            self._read_to = max(self._read_to, self.at)
            self.at, self._line, self._column, self._kept, self._has_more = self._mark
            self._counted_to, self._mark = self.at, None

    def _count(self) -> None:
        passed, self._counted_to = self.data[self._counted_to : self.at], self.at
        if breaks := passed.count(b"\n"):
            self._line, self._column = self._line + breaks, len(passed) - passed.rindex(b"\n") - 1
        else:
            self._column += len(passed)
        room = self.limit + 1 - len(self._kept)
        self._kept += passed[:room]
        self._has_more = self._has_more or bool(passed[room:].strip(self._filler))
