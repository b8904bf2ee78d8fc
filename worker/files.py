"""Reads input files and the policy file."""

import errno
import os
import stat
import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from pathlib import Path

from contracts import BUILT_IN, Policy, PolicyError
from contracts.formats.messages import split_messages
from contracts.formats.reading import BY_CONTENT, Reading
from contracts.formats.text import normalise
from contracts.wire import MAX_MESSAGE_BYTES
from handlers import read_policy
from worker.errors import UserError
from worker.progress import ReadingBar

STANDARD_INPUT = "-"
CHUNK_BYTES = 128 * 1024
MAX_POLICY_BYTES = 1024 * 1024


def read_inputs(
    paths: Iterable[str | Path], *, reading: Reading = BY_CONTENT, progress: bool = True
) -> Generator[tuple[bytes, str], None, None]:
    """Yields each raw message of the files in order, with its origin as `name:line`. `-` is standard input.

    Every file is checked before this returns, so that a mistyped last name doesn't leave the work half done.
    """
    names = [str(path) for path in paths]
    sizes = [_checked_size(name) for name in names]
    total = None if None in sizes else sum(filter(None, sizes))
    return _messages(names, ReadingBar(total, wanted=progress))


def load_policy(path: str | Path | None) -> Policy:
    """The built-in policy with the file's overrides, if there is a file."""
    if path is None:
        return BUILT_IN
    try:
        with Path(path).open("rb") as file:
            saved = file.read(MAX_POLICY_BYTES + 1)
    except OSError as error:
        raise UserError(f"can't read the policy file {path}: {error.strerror}") from error
    if len(saved) > MAX_POLICY_BYTES:
        raise UserError(f"policy file {path}: it is larger than {MAX_POLICY_BYTES:,} bytes")
    try:
        return read_policy(b"".join(normalise([saved])).decode())
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise UserError(f"policy file {path}: line {line} is not valid UTF-8; save the file as UTF-8") from error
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


def _messages(names: list[str], bar: ReadingBar) -> Generator[tuple[bytes, str], None, None]:
    with closing(bar):
        for name in names:
            # An origin goes into JSON, and a file's name need not be valid UTF-8.
            label = "stdin" if name == STANDARD_INPUT else os.fsencode(name).decode(errors="replace")
            line = 0
            for raw, line in split_messages(_chunks(name, label, bar), MAX_MESSAGE_BYTES):
                yield raw, f"{label}:{line}"
            if not line:
                # An empty file is what a failed export leaves, and among others it would go unnoticed.
                print(f"Warning: {label} holds no messages.", file=sys.stderr)


def _chunks(name: str, label: str, bar: ReadingBar) -> Iterator[bytes]:
    piped = name == STANDARD_INPUT
    try:
        # Unbuffered, so that a read returns what a pipe has instead of waiting for a full chunk.
        with open(0 if piped else name, "rb", buffering=0, closefd=not piped) as file:
            while chunk := file.read(CHUNK_BYTES):
                bar.advance(label, len(chunk))
                yield chunk
    except OSError as error:
        raise _unreadable(label, error.strerror) from error


def _unreadable(name: str, cause: str | None) -> UserError:
    return UserError(f"can't read {name}: {cause}")
