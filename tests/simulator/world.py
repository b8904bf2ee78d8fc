"""What truly happens, day by day: listings, trades, exercises and events. It yields facts, for a feed to report."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction

from tests.simulator import announcements
from tests.simulator.house import ACCOUNTS, House, Series, Share
from tests.simulator.markets import HOLIDAYS, MARKETS, currency_of, is_open, rounded, text
from tests.stories import isin

# Far enough apart for one event to be put right before the next, and not to be taken for its duplicate.
DAYS_BETWEEN_EVENTS = 8
FAR = date(2024, 12, 20)


@dataclass
class Day:
    date: date
    is_first: bool
    listed: list = field(default_factory=list)
    announced: list = field(default_factory=list)
    exercises: list = field(default_factory=list)
    prices: list = field(default_factory=list)


def series_message(series, **fields):
    strike = {"strike": text(series.strike)} if series.strike else {}
    return {
        "type": "series",
        "underlying": series.isin,
        "series_id": series.id,
        "product_code": series.product,
        "market": series.market,
        "kind": series.kind,
        "expiry": str(series.expiry),
        "lot_size": text(series.lot),
        "currency": series.currency,
        "delivery": series.delivery,
        **strike,
        **fields,
    }


class World:
    markets = MARKETS
    exchange = None

    def __init__(self, story, house=None, rounds=(1, 1, 2, 2, 3)):
        self.story, self.house = story, house or House()
        dice = story.dice("world")
        first, self._rounds = date(2024, 4, 22) + timedelta(dice.randint(0, 11)), dice.choice(rounds)
        weekdays = [day for day in (first + timedelta(n) for n in range(60)) if day.weekday() < 5]
        self.days = weekdays
        while not self._is_open_everywhere(self.days[0]):
            del self.days[0]
        del self.days[5 + self._rounds * DAYS_BETWEEN_EVENTS :]
        self.after_close = defaultdict(list)
        """What the house does at the end of each day."""
        self._books = dice.choice([1, 2, 2, 3])

    def _is_open_everywhere(self, day):
        return not any(day in HOLIDAYS[market] for market in self.markets)

    def announce(self, day, when):
        announcements.announce(self, day, when)

    def __iter__(self):
        for number, today in enumerate(self.days):
            day = Day(today, number == 0)
            if day.is_first:
                self._open(day)
            self._rates(day)
            if number % DAYS_BETWEEN_EVENTS == 1 and number // DAYS_BETWEEN_EVENTS < self._rounds:
                self.announce(day, next(filter(self._is_open_everywhere, self.days[number + 2 :])))
            trading = [each for each in self.house.shares.values() if not each.has_left and today <= each.trades_until]
            for share in trading:
                self._close(day, share)
            for share in trading:
                if self.exchange:
                    self.exchange.list_new_strikes(day, share)
                self._business(day, share)
            if self.exchange:
                self.exchange.publish(today)
            self.house.record(today)
            for work in self.after_close.pop(today, ()):
                work()
            yield day

    def _open(self, day):
        for number in range(self._books):
            if not (dice := self.story.happens(1, "book", number)):
                continue
            markets = dice.sample(self.markets, min(len(self.markets), dice.choice([1, 1, 2])))
            scale = 85 if markets[0] == "XLON" else 1
            share = Share(isin(number), markets[0], Fraction(dice.randint(1500, 3000), 100) * scale)
            self.house.shares[share.isin] = share
            for market in markets:
                self._list(day, share, market, f"{number}{market[1]}0", dice, is_anchor=True)
                for place in (1, 2):
                    if own := self.story.happens(0.6, "series", number, market, place):
                        self._list(day, share, market, f"{number}{market[1]}{place}", own)

    def _list(self, day, share, market, name, dice, is_anchor=False):
        kind = dice.choice(["call", "put"] + ["future"] * (not is_anchor))
        in_euros = share.price / (85 if share.currency == "GBX" else 1)
        level = in_euros * (85 if currency_of(market) == "GBX" else 1) * Fraction(dice.randint(70, 130), 100)
        strike = Fraction(1, 100) if not is_anchor and dice.random() < 0.03 else max(rounded(level, 2), Fraction(1))
        later = [each for each in self.days if each > day.date and is_open(market, each)]
        expiry = dice.choice(later) if later and not is_anchor and dice.random() < 0.3 else FAR
        lot = Fraction(1000 if market == "XLON" else 100)
        series = Series(
            f"S{name}", share.isin, f"P{name[:2]}", market, kind, expiry, None if kind == "future" else strike, lot, lot
        )
        series.delivery, series.is_anchor = dice.choice(["physical", "physical", "cash"]), is_anchor
        series.change("A", dice.randint(5, 20), 0)
        series.change("B", 0, series.held["A"][0])
        self.house.series[series.id] = series
        day.listed.append(series_message(series))

    def _rates(self, day):
        dice = self.story.dice("rates", day.date)
        pound, cable = Fraction(dice.randint(8300, 8700), 10000), Fraction(dice.randint(120, 130), 100)
        self.house.per_euro[day.date] = {"GBP": pound, "USD": pound * cable}
        for base, quote, rate in (("EUR", "GBP", pound), ("GBP", "USD", cable), ("EUR", "USD", pound * cable)):
            day.prices.append(
                {"type": "fx_rate", "date": str(day.date), "base": base, "quote": quote, "rate": text(rate)}
            )

    def _close(self, day, share):
        today = day.date
        dice, own = self.story.dice("prices", share.isin, today), {"underlying": share.isin, "date": str(today)}
        if is_open(share.home, today):
            share.price = share.closes[today] = rounded(share.price * Fraction(dice.randint(97, 103), 100), 2)
            day.prices.append({"type": "share_price", **own, "price": text(share.price)})

    def _business(self, day, share):
        house, today = self.house, day.date
        own = {"underlying": share.isin, "date": str(today)}
        is_listing_day = self.days.index(today) % DAYS_BETWEEN_EVENTS == 0 and not day.is_first
        if (
            is_listing_day
            and not share.is_package
            and is_open(share.home, today)
            and (new := self.story.happens(0.3, "new series", share.isin, today))
        ):
            self._list(day, share, share.home, f"{share.isin[-2]}{share.home[1]}N{today:%m%d}", new)
        for series in house.of(share.isin, today):
            if not is_open(series.market, today):
                continue
            level = rounded(house.exchanged(share.price, share.currency, series.currency, today), 2)
            premium = rounded(level * Fraction(self.story.dice(series.id, today).randint(2, 20), 100), 2)
            series.prices[today] = level if series.kind == "future" else premium + Fraction(1, 100)
            day.prices.append(
                {"type": "series_price", **own, "series_id": series.id, "price": text(series.prices[today])}
            )
            if series.kind != "future" and (chosen := self.story.happens(0.12, "exercise", series.id, today)):
                self._exercise(day, series, level, chosen)
            if chosen := self.story.happens(0.5, "trade", series.id, today):
                self._trade(series, chosen)

    @staticmethod
    def _free(series, side):
        """By account, the contracts on that side that may leave."""
        spare = {name: pair[side] - (series.is_anchor and name == "AB"[side]) for name, pair in series.held.items()}
        return {name: count for name, count in spare.items() if count > 0}

    def _exercise(self, day, series, price, dice):
        longs, shorts = self._free(series, 0), self._free(series, 1)
        pairs = [(holder, writer) for holder in longs for writer in shorts if holder != writer]
        if not pairs or day.is_first:
            return
        holder, writer = dice.choice(pairs)
        contracts = dice.randint(1, min(longs[holder], shorts[writer]))
        both = {"type": "exercise", "underlying": series.isin, "date": str(day.date), "series_id": series.id}
        both |= {"contracts": contracts, "reference_price": text(price)}
        for account, side in ((holder, "exercised"), (writer, "assigned")):
            day.exercises.append(
                both | {"id": f"X-{series.id}-{day.date:%m%d}-{account}", "account": account, "side": side}
            )
        self.house.exercise(series, holder, writer, contracts, price, day.date)

    def _trade(self, series, dice):
        one, other = dice.sample(ACCOUNTS, 2)
        side = dice.randint(0, 1)
        if (count := self._free(series, side).get(one)) and dice.random() < 0.7:
            # It passes on all that it may, which often closes its position.
            moved = (count, 0) if side == 0 else (0, count)
            series.change(one, -moved[0], -moved[1])
            series.change(other, *moved)
        elif not series.is_o_class:
            count = dice.randint(1, 9)
            series.change(one, count, 0)
            series.change(other, 0, count)
