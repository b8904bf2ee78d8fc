"""Tells whether the policy still has the rules under which a result was worked out."""

from datetime import date, timedelta
from functools import partial

from contracts.policy import Policy
from contracts.state import RuleDigests
from handlers.book.ids import make_id
from handlers.book.step import Step

# A holiday this close to an event can move its cum day, its deadline or a value date.
_NEAR = timedelta(days=30)


def digests(step: Step, day: date) -> RuleDigests:
    """The digest of each of the book's markets, for an event of that day."""
    book, header = step.book, step.book.header
    markets = filter(None, (header.market, *header.other_markets))
    return {each: book.cached(("rules", each, day), 0, partial(_digest, step.policy, each, day)) for each in markets}


def has_changed(step: Step, then: RuleDigests | None, day: date) -> bool:
    """Compares the digests that a result has kept with today's. One without any ran under the first known policy."""
    now = digests(step, day)
    if then is None:
        everyone = step.shared.books.get("")
        first = everyone and everyone.first_policy.get("")
        then = {each: _digest(first, each, day) for each in now if each in first.markets} if first else {}
    return any(now.get(market) != digest for market, digest in then.items())


def _digest(policy: Policy, mic: str, day: date) -> str:
    """Leaves out the changes that begin after that day."""
    market = policy.markets[mic]
    rules = (f"{each.start} {each.rules.model_dump_json()}" for each in market.periods if each.start <= day)
    holidays = [
        [each for each in days if abs(each - day) <= _NEAR] for days in (market.closing_days, market.opening_days)
    ]
    return make_id(policy.positions, market.calendar, repr(holidays), *rules)[:12]
