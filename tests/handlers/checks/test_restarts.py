"""A worker remembers why an event is stuck, to spare itself work. A restart forgets that, and must change nothing."""

import random

import pytest

from tests import messages as m
from tests.desk import Desk
from tests.seeds import seeds

EARLY = "2007-04-19"
EVENTS = [m.action(m.split(2, 3)), m.action(m.terms("cash_dividend", special="1")), m.delisting("30", m.CUM)]
SIZES = [(0, 0), (2, 0), (0, 2), (3, 0), (0, 3), (-1, 0)]


def stuck_night(dice):
    """An event on doubtful data, and then ten messages that may mend it."""
    names, market = ["C26", "C28", "F"][: dice.randint(1, 3)], dice.choice(["XAMS", "XBRU"])

    def listed(name, **more):
        return m.future(market=market, **more) if name == "F" else m.series(name, name[1:], market=market, **more)

    def position():
        day = dice.choice([*[m.CUM] * 5, EARLY, "2007-04-20", m.EX])
        return m.position(dice.choice("ABC"), *dice.choice(SIZES), dice.choice(names), day)

    def later(version):
        if dice.random() < 0.85:
            return position()
        terms = dice.choice([{}, {"terms_date": m.EX}, {"terms_date": "2007-04-20"}])
        relisted = listed(dice.choice(names), version=version, lot_size=dice.choice(["100", "150"]), **terms)
        return dice.choice([m.series_price("20", dice.choice(names)), relisted, relisted])

    night = [*map(listed, names), *(m.pair(2, name, EARLY) for name in names if dice.random() < 0.6)]
    night += [m.share_price(dice.choice(["20", "20", "1"]), EARLY), m.close(EARLY), m.share_price("20")]
    night += [m.series_price("20", "F")] * ("F" in names and dice.random() < 0.7)
    night += [position() for _ in range(dice.randrange(4))]
    night += [m.exercise(date=m.CUM, contracts=1)] * (dice.random() < 0.3)
    return [*night, dice.choice(EVENTS), m.close()], [later(version) for version in range(2, 12)]


@pytest.mark.parametrize("seed", seeds(30, quick=3))
def test_a_restart_before_each_message_changes_no_output(seed):
    for number in range(100):
        dice = random.Random(f"{seed} {number}")
        policy, (night, after) = dice.choice(["", 'checks = "strict"', 'positions = "snapshots"']), stuck_night(dice)
        steady, restarted = Desk(night, policy=policy), Desk(night, policy=policy)
        for message in after:
            restarted.restart()
            assert steady.send(message) == restarted.send(message), number
