"""What may come around a message: a schema registry's frame, a structured CloudEvent, or both."""

import base64
import json
import re
from contextlib import suppress

# A zero byte and the schema's id: four bytes, or eight from Apicurio's own serializers. UTF-16 has a zero after `{`.
_FRAME = re.compile(rb"\x00(?:.{4}|\x00{4}.{4})(?=[ \t\r\n]*\{[^\x00])", re.DOTALL)
_MARK = b'"data'
_KEY = re.compile(r'[ \t\r\n]*[{,][ \t\r\n]*("(?:[^"\\]|\\.)*+")[ \t\r\n]*:[ \t\r\n]*')
_AS_IT_IS = "surrogateescape"
# It only finds where a value ends, so numbers stay text.
_SCANNER = json.JSONDecoder(parse_float=str, parse_int=str, strict=False)


def frame(schema_id: int) -> bytes:
    return b"\x00" + schema_id.to_bytes(4)


def unframed(raw: bytes) -> bytes:
    return raw[found.end() :] if (found := _FRAME.match(raw)) else raw


def bare(raw: bytes) -> bytes:
    """The message's own bytes. An envelope in which none can be found stays on, for the rejection to name."""
    if raw[:1] == b"\x00":
        raw = unframed(raw)
    if _MARK in raw:
        with suppress(ValueError, TypeError, RecursionError):
            return _data_of(raw) or raw
    return raw


def _data_of(raw: bytes) -> bytes | None:
    text = raw.decode("utf-8-sig", _AS_IT_IS)
    members, starts = _members(text)
    if "underlying" in starts and "specversion" not in starts:
        return None
    try:
        _SCANNER.decode(text)
    except ValueError:
        # Cut short or garbled. As a broken message it still names its book, and so holds the event that it revises.
        rest = text[starts["data"] :] if "data" in starts else ""
        return rest.encode(errors=_AS_IT_IS) if rest.startswith("{") else None
    if members.get("specversion") != '"1.0"' or ("data" in members) == ("data_base64" in members):
        return None
    if "data_base64" in members:
        return unframed(base64.b64decode(json.loads(members["data_base64"]), validate=True))
    # Text is an announcement, or JSON that was encoded twice.
    if (data := members["data"]).startswith('"'):
        return str(json.loads(data)).encode(errors=_AS_IT_IS)
    return data.encode(errors=_AS_IT_IS) if data.startswith("{") else None


def _members(text: str) -> tuple[dict[str, str], dict[str, int]]:
    """Each value as it is written, so that no digit of an amount changes, and where it starts. Up to any fault."""
    members, starts, end = dict[str, str](), dict[str, int](), 0
    while key := _KEY.match(text, end):
        if (name := json.loads(key[1])) in starts:
            raise ValueError(f"{name} comes twice")
        starts[name] = key.end()
        try:
            _, end = _SCANNER.raw_decode(text, key.end())
        except ValueError:
            break
        if (value := text[key.end() : end]) != "null":
            members[name] = value
    return members, starts
