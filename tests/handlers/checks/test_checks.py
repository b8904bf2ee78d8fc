"""Each check stops or warns, lifts when the data is mended, and yields to an approval."""

from unittest.mock import Mock

import pytest

from handlers.events import review
from tests import messages as m
from tests.desk import Desk

STRICT, SNAPSHOTS = 'checks = "strict"', 'positions = "snapshots"'
EVE, DAY = "2013-01-31", "2013-02-01"
# A call at 26.00 on 100 shares, delisted at 30, is worth 400.00 a contract.
PAID = {"A": "4000.00", "B": "-4000.00"}
END = [m.delisting("30"), m.close(DAY)]
SPECIAL = m.terms("cash_dividend", special="1")


def warnings(desk, action_id):
    return [each["reason"] for each in desk.status(action_id).get("warnings", ())]


def ordinary(id, amount, **fields):
    return m.action(m.terms("cash_dividend", ordinary=amount), id=id, **fields)


STOPPED_SETTLEMENTS = {
    "unbalanced_positions": (
        [m.pair(10, date=EVE), m.close(EVE), m.position("A", 12, 0, date=DAY), *END],
        [m.position("A", 10, 0, date=DAY)],
    ),
    "positions_vanished": ([m.pair(10, date=EVE), m.close(EVE), *END], m.pair(10, date=DAY)),
    "rejected_input": (
        [m.pair(7, date=EVE), [each | {"long": -1} for each in m.pair(10, date=DAY)], *END],
        m.pair(10, date=DAY),
    ),
    "implausible_price": (
        [m.pair(10, date=DAY), m.share_price("29", EVE), m.delisting("3000"), m.close(DAY)],
        [m.delisting("30", revision=2)],
    ),
}


@pytest.mark.parametrize("reason", STOPPED_SETTLEMENTS)
def test_a_stopped_settlement_pays_rightly_once_the_data_is_mended(reason):
    night, mend = STOPPED_SETTLEMENTS[reason]
    desk = Desk(m.series(), night, policy=SNAPSHOTS if reason == "positions_vanished" else "")
    assert (desk.state("L1"), desk.net()) == (f"held {reason}", {})
    desk.restart()
    desk.send(mend)
    assert (desk.state("L1"), desk.net()) == ("applied", PAID)


@pytest.mark.parametrize("reason", STOPPED_SETTLEMENTS)
def test_an_approval_runs_a_stopped_settlement_as_it_stands(reason):
    desk = Desk(m.series(), STOPPED_SETTLEMENTS[reason][0], policy=SNAPSHOTS if reason == "positions_vanished" else "")
    desk.send(m.approval("L1"))
    assert desk.status("L1")["status"] == "applied"
    assert reason in warnings(desk, "L1")


@pytest.mark.parametrize(
    ("event", "last"),
    [
        ([m.delisting("30")], DAY),
        ([m.transfer(), m.compensation("30")], "2013-02-04"),
        ([m.series_price("2.50", date=EVE), m.action(m.ratio(), ex_date=DAY)], EVE),
    ],
)
def test_every_type_of_event_meets_the_same_check(event, last):
    night = [m.series(market="XPAR"), m.position("A", 10, 0, date=EVE), event, m.close(last)]
    event_id = next(each["id"] for each in event if "id" in each)
    standard, strict = Desk(night), Desk(night, policy=STRICT)
    assert (standard.state(event_id), warnings(standard, event_id)) == ("applied", ["unbalanced_positions"])
    assert list(standard.net()) == ["A"]
    assert (strict.state(event_id), strict.net()) == ("held unbalanced_positions", {})


@pytest.mark.parametrize(("price", "state"), [("249.99", "applied"), ("2.51", "applied"), ("250", None), ("2.5", None)])
def test_a_close_is_doubted_from_a_factor_of_ten(price, state):
    desk = Desk(m.series(), m.share_price("25", "2007-04-20"), m.share_price(price), m.action(SPECIAL), m.close())
    assert desk.state() == (state or "held implausible_price")


def test_a_collapse_to_zero_is_believed():
    desk = Desk(m.series(kind="put"), m.pair(1, date=DAY), m.share_price("29", EVE), m.delisting("0"), m.close(DAY))
    assert desk.net() == {"A": "2600.00", "B": "-2600.00"}


@pytest.mark.parametrize(
    ("ratio", "limits", "state"),
    [("0.525", "", "applied"), ("0.526", "", "held ratio_disagrees"), ("0.526", "ratio_tolerance = 0.1", "applied")],
)
def test_an_own_ratio_may_be_five_percent_from_the_terms(ratio, limits, state):
    desk = Desk(m.series(), m.action(m.split(), ratio=ratio), m.close(), policy=f"[limits]\n{limits}")
    assert desk.state() == state


# Brussels was shut on 1 May, so the cum days 23 and 30 April are five business days apart.
@pytest.mark.parametrize(("ex_date", "strikes"), [("2007-05-02", ["13.00"]), ("2007-05-03", ["13.00", "6.50"])])
def test_the_same_split_within_five_business_days_runs_once(ex_date, strikes):
    desk = Desk(m.series(), m.action(m.split()), m.action(m.split(), "A2", ex_date), m.close("2007-05-02"))
    assert desk.of("series_adjusted", "strike") == strikes


def test_a_list_that_upstream_has_adjusted_is_not_adjusted_again():
    desk = Desk(m.series(), m.action(m.split()), m.series(strike="13.00", lot_size="200", version=1), m.close())
    assert (desk.state(), desk.adjusted()) == ("held already_adjusted", [])
    desk.send(m.series(version=2))
    assert desk.adjusted() == [("13.00", "200")]


def test_one_dividend_rounded_by_two_feeds_is_not_counted_twice():
    desk = Desk(m.series(), m.share_price("21"), ordinary("D1", "1"), ordinary("D2", "1.001"), m.action(SPECIAL))
    desk.send(m.close())
    assert desk.state() == "held conflicting_dividends"
    desk.send(ordinary("D2", "1.001", revision=2, status="cancelled"))
    assert desk.status()["ratio"] == "0.95000"  # (21 - 1 - 1) / (21 - 1)


def test_a_settlement_dated_before_an_applied_action_is_held_before_it_pays():
    desk = Desk(m.series(), m.pair(10, date=EVE), m.action(m.split(), ex_date="2013-02-05"), m.close("2013-02-04"))
    desk.send(m.delisting("30"))
    assert (desk.state("L1"), desk.net()) == ("held later_action", {})


@pytest.mark.parametrize(
    ("night", "event_id", "reason"),
    [
        # 0.10 x 100 becomes 0.03 x 300, which is a tenth less.
        ([m.series(strike="0.10"), m.action(m.split(1, 3)), m.close()], "A1", "large_rounding"),
        ([m.series(), m.series("C", "26.01"), m.action(m.split(1, 10)), m.close()], "A1", "large_rounding"),
        ([m.series(exercise_style="european"), m.exercise()], "E1", "unusual_exercise"),
        ([m.series(), m.exercise(date="2007-04-28")], "E1", "unusual_exercise"),
        ([m.series(), m.pair(9), m.exercise()], "E1", "unusual_exercise"),
    ],
)
def test_what_may_be_innocent_warns_and_stops_only_strict_checks(night, event_id, reason):
    standard = Desk(night)
    assert (standard.state(event_id), warnings(standard, event_id)) == ("applied", [reason])
    strict = Desk(night, policy=STRICT)
    assert strict.state(event_id) == f"held {reason}"
    assert {output["type"] for output in strict.outputs} == {"action_status"}


@pytest.mark.parametrize(
    ("ex_date", "policy", "state"),
    [
        ("2007-04-26", "", "held possible_duplicate"),
        ("2007-04-27", "", "applied"),
        ("2007-04-27", STRICT, "held possible_duplicate"),
    ],
)
def test_a_split_is_known_again_under_the_new_isin(ex_date, policy, state):
    twins = m.action(m.split(), new_underlying=m.XYZ), m.action(m.split(), "A2", ex_date, underlying=m.XYZ)
    desk = Desk(m.series(), *twins, m.close(), m.close("2007-04-25"), m.close("2007-04-26"), policy=policy)
    assert (desk.state("A2"), warnings(desk, "A2")) == (state, ["possible_duplicate"])


RENAMED = m.action(m.split(1, 1), "MOVE", new_underlying=m.XYZ)
NEW = {"underlying": m.XYZ}


@pytest.mark.parametrize(
    "night",
    [
        [m.share_price("25", EVE, currency="USD"), m.fx_rate("1.25", date=DAY), m.delisting("25000"), m.close(DAY)],
        [m.share_price("25", "2013-01-30"), m.share_price("25000", EVE), m.delisting("25000"), m.close(DAY)],
        [
            [m.share_price("25"), RENAMED, m.close(), m.share_price("25000", m.EX, **NEW), m.pair(1, date=m.EX, **NEW)],
            [m.transfer("2007-04-25T08:00:00+02:00", "L1", **NEW), m.close("2007-05-04")],
        ],
    ],
)
def test_a_wild_price_is_seen_across_a_currency_a_wild_close_and_a_move(night):
    desk = Desk(m.series(), m.pair(1), night)
    assert (desk.state("L1"), desk.net()) == ("held implausible_price", {})


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (m.action(SPECIAL), m.action(SPECIAL | {"currency": "EUR", "ordinary": "0"})),
        [m.action(m.terms("rights_issue", held=4 * n, new=n, subscription_price="10")) for n in (1, 2)],
        (m.action(SPECIAL, new_underlying=m.XYZ), m.action(SPECIAL, **NEW)),
    ],
)
def test_one_event_is_known_however_two_feeds_write_it(first, second):
    desk = Desk(m.series(), m.share_price("20"), first, second | {"id": "A2", "ex_date": "2007-04-25"}, m.close())
    desk.send(m.share_price("19", m.EX, underlying=second["underlying"]), m.close(m.EX))
    assert desk.state("A2") == "held possible_duplicate"


def test_an_own_ratio_is_flagged_when_a_late_close_contradicts_it():
    desk = Desk(m.series(), m.action(SPECIAL, ratio="0.095"), m.close(), m.share_price("20"))
    assert desk.state() == "applied input_corrected"
    desk.send(m.dismissal(), m.close(m.EX))
    assert desk.state() == "applied"


def test_a_list_that_was_adjusted_in_two_steps_is_not_adjusted_again():
    steps = m.series(strike="13.00", version=1), m.series(strike="13.00", lot_size="200", version=2)
    assert Desk(m.series(), m.action(m.split()), *steps, m.close()).state() == "held already_adjusted"


def test_an_action_under_the_new_isin_on_the_day_of_the_move_runs_once_approved():
    desk = Desk(m.series(), RENAMED, m.action(m.split(), **NEW), m.close())
    assert desk.state() == "held moved_that_day"
    desk.send(m.approval(**NEW))
    assert desk.adjusted() == [("26.00", "100"), ("13.00", "200")]


def test_an_unreadable_position_for_a_settled_day_flags_the_settlement():
    desk = Desk(m.series(), m.pair(7, date=EVE), END, m.position("A", -1, 0, date=DAY))
    assert desk.state("L1") == "applied input_corrected"
    desk.send(m.approval("L1"))
    assert desk.state("L1") == "held rejected_input"
    desk.send(m.pair(10, date=DAY))
    assert desk.net() == PAID


@pytest.mark.parametrize("terms", [{"delivery": "cash"}, {"lot_size": "100.5"}])
def test_an_exercise_that_pays_cash_on_a_wild_reference_price_is_held_until_it_is_revised(terms):
    desk = Desk(m.series(**terms), m.share_price("28"), m.exercise(reference_price="2800"))
    assert (desk.state("E1"), desk.net()) == ("held implausible_price", {})
    desk.send(m.exercise(revision=2))
    assert desk.state("E1") == "applied"


@pytest.mark.parametrize("restarts", [False, True])
def test_a_hold_names_its_next_reason_whether_or_not_the_worker_restarted(restarts):
    balanced = [m.series(market="XAMS"), m.pair(2, date="2007-04-19"), m.close("2007-04-19")]
    desk = Desk(balanced, m.position("A", 3, 0), m.action(m.split(2, 3)), m.close(), m.share_price("20"))
    assert desk.state() == "held unbalanced_positions"
    if restarts:
        desk.restart()
    desk.send(m.position("C", -1, 0), m.position("B", 0, 1), m.position("B", 0, 3))
    assert desk.state() == "held rejected_input"


def test_positions_that_cannot_end_a_hold_do_not_each_set_off_a_decision(monkeypatch):
    listed = [m.series(market="XAMS"), m.series("C28", "28", market="XAMS")]
    before = [m.pair(2, date="2007-04-19"), m.close("2007-04-19"), m.position("A", 3, 0), m.position("A", 1, 0, "C28")]
    desk = Desk(listed, before, m.action(m.split(2, 3)), m.close(), m.position("C", -1, 0), m.position("B", 0, 3))
    decide = Mock(wraps=review.decide)
    monkeypatch.setattr(review, "decide", decide)
    desk.send([m.position(f"X{number}", 1, 0, "C28") for number in range(50)])
    assert (desk.state(), decide.call_count) == ("held rejected_input", 0)
