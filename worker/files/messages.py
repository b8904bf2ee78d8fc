"""Recognises a file's format by its content, and splits it into raw messages."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from contracts import announcements
from contracts.text import normalise
from worker.files.json_document import REMARK, split_document
from worker.files.json_lines import split_lines
from worker.files.mappings.mapping import Mapping, candidates
from worker.files.reading import BY_CONTENT, Reading, UnreadableFile
from worker.files.spreadsheets.cells import Cell, Sheet
from worker.files.spreadsheets.delimited import delimited_sheet, delimiter_for, find_delimiter, own_delimiter
from worker.files.spreadsheets.rows import read_sheets

MAX_TABLE_BYTES = 256 * 1024 * 1024

_HEAD_BYTES = 1024 * 1024
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_JSON = re.compile(rb"\s*+(?:\{|\[\s*+[{\]])")
_DOCUMENT = re.compile(
    rb"""\s*+ (?: %b [^\n]*+ \s*+ )*+ (?:
        \[ \s*+ (?: \{ | \]\s*\Z )                # an array of objects, or an empty one
      | \{ (?: [^\n]*[,{\[] )? [ \t]* \n \s*+ "   # an object that goes on with a key on its second line
    )"""
    % REMARK,
    re.VERBOSE,
)
_UNFINISHED_LINE = re.compile(rb"(?:\s*\n)?\{[^\n]*+")
_OBJECT_LINE = re.compile(rb"^[ \t\[]*+\{", re.MULTILINE)


def split_messages(
    chunks: Iterable[bytes],
    limit: int,
    reading: Reading = BY_CONTENT,
    source: str = "",
    warn: Callable[[str], None] = lambda _: None,
    fitted: Callable[[Mapping], None] = lambda _: None,
) -> Iterator[tuple[bytes, int | str]]:
    """Gives each message of a file with its place: a line, or `sheet:row`. One over `limit` is cut a byte past it.

    A spreadsheet is read to its end before this returns, and `UnreadableFile` is raised here or never. `fitted` is
    told of each mapping that is used.
    """
    rest = iter(chunks)
    start = _head(rest, lambda head: len(head) >= len(_ZIP))
    saved = chain([start], rest)
    if start.startswith((_OLD_EXCEL, _ZIP)):
        return read_sheets(_workbook(saved, start, reading.sheets, warn), reading, source, warn, fitted)
    text = normalise(saved, reading.encoding)
    # Reading no further than the first message lets a pipe be followed as it fills.
    head = _head(text, lambda head: len(head) > limit or _has_object_line(head))
    text = chain([head], text)
    if announcements.recognises(head):
        return announcements.split(text, limit)
    if not _JSON.match(head):
        opening, mappings = head.decode(errors="replace"), candidates(reading, source)
        mapped = mappings and delimiter_for(head, lambda cells: any(each.is_header(cells) for each in mappings))
        if delimiter := mapped or find_delimiter(opening) or own_delimiter(opening):
            sheet = delimited_sheet(_whole(text), delimiter, reading.encoding, warn)
            return read_sheets([sheet], reading, source, warn, fitted)
    if _DOCUMENT.match(head):
        return split_document(text, limit)
    # A first line that is too large to be seen whole does not show whether its object goes on.
    if len(head) > limit and _UNFINISHED_LINE.fullmatch(head):
        return split_document(text, limit, may_be_lines=True)
    return split_lines(text, limit)


def sheets_of(
    path: Path,
    is_header: Callable[[Sequence[Cell]], bool] | None,
    encoding: str | None,
    warn: Callable[[str], None],
    wanted: tuple[str, ...] = (),
) -> list[Sheet]:
    """The sheets of a file that holds no messages. Without `is_header`, any headings will do."""
    try:
        with path.open("rb") as file:
            data = _whole(iter(partial(file.read, _HEAD_BYTES), b""))
    except OSError as error:
        raise UnreadableFile(error.strerror) from error
    if data.startswith((_OLD_EXCEL, _ZIP)):
        return _workbook([data], data, wanted, warn)
    text = b"".join(normalise([data], encoding))
    head = text[:_HEAD_BYTES]
    opening = head.decode(errors="replace")
    delimiter = delimiter_for(head, is_header) if is_header else own_delimiter(opening) or find_delimiter(opening)
    return [delimited_sheet(text, delimiter, encoding, warn)] if delimiter else []


def _workbook(
    saved: Iterable[bytes], start: bytes, wanted: tuple[str, ...], warn: Callable[[str], None]
) -> list[Sheet]:
    if start.startswith(_OLD_EXCEL):
        raise UnreadableFile("it is an old xls workbook, or has a password; save it as xlsx or CSV, with none")
    # Imported late, because openpyxl is slow to load.
    from worker.files.spreadsheets.workbook import workbook_sheets

    return workbook_sheets(_whole(saved), wanted, warn)


def _has_object_line(head: bytes) -> bool:
    return b"\n" in head.partition(b"}")[2] and _OBJECT_LINE.search(head) is not None


def _head(chunks: Iterator[bytes], is_enough: Callable[[bytes], bool]) -> bytes:
    head = b""
    for chunk in chunks:
        head += chunk
        if is_enough(head):
            break
    return head


def _whole(chunks: Iterable[bytes]) -> bytes:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if len(data) > MAX_TABLE_BYTES:
            raise UnreadableFile(f"a spreadsheet may have {MAX_TABLE_BYTES:,} bytes; split it, or use JSON Lines")
    return bytes(data)
