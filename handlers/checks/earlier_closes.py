"""Which earlier close a price is set against."""

from datetime import date, timedelta

from handlers.book.step import Step
from handlers.checks.price_range import has_leapt, has_soared
from handlers.reference import prices
from handlers.reference.prices import DatedPrice


def last_close(step: Step, day: date, component: str | None, since: date | None = None) -> DatedPrice | None:
    """`since` is the day of a close that has stopped the event. A later one counts only if it follows on from that.

    Otherwise a feed that has changed its unit would end the stop with its next close.
    """
    found = [_latest(step, day, component)]
    while (last := found[-1]) and since and since < last.day <= day:
        day = last.day - timedelta(1)
        found.append(_latest(step, day, component))
    trusted = None
    for close in filter(None, reversed(found)):
        if trusted is None or trusted.day >= close.day or has_leapt(step, trusted, close, component) is False:
            trusted = close
    return trusted


def last_sound_close(step: Step, day: date, component: str | None, since: date | None) -> DatedPrice | None:
    """One that has itself leapt vouches for nothing, since a feed can get the unit of both wrong."""
    last = last_close(step, day, component, since)
    before = last and last_close(step, last.day - timedelta(1), component, since)
    has_leapt_up = last and before and before.day <= last.day and has_soared(step, before, last, last.day, component)
    return before if has_leapt_up else last


def _latest(step: Step, day: date, component: str | None) -> DatedPrice | None:
    return prices.close_before(step, day + timedelta(1), component) if component else prices.last_price_by(step, day)
