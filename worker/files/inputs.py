"""Reads input files and the policy file."""

import errno
import os
import stat
import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from pathlib import Path

from contracts import BUILT_IN, Policy, PolicyError, envelopes
from contracts.wire import MAX_MESSAGE_BYTES
from handlers import read_policy
from worker.errors import UserError
from worker.files.mappings.mapping import Mapping
from worker.files.messages import split_messages
from worker.files.reading import BY_CONTENT, Reading, UnreadableFile
from worker.files.settings_text import read_settings
from worker.files.spreadsheets.own_headings import listed
from worker.terminal.printable import printable
from worker.terminal.progress import ReadingBar

STANDARD_INPUT = "-"
CHUNK_BYTES = 128 * 1024


def read_inputs(
    paths: Iterable[str | Path], *, reading: Reading = BY_CONTENT, progress: bool = True
) -> Generator[tuple[bytes, str], None, None]:
    """Yields each raw message of the files in order, with its origin as `name:line`. `-` is standard input.

    Every file is checked before this returns, so that a mistyped last name doesn't leave the work half done.
    """
    names = [str(path) for path in paths]
    sizes = [_checked_size(name) for name in names]
    total = None if None in sizes else sum(filter(None, sizes))
    unused = _UnusedMappings(reading, len(names))
    files = [_File(name, size, reading, unused) for name, size in zip(names, sizes, strict=True)]
    return _messages(files, ReadingBar(total, wanted=progress))


def load_policy(path: str | Path | None) -> Policy:
    """The built-in policy with the file's overrides, if there is a file."""
    if path is None:
        return BUILT_IN
    try:
        return read_policy(read_settings(path, "policy file"))
    except PolicyError as error:
        raise UserError(f"policy file {path}: {error}") from error


def _checked_size(name: str) -> int | None:
    """The size of a readable file; none for a pipe. Opening a named pipe to try it would end its writer."""
    if name == STANDARD_INPUT:
        return None
    try:
        status = Path(name).stat()
    except OSError as error:
        raise _unreadable(name, error.strerror) from error
    if stat.S_ISDIR(status.st_mode):
        raise _unreadable(name, "it is a folder; name the files in it")
    if not os.access(name, os.R_OK):
        raise _unreadable(name, os.strerror(errno.EACCES))
    return status.st_size if stat.S_ISREG(status.st_mode) else None


class _UnusedMappings:
    """A mapping that fits no file was meant for one, which would be read by other rules."""

    def __init__(self, reading: Reading, files: int) -> None:
        self._mappings = list(reading.mappings)
        self._files = files
        self._seen: set[object] = set()

    def strike(self, mapping: Mapping) -> None:
        self._mappings = [other for other in self._mappings if other is not mapping]

    def after(self, file: object) -> None:
        self._seen.add(file)
        if len(self._seen) == self._files and self._mappings:
            mapping = self._mappings[0]
            named = f"is named {' or '.join(mapping.says.files)} and " if mapping.says.files else ""
            headings = listed([names[0] for names in mapping.needed])
            raise UserError(
                printable(f"the mapping {mapping.name} fits no file: none {named}has the headings {headings}")
            )


class _File:
    """A file on disk is looked into at once, so that an ambiguous spreadsheet stops the work before it starts."""

    def __init__(self, name: str, size: int | None, reading: Reading, unused: _UnusedMappings) -> None:
        self._name = name
        self._unused = unused
        self._size = size
        self._reading = reading
        # An origin goes into JSON, and a file's name need not be valid UTF-8.
        self._label = "stdin" if name == STANDARD_INPUT else os.fsencode(name).decode(errors="replace")
        self._read_whole: Iterator[tuple[bytes, int | str]] | None = None
        self._is_at_end = False
        if size is not None:
            with closing(self._chunks(None)) as chunks:
                messages = self._split(chunks)
            # Other formats are opened again in their turn, so that many files don't hold many descriptors.
            self._read_whole = messages if self._is_at_end else None

    def messages(self, bar: ReadingBar) -> Iterator[tuple[bytes, str]]:
        label, place = self._label, None
        for raw, place in self._read_whole or self._split(self._chunks(bar)):
            message = envelopes.bare(raw)
            # What was cut at the limit stays too large without its envelope, so that its rejection says why.
            yield message.ljust(len(raw)) if len(raw) > MAX_MESSAGE_BYTES else message, f"{label}:{place}"
        if self._read_whole:
            self._read_whole = None
            bar.advance(label, self._size or 0)
        if place is None:
            # An empty file is what a failed export leaves, and among others it would go unnoticed.
            print(f"Warning: {label} holds no messages.", file=sys.stderr)

    def _split(self, chunks: Iterator[bytes]) -> Iterator[tuple[bytes, int | str]]:
        try:
            messages = split_messages(
                chunks, MAX_MESSAGE_BYTES, self._reading, self._label, self._warn, self._unused.strike
            )
        except UnreadableFile as error:
            raise _unreadable(self._label, printable(str(error))) from error
        self._unused.after(self)
        return messages

    def _warn(self, text: str) -> None:
        print(printable(f"Warning: {self._label}: {text}."), file=sys.stderr)

    def _chunks(self, bar: ReadingBar | None) -> Generator[bytes, None, None]:
        piped = self._name == STANDARD_INPUT
        try:
            # Unbuffered, so that a read returns what a pipe has instead of waiting for a full chunk.
            with open(0 if piped else self._name, "rb", buffering=0, closefd=not piped) as file:
                while chunk := file.read(CHUNK_BYTES):
                    if bar:
                        bar.advance(self._label, len(chunk))
                    yield chunk
        except OSError as error:
            raise _unreadable(self._label, error.strerror) from error
        self._is_at_end = True


def _messages(files: list[_File], bar: ReadingBar) -> Generator[tuple[bytes, str], None, None]:
    with closing(bar):
        for file in files:
            yield from file.messages(bar)


def _unreadable(name: str, cause: str | None) -> UserError:
    return UserError(f"can't read {name}: {cause}")
