"""Tells announcements from other input, and finds where each one of a file begins and ends."""

import codecs
import re
from collections.abc import Iterable, Iterator

from contracts.announcements.xml_framing import take_xml
from contracts.text import normalise
from contracts.window import Window

# On a line of its own, as in SWIFT's batch files, it ends even a message that is cut short.
SEPARATOR = b"$\n"

_START = re.compile(rb"\$\r?\n|[\s\x01$]*+(?:\{[1-4]:|:16R:|<[?!A-Za-z_])")
# A bank's own lines before a message. None looks like JSON, or like the remains of another message.
_BANNER = re.compile(
    rb"""(?: (?: [ \t]*+[^\s{\[<:$-][^\n{]*+ | -[^}\n][^\n{]*+ | \[\w[^\n{]*+ | [ \t\r]*+ ) \n ){0,30}?
         (?: [^\n{<\["]*+ (?=\{1:[AFL][0-9]{2}) | (?=:16R:GENL|<\?xml\s|<(?:\w+:)?(?:Document|Envelope|AppHdr)\b) )""",
    re.VERBOSE,
)
# A spreadsheet's title may stand in angle brackets too, so XML needs one more sign, or else nothing but tags.
_XML_SIGN = re.compile(rb"<\?xml|<!--|<!DOCTYPE|<!\[CDATA|</[A-Za-z_]|/>|\sxmlns[:=]|:16R:|\A(?:\s*+<[^<>]*+>?)++\s*\Z")
_WIDE = (b"\xff\xfe", b"\xfe\xff", b"\x00\x00\xfe\xff", b"<\x00", b"\x00<")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_FILLER = b" \t\r\n\x01\x03\x1a$"
_BOM = codecs.BOM_UTF8

_BETWEEN = re.compile(rb"(?:[%b]|%b)*+" % (_FILLER, _BOM))
_REST_OF_LINE = re.compile(rb"[^\n]*+")
_FIN_MARK = re.compile(
    rb"""\{1: | :16R:GENL | -\} | (?P<end> \n\$\n | ^(?:\xef\xbb\xbf)?(?:<\?xml|\{\s*+") | (?<=\}\n)\s{0,1000}+< )
       | ^\$ | (?<=\})\$""",
    re.MULTILINE | re.VERBOSE,
)


def recognises(head: bytes) -> bool:
    """Whether input that starts so is a SWIFT message or XML."""
    text = narrow(head[:4096])
    start = _START.match(text)
    if start is None:
        return _BANNER.match(text) is not None
    return b"<" not in start[0] or _XML_SIGN.search(text) is not None


def without_banner(text: str) -> str:
    head = text[:4096].encode()
    found = None if _START.match(head) else _BANNER.match(head)
    return text[len(found[0].decode()) :] if found else text


def narrow(raw: bytes) -> bytes:
    """Without a byte-order mark, and with ASCII as single bytes."""
    if raw.startswith(_WIDE) or b"\x00" in raw[:4]:
        raw = b"".join(normalise([raw]))
    return raw.removeprefix(_BOM)


def decode(raw: bytes) -> str:
    """Every field that is read is ASCII, so a stray byte in a name or a narrative does no harm."""
    raw = narrow(raw)
    try:
        return raw.decode()
    except UnicodeDecodeError:
        declared = _DECLARED.match(raw)
        try:
            return raw.decode(declared[1].decode() if declared else "cp1252", errors="replace")
        except (LookupError, ValueError):
            return raw.decode(errors="replace")


def split(chunks: Iterable[bytes], limit: int) -> Iterator[tuple[bytes, int]]:
    """Yields each message with the line it starts on. One over `limit` is cut a byte past it."""
    window = Window(normalise(chunks), limit, _FILLER)
    while True:
        window.skip(_BETWEEN)
        window.take()
        if not window.peek():
            return
        line = window.place()[0]
        if not window.match(_START) and (banner := window.match(_BANNER)):
            window.advance(len(banner[0]))
        if window.peek() == b"<":
            yield from take_xml(window, line)
            continue
        if window.match(_START):
            _pass_fin(window)
        else:
            # Saved dead letters have lines of JSON between their announcements.
            window.skip(_REST_OF_LINE)
        yield window.take(), line


def _pass_fin(window: Window) -> None:
    """Goes to the start of the next message. An ACK before the body, and a trailer after it, belong to this one."""
    has_body = False
    while mark := window.seek(_FIN_MARK):
        if mark["end"] or (has_body and mark[0] != b"-}"):
            return
        has_body = has_body or mark[0] in (b":16R:GENL", b"-}")
        window.advance(len(mark[0]))
