"""Which earlier close a price is set against."""

from datetime import date, timedelta

from handlers.book.step import Step
from handlers.checks.price_range import has_leapt, has_soared
from handlers.reference import prices
from handlers.reference.prices import DatedPrice


def last_close(step: Step, day: date, component: str | None, since: date | None = None) -> DatedPrice | None:
    """Finds the last trusted close by that day.

    `since` is the day of a close that has stopped the event. A later one counts only if it follows on from that.
    Otherwise a feed that has changed its unit would end the stop with its next close. None counts once that close is
    forgotten.
    """
    found = [_latest(step, day, component)]
    while (last := found[-1]) and since and since < last.day <= day:
        day = last.day - timedelta(1)
        found.append(_latest(step, day, component))
    trusted = found.pop()
    for close in filter(None, reversed(found)):
        if trusted and (trusted.day >= close.day or has_leapt(step, trusted, close, component) is False):
            trusted = close
    return trusted


def last_sound_close(step: Step, day: date, component: str | None, since: date | None) -> DatedPrice | None:
    """Finds the last close by that day, or the one before it if the last has itself leapt up.

    Such a close vouches for nothing, since a feed can get the unit of both wrong.
    """
    last = last_close(step, day, component, since)
    before = last and last_close(step, last.day - timedelta(1), component, since)
    has_leapt_up = last and before and before.day <= last.day and has_soared(step, before, last, last.day, component)
    return before if has_leapt_up else last


def closes_before(step: Step, day: date, component: str) -> list[DatedPrice]:
    """Lists a component's closes before that day, oldest first."""
    found: list[DatedPrice] = []
    while close := prices.close_before(step, found[-1].day if found else day, component):
        found.append(close)
    return found[::-1]


def _latest(step: Step, day: date, component: str | None) -> DatedPrice | None:
    return prices.close_before(step, day + timedelta(1), component) if component else prices.last_price_by(step, day)
