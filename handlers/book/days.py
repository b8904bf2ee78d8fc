"""Which days are closed."""

from datetime import date, timedelta
from typing import NamedTuple

from contracts.policy import Policy
from contracts.reference import DayClosed
from contracts.state import ClosedDays

NEVER = date.min


class Days(NamedTuple):
    """The closed days and the retention horizon, as one book sees them. Each is NEVER before the first close."""

    closed: date
    vouched: date
    """The last day that upstream closed. Unlike the timer, it vouches that the day's data is complete."""
    horizon: date
    """What is older is no longer kept or accepted."""

    @property
    def stamp(self) -> date | None:
        return None if self.closed == NEVER else self.closed


def days_of(closes: ClosedDays, market: str | None, retention_days: int) -> Days:
    vouched = _last(closes.upstream, market)
    closed = max(vouched, _last(closes.timer, market))
    horizon = NEVER if closed == NEVER else closed - timedelta(retention_days)
    return Days(closed, vouched, max(horizon, closes.forgotten_before.get(market or "", NEVER)))


def with_horizons(closes: ClosedDays, policy: Policy) -> ClosedDays:
    """Notes how far retention has come, so that a longer one cannot admit the repeat of an input that is forgotten."""
    found = {market: days_of(closes, market or None, policy.retention_days).horizon for market in ("", *policy.markets)}
    kept = closes.forgotten_before | {market: horizon for market, horizon in found.items() if horizon != NEVER}
    return closes.model_copy(update={"forgotten_before": dict(sorted(kept.items()))})


def _last(closes: dict[str, date], market: str | None) -> date:
    if market is None:
        # With no series a book has no market. It trails the others by a day, as its own close may be still to come.
        return max([closes.get("", NEVER), *(day - timedelta(1) for day in closes.values())])
    return max(closes.get("", NEVER), closes.get(market, NEVER))


def is_closed(closes: ClosedDays, message: DayClosed, by_timer: bool) -> bool:
    sources = (closes.upstream, closes.timer) if by_timer else (closes.upstream,)
    return any(_last(source, message.market or "") >= message.date for source in sources)


def after(closes: ClosedDays, message: DayClosed, by_timer: bool) -> ClosedDays:
    source = "timer" if by_timer else "upstream"
    return closes.model_copy(update={source: getattr(closes, source) | {message.market or "": message.date}})
