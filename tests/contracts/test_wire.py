import json
from decimal import Decimal

import pytest

from contracts import InvalidMessage, encode, parse, read_output
from contracts.wire import MAX_MESSAGE_BYTES, rejected_input, route
from handlers import Engine
from tests.desk import raw
from tests.messages import ABC, action, close, future, position, ratio, series, share_price, split, terms, transfer


def with_price(text):
    return raw(share_price("X")).replace(b'"X"', text)


BAD = [
    (None, "tombstone"),
    (b"", "empty"),
    (b"strike=26", "not valid JSON"),
    (raw(series())[:-9], "not valid JSON"),
    (b"[1, 2]", "JSON object"),
    (json.dumps(series("é"), ensure_ascii=False).encode("cp1252"), "UTF-8"),
    (json.dumps(series()).encode("utf-16"), "UTF-16"),
    (b"{}", "type is missing"),
    ({"type": "serie"}, 'unknown type "serie" (did you mean series?)'),
    ({"type": ["series"]}, "unknown type"),
    (action(split(), staus="cancelled"), "unknown field staus (did you mean status?)"),
    (action(terms("cash_dividend", ordinairy=1)), "unknown field terms.ordinairy (did you mean ordinary?)"),
    (action(terms("spilt")), "terms.kind must be one of"),
    (action(split(0, 2)), "terms.before must be above zero (got 0)"),
    (action(ratio("-1")), 'terms.ratio must be above zero (got "-1")'),
    (action(terms("stock_dividend", held=3)), "held with new"),
    (action(None), "a confirmed action needs terms"),
    (series(underlying="NL00EXDT0014"), "check digit"),
    (series(strike="-1"), 'strike must be above zero (got "-1")'),
    (series(strike=None), "strike is missing"),
    (future() | {"strike": 1}, "a future has no strike"),
    (series(currency="GBp"), "GBX for pence"),
    (series(o_class="no"), "o_class"),
    (series(" C26"), "series_id must not be empty, start or end with a space"),
    (series("C26\n"), "series_id must not"),
    (series("C" * 129), "series_id must have at most 128"),
    (series(meta="x"), "meta"),
    (position("A", 1.5, 0), "long must be a whole number"),
    (position("A", True, 0), "long must be"),
    (position("A", 10**13, 0), "long must be from 0"),
    (with_price(b"NaN"), "price must be a finite"),
    (with_price(b'"Infinity"'), "price must be a plain"),
    (with_price(b'"1,5"'), "price must be a plain"),
    (with_price(b"1e999999999"), "15 digits"),
    (with_price(b"1e-999999999"), "15 digits"),
    (with_price(b"1e99999999999999999999"), "number is out of range"),
    (with_price(b"9" * 100_000), "out of range"),
    (with_price(b'1, "price": 2'), "duplicate key"),
    (close("9999-12-31"), "date must be from 1990-01-01 to 2099-12-31"),
    (close("2007-02-30"), "date"),
    (close(20070423), "date must be a date"),
    (transfer("2013-02-01T08:30:00"), "published_at must be a time with its offset"),
    (b'{"meta":' + b"[" * 100_000, "recursion limit"),
    (series(meta={"note": "x" * MAX_MESSAGE_BYTES}), "larger than the limit"),
]


@pytest.mark.parametrize(("message", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_bad_input_is_rejected_with_its_cause_and_kept(message, cause):
    sent = raw(message)
    (rejection,) = Engine().submit(sent, "here:1")
    assert (rejection.reason, rejection.origin) == ("invalid_message", "here:1")
    assert cause in rejection.detail
    assert len(rejection.detail) < 500
    assert rejected_input(read_output(encode(rejection))) == (sent and sent[:MAX_MESSAGE_BYTES])


@pytest.mark.parametrize("byte", [b"\x00", b"\xff", b'"', b"\n"])
def test_a_dead_letter_fits_a_default_topic(byte):
    (rejection,) = Engine().submit(b"{" + byte * 3_000_000)
    assert rejection.input_truncated
    assert len(encode(rejection)) < 600_000


def test_json_numbers_are_read_exactly_and_written_plainly():
    message = parse(with_price(b"0.1000000000000000000000001"))
    assert message.price == Decimal("0.1000000000000000000000001")
    assert json.loads(encode(parse(with_price(b"1e-7"))))["price"] == "0.0000001"


def test_a_message_that_is_cut_short_still_finds_its_book():
    assert route(raw(series())[:-9]) == (ABC, "series")
    assert route(b"\xef\xbb\xbf" + raw(series())) == (ABC, "series")
    assert route(raw(series(underlying="NL00EXDT0014"))) == ("", "series")


def test_parse_raises_for_library_users():
    with pytest.raises(InvalidMessage, match="empty"):
        parse(b" ")
