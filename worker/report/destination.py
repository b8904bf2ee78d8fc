"""Where a command's output goes: standard output, or a file that appears whole or not at all."""

import os
import signal
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from worker.errors import UserError

_STDIN, _STDOUT = 0, 1
_BUFFER_BYTES = 64 * 1024


@contextmanager
def destination(out: Path | None, inputs: Iterable[str | Path]) -> Iterator[BinaryIO]:
    """`out` is none or `-` for standard output. It may not be one of `inputs`, where `-` is standard input."""
    path = None if str(out) == "-" else out
    outcome = "the output, which is incomplete"
    try:
        existing = _status(path) if path else None
        if existing and stat.S_ISREG(existing.st_mode):
            for name in inputs:
                if _is(existing, _STDIN if name == "-" else name):
                    raise UserError(f"{path} is also an input, and would be overwritten. Choose another name.")
        if path is None or (existing and _is(existing, _STDOUT)):
            # Buffered whatever PYTHONUNBUFFERED says, and closed here so that a full disk is noticed.
            with open(sys.stdout.fileno(), "wb", buffering=_BUFFER_BYTES, closefd=False) as stream:
                yield stream
        elif existing and not stat.S_ISREG(existing.st_mode):
            # A device or a named pipe must be written to, not replaced.
            outcome = str(path)
            with path.open("wb", buffering=_BUFFER_BYTES) as stream:
                yield stream
        else:
            outcome = f"{path}, which is unchanged" if existing else str(path)
            with _replacing(path.resolve(), existing) as whole:
                yield whole
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"can't write {outcome}: {error.strerror}") from error


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise UserError(f"can't write {path}: {error.strerror}") from error


def _is(status: os.stat_result, other: int | str | Path) -> bool:
    with suppress(OSError):
        return os.path.samestat(status, os.fstat(other) if isinstance(other, int) else Path(other).stat())
    return False


@contextmanager
def _replacing(path: Path, existing: os.stat_result | None) -> Iterator[BinaryIO]:
    if existing:
        # A rename would go past the file's own write protection.
        os.close(os.open(path, os.O_WRONLY))
    # SIGTERM would otherwise end the process on the spot, and leave the scratch folder.
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        # Beside the file, since a rename is atomic only within one file system.
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".exdate-") as scratch:
            part = Path(scratch, "part")
            with part.open("wb", buffering=_BUFFER_BYTES) as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if existing:
                part.chmod(stat.S_IMODE(existing.st_mode))
            part.replace(path)
    finally:
        signal.signal(signal.SIGTERM, before)
