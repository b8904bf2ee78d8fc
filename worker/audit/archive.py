"""The old part of the journal, in files. A replay reads them first, and then the topic.

A file holds one partition's entries from one offset up to another, and is named after all three. Inside its gzip, each
entry is its offset, the lengths of its key and its value, and then those bytes.
"""

import gzip
import os
import re
import struct
import zlib
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import NamedTuple

from worker.errors import UserError
from worker.kafka.records import Log

_HEAD = struct.Struct(">QII")


class Archived(NamedTuple):
    offset: int
    key: bytes | None
    value: bytes | None


class Archive:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _files(self, log: Log) -> list[tuple[int, Path]]:
        """Each with its end, as far as they follow on from the journal's beginning."""
        name = re.compile(rf"{re.escape(log.topic)}-{log.partition}-([0-9]+)-([0-9]+)\.gz")
        found = {
            int(parts[1]): (int(parts[2]), file)
            for file in self._folder.iterdir()
            if (parts := name.fullmatch(file.name))
        }
        files, end = [], 0
        while following := found.pop(end, None):
            files.append(following)
            end = following[0]
        return files

    def end(self, log: Log) -> int:
        return max((end for end, _ in self._files(log)), default=0)

    def read(self, log: Log, start: int = 0) -> Iterator[Archived]:
        """Yields the entries of each file that reaches beyond `start`."""
        for path in (path for end, path in self._files(log) if end > start):
            try:
                with gzip.open(path) as file:
                    while head := file.read(_HEAD.size):
                        offset, key_size, value_size = _HEAD.unpack(head)
                        yield Archived(offset, file.read(key_size) or None, file.read(value_size))
            except (OSError, EOFError, struct.error, zlib.error) as error:
                raise UserError(f"can't read {path}: {error}. Put it back from a copy.") from error

    async def extend(self, log: Log, entries: AsyncIterator[Archived]) -> int:
        """Adds those that follow its end, and gives the new end. The file appears only once it is whole and on disk."""
        start = end = self.end(log)
        partial = self._folder / f".{log.topic}-{log.partition}.{os.getpid()}"
        try:
            with partial.open("wb") as disk:
                with gzip.open(disk, "wb", compresslevel=6) as file:
                    async for offset, key, value in entries:
                        file.write(
                            _HEAD.pack(offset, len(key or b""), len(value or b"")) + (key or b"") + (value or b"")
                        )
                        end = offset + 1
                disk.flush()
                os.fsync(disk.fileno())
            if end > start:
                partial.rename(self._folder / f"{log.topic}-{log.partition}-{start}-{end}.gz")
        except OSError as error:
            raise UserError(f"can't write to {self._folder}: {error.strerror}") from error
        finally:
            partial.unlink(missing_ok=True)
        return end
