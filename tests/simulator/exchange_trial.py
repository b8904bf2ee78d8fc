"""Plays a story in which the exchange names the contracts, and checks it in the house's own ids."""

import json
import re
from collections import Counter
from datetime import date, timedelta

from tests.simulator.exchange import Exchange
from tests.simulator.story import Story
from tests.simulator.trial import ROUNDS, Trial, compare

# Faults of the feed that do not themselves change the list of series.
FLAWS = (
    "stale list",
    "list after the positions",
    "reissued",
    "strike a tick off",
    "new strike unreadable",
    "new strike misdated",
    "action late",
    "preliminary",
    "terms corrected",
    "ratio upside down",
    "second source",
    "price late",
    "price corrected",
    "rate missing",
    "positions late",
    "position left out",
    "exercise late",
    "shuffled",
    "repeated",
    "settlement late",
    "reference corrected",
    "desk away",
)
# After these, only a `terms_date` can tell which terms a new series is in.
WITH_DATES = ("timer", "close missed")


def story_with_exchange(seed, left_out=frozenset(), **settings):
    dice = Story(seed).dice("exchange's flaws")
    share = dice.choice([0, 0.2, 0.5])
    flaws = {each for each in (*FLAWS, *WITH_DATES) if dice.random() < share}
    return Story(seed, left_out, **{"flaws": flaws, "one_sided": False} | settings)


class ExchangeTrial(Trial):
    def __init__(self, story):
        super().__init__(story)
        self.exchange = self.world.exchange = Exchange(self.world)
        self.operator.remedies += [
            (r"Send the series again with replaces", self._say_what_it_replaces),
            (r"and then the series, mended", self._mend),
            (r"Send each series in a higher version", self._date),
        ]
        if not self.exchange.gives_dates:
            story.only = set(story.only) - set(WITH_DATES)

    def begin(self, day):
        """The list comes before the day's business, and an action may be reissued before that."""
        today, exchange = day.date, self.exchange
        day.listed = []
        rows = [*exchange.lists[today]]
        stale = exchange.stale_list(today)
        rows = [*rows, *stale] if self.story.dice("stale", today).random() < 0.5 else [*stale, *rows]
        is_late = not day.is_first and self.story.flaw("list after the positions", 0.3, today)
        self._late_rows = rows if is_late else []
        self._send([] if is_late else rows, today)
        for status in list(self.statuses.values()):
            self._reissue(status, today)

    def day_of(self, day):
        return [*super().day_of(day), *self._late_rows]

    def _reissue(self, status, today):
        key = status["underlying"], status["action_id"]
        action = self.feed.latest.get(key, {})
        is_alone = (
            sum(x.get("ex_date") == str(today) and x["underlying"] == key[0] for x in self.operator.sent.values()) == 1
        )
        is_due = status["status"] == "applied" and action.get("ex_date") == str(today) and is_alone
        if (
            is_due
            and self.operator.sent[key] == action
            and not self.story.venue
            and self.story.flaw("reissued", 0.8, *key)
        ):
            again = self.feed.latest[key[0], f"{key[1]}R"] = action | {"id": f"{key[1]}R"}
            for message in (action | {"revision": 2, "status": "cancelled"}, again):
                self._send([message], today)
                for _ in range(ROUNDS):
                    self._desk_works((today, message["id"]))

    def _mistaken(self, status):
        return [(key, *each) for key, each in self.exchange.mistakes.items() if key in status["detail"]]

    def _say_what_it_replaces(self, status):
        for _, wrong, true in self._mistaken(status):
            wrong.clear()
            yield true

    def _mend(self, status):
        due = date.fromisoformat(status["due"])
        for key, _, true in self._mistaken(status):
            yield from self.feed.rows(due, key)
            yield true | (
                {"terms_date": str(due + timedelta(7))} if self.story.flaw("new strike misdated", 1, key) else {}
            )

    def _date(self, status):
        return [true | {"version": 1, "terms_date": status["due"]} for *_, true in self._mistaken(status)]

    def may_wait(self, status):
        """Without dates, only the day's positions show that an id was listed anew, and not by a stale list."""
        return super().may_wait(status) or (not self.exchange.gives_dates and "is listed again" in status["detail"])

    def as_sent(self, message, today):
        return self.exchange.in_its_ids(message, today)

    def as_understood(self, output, today):
        """The desk and upstream know which of the house's series each id has named."""
        if output["type"] == "rejection" and "date" in (sent := json.loads(output["input"])) and "series_id" in sent:
            own = self.exchange.contract(sent["series_id"], date.fromisoformat(sent["date"]))
            output = output | {"input": json.dumps(sent | {"series_id": own})}
        day = date.fromisoformat(output.get("due", str(today)))
        named = re.sub(r"\w[\w.]*\w", lambda word: self.exchange.contract(word[0], day) or word[0], output["detail"])
        return output | {"detail": named}

    def _no_contract_ends_twice(self):
        """By account, since a contract's ids differ from day to day."""
        found, true = Counter(), Counter()
        for totals, contracts in ((found, self.ended_contracts()), (true, self.house.ended_contracts)):
            for (_, account), count in contracts.items():
                totals[account,] += count
        compare("contracts exercised or settled", self._true(found), self._true(true))

    def own_id(self, output):
        eve = date.fromisoformat(output["effective_date"]) - timedelta(1)
        if output["type"] == "series_created":
            return None
        old_id = None if "reverses" in output else output.get("previous", {}).get("series_id")
        return self.exchange.contract(old_id or output["series_id"], eve)

    def _a_clean_feed_is_never_stopped(self):
        super()._a_clean_feed_is_never_stopped()
        known = {each for ids in self.exchange.ids.values() for each in ids.values()}
        paid = [each for each in self.desk.outputs if each["type"].endswith("_instruction")]
        compare("ids", {each["series_id"]: True for each in paid if each["series_id"] not in known}, {})
