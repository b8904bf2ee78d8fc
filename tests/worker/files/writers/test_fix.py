import json
from typing import get_args
from urllib.parse import unquote

import pytest

from contracts.outputs import CashReason
from contracts.wire import read_output
from tests import messages as m
from tests.desk import Desk
from tests.worker import renamed
from tests.worker.files.writers import made, quickfix
from worker.files.writers import fix

AWKWARD = ["A\x01708=999", "A|708=999", "A\n8=FIXT.1.1", "Société 株", "50%01", "a reason=fraction"]


def pairs(message):
    return [tuple(field.split("=", 1)) for field in message.decode("ascii").split("\x01")[:-1]]


def has(message, expected):
    found, wanted = dict(pairs(message)), dict(field.split("=", 1) for field in expected.split("|"))
    assert {tag: found.get(tag) for tag in wanted} == wanted


def framed(body):
    start = b"8=FIXT.1.1\x019=%d\x01" % len(body) + body
    return start + b"10=%03d\x01" % (sum(start) % 256)


def test_quickfixj_accepts_every_message_and_refuses_broken_ones():
    series = next(output for output in made.every_type() if output.type == "series_adjusted")
    given = [
        *made.every_type(),
        *made.outputs(renamed.STATED),
        series.model_copy(update={"version": 10, "ratio": None, "reverses": "earlier", "delivery": "cash"}),
        *(made.cash(reason=reason) for reason in get_args(CashReason)),
        *(made.cash(account=text, series_id=text, action_id=text) for text in AWKWARD),
    ]
    good = [*made.written(fix, given).splitlines(), fix.encode(series)]
    kinds = {(fields["35"], fields.get("980")) for fields in map(dict, map(pairs, good))}
    assert kinds == {("BP", "A"), ("BP", "M"), ("BP", "D"), ("BL", None), ("AP", None)}
    sound = fix.encode(made.cash())
    body = sound[sound.index(b"35=") : -len("10=000|")]
    broken = {
        "Expected CheckSum": sound.replace(b"708=7.90", b"708=7.91"),
        "Required tag missing, field=715": framed(body.replace(b"\x01715=", b"\x01743=")),
        "Incorrect data format for value, field=52": framed(body.replace(b"-00:00:00", b"")),
        "out of range) for this tag, field=707": framed(body.replace(b"707=CASH", b"707=GIFT")),
        "Incorrect data format for value, field=708": framed(body.replace(b"708=7.90", b"708=7,90")),
        "Tag not defined for this message type, field=980": framed(body + b"980=M\x01"),
    }
    verdicts = quickfix.verdicts([*good, *broken.values()])
    assert verdicts[: len(good)] == ["valid"] * len(good)
    for complaint, verdict in zip(broken, verdicts[len(good) :], strict=True):
        assert complaint in verdict
    # QuickFIX/J checks BodyLength only when it reads from a socket.
    assert all(message == framed(message[message.index(b"35=") : -len("10=000|")]) for message in good)


def test_terms_and_cash_are_in_their_tags():
    messages = made.written(fix, made.outputs(made.paris())).splitlines()
    assert [dict(pairs(message))["34"] for message in messages] == ["1", "2", "3"]
    series, long, short = messages
    has(series, "35=BP|52=20070424-00:00:00|964=1|715=20070424|980=M|55=ABC|48=C26|167=OPT|541=20131220|201=1")
    has(series, "202=25.68|206=1|231=101|207=XPAR|15=EUR|309=NL00EXDT0013|1193=P|1194=1")
    has(long, "35=AP|1=007|448=007|48=C26|707=CASH|708=7.90|1055=EUR")
    has(long, "58=reason=equalisation contracts=10 amount_per_contract=0.79 action_id=A1")
    has(short, "1==1+1|708=-7.90")


def test_a_renamed_series_has_its_old_id_as_an_alternative():
    text = made.written(fix, made.outputs(renamed.STATED))
    assert b"%C2%A7" not in text
    message = next(each for each in text.splitlines() if b"\x01202=30.00\x01" in each)
    has(message, "35=BP|48=C30|22=8|454=1|455=C50|456=8")
    assert "previous_series_id=C50" in dict(pairs(message))["58"].split()
    assert b"\x01454=" not in made.written(fix, made.outputs(made.paris()))


def test_a_position_keeps_long_and_short_apart():
    position = next(output for output in made.every_type() if output.type == "position_adjusted")
    message = fix.encode(position.model_copy(update={"account": "007", "long": 3, "short": 5}))
    has(message, f"35=BL|721={position.id}|448=007|703=CAA|704=3|705=5|48={position.series_id}")


@pytest.mark.parametrize("text", AWKWARD)
def test_users_text_adds_no_field_and_can_be_read_back(text):
    message = fix.encode(made.cash(account=text, series_id=text, action_id=text))
    assert [tag for tag, _ in pairs(message)] == [tag for tag, _ in pairs(fix.encode(made.cash()))]
    assert not set(message) & set(b"|\n")
    fields = dict(pairs(message))
    notes = dict(note.split("=") for note in fields["58"].split())
    assert [unquote(value) for value in (fields["1"], fields["448"], fields["48"], notes["action_id"])] == [text] * 4
    assert notes["reason"] == "equalisation"


def test_pence_are_sent_as_pounds():
    pence = [m.series(strike="2605", currency="GBX"), m.action(m.split()), m.close()]
    pence += [m.delisting("1400.5"), m.pair(1, date="2013-02-01"), m.close("2013-02-01")]
    outputs = [read_output(json.dumps(each)) for each in Desk(pence).outputs]
    adjusted, paid, delisted = filter(None, (fix.encode(x) for x in outputs if getattr(x, "account", "A") == "A"))
    has(adjusted, "202=13.0250|15=GBP")
    has(paid, "708=196.00|15=GBP")
    has(delisted, "15=GBP|58=reason=intrinsic_value settlement_price=0.9800 action_id=L1")
