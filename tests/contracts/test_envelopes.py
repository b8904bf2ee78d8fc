import base64
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contracts import envelopes
from handlers import Engine
from tests import messages as m
from tests.contracts.announcements.notices import notice
from tests.desk import Desk, raw
from worker.sequencing.routing import classify

HEAD = b'{"specversion": "1.0", "id": "7", "source": "/feed", "type": "test.feed", "note": {"data": "}"},\n '
WRAPS = {
    "confluent": lambda body: b"\x00\x00\x00\x00\x2a" + body,
    "id with a brace and a line break": lambda body: b"\x00\x00\x00{\n" + body,
    "apicurio": lambda body: b"\x00" + (300).to_bytes(8) + body,
    "event": lambda body: HEAD + b'"data" : ' + body + b', "time": null}',
    "event with text": lambda body: HEAD + b'"data":' + json.dumps(body.decode()).encode() + b"}",
    "event with base64": lambda body: HEAD + b'"data":null,"data_base64":"' + base64.b64encode(body) + b'"}',
    "event with an extension": lambda body: HEAD + b'"underlying":"US0378331005","data":' + body + b"}",
    "framed event": lambda body: b"\x00\x00\x00\x00\x01" + HEAD + b'"data":' + body + b"}",
}
# The price is a JSON number, which must not pass through a float.
PRICE = raw(m.series_price("X")).replace(b'"X"', b"2.500000000001")
NIGHT = [
    *map(raw, [m.series(market="XPAR"), *m.pair(7), m.action(m.ratio()), m.share_price("-1")]),
    PRICE,
    raw(m.close()),
]


@pytest.mark.parametrize("wrap", WRAPS.values(), ids=WRAPS)
def test_it_gives_what_the_bare_message_gives(wrap):
    desk = Desk(*map(wrap, NIGHT))
    assert desk.net() == {"A": "4.34", "B": "-4.34"}
    assert desk.outputs == Desk(*NIGHT).outputs
    assert [classify(wrap(each)) for each in NIGHT] == [*map(classify, NIGHT)]


def test_an_event_may_carry_an_announcement():
    text = notice("SPLF.fin")
    assert envelopes.bare(WRAPS["event with text"](text)) == text


def test_files_may_hold_events(exdate):
    lines = [WRAPS["event"](each).decode().replace("\n", "") for each in NIGHT]
    for text in ("\n".join(lines), f"[{','.join(lines)}]"):
        outputs = map(json.loads, exdate("run", "-", input=text).stdout.splitlines())
        assert [each["amount"] for each in outputs if "amount" in each] == ["4.34", "-4.34"]


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b"\x00\x00\x00\x00\x01\x18NL00EXDT0013", "Avro"),
        (b"\x00\x00\x00", "no JSON object follows"),
        (PRICE.decode().encode("utf-16-be"), "UTF-16"),
        (HEAD + b'"subject": "x"}', "CloudEvent"),
        (HEAD + b'"data": [1]}', "CloudEvent"),
        (HEAD + b'"data_base64": "%%"}', "CloudEvent"),
        (HEAD + b'"data": {}, "data_base64": "e30="}', "CloudEvent"),
        (WRAPS["event"](PRICE).replace(b'"1.0"', b'"2.0"'), "CloudEvent"),
        (HEAD + b'"data": ' + PRICE + b', "data": {}}', "duplicate"),
        (HEAD + b'"data": ' + PRICE + b', "id', "not valid JSON"),
    ],
)
def test_a_broken_envelope_is_rejected_with_its_cause(value, cause):
    (detail,) = Desk(value).of("rejection", "detail")
    assert cause in detail


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[:-30],
        lambda text: text.replace(b"0.9", b"0\xe9"),
    ],
)
@pytest.mark.parametrize("name", ["confluent", "event"])
def test_an_unreadable_correction_holds_its_event_as_the_bare_one_does(name, spoil):
    correction = raw({"revision": 2} | m.action(m.ratio("0.9"), revision=2))
    desk = Desk(*NIGHT[:-1], spoil(WRAPS[name](correction)), m.close())
    assert (desk.status()["status"], desk.net()) == ("held", {})


def test_a_message_may_speak_of_events_in_its_meta():
    message = raw(m.series(meta={"specversion": "1.0", "data": {}}))
    assert envelopes.bare(message) == message


def test_a_journal_replays_the_envelopes_that_the_first_release_rejected():
    assert [output.type for output in Engine(part=True).submit(WRAPS["confluent"](NIGHT[0]))] == ["rejection"]


@settings(derandomize=True, database=None, deadline=None)
@given(st.sampled_from([b"\x00", HEAD + b'"data":', HEAD + b'"data_base64":']), st.binary() | st.text().map(raw))
def test_any_bytes_give_bytes(start, rest):
    assert isinstance(envelopes.bare(start + rest + b"}"), bytes)
