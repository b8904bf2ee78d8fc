"""The reference price of an exercise or a delisting, and what may end a stop on it."""

from datetime import date, timedelta

import pytest

from tests import messages as m
from tests.desk import Desk
from tests.handlers.checks.test_checks import STRICT, warnings

HELD = "held implausible_price"
CASH = m.series(delivery="cash")


@pytest.mark.parametrize(
    "night",
    [
        [CASH, m.share_price("2.80", "2007-01-05")],
        [m.series(strike="1.30", delivery="cash"), m.share_price("1.40"), CASH | {"version": 1}],
        [CASH, m.share_price("28"), m.share_price("0.28", m.EX), m.share_price("28", "2007-04-25")],
    ],
)
def test_an_exercise_near_its_strike_is_paid_whatever_the_closes_say(night):
    desk = Desk(night, m.exercise())
    assert (desk.net(), warnings(desk, "E1")) == ({"A": "2000.00"}, ["implausible_price"])  # 10 x 100 x (28 - 26)
    assert Desk(night, m.exercise(), policy=STRICT).state("E1") == HELD


@pytest.mark.parametrize(
    ("strike", "close", "terms", "day", "price"),
    [("1.30", "1.40", m.split(20, 1), m.CUM, "140"), ("520", "560", m.split(1, 20), m.EX, "560")],
)
def test_an_exercise_is_set_against_the_close_in_the_terms_of_its_own_day(strike, close, terms, day, price):
    listed, exercise = m.series(strike=strike, delivery="cash"), m.exercise(date=day, reference_price=price)
    desk = Desk(listed, m.share_price(close), m.action(terms), exercise, m.close())
    assert (desk.state("E1"), desk.net()) == (HELD, {})


@pytest.mark.parametrize(
    ("sound_day", "event"),
    [("2007-04-26", m.exercise("L1", reference_price="2800")), ("2007-02-01", m.delisting("2800", "2007-04-27"))],
)
def test_a_wild_close_never_comes_to_vouch_for_a_wild_price(sound_day, event):
    desk = Desk(CASH, m.pair(10), m.share_price("28", sound_day), m.share_price("2800", "2007-04-27"), event)
    desk.send([m.close(str(date(2007, 4, 27) + timedelta(days))) for days in range(120)])
    assert (desk.state("L1"), desk.net()) == (HELD, {})


@pytest.mark.parametrize(
    ("strike", "state", "paid"), [("30", HELD, {}), ("300", "applied", {"A": "20000.00"})]
)  # 10 x 100 x (300 - 280)
def test_a_put_is_stopped_when_a_wild_price_takes_it_out_of_the_money(strike, state, paid):
    put = m.series(strike=strike, kind="put", delivery="cash")
    desk = Desk(put, m.share_price("28"), m.exercise(reference_price="280"))
    assert (desk.state("E1"), desk.net()) == (state, paid)


BEFORE, EVE, DAY = "2007-04-25", "2007-04-26", "2007-04-27"
WILD = {
    "exercise": [m.exercise("L1", date=DAY, reference_price="2800")],
    "delisting": [m.delisting("2800", DAY), m.close(DAY)],
}


def stopped(event, *closes):
    desk = Desk(CASH, m.pair(10), *closes, event)
    assert desk.state("L1") == HELD
    return desk


@pytest.mark.parametrize("event", WILD.values(), ids=WILD)
def test_a_close_that_has_no_rate_yet_ends_no_stop(event):
    desk = stopped(event, m.fx_rate("1.25", date=EVE), m.share_price("35", EVE, currency="USD"))
    desk.send(m.share_price("35", DAY, currency="USD"), m.fx_rate("1.25", date=DAY))
    assert (desk.state("L1"), desk.net()) == (HELD, {})


@pytest.mark.parametrize("event", WILD.values(), ids=WILD)
def test_more_closes_in_the_wrong_unit_end_no_stop(event):
    desk = stopped(event, m.share_price("28", BEFORE))
    desk.send(m.share_price("2800", EVE), m.share_price("2800", DAY))
    assert (desk.state("L1"), desk.net()) == (HELD, {})
    desk.send([each | {"reference_price": "28", "revision": 2} for each in event[:1]])
    assert desk.net()["A"] == "2000.00"  # 10 x 100 x (28 - 26)


@pytest.mark.parametrize("event", WILD.values(), ids=WILD)
@pytest.mark.parametrize(
    "mend", [[m.share_price("2800", BEFORE)], [m.share_price("1000", DAY), m.share_price("200", EVE)]]
)
def test_a_corrected_close_ends_the_stop_and_so_do_closes_that_lead_up_to_the_price(event, mend):
    desk = stopped(event, m.share_price("28", BEFORE))
    desk.send(mend)
    assert desk.net()["A"] == "2774000.00"  # 10 x 100 x (2800 - 26)


def test_a_late_close_in_the_wrong_unit_does_not_vouch_for_the_cum_days():
    dividend = m.action(m.terms("cash_dividend", special="2"))
    desk = Desk(CASH, m.pair(10), m.share_price("28", "2007-04-18"), m.share_price("2800"), dividend, m.close())
    desk.send(m.share_price("2800", "2007-04-19"))
    assert desk.state() == HELD


def test_a_stop_outlasts_the_split_that_it_allowed_for():
    before = [m.series(strike="260", delivery="cash"), m.pair(10), m.share_price("280"), m.action(m.split(1, 10))]
    desk = Desk(before, m.close(), m.exercise(date=m.EX, reference_price="280"), m.share_price("28", "2007-04-25"))
    desk.send(m.close("2007-04-25"), m.close("2007-08-01"), m.close("2007-08-02"))
    assert (desk.state("E1"), desk.net()) == (HELD, {})


LATE = m.action(m.terms("cash_dividend", special="1"))


def revised(event, revision=2, **changes):
    return event[0] | {"revision": revision, **changes}


MEANWHILE = {
    "a wait for another action": lambda event: [LATE, LATE | {"revision": 2, "status": "cancelled"}],
    "the price written otherwise": lambda event: [revised(event, reference_price="2800.00")],
    "another price in that unit": lambda event: [revised(event, reference_price="2850")],
    "an unreadable revision": lambda event: [revised(event, reference_price="x"), revised(event)],
    "a cancellation taken back": lambda event: [revised(event, status="cancelled"), revised(event, 3)],
}


@pytest.mark.parametrize("event", WILD.values(), ids=WILD)
@pytest.mark.parametrize("meanwhile", MEANWHILE.values(), ids=MEANWHILE)
def test_a_stop_outlasts_another_status_and_a_restart(event, meanwhile):
    desk = stopped(event, m.share_price("28", BEFORE))
    for message in [m.share_price("2800", EVE), m.share_price("2800", DAY), *meanwhile(event)]:
        desk.send(message)
        desk.restart()
    assert (desk.state("L1"), desk.net()) == (HELD, {})
    desk.send(revised(event, 4, reference_price="28"))
    assert desk.net()["A"] == "2000.00"  # 10 x 100 x (28 - 26)


@pytest.mark.parametrize("late", [m.share_price("0.28", "2007-04-19"), m.share_price("2800", EVE)])
def test_a_stop_stays_one_when_only_an_old_close_is_left_to_belie_the_price(late):
    desk = stopped(WILD["exercise"], m.share_price("28", "2007-04-13"), m.share_price("28", EVE))
    desk.send(late)
    assert (desk.state("L1"), desk.net()) == (HELD, {})


def test_what_only_the_strict_checks_stopped_is_a_warning_without_them():
    exercise = m.exercise(reference_price="28")
    desk = Desk(CASH, m.share_price("2.80", "2007-01-05"), exercise, policy=STRICT)
    assert desk.state("E1") == HELD
    desk.engine.set_policy(Desk().engine.policy)
    desk.send(m.share_price("35", EVE, currency="USD"))
    assert (desk.net(), warnings(desk, "E1")) == ({"A": "2000.00"}, ["implausible_price"])  # 10 x 100 x (28 - 26)


def test_a_close_that_cannot_be_compared_is_no_link_to_the_price():
    desk = stopped(WILD["delisting"], m.share_price("28", BEFORE))
    desk.send(m.share_price("2800", EVE, currency="CHF"))
    desk.send(m.fx_rate("1", quote="CHF", date=DAY))
    assert (desk.state("L1"), desk.net()) == (HELD, {})


def test_the_close_that_a_stop_names_can_be_corrected_months_later():
    closes = m.share_price("0.28", BEFORE), m.share_price("28", EVE)
    desk = stopped([m.delisting("28", DAY), m.close(DAY), m.close("2007-08-01")], *closes)
    desk.send(m.share_price("28", BEFORE))
    assert desk.net()["A"] == "2000.00"  # 10 x 100 x (28 - 26)


def test_a_corrected_price_is_judged_afresh_though_the_share_has_since_collapsed():
    dividend = m.action(m.terms("cash_dividend", special="0.2"), "L1")
    desk = stopped([dividend, m.close()], m.share_price("28", "2007-04-18"), m.share_price("2400"))
    desk.send(m.share_price("2.5", "2007-04-19"), m.share_price("2.4", "2007-04-20"), m.share_price("2.4"))
    assert desk.adjusted() == [("23.83", "109")]  # 26 x 2.2 / 2.4, and 100 x 2.4 / 2.2


@pytest.mark.parametrize("event", [m.exercise("L1", date=DAY, reference_price="2800"), m.delisting("2800", DAY)])
def test_a_stop_outlasts_a_revision_to_an_earlier_day(event):
    desk = stopped([event, m.close(DAY)], m.share_price("28", "2007-04-24"))
    desk.send([m.share_price("2800", day) for day in (BEFORE, EVE, DAY)])
    desk.send(revised([event], **{key: EVE for key, value in event.items() if value == DAY}))
    assert (desk.state("L1"), desk.status("L1")["revision"], desk.net()) == (HELD, 2, {})


def test_a_close_that_is_corrected_while_the_event_is_postponed_ends_the_stop():
    dividend = m.action(m.terms("cash_dividend", special="2"), "L1")
    desk = stopped([dividend, m.close()], m.share_price("0.28", "2007-04-20"), m.share_price("28"))
    desk.send(revised([dividend], ex_date="2007-09-04"), m.share_price("28", "2007-04-20"))
    desk.send([[m.share_price("28", day), m.close(day)] for day in ("2007-08-30", "2007-08-31", "2007-09-03")])
    assert desk.adjusted() == [("24.14", "108")]  # 26 x 26 / 28, and 100 x 28 / 26
