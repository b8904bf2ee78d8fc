"""The exchange: it lists new strikes every day, gives each contract its id, and sends its whole list every night."""

from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction

from tests.simulator.house import CASH
from tests.simulator.markets import is_open, rounded, text
from tests.simulator.world import FAR, series_message

# What it does with the id of an adjusted series. In each, an O-class gets an id of its own, and ended ids come again.
WAYS = ("keeps the id", "new id", "symbol holds its strike")


def _terms(series):
    return series.isin, series.strike, series.lot, series.product, str(series.basket)


def _contract(series):
    return *_terms(series), series.kind, series.expiry, series.delivery


class Exchange:
    def __init__(self, world):
        self.world, self.house, self.story = world, world.house, world.story
        dice = self.story.dice("exchange")
        self.way = dice.choice(WAYS)
        self.gives_dates, self.says_what_it_replaces = dice.random() < 0.5, dice.random() < 0.2
        self.lists, self.ids = {}, {}
        """By day: its rows, and the id of each of the house's series."""
        self._last = {}
        self._once_listed, self._left_behind = [], set()
        self.mistakes = {}
        """By the house's id: the fields that its row has wrong, and the right row."""

    def id_on(self, series_id, day):
        """The id that the contract had on that day, or else the nearest."""
        known = sorted(each for each, ids in self.ids.items() if series_id in ids)
        return self.ids[max([each for each in known if each <= day] or known[:1])][series_id] if known else series_id

    def contract(self, exchange_id, day):
        """The house's own id for the contract that the exchange's last named by that day."""
        days = sorted(self.ids, key=lambda each: (each > day, abs(each - day)))
        return next((own for each in days for own, theirs in self.ids[each].items() if theirs == exchange_id), None)

    def list_new_strikes(self, day, share):
        """Some have the strike that an older series had, or is about to get, so that symbols are used again."""
        house, today = self.house, day.date
        is_ending = today > self.world.days[-4] or today >= share.trades_until
        if day.is_first or share.is_package or not is_open(share.home, today) or is_ending:
            return
        dice = self.story.happens(0.7, "new strike", share.isin, today)
        gone = [each for each in self._once_listed if each.isin == share.isin and each.market == share.home]
        if not (dice and gone):
            return
        model = dice.choice(gone)
        strike = model.strike and rounded(model.strike * dice.choice([1, 1, Fraction(1, 2), 2, Fraction(2, 3)]), 0)
        strike = dice.choice([model.strike, strike or model.strike])
        new = replace(model, id=f"N{share.isin[-3:-1]}{today:%m%d}", strike=strike, prices={}, is_anchor=False)
        new.held, new.is_ended = dict.fromkeys(model.held, (0, 0)), False
        live = house.of(share.isin, today)
        is_near = lambda x: (x.kind, x.expiry) == (new.kind, new.expiry) and abs((x.strike or 0) - (strike or 0)) < 0.2  # noqa: E731
        if (
            model.expiry == FAR
            and not any(map(is_near, live))
            and not any(x.product == new.product and x.basket for x in live)
        ):
            if dice.random() < 0.6:
                new.change("A", 3, 0)
                new.change("B", 0, 3)
            house.series[new.id] = new

    def publish(self, today):
        """Names the day's contracts, before the house adjusts any of them for tomorrow."""
        live = [each for each in self.house.series.values() if not each.is_ended and each.expiry >= today]
        live = [each for each in live if today <= self.house.shares[each.isin].trades_until]
        self.lists[today], self.ids[today] = [], {}
        for series in live:
            self._name(series, today)
        if today > self.world.days[0]:
            # In the first list, each book's first series gives it its home market.
            self.story.dice("order", today).shuffle(live)
        for series in live:
            _, exchange_id, fields = self._last[series.id]
            self.ids[today][series.id] = exchange_id
            wrong, true = self.mistakes.get(series.id, ({}, {}))
            row = self._row(series, series_id=exchange_id, **fields)
            self.lists[today].append(row | wrong if true.get("series_id") == exchange_id else row)
            if "currency" in wrong:
                wrong.clear()

    def _name(self, series, today):
        terms, old_id, fields = self._last.get(series.id, (None, None, {}))
        if terms == _terms(series):
            return
        if terms and terms[0] != series.isin:
            self._left_behind.add(old_id)
        if terms is None and not (series.is_o_class or series.basket or series.is_lepo):
            self._once_listed.append(replace(series))
        fields = {"terms_date": str(today)} if self.gives_dates and today > self.world.days[0] else {}
        if self.way == "symbol holds its strike":
            what = f"{series.kind[0]}{series.expiry:%m%d}{series.delivery[0]}"
            new_id = (
                f"{series.isin[-3:-1]}{series.product}{series.market[1]}{what}_{text(series.strike or Fraction(0))}"
            )
            taken = {
                each[1]
                for own, each in self._last.items()
                if own != series.id
                and each[0] == _terms(self.house.series[own])
                and not self.house.series[own].is_ended
            }
            # Without a date, a row under the id of a package that has moved is a stale one.
            is_left = new_id in self._left_behind and not self.gives_dates
            new_id += f"_{series.id}" * (new_id in taken or is_left)
        elif self.way == "new id" and terms:
            new_id = f"{series.id.replace('-', '')}_{today:%m%d}"
        else:
            new_id = old_id or series.id.replace("-", "o")
        has_twin = sum(_contract(each) == _contract(series) for each in self.house.of(series.isin, today)) > 1
        if terms and new_id != old_id and (self.says_what_it_replaces or has_twin):
            fields["replaces"] = old_id
        self._last[series.id] = _terms(series), new_id, fields
        if today > self.world.days[0] and "replaces" not in fields:
            self._mistype(series, terms, old_id, today)

    def _mistype(self, series, old_terms, old_id, today):
        """A renamed contract's strike is a tick off until the desk asks. A new strike's row is unreadable once."""
        _, new_id, fields = self._last[series.id]
        true, story = self._row(series, series_id=new_id, **fields), self.story
        is_new_strike = old_terms is None and not series.is_o_class
        is_needed = is_new_strike and story.strict and today in self.world.after_close and any(series.held["A"])
        if is_needed and story.flaw("new strike unreadable", 1, series.id):
            self.mistakes[series.id] = {"currency": "?"}, true
        is_renamed = old_terms and self.way == "new id" and series.is_anchor and not story.venue
        if is_renamed and story.flaw("strike a tick off", 0.5, series.id, today):
            wrong = {"strike": text(series.strike + Fraction(1, 100))}
            self.mistakes[series.id] = wrong, true | {"replaces": old_id, "version": 1}

    @staticmethod
    def _row(series, **fields):
        basket = dict(series.basket or {})
        cash = text(Fraction(basket.pop(CASH, 0)))
        deliverable = {"shares": {isin: text(Fraction(count)) for isin, count in basket.items()}, "cash": cash}
        fields |= {"deliverable": deliverable} if series.basket is not None else {}
        fields |= {"product_code": f"{series.product}1"} if series.basket and series.market == "XCBO" else {}
        fields |= {name: True for name in ("o_class", "lepo") if getattr(series, f"is_{name}")}
        return series_message(series, standard_lot_size=text(series.standard_lot), **fields)

    def in_its_ids(self, message, today):
        """A message about one of the house's series, as upstream sends it."""
        if "series_id" not in message or message["type"] == "series":
            return message
        day = date.fromisoformat(message["date"])
        return message | {"series_id": self.id_on(message["series_id"], min(day, today))}

    def stale_list(self, today):
        earlier = [day for day in self.lists if today - timedelta(4) <= day < today]
        dice = self.story.flaw("stale list", 0.3, today)
        return self.lists[dice.choice(earlier)] if dice and earlier else []
