"""A wrong policy can be undone."""

import pytest

from contracts import BUILT_IN
from handlers import Engine, read_policy
from tests import messages as m
from tests.desk import Desk
from tests.stored import sample
from tests.stored.write import PARIS

NO_EQUALISATION = "[markets.XPAR]\nequalisation = false\n"
FROM_MAY = "[[markets.XPAR.changes]]\nfrom = 2007-05-01\nequalisation = false\n"
# 10 contracts x 3.00 x (100 - 167 x 0.6)
EQUALISED = {"A": "-6.00", "B": "6.00"}


def split_under(policy, *more, **fields):
    book = [m.series(market="XPAR"), m.pair(10), *more]
    return Desk(book, m.action(m.split(3, 5), **fields), m.close(), policy=policy)


def mend(desk, policy=""):
    desk.engine.set_policy(read_policy(policy))
    desk.restart()


@pytest.mark.parametrize("has_traded", [False, True])
@pytest.mark.parametrize("new_underlying", [None, m.XYZ])
def test_an_approval_runs_it_anew_under_the_mended_rule(has_traded, new_underlying):
    desk = split_under(NO_EQUALISATION, m.series_price("3"), new_underlying=new_underlying)
    desk.send([m.pair(4, date=m.EX, underlying=new_underlying or m.ABC), m.close(m.EX)] * has_traded)
    mend(desk)
    assert desk.net() == {}
    desk.send(m.approval())
    assert (desk.net(), desk.state(), desk.rejected()) == (EQUALISED, "applied", [])
    assert desk.adjusted() == [("15.60", "167"), ("26.00", "100"), ("15.60", "167")]

    desk.send(m.approval(id="again"))
    assert (desk.net(), desk.rejected()) == (EQUALISED, ["not_held"])


def test_what_was_paid_under_a_mistaken_rule_is_paid_back():
    desk = split_under("", m.series_price("3"))
    mend(desk, NO_EQUALISATION)
    desk.send(m.approval())
    assert (desk.net(), len(desk.of("cash_instruction"))) == ({}, 4)


@pytest.mark.parametrize("policy", ["", "[markets.XAMS]\nequalisation = true", "retention_days = 60", FROM_MAY])
def test_it_is_refused_where_its_own_rules_are_the_same(policy):
    desk = split_under("", m.series_price("3"))
    mend(desk, policy)
    assert [each["reason"] for each in desk.send(m.approval())] == ["not_held"]


def test_it_asks_for_the_price_and_positions_that_the_first_run_did_not_need():
    desk = split_under(NO_EQUALISATION)
    for contracts, day in ((4, m.EX), (5, "2007-05-10"), (6, "2007-05-22")):
        desk.send(m.pair(contracts, date=day), m.close(day))
    mend(desk)
    assert "Send each position of 2007-04-23 again" in desk.send(m.approval())[-1]["detail"]
    assert "a series_price of 2007-04-23" in desk.send(m.pair(10), m.approval(id="2"))[-1]["detail"]
    desk.send(m.series_price("3"), m.approval(id="3"))
    assert (desk.net(), desk.state()) == (EQUALISED, "applied")


def test_a_new_run_that_a_check_stops_is_not_forgotten():
    desk = split_under(f'checks = "strict"\n{NO_EQUALISATION}', m.series_price("3"), m.position("C", 1, 0))
    desk.send(m.pair(4, date=m.EX))
    mend(desk, 'checks = "strict"')
    desk.send(m.approval(), m.close(m.EX))
    assert (desk.state(), desk.net()) == ("held already_applied", {})
    desk.send(m.position("C", 0, 0), m.approval(id="2"))
    assert desk.net() == EQUALISED


def test_a_dismissed_correction_is_shown_again_before_it_is_paid_on():
    desk = split_under("", m.series_price("3"))
    desk.send(m.series_price("30"), m.dismissal())
    mend(desk, "[markets.XPAR]\ncash_days = 2")
    desk.send(m.approval())
    assert (desk.state(), desk.net()) == ("applied input_corrected", EQUALISED)
    assert "the policy, the series_price of 2007-04-23" in desk.status()["detail"]


def test_shares_that_have_traded_in_a_lot_are_not_cut_out_into_an_o_class():
    desk = Desk(m.series(market="XPAR"), m.pair(10), m.series_price("3"), m.action(m.split(3, 5)), m.close())
    desk.send(m.position("A", 0, 0, date=m.EX), m.position("C", 10, 0, date=m.EX))
    mend(desk, "[markets.XPAR]\no_class = true")
    assert [each["reason"] for each in desk.send(m.approval())] == ["cannot_unwind"]


def test_the_second_operator_agrees_to_the_same_rules_for_a_merger():
    desk = split_under(f"approvals = 2\n{NO_EQUALISATION}", m.series_price("3"), new_underlying=m.XYZ)
    mend(desk, "approvals = 2")
    desk.send(m.approval())
    mend(desk, "approvals = 2\n[markets.XPAR]\nstrike_decimals = 0")
    desk.send(m.approval(id="second", operator="day-desk"))
    assert (desk.adjusted(), desk.status()["proposed"]["operator"]) == ([("15.60", "167")], "day-desk")


@pytest.mark.parametrize("is_mended_in_time", [False, True])
def test_an_offer_fixes_its_volatilities_anew(is_mended_in_time):
    days = [f"2007-09-{day:02}" for day in (3, 4, 5, 6, 7, 10, 11, 12, 13, 14)]
    prices = [[m.share_price("25", day), m.series_price(f"{2 + n / 10:.1f}", date=day)] for n, day in enumerate(days)]
    offered = [m.series(expiry="2008-06-20"), m.pair(10), m.valuation(), prices, m.offer(), m.close("2007-09-17")]
    final = [m.offer(revision=2, status="unconditional", last_trading_date="2007-09-20"), m.close("2007-09-20")]
    desk = Desk(offered, final * (not is_mended_in_time), policy="[markets.XBRU]\nvolatility_days = 2")
    mend(desk)
    desk.send(m.approval("O1", 2 - is_mended_in_time), final)
    assert (
        desk.net()
        == Desk(offered, final).net()
        != Desk(offered, final, policy="[markets.XBRU]\nvolatility_days = 2").net()
    )


def test_what_an_earlier_release_ran_is_left_alone_until_the_policy_changes():
    desk = Desk()
    desk.engine = sample.from_state("v2")
    both = [m.approval(id=name, operator=name, **PARIS) for name in ("one", "two")]
    assert [each["reason"] for each in desk.send(both)] == ["not_held"] * 2
    desk.engine.set_policy(read_policy(f"approvals = 2\n{NO_EQUALISATION}"))
    desk.send(both)
    assert desk.net() == {"A": "-4.34", "B": "4.34"}  # 7 x 2.50 x (100 - 101 x 0.98765), paid back


def test_two_operators_must_agree():
    desk = split_under(f"approvals = 2\n{NO_EQUALISATION}", m.series_price("3"))
    mend(desk, "approvals = 2")
    desk.send(m.approval())
    assert (desk.net(), desk.status()["proposed"]["operator"]) == ({}, "night-desk")
    desk.send(m.approval(id="second", operator="day-desk"))
    assert desk.net() == EQUALISED


def test_a_dividend_that_a_mistaken_threshold_passed_over():
    market = '[markets.XCBO]\npreset = "occ"\n'
    dividend = m.action(m.terms("cash_dividend", special="2"))
    desk = Desk(
        m.series(market="XCBO"), dividend, m.close(), m.close(m.EX), policy=f'{market}dividend_minimum = "12.5"'
    )
    assert desk.state() == "no_adjustment below_threshold"
    desk.send(m.approval(id="too early"))
    mend(desk, market)
    desk.send(m.approval())
    assert desk.state() == "held late"
    desk.send(m.approval(id="late"))
    assert (desk.adjusted(), desk.rejected()) == ([("24.00", "100")], ["not_held"])


def test_an_exercise_with_a_mistaken_value_date():
    desk = Desk(m.series(), m.exercise(date=m.EX), policy="[markets.XBRU]\ndelivery_days = 3")
    mend(desk, "[markets.XBRU]\ndelivery_days = 2")
    desk.send(m.approval("E1"))
    first, _, anew = desk.of("delivery_instruction", "shares", "value_date")
    assert (first, anew) == ((1000, "2007-04-27"), (1000, "2007-04-26"))
    assert sum(desk.of("delivery_instruction", "shares")) == 1000


def forgetful():
    """It has forgotten an exercise of six weeks ago."""
    days = [m.pair(0, date="2007-04-30"), m.close("2007-04-30"), m.close("2007-06-08")]
    return Desk(m.series(), m.pair(10), m.exercise(), days, policy="retention_days = 30")


@pytest.mark.parametrize("is_journalled", [False, True])
def test_what_was_forgotten_stays_too_old(is_journalled):
    desk = forgetful()
    if is_journalled:
        mend(desk)
    else:
        records, desk.engine = desk.records(), Engine(BUILT_IN, stored=True)
        for record in records.items():
            desk.engine.restore(*record)
    desk.send(m.exercise(), m.close("2007-06-11"), m.exercise())
    assert (len(desk.of("delivery_instruction")), desk.rejected()) == (1, ["too_old"] * 2)


def test_the_longer_retention_counts_from_then_on():
    desk = forgetful()
    mend(desk)
    desk.send(m.close("2007-07-20"), m.exercise("E2", date="2007-05-09", contracts=1))  # 30 days before 8 June
    assert (desk.state("E2"), desk.rejected()) == ("applied", [])


def test_a_short_retention_that_saw_no_close_has_forgotten_nothing():
    desk = Desk(m.series(), m.close("2007-06-08"))
    mend(desk, "retention_days = 30")
    mend(desk)
    desk.send(m.exercise())
    assert desk.state("E1") == "applied"
