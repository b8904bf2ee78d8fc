"""The night desk. It reads a status's `detail`, does what that says with the house's true figures, and nothing else."""

import re
from datetime import date

from tests.simulator.world import series_message

DAY = r"(\d{4}-\d\d-\d\d)"
# A check that has found nothing wrong with true data. Every other must lift by itself.
MAY_BE_INNOCENT = {"unusual_exercise", "large_rounding", "series_moved", "unsafe_result"}


def _event_of(status):
    """An action of a package bears the id of its component's event, and that share's ISIN."""
    event_id, _, isin = status["action_id"].partition("@")
    return isin or status["underlying"], event_id


class Operator:
    def __init__(self, feed):
        self.feed, self.house = feed, feed.house
        self.sent = {}
        """The highest revision of each event that has gone out."""
        self._tried = set()
        self._serial = 0
        self.remedies = [
            (r"Dismiss this if it is the same event|Dismiss one", self._dismiss_if_untrue),
            (r"Dismiss this, and send it under that ISIN", self._send_elsewhere),
            (r"Send it under that ISIN too", self._send_there_too),
            (rf"(?:Send each position of|as it stood on|the positions of) {DAY}", self._positions),
            (r"Send the positions, if there are any, and approve", self._first_positions),
            (rf"\b\w in (\S+) (?:on|on or after|for) {DAY}", self._positions_in),
            (rf"upstream's day_closed for {DAY}", self._close),
            (rf"(?:share_price|series_price|fx_rate) of {DAY}", self._prices),
            (rf"(?:price is \S+ on|after \S+ on|close of \S+ on) {DAY}", self._prices),
            (r"Send a revision|or revise this", self._revise),
            (r"Ordinary dividends (\S+) and (\S+) ", self._cancel_untrue),
            (r"Cancel (\S+) by a revision", self._cancel_untrue),
            (r"Upstream has replaced (.+) with the terms", self._old_terms),
            (r"Dismiss it if it is off", self._dismiss_if_untrue),
            (r"An approval (?:runs it all the same|reverses)|Then approve again", self.approve),
        ]

    def saw(self, message):
        if "id" in message and message["type"] != "approval":
            key = message["underlying"], message["id"]
            if message.get("revision", 1) >= self.sent.get(key, {}).get("revision", 1):
                self.sent[key] = message

    def was_refused(self, status, rejection):
        """The answer to its own approval reads as more of the status."""
        if "Then approve again" in rejection["detail"] and status["id"].count("+") < 3:
            return status | {"detail": rejection["detail"], "id": f"{status['id']}+"}
        return status

    def answer(self, status, shift):
        """Each status is answered once a shift. If the right data did not end it, an approval may."""
        key = status["id"], shift
        if key not in self._tried:
            self._tried.add(key)
            found = [
                (remedy, match) for pattern, remedy in self.remedies for match in re.finditer(pattern, status["detail"])
            ]
            if messages := [message for remedy, match in found for message in remedy(status, *match.groups())]:
                return messages
        is_offered = re.search(r"An approval (runs it as it stands|closes out)", status["detail"])
        is_innocent = status.get("reason") in MAY_BE_INNOCENT or (
            self.feed.story.one_sided and "balanced before" in status["detail"]
        )
        if is_offered and is_innocent:
            return list(self.approve(status))
        return []

    def approve(self, status, decision="approve"):
        """Once for each status: what was refused then is for a person higher up."""
        if (status["id"], decision) in self._tried:
            return
        self._tried.add((status["id"], decision))
        named = {"type": "approval", **{name: status[name] for name in ("underlying", "action_id", "revision")}}
        for operator in ("desk", "second desk")[: self.feed.story.approvals]:
            self._serial += 1
            yield named | {"id": f"D{self._serial}", "decision": decision, "operator": operator, "reason": "checked"}

    def _dismiss_if_untrue(self, status):
        is_untrue = _event_of(status) in self.feed.events.untrue
        return self.approve(status, "dismiss" if is_untrue else "approve")

    def _send_elsewhere(self, status):
        yield from self.approve(status, "dismiss")
        yield from self._send_there_too(status)

    def _send_there_too(self, status):
        new = re.search(r"(?:moved to|now under) (\w{12})", status["detail"])[1]
        if true := self.feed.latest.get((new, status["action_id"])):
            yield true

    def _positions(self, status, day):
        day = date.fromisoformat(day)
        is_whole_book = "No position was reported" in status["detail"] or " more" in status["detail"]
        for series_id, (isin, _) in self.house.positions[day].items():
            is_named = re.search(rf"(?<![\w-]){series_id}(?![\w-])", status["detail"])
            if is_named or (is_whole_book and isin == status["underlying"]):
                yield from self.feed.rows(day, series_id)

    def _first_positions(self, status):
        for day, known in self.house.positions.items():
            for series_id, (isin, _) in known.items():
                if isin == status["underlying"]:
                    yield from self.feed.rows(day, series_id)
        yield from self.approve(status)

    def _positions_in(self, status, series_id, day):
        day = date.fromisoformat(day)
        return self.feed.rows(day, series_id) if series_id in self.house.positions[day] else ()

    def _close(self, status, day):
        yield {"type": "day_closed", "date": day}

    def _prices(self, status, day):
        day = date.fromisoformat(day)
        for key, message in self.feed.latest.items():
            if key[-1] == day and (key[1] in (None, status["underlying"]) or key[1] in status["detail"]):
                yield message

    def _revise(self, status):
        key = _event_of(status)
        sent, true = self.sent[key], self.feed.latest.get(key)
        if true and true | {"revision": 0} != sent | {"revision": 0}:
            yield true | {"revision": sent.get("revision", 1) + 1}

    def _cancel_untrue(self, status, *event_ids):
        for key in ((status["underlying"], event_id) for event_id in event_ids):
            if key in self.feed.events.untrue and self.sent[key].get("status") != "cancelled":
                yield self.sent[key] | {"revision": 2, "status": "cancelled"}

    def _old_terms(self, status, names):
        """A corrected strike can equal the adjusted one by chance, and the action then runs as it stands."""
        replaced = [*filter(None, map(self.feed.events.series.get, names.split(", ")))]
        if not replaced:
            yield from self.approve(status)
        for series in replaced:
            version = 105 + self.feed.world.days.index(date.fromisoformat(status["due"])) * 10
            yield series_message(series, version=version, standard_lot_size=str(series.standard_lot))
