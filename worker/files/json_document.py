"""Messages in a JSON array, or pretty-printed one after another.

Objects are cut out of the text and never parsed, so numbers keep their digits and a large file needs little memory.
"""

import re
from collections.abc import Iterable, Iterator

from contracts.window import Window
from worker.files.json_lines import split_lines

# A comment or a Markdown fence. It is rejected, as in JSON Lines, and ends with its line.
REMARK = rb"(?://|\#|```)"

_SPACE = b" \t\n\r\x0b\x0c"
_IN_STRING = rb'(?:[^"\\\n]++|\\.)*+'
# One pattern finds nearly every message. Any that is deeper or too large is walked through, bracket by bracket.
_USUAL_DEPTH = 64
_FLAT = rb'[^{}"]++|"%b"' % _IN_STRING
_USUAL_OBJECT = re.compile((rb"\{(?:" + _FLAT + b"|") * _USUAL_DEPTH + b"(?!)" + rb")*+\}" * _USUAL_DEPTH)
_STRING_BODY = re.compile(_IN_STRING)
_TO_NEXT_BRACKET = re.compile(rb'(?:[^{}\[\]"\n]++|"%b")*+' % _IN_STRING)
_WORD = re.compile(rb"[\w.+-]++")
_AFTER_ELEMENT = re.compile(rb"\s*+[,\]]")
_BETWEEN = re.compile(rb"(?:[\s,]|\xef\xbb\xbf)*+")
_RESUME = re.compile(rb"\n([ \t]*+)\{|\n\]")
_REST_OF_LINE = re.compile(rb"[^\n]*+")
_REMARK = re.compile(REMARK)
_CLOSER = {b"{": b"}", b"[": b"]"}


def split_document(text: Iterable[bytes], limit: int, *, may_be_lines: bool = False) -> Iterator[tuple[bytes, int]]:
    """Yields each message, and each stretch that is none, with its first line, cut one byte past `limit`.

    With `may_be_lines`, the text is JSON Lines if its first message ends on the line where it began.
    """
    window = Window(text, limit, _SPACE)
    array_line = None
    while True:
        window.skip(_BETWEEN)
        window.take()
        byte, (line, column) = window.peek(), window.place()
        if not byte:
            break
        if byte == (b"[" if array_line is None else b"]"):
            array_line = line if array_line is None else None
            window.advance(1)
            continue
        if window.match(_REMARK):
            window.skip(_REST_OF_LINE)
        elif not _pass_message(window, column, in_array=array_line is not None):
            _pass_damage(window, column)
        if may_be_lines and window.place()[0] == line:
            window.skip(_REST_OF_LINE)
            yield window.take(), line
            yield from ((raw, line - 1 + number) for raw, number in split_lines(window.rest(), limit))
            return
        may_be_lines = False
        yield window.take(), line
    if array_line is not None:
        # The file was cut short, and messages may be missing: have that rejected rather than pass unseen.
        yield b"[", array_line


def _pass_message(window: Window, column: int, *, in_array: bool) -> bool:
    """Passes an object, or any element of an array. False if it is broken."""
    if found := window.match(_USUAL_OBJECT, window.limit + 1):
        window.advance(len(found[0]))
        return True
    byte = window.peek()
    if byte == b"{" or (in_array and byte == b"["):
        is_whole = _pass_brackets(window, column)
    elif in_array and byte == b'"':
        is_whole = _pass_string(window)
    else:
        is_whole = in_array and window.match(_WORD) is not None
        window.skip(_WORD)
    if is_whole and (byte == b"{" or window.match(_AFTER_ELEMENT)):
        window.unmark()
        return True
    window.rewind()
    return False


def _pass_brackets(window: Window, column: int) -> bool:
    """Passes an object or array of any size and depth. Marks the line at which to resume if it turns out broken."""
    closers, last = bytearray(), b""
    while not window.is_too_far:
        if (flat := window.match(_TO_NEXT_BRACKET)) and flat[0]:
            last = flat[0].rstrip()[-1:] or last
            window.advance(len(flat[0]))
            continue
        byte = window.peek()
        if byte == b'"':
            if not _pass_string(window):
                return False
        elif byte == b"\n":
            if _resumes(window.match(_RESUME), column):
                window.mark(when_rereading=0)
            window.advance(1)
            continue
        elif byte in _CLOSER and (last == b":" or not closers.endswith(b"}")):
            closers += _CLOSER[byte]
            window.advance(1)
        elif byte and closers.endswith(byte):
            closers.pop()
            window.advance(1)
            if not closers:
                return True
        else:
            return False
        last = byte
    return False


def _pass_string(window: Window) -> bool:
    window.advance(1)
    window.skip(_STRING_BODY)
    is_closed = window.peek() == b'"'
    window.advance(is_closed)
    return is_closed


def _pass_damage(window: Window, column: int) -> None:
    while (found := window.seek(_RESUME)) and not _resumes(found, column):
        window.advance(1)


def _resumes(line: re.Match[bytes] | None, column: int) -> bool:
    """Whether the line opens an object, or ends the array, no further in than a broken message began.

    What is indented further may be a part of that message, and must not run as one of its own.
    """
    return line is not None and len(line[1] or b"") <= column
