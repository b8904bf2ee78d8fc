"""Upstream: reports each day's positions, prices and exercises, imperfectly, and sends again what was turned away."""

import json
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal

from tests.simulator.event_feed import EventFeed
from tests.simulator.markets import MARKETS, is_open

TIMER = "timer"
FIRM = "AC"


class Feed:
    def __init__(self, world):
        self.world, self.story, self.house = world, world.story, world.house
        self.events = EventFeed(world, self)
        self.accounts = FIRM if self.story.one_sided else "ABCD"
        self.latest = {}
        """What upstream stands by, for each price, exercise and event."""
        self._queue = defaultdict(list)
        self._reported = {}
        self._spoilt = set()
        self._known = set()

    def send_on(self, day, days_later, message):
        """At the start of the weekday that many after `day`, or on the last one."""
        days = self.world.days
        self._queue[days[min(days.index(day) + days_later, len(days) - 1)]].append(message)

    def day(self, day):
        today = day.date
        messages = [*self._listings(day), *self.events.day(day)]
        messages += self._queue.pop(today, [])
        business = [list(self._exercises(day)), list(self._positions(day)), list(self._prices(day))]
        if dice := self.story.flaw("shuffled", 0.3, today):
            dice.shuffle(business)
        messages += [message for part in business for message in part]
        messages += self._queue.pop(today, [])
        if dice := self.story.flaw("repeated", 0.3, today):
            messages = [copy for message in messages for copy in [message] * dice.choice([1, 1, 2])]
        return messages

    def turned_away(self, today, rejection):
        """Upstream mends nothing that it mistyped, but tries again with what came at a bad time."""
        message = json.loads(rejection["input"])
        if rejection["reason"] == "invalid_message" or today == self.world.days[-1]:
            return
        if message["type"] == "position":
            self._reported[message["series_id"], message["account"]] = None
        elif message["type"] == "exercise":
            self.send_on(today, 1, message)

    def is_calm(self, isin, today):
        """Whether no settlement or close-out is so near that input of today could come after it."""
        share = self.house.shares[isin]
        return share.trades_until.year > 3000 and not self.house.needs_a_person and today < self.world.days[-3]

    def _ends_a_package(self, today):
        """An exercise cannot be run anew on a corrected price once its series has been settled."""
        return self.story.venue and any(each.trades_until == today for each in self.house.shares.values())

    def _listings(self, day):
        for message in day.listed:
            if day.is_first and "strike" in message and self.story.flaw("strike corrected", 0.3, message["series_id"]):
                yield message | {"strike": f"{Decimal(message['strike']) + 1}"}
                self.events.correct_series(message | {"version": 1})
            else:
                yield message

    def _exercises(self, day):
        today = day.date
        for message in (each for each in day.exercises if each["account"] in self.accounts):
            key, is_calm = message["id"], self.is_calm(message["underlying"], today)
            self.latest[message["underlying"], key] = message
            is_known = (message["series_id"], message["account"]) in self._known
            if self.story.strict and is_calm and is_known and self.story.flaw("exercise mistyped", 0.3, key):
                yield message | {"contracts": message["contracts"] * 1000}
            elif is_calm and self._is_at_home(message) and self.story.flaw("exercise price slips", 0.2, key):
                yield message | {"reference_price": f"{self._slipped(message)}"}
            elif is_calm and self.story.flaw("exercise late", 0.3, key):
                self.send_on(today, 1, message)
            else:
                yield message

    def _slipped(self, exercise):
        """A put is out of the money after a far smaller slip."""
        series, price = self.house.series[exercise["series_id"]], Decimal(exercise["reference_price"])
        return price * (15 if series.kind == "put" and price * 15 > series.strike else 100_000)

    def _is_at_home(self, exercise):
        """Whether the series is on its share's own market, so that no rate is needed to compare prices."""
        return self.house.series[exercise["series_id"]].market == self.house.shares[exercise["underlying"]].home

    def rows(self, day, series_id, *, with_zeros=True):
        isin, held = self.house.positions[day][series_id]
        own = {"type": "position", "underlying": isin, "date": str(day), "series_id": series_id}
        return [
            own | {"account": account, "long": long, "short": short}
            for account, (long, short) in held.items()
            if account in self.accounts and (long or short or with_zeros)
        ]

    def _positions(self, day):
        today, story = day.date, self.story
        exercised = {(each["series_id"], each["account"]) for each in day.exercises}
        files = defaultdict(list)
        for series_id in self.house.positions[today]:
            rows = [row for row in self.rows(today, series_id) if self._is_news(row, exercised)]
            if rows:
                files[rows[0]["underlying"], self.house.series[series_id].market] += self._spoil(rows, day)
        for key, rows in files.items():
            if not day.is_first and story.flaw("positions late", 0.15, *key, today):
                for row in rows:
                    self.send_on(today, 1, row)
            elif not (story.snapshots and not day.is_first and story.flaw("snapshot missing", 0.15, *key, today)):
                self._known |= {(row["series_id"], row["account"]) for row in rows if day.is_first}
                yield from rows

    def _is_news(self, row, exercised):
        key, held = (row["series_id"], row["account"]), (row["long"], row["short"])
        is_mirrored = self.house.series[row["series_id"]].is_o_class
        last, self._reported[key] = self._reported.get(key, None if is_mirrored else (0, 0)), held
        if self.story.snapshots:
            # A member firm's book can run empty, which it must then say.
            return any(held) or self.story.one_sided
        return held != last or key in exercised

    def _spoil(self, rows, day):
        """One fault for each series at most, since two could cancel out and be beyond anyone's notice."""
        story, series_id, today = self.story, rows[0]["series_id"], day.date
        family = series_id.partition("-")[0]
        if dice := story.flaw("position from the future", 0.03, series_id, today):
            yield dice.choice(rows) | {"date": f"2024-11-{dice.randint(1, 28):02}", "long": 77}
        has_history = sum(series_id in each for each in self.house.positions.values()) > 2
        if family not in self._spoilt and has_history:
            if story.flaw("positions unreadable", 0.15, series_id, today):
                self._spoilt.add(family)
                rows = [row | {"long": -1} for row in rows]
            elif not story.one_sided and (dice := story.flaw("position left out", 0.2, series_id, today)):
                lost = dice.choice(rows)
                if self._would_show(lost):
                    self._spoilt.add(family)
                    rows = [row for row in rows if row is not lost]
        yield from rows

    def _would_show(self, row):
        """Whether leaving it out unbalances its series."""
        day = date.fromisoformat(row["date"])
        before = max(each for each, held in self.house.positions.items() if each < day and row["series_id"] in held)
        long, short = (
            (0, 0) if self.story.snapshots else self.house.positions[before][row["series_id"]][1][row["account"]]
        )
        is_plain = self.house.series[row["series_id"]].market != "XBRU" or not any((row["long"], row["short"]))
        return is_plain and long - short != row["long"] - row["short"]

    def _prices(self, day):
        today, story = day.date, self.story
        for message in day.prices:
            key = (
                message["type"],
                message.get("underlying"),
                message.get("series_id") or (message.get("base"), message.get("quote")),
                today,
            )
            self.latest[key], field = message, "rate" if message["type"] == "fx_rate" else "price"
            is_share = message["type"] == "share_price"
            has_past = is_share and len(self.house.shares[message["underlying"]].closes) > 1
            if day.is_first:
                yield message
            elif story.flaw("price late", 0.2, *key):
                self.send_on(today, 1, message)
            elif not (is_share and self._ends_a_package(today)) and story.flaw("price corrected", 0.2, *key):
                yield message | {field: f"{Decimal(message[field]) * Decimal('1.02')}"}
                self.send_on(today, 1, message)
            elif has_past and not self._is_after_slip(message) and story.flaw("price slips", 0.3, *key):
                self._spoilt.add((message["underlying"], today))
                yield message | {field: f"{Decimal(message[field]) * 1000}"}
            elif is_share and (times := self._slip_beside_a_package(message, today)):
                self._spoilt.add((message["underlying"], today))
                yield message | {field: f"{Decimal(message[field]) * times:f}"}
            elif message["type"] != "fx_rate" or not story.flaw("rate missing", 0.3, *key):
                yield message

    def _slip_beside_a_package(self, message, today):
        """A new share's first price is far too high, or an older one's far too low, on the day that a package grows."""
        isin, house = message["underlying"], self.house
        new = [each.isin for each in house.shares.values() if len(each.closes) == 1] if self.story.venue else []
        if not (new and house.packages(isin, today)) or self._is_after_slip(message):
            return None
        dice = self.story.flaw("price slips in a package", 0.8, today)
        if dice and dice.random() < 0.5:
            return 1000 if isin in new else None
        return Decimal("0.001") if dice and isin not in new else None

    def _is_after_slip(self, message):
        day = date.fromisoformat(message["date"])
        return any((message["underlying"], day - timedelta(back)) in self._spoilt for back in range(1, 7))

    def closes(self, today):
        """A close that the timer makes is marked, since it is no message."""
        story, close = self.story, {"type": "day_closed", "date": str(today)}
        if today < self.world.days[-3]:
            if story.flaw("close missed", 0.15, today):
                return []
            if story.with_timer and story.flaw("timer", 0.2, today):
                return [close | {TIMER: True}]
        if not story.closes_by_name:
            return [close]
        closes = [close | {"market": market} for market in MARKETS if is_open(market, today)]
        story.dice("closes", today).shuffle(closes)
        return closes
