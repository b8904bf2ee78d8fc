"""A row costs the same however large its series or book is. Calls are counted, so that no test depends on a clock."""

import cProfile

import pytest

from benchmarks import growth
from tests import messages as m
from tests.desk import Desk

# Their cost for each row levels off only at a size that suits the benchmark alone.
LEVEL_OFF_LATE = {"rejected_positions_mended_after_a_move", "many_late_actions"}


def calls(name, size):
    feed, _, policy = growth.SHAPES[name]
    messages = feed(size)
    with cProfile.Profile() as profile:
        growth.play(messages, policy)
    return sum(entry.callcount for entry in profile.getstats())


@pytest.mark.parametrize("name", sorted(growth.SHAPES.keys() - LEVEL_OFF_LATE))
def test_each_further_row_takes_as_many_calls(name):
    growth.play(growth.SHAPES[name][0](40), growth.SHAPES[name][2])  # Fills the caches
    small, middle, large = (calls(name, size) for size in (50, 100, 150))
    assert large - middle < 1.1 * (middle - small)


def test_the_count_shows_a_cost_by_the_square(monkeypatch):
    monkeypatch.setattr("handlers.book.ledger._MOST_TOTALS", 0)
    small, middle, large = (calls("positions_after_a_split", size) for size in (50, 100, 150))
    assert large - middle > 1.3 * (middle - small)


def test_a_large_series_is_flagged_and_cleared_by_its_last_row():
    desk = Desk(growth.listed(), growth.crowd(200, m.CUM), growth.SPLIT, m.close())
    desk.send(growth.crowd(200, m.CUM, 11))
    assert desk.state() == "applied input_corrected"
    *most, last = growth.crowd(200, m.CUM)
    assert desk.send(most) == []
    desk.restart()
    desk.send(last)
    assert desk.state() == "applied"


def test_swapped_positions_are_a_correction_though_every_total_is_the_same():
    desk = Desk(growth.listed(), growth.crowd(200, m.CUM), growth.SPLIT, m.close())
    desk.send(m.position("A0", 0, 10), m.position("A1", 10, 0))
    assert desk.state() == "applied input_corrected"
    desk.send(m.approval())
    # 10 contracts x 3 x (100 - 167 x 0.6)
    assert (desk.net()["A0"], desk.net()["A1"], desk.net()["A2"]) == ("6.00", "-6.00", "-6.00")


def test_only_new_exercises_travel_to_the_new_isin():
    desk = Desk(growth.listed(), growth.crowd(60, growth.BEFORE), growth.MERGER, m.close(), growth.exercises(60, m.CUM))
    desk.restart()
    desk.send(m.exercise("E0", date=m.CUM, account="A0", contracts=1, revision=2, status="cancelled"))
    desk.send(m.approval("E0", 2), m.delisting("30", growth.LATER, underlying=m.XYZ), m.close(growth.LATER))
    assert "and 49 more" in desk.status("L1")["detail"]
    assert "A0 in" not in desk.status("L1")["detail"]


def test_no_record_grows_with_the_events_or_prices_of_a_component():
    def largest(size):
        own = {"underlying": m.XYZ}
        dividend = m.terms("cash_dividend", ordinary="0.10")
        days = growth.weekdays(size)
        feed = [[m.share_price("5", day, **own), m.action(dividend, f"D{day}", day, **own)] for day in days]
        return max(map(len, Desk(feed, growth.listed(**growth.PACKAGE)).records().values()))

    assert largest(90) == largest(30)
