"""A story on one preset: demergers make packages, and the shares in them go on to have events of their own."""

from datetime import date
from fractions import Fraction

from tests.simulator.house import Share
from tests.simulator.markets import rounded, shifted, text
from tests.simulator.venue_house import VenueHouse
from tests.simulator.world import World, series_message
from tests.stories import isin

SPLITS = [(1, 2), (2, 3), (10, 11), (100, 101), (3, 1)]


class VenueWorld(World):
    def __init__(self, story):
        self.markets, self.venue = [story.venue], story.venue
        super().__init__(story, VenueHouse(story.venue), rounds=(2, 2, 3))
        self._isins = 10

    def _list(self, day, share, market, name, dice, is_anchor=False):
        super()._list(day, share, market, f"{share.isin[-3:-1]}{name}", dice, is_anchor)
        series = next(reversed(self.house.series.values()))
        if market == "XEUR" and series.kind == "call" and dice.random() < 0.3:
            series.strike, series.is_lepo = Fraction(1, 100), True
        elif series.strike:
            series.strike = max(series.strike, rounded(share.price * Fraction(7, 10), 2))
        day.listed[-1] = series_message(series, **{"lepo": True} if series.is_lepo else {})

    def _new_share(self, price, **more):
        self._isins += 1
        return Share(isin(self._isins), self.venue, max(rounded(price, 2), Fraction(1)), **more)

    def announce(self, day, when):
        """Of the shares in one package, one has an event at most."""
        house, busy = self.house, set()
        shares = [x for x in house.shares.values() if x.trades_until == date.max and not x.is_package]
        self.story.dice("order", when).shuffle(shares)
        for share in shares:
            dice = self.story.happens(0.9, "event", share.isin, when)
            if dice is None or share.isin in busy:
                continue
            packages = house.packages(share.isin, day.date)
            busy |= {each for series in packages for each in series.basket}
            events = [
                self._split,
                self._dividend,
                *[self._demerger] * (0 if self.venue == "XASX" else 1 if packages else 3),
            ]
            events += [self._delisting] * bool(packages)
            is_alone = not house.of(share.isin, day.date)
            events += [self._offer] * 2 * ((self.venue == "XCBO" and not packages) or (bool(packages) and is_alone))
            own = {"underlying": share.isin, "id": f"E{share.isin[-3:-1]}-{when:%m%d}"}
            day.announced.append(own | dice.choice(events)(share, when, shifted(self.venue, when, -1), dice))

    def _action(self, ex_date, terms, work, **more):
        self.after_close[max(each for each in self.days if each < ex_date)].append(work)
        return {"type": "corporate_action", "ex_date": str(ex_date), "terms": terms, **more}

    def _split(self, share, ex_date, cum_day, dice):
        before, after = dice.choice(SPLITS)
        exact, lieu = Fraction(before, after), rounded(share.price * before / after, 2)
        terms = {"kind": "split", "before": before, "after": after}
        return self._action(
            ex_date,
            terms,
            lambda: self.house.split(share, exact, ex_date, cum_day, lieu),
            cash_in_lieu_price=text(lieu),
        )

    def _dividend(self, share, ex_date, cum_day, dice):
        strikes = [each.strike for each in self.house.standard(share.isin, ex_date) if each.strike]
        amount = max(rounded(min([share.price, *strikes]) * Fraction(dice.randint(4, 15), 100), 2), Fraction(1, 100))
        terms = {"kind": "cash_dividend", "special": text(amount), "announcement_price": text(amount * 10)}
        return self._action(ex_date, terms, lambda: self.house.dividend(share, amount, ex_date, cum_day))

    def _demerger(self, share, ex_date, cum_day, dice):
        house, (held, count), cash = (
            self.house,
            dice.choice([(1, 1), (5, 1), (3, 1), (10, 43)]),
            dice.choice([0, Fraction(7, 100)]),
        )
        # No share is priced below 1, and the new ones must not be worth more than the old.
        held, count = (held, count) if 2 * count < share.price * held else (5, 1)
        new = self._new_share(share.price / 4 * held / count)
        terms = {"kind": "demerger", "held": held, "new": count, "isin": new.isin, "cash": text(Fraction(cash))}
        if self.venue == "XNSE":
            house.needs_a_person = True
            return self._action(
                ex_date, terms, lambda: house.settle(share, share.closes[cum_day], ex_date, cum_day, cum_day)
            )
        own, more = house.of(share.isin, ex_date), {"cash_in_lieu_price": text(new.price)}
        codes = {each.product: f"{each.product}B" for each in own if self.venue != "XCBO"}
        dummy = self._new_share(share.price, is_package=True, is_dummy=True) if codes and dice.random() < 0.4 else None
        more |= ({"new_product_codes": codes} if codes else {}) | ({"new_underlying": dummy.isin} if dummy else {})

        def work():
            house.shares[new.isin] = new
            plain = [each for each in house.of(share.isin, ex_date) if each.basket is None]
            for series in [*house.packages(share.isin, ex_date), *plain]:
                house.exchange(series, share.isin, {share.isin: 1, new.isin: Fraction(count, held)}, cash, new.price)
            for series in house.of(share.isin, ex_date):
                series.product = codes.get(series.product, series.product)
                series.isin = dummy.isin if dummy else series.isin
            if dummy:
                house.shares[dummy.isin] = dummy
            share.price = rounded(share.price * 3 / 4, 2)

        return self._action(ex_date, terms, work, **more)

    def _delisting(self, share, day, _, dice):
        house, price = self.house, rounded(share.price * Fraction(dice.choice([0, 50, 110]), 100), 2)
        share.trades_until = day

        def work():
            house.settle(share, price, day, day, day)
            for series in house.packages(share.isin, shifted(self.venue, day, 1)):
                house.exchange(series, share.isin, {}, price)

        self.after_close[day].append(work)
        return {"type": "delisting", "date": str(day), "reference_price": text(price)}

    def _offer(self, share, day, _, dice):
        house, (cash, count) = self.house, dice.choice([(1, 0), (0, Fraction(7, 9)), (Fraction(1, 2), Fraction(3, 8))])
        offeror, cash, count = self._new_share(share.price), rounded(share.price * cash, 2), rounded(Fraction(count), 3)
        share.trades_until, ex_date = day, shifted(self.venue, day, 1)

        def work():
            own = house.of(share.isin, ex_date)
            for series in [*house.packages(share.isin, ex_date), *(each for each in own if each.basket is None)]:
                house.exchange(series, share.isin, {offeror.isin: count} if count else {}, cash, offeror.price)
            if count:
                house.shares[offeror.isin] = offeror
                house.move(share, offeror.isin, ex_date)
            else:
                # Its contracts go on, with cash to deliver.
                share.trades_until, share.is_package = date.max, True

        self.after_close[day].append(work)
        fields = {"cash_per_share": text(cash), "shares_per_share": text(count), "offeror_price": text(offeror.price)}
        when = {"announced_at": f"{self.days[0]}T12:00:00+02:00", "last_trading_date": str(day)}
        return {"type": "takeover_offer", "status": "unconditional", "offeror": offeror.isin, **when, **fields}
