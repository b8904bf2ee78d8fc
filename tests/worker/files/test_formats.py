import codecs
import json
import tracemalloc
from itertools import chain, repeat

import pytest

from worker.files.messages import split_messages

LIMIT = 200
FIRST = '{"account": "Société {[\\"", "price": 1.10}'.encode()
SECOND = b'{"terms": {"ratio": 0.123456789012345678901}, "rates": [{"days": 1}, {"days": 2}]}'


@pytest.fixture(params=[1, 7, 100_000], ids=lambda size: f"chunks of {size}")
def split(request):
    size = request.param
    return lambda data: list(split_messages((data[at : at + size] for at in range(0, len(data), size)), LIMIT))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_any_unicode_encoding_and_line_end_give_the_same_messages(split, encoding, mark, line_end):
    text = mark + line_end.join(["", FIRST.decode(), " \t", SECOND.decode()])
    assert split(text.encode(encoding)) == [(FIRST, 2), (SECOND, 4)]


@pytest.mark.parametrize("data", [b"", b"\n \n", codecs.BOM_UTF8, b"[]", b"[\n]\n"])
def test_an_empty_file_has_no_messages(split, data):
    assert split(data) == []


def test_joined_files_may_each_have_a_byte_order_mark(split):
    assert split(codecs.BOM_UTF8 + FIRST + b"\n" + codecs.BOM_UTF8 + SECOND) == [(FIRST, 1), (SECOND, 2)]


@pytest.mark.parametrize(
    "bad", [b'{"account": "Soci\xe9t\xe9"}', b'{"type": "ser', b'{"type": "series",', b"{", b"[1, 2]", b"[]", b"hello"]
)
def test_a_bad_first_line_is_passed_on_and_costs_no_other(split, bad):
    assert split(b"\n".join([bad, FIRST, SECOND])) == [(bad, 1), (FIRST, 2), (SECOND, 3)]


def test_damaged_utf16_stays_invalid(split):
    data = '\ufeff{"account": "\ud800"}\n{}\n'.encode("utf-16-le", "surrogatepass") + b"{"
    assert split(data) == [(b'{"account": "\xff"}', 1), (b"{}", 2), (b"\xff", 3)]


@pytest.mark.parametrize(("size", "kept"), [(LIMIT, LIMIT), (LIMIT + 1, LIMIT + 1), (LIMIT * 9, LIMIT + 1)])
def test_a_long_line_is_cut_just_past_the_limit(split, size, kept):
    assert split(b"x" * size + b"\n" + FIRST) == [(b"x" * kept, 1), (FIRST, 2)]


def test_padding_does_not_hide_an_over_long_line(split):
    assert split(b" " * LIMIT * 2 + FIRST) == [(b" " * (LIMIT + 1), 1)]


@pytest.mark.parametrize("start", [b'{"a": "', b'[{"a": "'])
def test_an_endless_line_takes_little_memory(start):
    chunks = chain([start], repeat(b"x" * 100_000, 300), [b"\n" + FIRST])
    tracemalloc.start()
    try:
        found = list(split_messages(chunks, LIMIT))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert found[1] == (FIRST, 2)
    assert peak < 2_000_000


def test_an_array_keeps_the_digits_of_its_numbers(split):
    assert split(b"[" + FIRST + b", " + SECOND + b"]") == [(FIRST, 1), (SECOND, 1)]


def test_pretty_printed_objects_come_with_their_first_line(split):
    messages = [{"a": {"b": 1}}, {"c": "}"}]
    in_array = split(json.dumps(messages, indent=2).encode())
    in_a_row = split("\n".join(json.dumps(message, indent=2) for message in messages).encode())
    assert [(json.loads(raw), line) for raw, line in in_array] == [(messages[0], 2), (messages[1], 7)]
    assert [(json.loads(raw), line) for raw, line in in_a_row] == [(messages[0], 1), (messages[1], 6)]


def test_a_broken_object_is_one_bad_message_and_its_parts_do_not_run(split):
    broken = b'{\n    "a": "no end,\n    "meta": [\n      {"type": "day_closed"}\n    ]\n  },'
    assert split(b"[\n  " + broken + b"\n  " + FIRST + b"\n]") == [(broken, 2), (FIRST, 8)]


def test_an_array_that_was_cut_short_does_not_pass_as_whole(split):
    assert split(b"[\n" + FIRST + b",\n") == [(FIRST, 2), (b"[", 1)]


def test_a_line_is_given_before_the_next_is_read():
    chunks = iter([FIRST + b"\n", SECOND + b"\n"])
    assert next(split_messages(chunks, LIMIT)) == (FIRST, 1)
    assert list(chunks) == [SECOND + b"\n"]


@pytest.mark.parametrize("remark", [b"// exported 10 June", b"# prices", b"```json"])
def test_a_remark_before_a_pretty_printed_array_costs_no_message(split, remark):
    found = split(b'%b\n[\n  {\n    "a": 1\n  }\n]\n%b' % (remark, remark))
    assert found == [(remark, 1), (b'{\n    "a": 1\n  }', 3), (remark, 7)]
