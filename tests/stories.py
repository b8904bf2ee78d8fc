"""Seeded, made-up market histories with every kind of input, in good order and bad."""

import random
from datetime import date, timedelta

from contracts.values import check_isin
from tests import messages as m

MARKETS = ["XAMS", "XPAR", "XBRU", "XLON", "XEUR"]
POLICY = """
[markets.XAMS]
lot_method = "per_series"
[markets.XBRU]
lot_method = "uniform"
multiply_positions = true
"""
TERMS = [
    m.split(1, 2),
    m.split(1, 3),
    m.split(5, 2),
    m.ratio("0.98765"),
    m.terms("bonus_issue", held=7, new=1),
    m.terms("stock_dividend", held=3, new=1),
    m.terms("stock_dividend", percentage="5"),
    m.terms("cash_dividend", special="1.5"),
    m.terms("cash_dividend", ordinary="0.4"),
    m.terms("rights_issue", held=7, new=6, subscription_price="4.24"),
]


def isin(number):
    """A made-up ISIN."""
    for digit in "0123456789":
        try:
            return check_isin(f"NLEX{number:07}{digit}")
        except ValueError:
            continue
    raise AssertionError("one digit always fits")


def weekdays(first, count):
    days = (first + timedelta(offset) for offset in range(count * 2 + 7))
    return [str(day) for day in days if day.weekday() < 5][:count]


def story(seed, underlyings=3, days=12, first_isin=0):
    """Positions balance in each series at every close, and the reports of one series come together."""
    chance = random.Random(seed)
    calendar = weekdays(date(2013, 1, 7), days + 3)
    books = [_Book(chance, isin(first_isin + number)) for number in range(underlyings)]
    for book in books:
        book.others = [other.own["underlying"] for other in books if other is not book]
    messages = [message for book in books for message in book.series]
    for index, today in enumerate(calendar[:days]):
        groups = [group for book in books for group in book.day(today, calendar[index + 1 : index + 4])]
        chance.shuffle(groups)
        messages += [message for group in groups for message in group]
        if chance.random() < 0.85:
            messages.append(m.close(today))
            messages += [message for book in books for message in book.after_close(today)]
    return [*messages, m.close(calendar[days - 1])]


class _Book:
    def __init__(self, chance, underlying):
        self.chance, self.own = chance, {"underlying": underlying}
        listed = {"market": chance.choice(MARKETS), **self.own}
        # Now and then two books use one id, so that a merger of theirs is declined.
        tag = underlying[-3:] * (chance.random() < 0.7)
        self.series = [
            m.series(
                f"{tag}S{n}", f"{chance.randint(500, 4000) / 100:.2f}", kind=chance.choice(["call", "put"]), **listed
            )
            for n in range(chance.randint(1, 3))
        ] + [m.future(f"{tag}F", **listed)] * chance.randint(0, 1)
        self.events, self.late = [], []

    def day(self, today, coming):
        chance, own = self.chance, self.own
        prices = [m.share_price(f"{chance.randint(1500, 2500) / 100:.2f}", today, **own)]
        prices += [
            m.series_price(f"{chance.randint(1, 900) / 100:.2f}", s["series_id"], today, **own) for s in self.series
        ]
        for price in prices:
            if chance.random() < 0.2:
                self.late.append(price)
            else:
                yield [price]
        for listed in self.series:
            if chance.random() < 0.6:
                a, b = chance.randint(0, 9), chance.randint(0, 9)
                rows = [("A", a, b), ("B", b, 0), ("C", 0, a)]
                yield [m.position(*row, listed["series_id"], today, **own) for row in rows]
        for _ in range(chance.choice([0, 0, 1, 1, 2])):
            yield self._event(today, coming)
        if chance.random() < 0.1:
            yield [chance.choice([*self.series, {"type": "series", **own}, {"type": "unheard_of"}])]

    def after_close(self, today):
        late, self.late = self.late, []
        for _ in range(self.chance.randint(0, 2) if self.events else 0):
            late += self._second_thoughts(today)
        return late

    def _event(self, today, coming):
        chance, name = self.chance, {"id": f"N{len(self.events)}", **self.own}
        noon, roll = f"{today}T12:00:00+01:00", chance.random()
        transfers = [event["id"] for event in self.events if event["type"] == "compulsory_transfer"]
        if roll < 0.5:
            status = chance.choice(["confirmed"] * 9 + ["preliminary"])
            event = m.action(chance.choice(TERMS), ex_date=chance.choice(coming), status=status, **name)
            if self.others and chance.random() < 0.15:
                event["new_underlying"] = chance.choice(self.others)
        elif roll < 0.8:
            both = {
                "date": today,
                "series_id": self.series[0]["series_id"],
                "contracts": chance.randint(1, 5),
                **self.own,
            }
            self.events.append(m.message("nothing", id=name["id"]))
            return [m.exercise(name["id"], **both), m.exercise(f"{name['id']}b", account="C", side="assigned", **both)]
        elif transfers:
            event = m.compensation(chance.choice(["0", "11.11"]), noon, action_id=transfers[0], **name)
        elif roll < 0.87:
            offer = {"cash_per_share": chance.choice(["0", "25"]), "shares_per_share": "0.5", "offeror_price": "20"}
            offer |= {"offeror": chance.choice(self.others or [isin(999_999)]), **name}
            if chance.random() < 0.7:
                offer |= {"status": "unconditional", "last_trading_date": chance.choice(coming)}
            self.events.append(m.offer(announced_at=noon, **offer))
            given = m.volatility("0.35", self.series[0]["series_id"], **self.own)
            return [self.events[-1], m.valuation(today, **self.own), m.valuation("2013-01-07", **self.own), given]
        elif roll < 0.95:
            event = m.transfer(noon, **name)
        else:
            event = m.delisting("7.77", chance.choice(coming), **name)
        self.events.append(event)
        return [event]

    def _second_thoughts(self, today):
        chance = self.chance
        event = chance.choice(self.events[-3:])
        if event["type"] == "nothing":
            return []
        found = []
        if chance.random() < 0.5:
            change = {"status": chance.choice(["confirmed", "confirmed", "cancelled"])}
            if event["type"] == "takeover_offer":
                change = chance.choice([{"status": "lapsed"}, {"cash_per_share": "30"}])
            if "terms" in event:
                change["terms"] = chance.choice(TERMS)
            revised = event | change | {"revision": event.get("revision", 1) + 1}
            self.events[self.events.index(event)] = event = revised
            found.append(revised)
        if chance.random() < 0.7:
            decide = chance.choice([m.approval, m.approval, m.dismissal])
            found.append(decide(event["id"], event.get("revision", 1), id=f"D{chance.getrandbits(40)}", **self.own))
        return found
