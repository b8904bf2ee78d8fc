"""Reads the headers of the batches in a broker's own files, to show that a test met what it claims to."""

import struct
from contextlib import suppress
from typing import NamedTuple

CODECS = ("none", "gzip", "snappy", "lz4", "zstd")
# Base offset, length, attributes and record count, in Kafka's batch format 2.
_HEADER = struct.Struct(">qi9xh34xi")


class Batch(NamedTuple):
    codec: str
    is_control: bool
    records: int


def files(broker, topic):
    return sorted((broker.data / "topics").glob(f"{topic}-*/*.log"))


def batches(broker, topic):
    for file in files(broker, topic):
        # The cleaner replaces files as it goes.
        with suppress(FileNotFoundError):
            data, at = file.read_bytes(), 0
            while at + _HEADER.size <= len(data):
                _, length, attributes, records = _HEADER.unpack_from(data, at)
                yield Batch(CODECS[attributes & 7], bool(attributes & 32), records)
                at += 12 + length
