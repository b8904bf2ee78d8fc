"""Finds where an XML message of a file ends, whatever its size, and takes an envelope of several apart."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from contracts.window import Window

# A separator ends any message. A line of another format ends one that turns out to be cut short.
_LINE = rb"\n(?=\$\n)(?P<separator>)|\n(?=\{1:|:16R:GENL|\{\")(?P<other>)|"
_MARKUP = re.compile(_LINE + rb"<!--|<!\[CDATA\[|<\?|</?(?P<name>[A-Za-z_][\w.:-]*+)(?:/?>)?")
_IN_TAG = re.compile(_LINE + rb"""/?>|[<"']""")
_END_OF = {
    start: re.compile(_LINE + end)
    for start, end in {b"<!--": b"-->", b"<![CDATA[": rb"\]\]>", b"<?": rb"\?>", b'"': b'["<]', b"'": b"['<]"}.items()
}
_PREFIX = re.compile(rb"""\sxmlns:([\w.-]+)=(?:"[^"<]*"|'[^'<]*')""")
_DECLARATION = b"<?xml "
_HEADER, _DOCUMENT = b"AppHdr", b"Document"


class _Part(NamedTuple):
    """A tag of a header or document, or the text between two such tags."""

    text: bytes
    line: int
    name: bytes = b""
    step: int = 0
    """1 for a tag that opens, and -1 for one that closes."""


def take_xml(window: Window, line: int) -> Iterator[tuple[bytes, int]]:
    """Yields the message at the cursor, which began on `line`.

    Of an envelope that holds several, it yields each document with its header and the prefixes declared around it.
    """
    reach = window.limit + 1
    whole, depth, count = b"", 0, 0
    unfinished: tuple[bytes, int] | None = None
    finished: list[tuple[bytes, int]] = []
    prefixes: dict[bytes, bytes] = {}
    outer_prefixes: dict[bytes, bytes] = {}
    for part in _parts(window, line):
        whole += part.text[: reach - len(whole)]
        declared = {found[1]: found[0] for found in _PREFIX.finditer(part.text)}
        prefixes |= declared
        if not (unfinished or part.step):
            outer_prefixes |= declared
            continue
        text, first_line = unfinished or (b"", part.line)
        unfinished, depth = (text + part.text[: reach - len(text)], first_line), depth + part.step
        if part.step and depth == 0 and part.name == _DOCUMENT:
            finished.append(unfinished)
            unfinished, count = None, count + 1
        # An envelope may be of any size, so its documents cannot all wait for its end.
        if count > 1 and len(whole) == reach and not unfinished:
            yield from _wrapped(finished, prefixes, reach)
            finished, prefixes = [], dict(outer_prefixes)
    if count > 1:
        yield from _wrapped([*finished, unfinished] if unfinished else finished, prefixes, reach)
    else:
        yield whole, line


def _wrapped(
    documents: Iterable[tuple[bytes, int]], prefixes: dict[bytes, bytes], reach: int
) -> Iterator[tuple[bytes, int]]:
    for text, line in documents:
        yield (b"<Envelope%b>%b</Envelope>" % (b"".join(prefixes.values()), text))[:reach], line


def _parts(window: Window, line: int) -> Iterator[_Part]:
    """The text up to the end of the outermost element. Parts after a mark are held, since a rewind undoes them."""
    held: list[_Part] = []
    depth = depth_at_mark = 0
    if window.peek(len(_DECLARATION)) == _DECLARATION:
        window.advance(2)
        _pass_end_of(window, b"<?")
    while True:
        if not window.is_marked:
            yield from held
            held, depth_at_mark = [], depth
        found = _seek(window, _MARKUP)
        if found is None or window.peek(len(_DECLARATION)) == _DECLARATION:
            window.rewind()
            break
        name = (found["name"] or b"").rpartition(b":")[2]
        if name in (_HEADER, _DOCUMENT):
            before = _Part(window.take(is_last=False), line)
            if window.is_marked:
                held.append(before)
            else:
                yield before
            tag_line = window.place()[0]
        step = _pass_markup(window, found)
        if step is None:
            continue
        if name in (_HEADER, _DOCUMENT):
            held.append(_Part(window.take(is_last=False), tag_line, name, step))
        depth += step
        # A header with no envelope belongs to the document that follows it.
        is_done = depth <= 0 and not name.endswith(_HEADER)
        if is_done or depth < depth_at_mark:
            window.unmark()
        if is_done:
            yield from held
            break
    yield _Part(window.take(), line)


def _pass_markup(window: Window, start: re.Match[bytes]) -> int | None:
    """Gives what a tag adds to the depth. None for a comment or the like, and for a tag that is broken."""
    window.advance(len(start[0]))
    if start["name"] is None:
        _pass_end_of(window, start[0])
        return None
    last = start[0]
    while not last.endswith(b">"):
        found = _seek(window, _IN_TAG)
        if found is None or (last := found[0]) == b"<":
            return None
        window.advance(len(last))
        if last in _END_OF and not _pass_end_of(window, last):
            return None
    return -1 if start[0].startswith(b"</") else int(not last.endswith(b"/>"))


def _pass_end_of(window: Window, start: bytes) -> bool:
    found = _seek(window, _END_OF[start])
    if found is None or found[0] == b"<":
        return False
    window.advance(len(found[0]))
    return True


def _seek(window: Window, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
    """As `Window.seek`, but None at a separator, and it marks the first line of another format."""
    while (found := window.seek(pattern)) and found.lastgroup == "other":
        window.mark(when_rereading=window.limit)
        window.advance(1)
    return None if found is None or found.lastgroup == "separator" else found
