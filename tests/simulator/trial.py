"""Plays one story against the real handlers, and checks how it ends."""

from collections import Counter
from fractions import Fraction
from itertools import groupby

from tests.desk import Desk, raw
from tests.simulator.feed import TIMER, Feed
from tests.simulator.house import CASH
from tests.simulator.night_desk import Operator
from tests.simulator.venue_world import VenueWorld
from tests.simulator.world import World

ROUNDS = 12
ENDS_CONTRACTS = {"compulsory_transfer", "intrinsic_value", "fair_value"}


class Fault(AssertionError):
    def __init__(self, kind, detail):
        super().__init__(f"{kind}: {detail}")
        self.kind = kind


def send(desk, message):
    return desk.timer(message["date"]) if isinstance(message, dict) and TIMER in message else desk.send(message)


class Trial:
    def __init__(self, story):
        self.story, self.world = story, (VenueWorld if story.venue else World)(story)
        self.house, self.feed = self.world.house, Feed(self.world)
        self.operator, self.desk = Operator(self.feed), Desk(policy=story.policy)
        self.messages, self.statuses = [], {}

    def play(self):
        for day in self.world:
            # Never two days running.
            may_be_away = day.date < self.world.days[-3] and self.world.days.index(day.date) % 2 == 0
            is_away = may_be_away and self.story.flaw("desk away", 0.5, day.date)
            self.begin(day)
            for is_closing, messages in enumerate((self.day_of(day), self.feed.closes(day.date))):
                self._send(messages, day.date)
                for _ in range(0 if is_away else ROUNDS):
                    if not self._desk_works((day.date, is_closing)):
                        break
        return self

    def begin(self, day):
        """For what comes before the day's feed."""

    def day_of(self, day):
        return self.feed.day(day)

    def as_sent(self, message, today):
        return message

    def as_understood(self, output, today):
        return output

    def own_id(self, output):
        return output["series_id"]

    def may_wait(self, status):
        """The exercise of a package comes before the close of its components."""
        return status.get("reason") == "missing_price"

    def _desk_works(self, shift):
        has_worked = False
        for key, status in list(self.statuses.items()):
            if (
                self.statuses[key] is status
                and _needs_work(status)
                and (messages := self.operator.answer(status, shift))
            ):
                self._send(messages, shift[0])
                has_worked = True
        return has_worked

    def _send(self, messages, today):
        first = len(self.desk.outputs)
        for message in messages:
            self.messages.append(self.as_sent(message, today))
            self.operator.saw(message)
            send(self.desk, self.messages[-1])
        for output in (self.as_understood(each, today) for each in self.desk.outputs[first:] if "detail" in each):
            if output["type"] == "action_status" and "proposed" not in output:
                self.statuses[output["underlying"], output["action_id"]] = output
            elif output["type"] == "rejection":
                self.feed.turned_away(today, output)
                if (key := (output.get("underlying"), output.get("action_id"))) in self.statuses:
                    self.statuses[key] = self.operator.was_refused(self.statuses[key], output)

    def check(self):
        """Raises a Fault for the first promise that is broken."""
        for promise in (
            self._nothing_is_stuck,
            self._no_contract_ends_twice,
            self._cash_and_shares_are_right,
            self._terms_are_right,
            self._a_clean_feed_is_never_stopped,
            self._a_restart_or_a_resend_changes_nothing,
        ):
            promise()
        return self

    def _true(self, totals):
        """Without zeros, and for the accounts that the feed reports."""
        return {key: value for key, value in totals.items() if value and {*key} & {*self.feed.accounts}}

    def _nothing_is_stuck(self):
        for status in self.statuses.values():
            if _needs_work(status) or status["status"] == "scheduled":
                raise Fault("stuck", f"{status['action_id']} is {status['status']}: {status['detail']}")

    def _no_contract_ends_twice(self):
        compare(
            "contracts exercised or settled", self._true(self.ended_contracts()), self._true(self.house.ended_contracts)
        )

    def ended_contracts(self):
        ended, paid = Counter(), {each["id"]: each for each in self.desk.of("cash_instruction")}
        for each in paid.values():
            original = paid.get(each.get("reverses"), each)
            if original["reason"] in ENDS_CONTRACTS:
                ended[each["series_id"], each["account"]] += each["contracts"] * (1 if original is each else -1)
        for key, status in self.statuses.items():
            if status["action_type"] == "exercise" and status["status"] == "applied":
                sent = self.operator.sent[key]
                ended[sent["series_id"], sent["account"]] += sent["contracts"] * (
                    1 if sent["side"] == "exercised" else -1
                )
        return ended

    def _cash_and_shares_are_right(self):
        cash, stock = Counter(), Counter()
        for each in self.desk.of("cash_instruction") + self.desk.of("delivery_instruction"):
            cash[each["account"], each["currency"]] += Fraction(each["amount"])
            stock[each["account"], each.get("isin", each["underlying"])] += each.get("shares", 0)
        compare("cash", self._true(cash), self._true(self.house.cash))
        compare("shares", self._true(stock), self._true(self.house.stock))

    def _terms_are_right(self):
        told = {self.own_id(o): o for o in self.desk.outputs if o["type"] in ("series_adjusted", "series_created")}
        live = [each for each in self.house.series.values() if each.id in told and not each.is_ended]
        true = {
            each.id: (each.isin, each.strike or 0, each.lot, each.basket)
            for each in live
            if any(map(any, each.held.values()))
        }
        found = {
            key: (o["underlying"], Fraction(o.get("strike", 0)), Fraction(o["lot_size"]), _basket(o))
            for key, o in told.items()
        }
        compare("terms", {key: found[key] for key in true}, true)

    def _a_clean_feed_is_never_stopped(self):
        if self.story.flaws or self.house.needs_a_person:
            return
        # Strict checks stop at true rounding too, and a member firm's book can balance by chance.
        excused = (
            {"large_rounding"} if self.story.strict else {"unbalanced_positions"} if self.story.one_sided else set()
        )
        for output in self.desk.outputs:
            if output.get("action_type") == "exercise" and self.may_wait(output):
                continue
            if output["type"] == "rejection" or (
                output["type"] == "action_status" and _needs_work(output) and output["reason"] not in excused
            ):
                raise Fault("a clean feed was stopped", f"{output.get('reason')}: {output['detail']}")

    def _a_restart_or_a_resend_changes_nothing(self):
        dice, again = self.story.dice("again"), Desk(policy=self.story.policy)
        messages = list(with_positions_together(self.messages, dice))
        restarts = dice.sample(range(len(messages)), min(3, len(messages)))
        for place, message in enumerate(messages):
            for _ in range(1 + (message["type"] != "positions" and dice.random() < 0.2)):
                send(again, _in_any_envelope(message, dice))
            if place in restarts:
                again.restart()
        again.send([each for each in self.messages if "id" in each and self._was_accepted(each)])
        first, second = ([o for o in desk.outputs if o["type"] != "rejection"] for desk in (self.desk, again))
        if first != second:
            differing = next(pair for pair in zip([*first, None], [*second, None], strict=False) if pair[0] != pair[1])
            raise Fault("a restart or a resend changed the outputs", differing)
        if len({each["id"] for each in self.desk.outputs}) != len(self.desk.outputs):
            raise Fault("an id was used twice", "")

    def _was_accepted(self, message):
        if message["type"] != "approval":
            return True
        return any(
            each.get(name, {}).get("id") == message["id"]
            for each in self.desk.outputs
            for name in ("approval", "proposed")
        )


def _in_any_envelope(message, dice):
    if TIMER in message or dice.random() < 0.9:
        return message
    event = {"specversion": "1.0", "id": "1", "source": "/house", "type": "feed", "data": message}
    return dice.choice([raw(event), b"\0\0\0\0\x07" + raw(message)])


def with_positions_together(messages, dice):
    """Half of the time, a book's positions of a day go as the rows of one message."""
    for key, run in groupby(messages, lambda each: each["type"] == "position" and (each["underlying"], each["date"])):
        if key and dice.random() < 0.5:
            rows = [{name: each[name] for name in ("series_id", "account", "long", "short")} for each in run]
            yield {"type": "positions", "underlying": key[0], "date": key[1], "rows": rows}
        else:
            yield from run


def _basket(output):
    given = output.get("deliverable")
    return given and {name: Fraction(x) for name, x in (given["shares"] | {CASH: given["cash"]}).items() if Fraction(x)}


def _needs_work(status):
    return status["status"] in ("waiting", "held") or status.get("reason") == "input_corrected"


def compare(kind, found, true):
    if wrong := sorted(key for key in found.keys() | true.keys() if found.get(key) != true.get(key)):
        raise Fault(f"wrong {kind}", "; ".join(f"{key}: {found.get(key)}, not {true.get(key)}" for key in wrong[:4]))


def fault_in(story, trial=Trial):
    """What goes wrong in a story, if anything does."""
    try:
        trial(story).play().check()
    except Fault as fault:
        return fault
    return None
