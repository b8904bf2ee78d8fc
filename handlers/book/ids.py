"""Output ids, each a hash of what caused the output."""

from datetime import date
from hashlib import blake2b

from contracts.state import Case


def make_id(*parts: str) -> str:
    # No name may hold a control character, so parts cannot run into each other.
    return blake2b("\x1f".join(parts).encode(), digest_size=16).hexdigest()


class Cause:
    """One run of an event. Its day is part of the ids, as upstream may use an id again once it is forgotten."""

    def __init__(self, case: Case, day: date, *, past: bool = False) -> None:
        """The run that is about to be made, or with `past` the last one made."""
        self.underlying = case.event.underlying
        self.action_id = case.event.id
        self._stem = make_id(self.underlying, self.action_id, day.isoformat(), str(case.runs + (not past)))

    def id(self, *parts: str) -> str:
        return make_id(self._stem, *parts)

    def stem(self, *parts: str) -> str:
        """What is hashed for an id that begins with these parts, up to its last."""
        return "\x1f".join((self._stem, *parts, ""))


def reversal_id(original: str) -> str:
    return make_id("reversal", original)
