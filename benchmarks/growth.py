"""Feeds whose cost must grow no faster than their size: python -m benchmarks.growth [WORD...]

Each runs through the engine at one size and at ten times that size, so ten times the processor time is the ideal.
"""

import json
import sys
import time
from datetime import date, timedelta
from itertools import count, islice

from contracts import DayClosed
from handlers import Engine, read_policy
from tests import messages as m
from tests.stories import isin
from worker.runtime import garbage_collection

EARLIER, BEFORE, CUM, EX, LATER = "2007-04-19", "2007-04-20", m.CUM, m.EX, "2007-04-25"
SNAPSHOTS, STRICT = 'positions = "snapshots"\n', 'checks = "strict"\n'
TIMER = "timer"
LIMIT = 20
SHAPES = {}


def shape(size, policy=""):
    def register(feed):
        SHAPES[feed.__name__] = feed, size, policy
        return feed

    return register


def listed(series_id="C26", **fields):
    return m.series(series_id, **{"market": "XPAR"} | fields)


def strikes(size, **fields):
    return [listed(f"S{number}", strike=f"{20 + number / 20:.2f}", **fields) for number in range(size)]


def crowd(size, day, contracts=10, series_id="C26", **fields):
    """Every other account is long, so the series balances."""
    sides = [(contracts, 0), (0, contracts)]
    return [m.position(f"A{number}", *sides[number % 2], series_id, day, **fields) for number in range(size)]


def longs_first(positions):
    return sorted(positions, key=lambda row: row["short"])


def exercises(size, day=EX, **fields):
    sides = ["exercised", "assigned"]
    own = {"date": day, "contracts": 1} | fields
    return [m.exercise(f"E{number}", account=f"A{number}", side=sides[number % 2], **own) for number in range(size)]


def weekdays(size):
    days = (date(2007, 4, 24) + timedelta(number) for number in count())
    return [str(day) for day in islice((day for day in days if day.weekday() < 5), size)]


def in_turn(*feeds):
    return [message for group in zip(*feeds, strict=True) for message in group]


SPLIT = [m.share_price("27"), m.series_price("3"), m.action(m.split(3, 5))]
MERGER = [m.share_price("27"), m.action(m.split(1, 2), new_underlying=m.XYZ)]
PACKAGE = {"market": "XEUR", "deliverable": {"shares": {m.ABC: "100", m.XYZ: "20.5"}}}


@shape(1000)
def positions_after_a_split(size):
    return [listed(), *crowd(size, BEFORE), *SPLIT, m.close(), *crowd(size, CUM, 11)]


@shape(1000)
def one_side_corrected_after_a_split(size):
    rows = [[row for row in crowd(2 * size, CUM, contracts) if row["long"]] for contracts in (10, 11)]
    return [listed(), *rows[0], *SPLIT, m.close(), *rows[1]]


@shape(1000)
def positions_after_a_settlement(size):
    before = [listed(), *crowd(size, BEFORE), *exercises(size, BEFORE), *crowd(size, LATER)]
    return [*before, m.delisting("30", CUM), m.close(), *crowd(size, CUM, 9)]


@shape(1000)
def unbalanced_file_sent_again(size):
    right = crowd(size, CUM)
    return [
        listed(),
        *crowd(size, BEFORE),
        m.close(BEFORE),
        *right[:-1],
        right[-1] | {"short": 9},
        *SPLIT,
        m.close(),
        *right,
    ]


@shape(1000)
def positions_after_the_timer(size):
    return [listed(), *crowd(size, BEFORE), *SPLIT, m.close() | {TIMER: True}, *crowd(size, CUM)]


@shape(1000)
def a_settlement_waits_for_positions(size):
    before = [listed(), *crowd(size, EARLIER), *exercises(size, BEFORE), m.delisting("30", CUM), m.close()]
    return [*before, *crowd(size, EX, 9)]


@shape(1000, SNAPSHOTS)
def a_late_snapshot(size):
    return [listed(), *crowd(size, BEFORE), m.close(BEFORE), *SPLIT, m.close(), *longs_first(crowd(size, CUM))]


@shape(1000, SNAPSHOTS)
def an_old_snapshot_while_one_is_missing(size):
    return [listed(), *crowd(size, BEFORE), m.close(BEFORE), *SPLIT, m.close(), *crowd(size, BEFORE, 11)]


@shape(300, SNAPSHOTS)
def a_late_snapshot_of_many_series(size):
    def rows(day):
        return [row for number in reversed(range(size)) for row in m.pair(1, f"S{number}", day)]

    return [*strikes(size), *rows(BEFORE), m.close(BEFORE), *rows(CUM)[:2], m.close(), *rows(CUM)]


@shape(1000)
def forgotten_positions_sent_again(size):
    days = [crowd(size, day, contracts) for day, contracts in ((CUM, 10), (LATER, 11), ("2007-05-10", 12))]
    late = [m.close("2007-05-10"), m.close("2007-05-22"), *SPLIT, m.approval()]
    return [listed(), *days[0], *days[1], *days[2], *late, *days[0]]


@shape(1000)
def rejected_positions_mended(size):
    right = crowd(size, CUM)
    return [listed(), *crowd(size, BEFORE), *(row | {"long": -1} for row in right), *SPLIT, m.close(), *right]


@shape(1000)
def rejected_positions_after_a_split(size):
    right = crowd(size, CUM)
    return [listed(), *right, *SPLIT, m.close(), *(row | {"long": -1} for row in right), *right]


@shape(1000)
def positions_under_an_old_isin(size):
    return [listed(), *crowd(size, CUM), *MERGER, m.close(), *crowd(size, EX)]


@shape(1000)
def rejected_positions_mended_after_a_move(size):
    right = crowd(size, CUM)
    return [listed(), *crowd(size, BEFORE), *(row | {"long": -1} for row in right), *MERGER, m.close(), *right]


@shape(300)
def every_account_exercises(size):
    return [listed(), *crowd(size, CUM), m.share_price("27"), m.close(), *exercises(size)]


@shape(300)
def one_account_exercises_often(size):
    return [listed(), *m.pair(size), m.close(), *(each | {"account": "A"} for each in exercises(size))]


@shape(300)
def cash_exercises_in_many_series(size):
    own = [each | {"series_id": f"S{number}"} for number, each in enumerate(exercises(size))]
    return [*strikes(size, delivery="cash"), m.share_price("26", BEFORE), m.share_price("27"), m.close(), *own]


@shape(300)
def exercises_in_a_package(size):
    prices = [m.share_price("5", day, underlying=m.XYZ) for day in (CUM, EX)]
    return [listed(**PACKAGE), *crowd(size, CUM), m.share_price("27"), *prices, m.close(), *exercises(size)]


@shape(300)
def exercises_that_wait_in_a_package(size):
    waiting = in_turn(exercises(size), crowd(size, EX, 9))
    return [listed(**PACKAGE), *crowd(size, CUM), m.close(), *waiting, m.share_price("5", EX, underlying=m.XYZ)]


@shape(50)
def later_closes_while_exercises_wait_in_a_package(size):
    closes = [m.share_price(f"5.{number:04}", LATER, underlying=m.XYZ) for number in range(size)]
    return [listed(**PACKAGE), *crowd(size, CUM), m.close(), *exercises(size), *closes]


@shape(300)
def prices_while_exercises_wait_for_a_rate(size):
    return [listed(), *exercises(size, currency="USD"), *(m.share_price(f"27.{number:04}") for number in range(size))]


@shape(100)
def later_actions_while_exercises_wait(size):
    later = [m.action(m.split(1, 2), f"A{number}", LATER) for number in range(2, size)]
    return [listed(), m.action(m.split(1, 3), query="Is it so?"), *exercises(size), *later]


@shape(300)
def many_series_of_packages(size):
    return [*strikes(size, **PACKAGE), m.close()]


@shape(300)
def exercises_under_an_old_isin(size):
    return [listed(), *crowd(size, BEFORE), *MERGER, m.close(), *exercises(size, CUM)]


@shape(300)
def exercises_and_positions_under_an_old_isin(size):
    return [listed(), *crowd(size, BEFORE), *MERGER, m.close(), *in_turn(exercises(size, CUM), crowd(size, CUM))]


@shape(300)
def exercises_behind_a_held_split(size):
    return [listed(), *crowd(size, BEFORE), m.close(BEFORE), m.position("X", 1, 0), *SPLIT, m.close(), *exercises(size)]


@shape(300, STRICT)
def held_exercises_and_their_positions(size):
    return [listed(), *crowd(size, CUM, 0), m.close(), *exercises(size), *crowd(size, CUM)]


@shape(300)
def exercises_and_series_prices(size):
    prices = [m.series_price(str(number + 1), date=EX) for number in range(size)]
    return [listed(), *crowd(size, CUM), m.close(), *exercises(size), *prices]


@shape(300)
def many_held_actions(size):
    return [listed(), *(m.action(m.split(1, 2), f"A{number}") for number in range(size)), *crowd(size, CUM)]


@shape(300)
def many_queried_actions_dismissed(size):
    held = [m.action(m.split(1, 2), f"A{n}", day, query="Is it so?") for n, day in enumerate(weekdays(size))]
    return [listed(), *held, *exercises(size, CUM), *(m.dismissal(each["id"]) for each in held)]


@shape(100)
def many_late_actions(size):
    days = weekdays(30)
    late = [m.action(m.split(1, 2 + number), f"A{number}", days[number % 30]) for number in range(size)]
    return [listed(), *m.pair(1), m.close(days[-1]), *late]


@shape(300)
def many_scheduled_actions(size):
    dividend = m.terms("cash_dividend", ordinary="0.10")
    return [listed(), *(m.action(dividend, f"A{number}", day) for number, day in enumerate(weekdays(size)))]


@shape(300)
def shared_rates_after_exercises(size):
    rates = [m.fx_rate(f"1.{number + 1:04}", quote="CHF", date=EX) for number in range(size)]
    return [listed(), m.fx_rate("1.25", date=EX), *exercises(size, currency="USD"), *rates]


@shape(100)
def shared_rates_for_many_books(size):
    books = [{"underlying": isin(number)} for number in range(size)]
    dividend = m.terms("cash_dividend", special="2")
    waiting = [each for own in books for each in (listed(**own), m.action(dividend, **own))]
    return [*waiting, m.close(), *(m.fx_rate("1.25", date=day) for day in weekdays(size))]


@shape(300)
def a_list_resent_during_a_hold(size):
    held = [m.action(m.split(1, 2), ratio="2"), m.close()]
    return [*strikes(size), *held, *(each | {"version": 1} for each in strikes(size))]


@shape(300)
def strikes_corrected_during_a_hold(size):
    held = [m.action(m.split(1, 2), ratio="2"), m.close()]
    return [*strikes(size), *held, *(each | {"version": 1, "lot_size": "10"} for each in strikes(size))]


@shape(300)
def volatilities_for_a_cash_offer(size):
    supplied = [m.volatility("0.3", f"S{number}") for number in range(size)]
    corrected = [each | {"volatility": "0.31"} for each in supplied]
    return [*strikes(size), m.offer(announced_at=f"{CUM}T08:00:00+02:00"), m.close(), *supplied, *corrected]


@shape(300)
def new_series_under_a_cash_offer(size):
    offer = [m.volatility("0.3"), m.offer(announced_at=f"{CUM}T08:00:00+02:00"), m.close()]
    return [listed(), *offer, *strikes(size, exchange_decision=True)]


def play(messages, policy):
    """Gives the outputs."""
    engine, outputs = Engine(read_policy(policy)), []
    for message in messages:
        if TIMER in message:
            outputs += [each for book in engine.close(DayClosed(date=message["date"]), by_timer=True) for each in book]
        else:
            outputs += engine.submit(json.dumps(message).encode())
    for fault in engine.take_faults():
        raise fault.error
    return outputs


def seconds(name, times):
    feed, size, policy = SHAPES[name]
    messages, began = feed(round(size * times)), time.process_time()
    play(messages, policy)
    return time.process_time() - began


def main(words):
    garbage_collection.relax()
    names, worst = [name for name in SHAPES if not words or any(word in name for word in words)], 0
    for name in names:
        _, small, large = (seconds(name, times) for times in (0.1, 1, 10))
        worst = max(worst, large / small)
        print(f"{name}: {small:.2f} s at {SHAPES[name][1]:,}, and {large / small:.1f} times that at ten times the size")
    print(f"The steepest of {len(names)} grows {worst:.1f} times. The limit is {LIMIT}.")
    return worst >= LIMIT


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
