"""A message beyond a limit gives one rejection that says so, in any framing, and costs no other message."""

import json
import tracemalloc
from itertools import chain, repeat

import pytest

from contracts import wire
from contracts.window import LOOKAHEAD_BYTES
from contracts.wire import MAX_MESSAGE_BYTES as LIMIT
from tests import messages as m
from tests.contracts.announcements.notices import notice
from worker.files.inputs import read_inputs
from worker.files.messages import split_messages

TOO_LARGE = f"the message is larger than the limit of {LIMIT} bytes"
PRICE = m.share_price("25")
FIN, XML = notice("BONU.fin"), notice("BONU.xml")
NO_BLOCKS = FIN[FIN.index(b":16R:GENL") : FIN.rindex(b"-}")]
UNDECLARED = XML.partition(b"?>")[2].lstrip()
DOCUMENT = XML[XML.index(b"<AppHdr") : XML.index(b"</Envelope>")]
SIZES = [LIMIT + 100, 5 * LIMIT]


def outcome(raw):
    try:
        return wire.parse(raw)
    except wire.InvalidMessage as problem:
        return str(problem)


@pytest.fixture
def read(tmp_path):
    def outcomes(text):
        (path := tmp_path / "input").write_bytes(text if isinstance(text, bytes) else text.encode())
        return [outcome(raw) for raw, _ in read_inputs([path], progress=False)]

    return outcomes


def grown(message, before, start, unit, end, size):
    return message.replace(before, start + unit * (size // len(unit)) + end + before, 1)


IN_FIN = {
    "narrative": (b":70E::ADTX//", b"ONE MORE LINE OF TEXT\n", b""),
    "one line": (b":70E::ADTX//", b"X", b"\n"),
    "sequences": (b"", b":16R:ACCTINFO\n:97A::SAFE//1234\n:16S:ACCTINFO\n", b""),
}
IN_XML = {
    "elements": (b"", b'<Acct id="1">\n<Id>1234</Id><Bal/>\n</Acct>\n', b""),
    "text": (b"<Inf>", b"one more line of text\n", b"</Inf>"),
    "attribute": (b'<Inf of="', b"x>", b'">text</Inf>'),
    "comment": (b"<!--", b"</Document>\n", b"-->"),
    "quoted messages": (b"<Inf><![CDATA[\n", FIN + json.dumps(PRICE).encode() + b"\n", b"]]></Inf>"),
}


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("padding", IN_FIN)
@pytest.mark.parametrize("sound", [FIN, NO_BLOCKS, FIN + b"$\n", b"Bank, Ltd\n" + FIN], ids=range(4))
def test_an_oversized_mt564(read, sound, padding, size):
    large, action = grown(sound, b":16S:USECU", *IN_FIN[padding], size), wire.parse(sound.removesuffix(b"$\n"))
    assert read(large + sound + large + sound + large) == [TOO_LARGE, action, TOO_LARGE, action, TOO_LARGE]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("padding", IN_XML)
@pytest.mark.parametrize("form", ["declared", "undeclared", "no envelope", "one envelope"])
def test_oversized_xml(read, form, padding, size):
    sound = {"declared": XML, "undeclared": UNDECLARED}.get(form, DOCUMENT)
    large, action = grown(sound, b"<CorpActnGnlInf>", *IN_XML[padding], size), wire.parse(XML)
    text = large + sound + large + sound
    assert read(b"<Batch>%b</Batch>" % text if form == "one envelope" else text) == [TOO_LARGE, action] * 2


def test_an_envelope_may_be_larger_than_a_message_and_its_documents_keep_their_lines():
    count = 4 * LIMIT // len(DOCUMENT)
    found = list(split_messages([b"<Batch>\n", *[DOCUMENT] * count, b"</Batch>\n", FIN], LIMIT))
    assert [wire.parse(raw) for raw, _ in found] == [wire.parse(XML)] * count + [wire.parse(FIN)]
    assert [line for _, line in found[:count]] == [2 + number * DOCUMENT.count(b"\n") for number in range(count)]


def test_oversized_json_between_announcements(read):
    line = json.dumps(PRICE | {"meta": {"note": "x" * 5 * LIMIT}}).encode() + b"\n"
    assert read(FIN + line + XML + line + FIN)[1::2] == [TOO_LARGE] * 2


def test_what_follows_xml_that_was_cut_short_is_read_however_long_it_is(read):
    count = 3 * LIMIT // len(FIN)
    cut, *others = read(XML[:600] + b"\n" + FIN * count)
    assert "not well-formed" in cut
    assert others == [wire.parse(FIN)] * count


def test_blank_lines_after_a_message_do_not_make_it_too_large(read):
    assert read(FIN + b"\n" * 3 * LIMIT + XML + b" " * 3 * LIMIT) == [wire.parse(FIN), wire.parse(XML)]


FRAMINGS = {
    "lines": lambda messages: "\n".join(map(json.dumps, messages)),
    "array": json.dumps,
    "array of lines": lambda messages: "[\n" + ",\n".join(map(json.dumps, messages)) + "\n]",
    "pretty array": lambda messages: json.dumps(messages, indent=1),
    "unindented array": lambda messages: json.dumps(messages, indent=0),
    "pretty": lambda messages: "\n".join(json.dumps(each, indent=1) for each in messages),
    "unindented": lambda messages: "\n".join(json.dumps(each, indent=0) for each in messages),
    "hanging": lambda messages: "\n".join(json.dumps(each).replace(', "date"', ',\n "date"') for each in messages),
    "CloudEvents": lambda messages: "\n".join(json.dumps({"specversion": "1.0", "data": each}) for each in messages),
}


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("padding", ["text", "messages"])
@pytest.mark.parametrize("framing", FRAMINGS)
def test_oversized_json(read, framing, padding, size):
    filling = '"}\\' * (size // 5) if padding == "text" else [m.close()] * (size // 40)
    large, price = {"meta": {"filling": filling}} | PRICE, outcome(json.dumps(PRICE).encode())
    assert read(FRAMINGS[framing]([large, PRICE, large, PRICE, large])) == [TOO_LARGE, price] * 2 + [TOO_LARGE]


def test_lines_after_an_oversized_first_one_are_still_lines():
    found = split_messages([b'{"a": "' + b"x" * 300, b'"} more\n\n[1]\nhello\n{}'], 200)
    assert [(raw[:5], line) for raw, line in found] == [(b'{"a":', 1), (b"[1]", 3), (b"hello", 4), (b"{}", 5)]


@pytest.mark.parametrize("levels", [64, 65, 200, 202, 5000])
@pytest.mark.parametrize(("opener", "closer"), [('{"a":', "}"), ("[", "]"), ('{"a":\n', "\n}")])
@pytest.mark.parametrize("between", [",", ",\n"])
def test_nesting_means_the_same_in_an_array_as_alone(read, between, opener, closer, levels):
    plain = json.dumps(PRICE)
    deep = f'{plain[:-1]}, "meta": {{"a": {opener * (levels - 2)}1{closer * (levels - 2)}}}}}'
    alone, price = outcome(deep.encode()), outcome(plain.encode())
    assert (alone == price) == (levels <= 200)
    assert read(f"[{between.join([deep, plain, deep, plain])}]") == [alone, price] * 2


@pytest.mark.parametrize("other", ["null", "-1.5", '"a ], {"', "[[1], {}]", f'"{"x" * 2 * LIMIT}"'], ids=range(5))
def test_an_element_that_is_no_object_costs_no_other(read, other):
    plain = json.dumps(PRICE)
    assert read(f"[{plain}, {other}, {plain}]") == [outcome(each.encode()) for each in (plain, other, plain)]


@pytest.mark.parametrize("broken", [b'{"a": 1', b'{"a":', b'{"rows": [{"a": 1},', b'{"a": "b'])
def test_messages_that_were_cut_short_cost_no_other(broken):
    found = split_messages([b"[\n" + (broken + b'\n{"b": 2},\n') * 3000 + b"]"], LIMIT)
    assert [raw for raw, _ in found] == [broken, b'{"b": 2}'] * 3000


@pytest.mark.parametrize(
    ("start", "unit", "end"),
    [
        (FIN[:-3], b"MORE TEXT\n", b"-}\n" + FIN),
        (b"<Document xmlns='urn:a'><Inf>", b"more text\n", b"</Inf></Document>\n" + XML),
        (b'[{"a": [', b'"more text", ', b'1]}, {"b": 2}]'),
    ],
    ids=["MT564", "XML", "JSON"],
)
def test_an_oversized_message_is_not_held_in_memory(start, unit, end):
    chunks = chain([start], repeat(unit * 10_000, 100), [end])
    tracemalloc.start()
    try:
        (large, _), (last, _) = split_messages(chunks, LIMIT)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(large) == LIMIT + 1
    assert end.rstrip(b"]\n").endswith(last)
    assert peak < 4_000_000


def test_the_end_of_a_message_that_was_cut_short_is_not_awaited_for_ever():
    line = b'{"a": "%b"},\n' % (b"x" * 100_000)
    chunks = chain([b'[\n{"rows": [\n'], repeat(line, 2 * LOOKAHEAD_BYTES // len(line)))
    assert next(split_messages(chunks, LIMIT)) == (b'{"rows": [', 2)
    assert next(chunks) == line
