"""When the share stops trading, and what that rules out."""

from datetime import date, timedelta
from typing import NamedTuple

from contracts.events import Event
from contracts.state import Case
from handlers.book import docket
from handlers.book.step import Refusal, Step
from handlers.kinds import KINDS, offer_in, taken_at
from handlers.lifecycle.standing import is_void
from handlers.timeline import offers


class Stop(NamedTuple):
    case: Case
    day: date
    """The first day on which the share no longer trades."""

    def __str__(self) -> str:
        return f"the share is delisted from {self.day} ({self.case.event.type} {self.case.event.id})"


def stop_day(step: Step, event: Event) -> date | None:
    """The first day on which the share no longer trades, if the event ends it."""
    if (moment := taken_at(event)) is None:
        last = KINDS[event.type].last_trading_day(event)
        return last and last + timedelta(1)
    if not step.has_market:
        return moment.date()
    day = step.calendar.local_day(moment)
    return day + timedelta(1) if moment > step.share_close(day) else day


def stops(step: Step) -> list[Stop]:
    """The events that end the share and still stand, the earliest first."""
    cases = [case for case in docket.endings(step.book) if not offer_in(case.event) or offers.settles(step, case)]
    found = [Stop(case, day) for case in cases if (day := stop_day(step, case.in_force))]
    return sorted((stop for stop in found if not is_void(stop.case)), key=lambda stop: stop.day)


def stopped_by(step: Step, day: date) -> Stop | None:
    return next((stop for stop in stops(step) if stop.day <= day), None)


def settled_by(step: Step) -> str | None:
    """The id of the event that has settled the book."""
    return next((stop.case.event.id for stop in stops(step) if stop.case.run), None)


def refuse_new_series(step: Step) -> Refusal | None:
    for stop in stops(step):
        case = stop.case
        # A transfer that overtook the whole series list must let that list in, or there would be nothing to settle.
        if case.run or (taken_at(case.event) and not case.before_series):
            return Refusal("underlying_delisted", f"{stop}, so it takes no new series")
    return None
