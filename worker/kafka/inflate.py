"""Decompression with a limit. The broker limits only the compressed size, and a megabyte can hold gigabytes."""

import mmap
from collections.abc import Callable
from functools import partial
from typing import Any

import cramjam

# Kafka's clients make batches of at most 1 MB unless told otherwise.
MAX_BATCH_BYTES = 32 * 1024 * 1024

_XERIAL_MAGIC = b"\x82SNAPPY\x00"
_XERIAL_HEADER_BYTES = 16
_CODECS: Any = cramjam
_SPARE_BYTES = 2 * 1024 * 1024
_SPARE: list[memoryview] = []


def _inflate(into: Callable[[Any, Any], int], payload: Any) -> bytes:
    # An anonymous map costs only the pages that are written. Those cost time, so a map with few is used again.
    try:
        room = _SPARE.pop()
    except IndexError:
        room = memoryview(mmap.mmap(-1, MAX_BATCH_BYTES, access=mmap.ACCESS_COPY))
    size = MAX_BATCH_BYTES
    try:
        size = into(bytes(payload), room)
        return bytes(room[:size])
    except _CODECS.DecompressionError as error:
        raise ValueError(f"it is malformed, or larger than {MAX_BATCH_BYTES} bytes when decompressed") from error
    finally:
        if size <= _SPARE_BYTES:
            _SPARE.append(room)


def _snappy_into(payload: bytes, room: memoryview) -> int:
    """librdkafka writes one raw block. Java writes a header, then blocks that each start with their length."""
    if not payload.startswith(_XERIAL_MAGIC):
        return int(_CODECS.snappy.decompress_raw_into(payload, room))
    at, size = _XERIAL_HEADER_BYTES, 0
    while at < len(payload):
        start = at + 4
        at = start + int.from_bytes(payload[at:start])
        size += _CODECS.snappy.decompress_raw_into(payload[start:at], room[size:])
    return size


DECODERS: dict[str, Callable[[Any], bytes]] = {
    "gzip": partial(_inflate, _CODECS.gzip.decompress_into),
    "snappy": partial(_inflate, _snappy_into),
    "lz4": partial(_inflate, _CODECS.lz4.decompress_into),
    "zstd": partial(_inflate, _CODECS.zstd.decompress_into),
}
