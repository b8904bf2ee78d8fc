import pytest

from tests import messages as m
from tests.desk import Desk
from tests.messages import EX, action, close, exercise, future, pair, position, ratio, series, series_price, split

BOOK = [series("C26", market="XAMS"), series("C28", "28.00", market="XAMS"), pair(7)]


@pytest.mark.parametrize(
    ("method", "lots"),
    [("whole_shares", ["1", "1"]), ("per_series", ["1.2461", "1.2658"]), ("uniform", ["1.2504", "1.2504"])],
)
def test_appendix_a_application_of_o_classes(method, lots):
    desk = Desk(BOOK, action(ratio()), close(), policy=f'[markets.XAMS]\nlot_method = "{method}"')
    assert desk.adjusted() == [("25.68", "100"), ("27.65", "100")]
    assert desk.of("series_created", "series_id", "strike", "lot_size") == [
        ("C26-ABCO", "25.68", lots[0]),
        ("C28-ABCO", "27.65", lots[1]),
    ]
    assert desk.of("position_adjusted", "series_id", "account", "long", "short") == [
        ("C26-ABCO", "A", 7, 0),
        ("C26-ABCO", "B", 0, 7),
    ]


def test_none_for_a_smaller_lot_or_a_future():
    assert Desk(BOOK, action(split(3, 1)), close()).of("series_created") == []
    desk = Desk(future(market="XAMS"), series_price("26", "F"), action(ratio()), close())
    assert (desk.adjusted(), desk.of("series_created")) == ([(None, "101")], [])


def test_a_later_action_adjusts_it_without_splitting_it():
    desk = Desk(BOOK, action(ratio()), close(), action(split(1, 300), "A2", "2007-05-10"), close("2007-05-09"))
    # R = 0.00333: 1 / R = 300 and 100 / R = 30030.
    assert desk.adjusted(series_id="C26-ABCO") == [("0.09", "300")]
    assert desk.of("series_created", "series_id", "lot_size", action_id="A2") == [
        ("C26-ABCO2", "29930"),
        ("C28-ABCO2", "29930"),
    ]


def test_each_product_gets_its_own_code():
    book = [series(market="XAMS"), series("W", market="XAMS", product_code="AB1")]
    assert Desk(book, action(ratio()), close()).of("series_created", "product_code") == ["ABCO", "AB1O"]
    assert Desk(BOOK, action(ratio(), o_class_code="ABO"), close()).of("series_created", "product_code") == ["ABO"] * 2


@pytest.mark.parametrize("flag", [True, False])
def test_it_takes_no_new_series(flag):
    desk = Desk(BOOK, action(ratio()), close(), series("NEW", product_code="ABCO", market="XAMS", o_class=flag))
    assert desk.rejected() == ["o_class_closed"]


def test_upstream_may_send_it_back():
    echo = series("C26-ABCO", "25.68", product_code="ABCO", market="XAMS", lot_size="1")
    assert Desk(BOOK, action(ratio()), close()).send(echo) == []


def test_it_goes_when_its_last_open_interest_does():
    desk = Desk(BOOK, action(ratio()), close(), close(EX), position("A", 0, 0, "C26-ABCO", "2007-04-25"))
    assert desk.send(close("2007-04-25")) == []
    desk.send(position("B", 0, 0, "C26-ABCO", "2007-04-26"), close("2007-04-26"))
    assert desk.of("series_delisted", "series_id", "effective_date") == [
        ("C26-ABCO", "2007-04-26"),
        ("C28-ABCO", "2007-04-26"),
    ]
    desk.send(exercise(series_id="C26-ABCO", date="2007-04-26"), position("A", 1, 0, "C26-ABCO", "2007-04-27"))
    assert (desk.state("E1"), desk.rejected()) == ("applied", ["o_class_closed"])


def test_an_unused_one_lasts_until_its_ex_date_closes():
    desk = Desk(series(market="XAMS"), action(ratio()), close())
    assert desk.of("series_delisted") == []
    desk.send(close("2007-05-31"))
    assert desk.of("series_delisted", "effective_date") == [EX]


def test_one_from_before_exdate_is_loaded_and_lives_the_same_life():
    old = {"market": "XAMS", "product_code": "ABCO", "lot_size": "8", "o_class": True}
    desk = Desk(series("O1", **old), series("O2", **old), close("2007-04-20"), pair(1, "O1"), action(split()), close())
    assert (desk.adjusted(), desk.of("series_created")) == ([("13.00", "16")] * 2, [])
    desk.send(pair(0, "O1", EX), close(EX))
    assert desk.of("series_delisted", "series_id") == ["O1", "O2"]


def test_a_reversal_leaves_the_o_class_of_the_same_code_that_a_merger_brought():
    old = {"underlying": m.XYZ}
    merging = [m.series("M", market="XAMS", **old), m.action(m.split(2, 3), new_underlying=m.ABC, **old)]
    desk = Desk(m.series(market="XAMS"), m.pair(1), m.action(m.split(4, 5)), merging, m.close())
    desk.send(m.action(m.split(4, 5), revision=2, status="cancelled"), m.approval(revision=2), m.close(m.EX))
    assert desk.of("series_delisted", "series_id", "reason") == [
        ("C26-ABCO", "reversal"),
        ("M-ABCO", "no_open_interest"),
    ]
