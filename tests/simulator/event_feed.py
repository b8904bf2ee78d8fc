"""The vendors that report events: late, twice, mistyped, under the wrong ISIN, or not true at all."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tests.simulator.markets import is_open, rounded, shifted, text
from tests.simulator.world import FAR, series_message


class EventFeed:
    def __init__(self, world, feed):
        self.world, self.story, self.house, self.feed = world, world.story, world.house, feed
        self.untrue = set()
        """The underlying and id of each report that stands for no event, or for one that another reports."""
        self.series = {}
        """For each series that upstream has adjusted ahead of time, its true terms before."""

    def correct_series(self, message):
        """It comes on the day before the first events fall due."""
        days = self.world.days
        self.feed.send_on(days[0], 2 if all(is_open(market, days[2]) for market in self.world.markets) else 1, message)

    def day(self, day):
        for message in day.announced:
            self.feed.latest[message["underlying"], message["id"]] = message
        for message in day.announced:
            is_alone = sum(each["underlying"] == message["underlying"] for each in day.announced) == 1
            yield from getattr(self, f"_{message['type']}")(message, day.date, is_alone)
        if self.world.days.index(day.date) == 1:
            busy = {each.get(field) for each in day.announced for field in ("underlying", "new_underlying")}
            for share in (each for each in self.house.shares.values() if each.isin not in busy):
                yield from self._rumour(share, day.date)

    def _flaw(self, name, odds, message):
        return self.story.flaw(name, odds, message["id"])

    def _days_until(self, today, day):
        return self.world.days.index(date.fromisoformat(day)) - self.world.days.index(today)

    def _untrue(self, message):
        self.untrue.add((message["underlying"], message["id"]))
        return message

    def _corporate_action(self, action, today, is_alone):
        terms, lead = action["terms"], self._days_until(today, action["ex_date"])
        if "ordinary" in terms:
            yield action
            if self._flaw("dividend rounded", 0.6, action):
                other = f"{Decimal(terms['ordinary']) + Decimal('0.001')}"
                yield self._untrue(action | {"id": f"V2-{action['id']}", "terms": terms | {"ordinary": other}})
            return
        is_split = terms["kind"] == "split" and terms["before"] != terms["after"]
        series = self.house.of(action["underlying"], date.fromisoformat(action["ex_date"]))
        if not is_alone:
            yield action
        elif dice := self._flaw("action late", 0.5, action):
            self.feed.send_on(today, lead + dice.randint(0, 3), action)
        elif is_split and (dice := self._flaw("two banks", 0.5, action)):
            yield from _from_two_banks(action, dice)
        elif "cash_in_lieu_price" in action and self._flaw("lieu price slips", 0.5, action):
            yield action | {"cash_in_lieu_price": f"{Decimal(action['cash_in_lieu_price']) * 100_000}"}
        elif self._flaw("preliminary", 0.3, action):
            yield action | {"status": "preliminary"}
            self.feed.send_on(today, lead, action | {"revision": 2})
        elif is_split and self._flaw("ratio upside down", 0.6, action):
            yield action | {"ratio": text(rounded(Fraction(terms["after"], terms["before"]), 5))}
        elif terms["kind"] == "bonus_issue" and not _has(series, "XBRU") and self._flaw("terms corrected", 0.6, action):
            yield action | {"terms": terms | {"held": terms["held"] + 1}}
            self.feed.send_on(today, lead + 1, action | {"revision": 2})
        elif (
            terms.get("before") == 2 == terms["after"] + 1
            and self._flaw("terms corrected", 0.9, action)
            and not _has(series, "XBRU")
            and not self._has_tiny(series)
        ):
            yield action | {"terms": terms | {"before": 3}}
            self.feed.send_on(today, lead, action | {"revision": 2})
        elif (
            is_split
            and self.story.strict
            and series
            and series[0].market not in ("XPAR", "XLON")
            and series[0].is_anchor
            and self._flaw("split slips", 0.6, action)
        ):
            # Rounding to a cent shows this. Equalisation excuses it, and a strike in pence can round by too little.
            yield action | {"terms": terms | {"before": "0.0125", "after": text(series[0].strike)}}
        else:
            yield action
            yield from self._second_thoughts(action, series, today, lead)

    @staticmethod
    def _has_tiny(series):
        return any(each.lot < 5 for each in series)

    def _second_thoughts(self, action, series, today, lead):
        terms, other = action["terms"], action | {"id": f"V2-{action['id']}"}
        home = self.house.shares[action["underlying"]].home
        if self._flaw("second source", 0.5, action):
            yield self._untrue(other)
        elif "new_underlying" not in action and self._flaw("second source a day apart", 0.6, action):
            ex_date = shifted(home, date.fromisoformat(action["ex_date"]), 1)
            yield self._untrue(other | {"ex_date": str(ex_date)})
        elif terms == {"kind": "split", "before": 1, "after": 2} and self._flaw("list adjusted early", 0.9, action):
            for each in (each for each in series if each.is_anchor and not each.is_o_class):
                self.series[each.id] = replace(each)
                new = {"strike": text(rounded(each.strike / 2, 2)), "lot_size": text(each.lot * 2)}
                listed = series_message(each, version=100 + self.world.days.index(today) * 10, **new)
                self.feed.send_on(today, lead - 1, listed | {"standard_lot_size": text(each.standard_lot)})

    def _delisting(self, delisting, today, _):
        isin, lead = delisting["underlying"], self._days_until(today, delisting["date"])
        old = [key[0] for key, each in self.feed.latest.items() if each.get("new_underlying") == isin]
        share = self.house.shares[isin]
        if old and (dice := self._flaw("old isin", 0.9, delisting)):
            if dice.random() < 0.5:
                stray = replace(self.house.of(isin, FAR)[0], id="STRAY", isin=old[0], product="STRAY")
                yield series_message(stray)
            yield self._untrue(delisting | {"underlying": old[0]})
        elif Decimal(delisting["reference_price"]) * 2 > share.price and self._flaw("reference slips", 0.9, delisting):
            yield delisting | {"reference_price": f"{Decimal(delisting['reference_price']) * 100_000}"}
        elif self._flaw("action after the end", 0.5, delisting) and not self.story.snapshots:
            ex_date = shifted(share.home, date.fromisoformat(delisting["date"]), 1)
            split = {"ex_date": str(ex_date), "terms": {"kind": "split", "before": 2, "after": 1}}
            yield self._untrue({"type": "corporate_action", "underlying": isin, "id": f"V2-{delisting['id']}", **split})
            self.feed.send_on(today, lead + 1, delisting)
        elif dice := self._flaw("settlement late", 0.4, delisting):
            self.feed.send_on(today, lead + dice.randint(1, 3), delisting)
        elif self._flaw("reference corrected", 0.4, delisting):
            yield delisting | {"reference_price": f"{Decimal(delisting['reference_price']) + 1}"}
            self.feed.send_on(today, lead + 1, delisting | {"revision": 2})
        else:
            yield delisting
            if self._flaw("second source", 0.4, delisting):
                yield self._untrue(delisting | {"id": f"V2-{delisting['id']}"})

    def _compulsory_transfer(self, transfer, today, _):
        dice = self._flaw("settlement late", 0.4, transfer)
        late = dice.randint(1, 2) if dice else 0
        self.feed.send_on(today, self._days_until(today, transfer["published_at"][:10]) + late, transfer)
        return ()

    def _takeover_offer(self, offer, today, _):
        return [offer]

    def _compensation(self, compensation, today, _):
        self.feed.send_on(today, self._days_until(today, compensation["announced_at"][:10]), compensation)
        return ()

    def _rumour(self, share, today):
        """A delisting that is withdrawn the day after it has been settled."""
        if self.story.flaw("rumour", 0.9, share.isin):
            day = self.world.days[3]
            rumour = {
                "type": "delisting",
                "underlying": share.isin,
                "id": "RUMOUR",
                "date": str(day),
                "reference_price": "1",
            }
            self.feed.latest[share.isin, "RUMOUR"] = rumour | {"status": "cancelled"}
            self.feed.send_on(day, 1, rumour | {"revision": 2, "status": "cancelled"})
            yield rumour


def _has(series, market):
    return any(each.market == market for each in series)


def _from_two_banks(action, dice):
    """The first may have to announce it anew. The second errs, and may not own up to it."""
    wrong = {"terms": action["terms"] | {"after": 7}}
    mistaken = [("new", wrong), ("error", {"status": "cancelled"})]
    notices = [("A", *each) for each in [*dice.choice([[], mistaken]), ("new", {})]]
    doubts = [mistaken, [("new", wrong | {"status": "preliminary"})], [("withdrawal", {"status": "cancelled"})]]
    notices += [("B", *each) for each in dice.choice(doubts)]
    for number, (bank, what, changes) in enumerate(notices):
        said = {"function": "new"} if what == "new" else {"function": "cancel", "cancellation": what}
        yield action | changes | {"source": said | {"sender": bank, "reference": f"M{number}"}}
