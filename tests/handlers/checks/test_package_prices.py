"""Prices around an action that leaves strike and lot alone, and so has no ratio to say what it did to the share."""

from datetime import date, timedelta

import pytest

from tests import messages as m
from tests.venues import CUM, DUMMY, EX, NEW, NEXT_CUM, NEXT_EX, call, desk, exercise, first, package, second

HELD, OF_NEW, GRANDCHILD = "held implausible_price", {"underlying": NEW}, "NL00EXDT0047"


def exercised(*more, preset="eurex", day=NEXT_EX):
    """One contract is 100 old shares, which closed at 40, and 20 new."""
    return desk(preset, call(delivery="cash"), m.share_price("40", CUM), first(package()), *more, exercise(day))


def closes(cum, ex):
    return [m.share_price(cum, NEXT_CUM, **OF_NEW), m.share_price(ex, NEXT_EX, **OF_NEW)]


@pytest.mark.parametrize(
    ("child", "price", "state"),
    [
        ("4", "6", "applied"),
        ("4", "99", "applied"),
        ("4", "100", HELD),
        ("4", "0.61", "applied"),
        ("4", "0.6", HELD),  # A tenth of 10 - 4.
        ("9.8", "0.2", "applied"),
    ],
)
def test_a_component_that_demerges_keeps_what_the_new_share_did_not_take(child, price, state):
    demerger = second(package(1, 1, isin=GRANDCHILD), **OF_NEW)
    prices = [*closes("10", price), m.share_price(child, NEXT_EX, underlying=GRANDCHILD)]
    assert exercised(demerger, prices).state("E1") == state


def test_the_corrected_price_lifts_the_stop():
    demerger = second(package(1, 1, isin=GRANDCHILD), **OF_NEW)
    on = exercised(demerger, closes("10", "6000"), m.share_price("4", NEXT_EX, underlying=GRANDCHILD))
    assert on.net() == {}
    on.send(m.share_price("6", NEXT_EX, **OF_NEW))
    assert on.net() == {"A": "700.00"}  # 100 x 35 + 20 x 6 + 20 x 4 - 3000


@pytest.mark.parametrize(
    ("terms", "price", "state"),
    [
        (m.split(20, 1), "200", "applied"),
        (m.split(20, 1), "2000", HELD),
        (m.split(20, 1), "1", HELD),
        (m.terms("cash_dividend", special="9.5"), "0.5", "applied"),
        (m.terms("cash_dividend", special="9.5"), "0.05", HELD),
        (m.terms("cash_dividend", special="1"), "900", HELD),
    ],
)
def test_the_terms_say_what_an_action_without_a_ratio_explains(terms, price, state):
    action = second(terms, cash_in_lieu_price="200", **OF_NEW)
    assert exercised(action, closes("10", price), preset="occ").state("E1") == state


@pytest.mark.parametrize(("price", "state"), [("399", "applied"), ("400", HELD), ("0.01", "applied")])
def test_a_demerged_shares_first_close_is_set_against_its_parent(price, state):
    """A fifth of 400 is twice 40."""
    assert exercised(m.share_price(price, EX, **OF_NEW), day=EX).state("E1") == state


@pytest.mark.parametrize(("price", "state"), [("10", "applied"), ("1000", HELD)])
def test_a_close_that_is_carried_over_a_holiday_is_checked_too(price, state):
    days = (("10", "2024-07-02"), (price, "2024-07-03"))
    prices = [m.share_price(each, day, market="XNYS", **OF_NEW) for each, day in days]
    assert exercised(prices, day="2024-07-04").state("E1") == state


@pytest.mark.parametrize(("price", "state"), [("36", "applied"), ("3600", HELD), ("0.36", HELD)])
def test_the_books_own_share_is_checked_after_a_dividend_that_came_off_the_strike(price, state):
    dividend = first(m.terms("cash_dividend", special="4", announcement_price="40"))
    rights = m.action(m.terms("rights_issue", held=1, new=1, subscription_price="0.1"), "A2", "2024-06-13")
    on = desk("nse", call(), m.share_price("40", CUM), dividend, m.share_price(price, EX), rights, m.close(EX))
    assert on.state("A2") == state


@pytest.mark.parametrize(
    ("old", "new", "state"),
    [("32", "40", "applied"), ("1", "132", "applied"), ("32", "40000", HELD), ("0.032", "40", HELD)],
)
def test_packages_under_an_isin_of_their_own_hear_of_the_demerger_from_the_old_share(old, new, state):
    made = first(package(3, 1), new_underlying=DUMMY, cash_in_lieu_price="40")
    prices = [m.share_price(old, EX), m.share_price(new, EX, **OF_NEW)]
    on = desk("eurex", call(lot_size="100.5"), m.share_price("45", CUM), made, prices, exercise(EX, underlying=DUMMY))
    assert on.state("E1") == state


def test_a_parents_close_that_has_slipped_does_not_vouch_for_the_new_share():
    slipped = [m.share_price("40", "2024-06-10"), m.share_price("40000", CUM), m.share_price("40000", EX, **OF_NEW)]
    assert exercised(slipped, day=EX).state("E1") == HELD


@pytest.mark.parametrize(
    "night",
    [
        [m.share_price("40", CUM), first(package(1, 1)), second(m.split(20, 1), **OF_NEW)],
        [m.share_price("20", CUM), first(m.split(50, 1)), second(package(1, 1))],
    ],
)
def test_a_first_close_allows_for_a_consolidation_of_either_share(night):
    on = desk("eurex", call(delivery="cash"), *night, m.share_price("500", NEXT_EX, **OF_NEW), exercise())
    assert on.state("E1") == "applied"


@pytest.mark.parametrize(
    ("preset", "terms"),
    [
        ("eurex", m.terms("rights_issue", held=5, new=1, subscription_price="12")),
        ("occ", m.terms("cash_dividend", special="1", currency="USD")),
    ],
)
@pytest.mark.parametrize(("price", "state"), [("9", "applied"), ("0.09", HELD)])
def test_worthless_rights_and_a_dividend_in_another_currency_explain_little(preset, terms, price, state):
    night = [m.fx_rate("1.1", date=NEXT_CUM), closes("10", price), second(terms, **OF_NEW)]
    assert exercised(*night, preset=preset).state("E1") == state


def test_a_split_that_was_reported_twice_explains_a_fall_once():
    twice = [m.action(m.split(1, 20), "A2", NEXT_CUM, **OF_NEW), m.action(m.split(1, 20), "A3", NEXT_EX, **OF_NEW)]
    prices = [m.share_price("10", "2024-07-08", **OF_NEW), m.share_price("0.005", NEXT_EX, **OF_NEW)]
    assert exercised(twice, m.close(NEXT_CUM), m.dismissal(f"A3@{NEW}"), prices).state("E1") == HELD


def test_a_fall_that_a_missing_close_would_explain_asks_for_that_close():
    """A contract has 12.5 of the component and 25 of its own offspring, so only the first needs a price."""
    later = "2024-07-11"
    prices = [m.share_price("10", NEXT_CUM, **OF_NEW), m.share_price("0.5", later, **OF_NEW)]
    demerger = second(package(1, 2, isin=GRANDCHILD), **OF_NEW)
    on = desk("eurex", call(), first(package(8, 1)), prices, demerger, exercise(later))
    assert f"the share_price of {later} under {GRANDCHILD}" in on.of("action_status", "detail")[-1]
    on.send(m.share_price("4.75", later, underlying=GRANDCHILD))
    assert on.state("E1") == "applied"


@pytest.mark.parametrize(
    "prices", [closes("10", "1000"), [m.share_price("35", EX), m.share_price("10000", NEXT_EX, **OF_NEW)]]
)
def test_a_stop_outlasts_the_close_that_raised_it(prices):
    on = exercised(prices)
    for days in range(120):
        on.send(m.close(str(date.fromisoformat(NEXT_EX) + timedelta(days))))
    assert on.net() == {}


def test_an_old_close_that_holds_an_exercise_can_be_corrected():
    own = m.series("X", "3", expiry="2024-12-20", **OF_NEW)
    night = [
        m.share_price("0.1", EX, **OF_NEW),
        own,
        m.close("2024-12-02"),
        m.share_price("10", "2024-12-03", **OF_NEW),
    ]
    on = exercised(night, day="2024-12-03")
    assert on.state("E1") == HELD
    on.send(m.share_price("10", EX, **OF_NEW))
    assert on.net() == {"A": "700.00"}  # 100 x 35 + 20 x 10 - 3000


@pytest.mark.parametrize(("price", "state"), [("30", "applied"), ("3000", HELD)])
def test_the_price_for_a_fraction_is_set_against_the_old_shares_close(price, state):
    assert (
        desk("occ", call(), m.share_price("40", CUM), first(package(3, 1), cash_in_lieu_price=price)).state() == state
    )


def test_a_demerged_share_may_outgrow_its_parent_in_time():
    assert exercised(m.share_price("400", NEXT_EX, **OF_NEW)).state("E1") == "applied"


@pytest.mark.parametrize(("earlier", "state"), [("3000", HELD), ("1000", "applied")])
def test_a_first_close_that_is_stopped_needs_an_earlier_one_that_the_parent_bears_out(earlier, state):
    """A fifth of 2000 is ten times 40."""
    on = exercised(m.share_price("3000", NEXT_EX, **OF_NEW))
    assert on.state("E1") == HELD
    on.send(m.share_price(earlier, NEXT_CUM, **OF_NEW))
    assert on.state("E1") == state


def test_the_parents_late_closes_in_the_wrong_unit_do_not_bear_out_a_first_close():
    on = desk("eurex", call(delivery="cash"), m.share_price("40", "2024-06-07"), first(package()))
    on.send(m.share_price("3000", NEXT_EX, **OF_NEW), exercise(NEXT_EX))
    assert on.state("E1") == HELD
    on.send(m.share_price("4000", "2024-06-10"), m.share_price("4000", CUM))
    assert on.state("E1") == HELD


def test_a_forgotten_close_that_a_package_needs_is_taken_again():
    on = exercised(closes("0.1", "10"))
    on.send(m.close("2024-11-14"), m.close("2024-11-15"))
    assert on.state("E1") == "waiting missing_price"
    on.send(closes("0.1", "10"))
    assert (on.state("E1"), on.net()) == (HELD, {})
    on.send(m.share_price("10", NEXT_CUM, **OF_NEW))
    assert on.net() == {"A": "700.00"}  # 100 x 35 + 20 x 10 - 3000
