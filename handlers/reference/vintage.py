"""Whether a series came in the terms from before an action, or after it. That is settled when it arrives.

A strike of 16 is listed for the ex-date, after upstream has closed the cum day. It never had the old terms, so it stays
16 however late the action is announced, approved or run anew.
"""

from datetime import date
from enum import Enum, auto

from contracts.reference import Series
from contracts.state import Case, Claim, Correction, FirstSeen, Listing
from handlers.book import docket
from handlers.book.days import NEVER
from handlers.book.step import Step
from handlers.kinds import component_of, ex_date_of
from handlers.timeline import action_order

MISSED = "missed"


class Vintage(Enum):
    OLD = auto()
    NEW = auto()
    ASSUMED_OLD = auto()
    """It came after the cum day, but in a first load or after the timer's close, which promise nothing."""
    CONTRADICTED = auto()
    """It was rejected before the cum day's close, and sent again after it with another strike or lot."""


def seen_now(step: Step, market: str | None) -> FirstSeen | None:
    days = step.days_in(market) if market else step.days
    if days.closed == NEVER:
        return None
    loaded_after = step.book.header.loaded_after
    return FirstSeen(days.closed, days.vouched if step.has_market and days.vouched > (loaded_after or NEVER) else None)


def first_seen(step: Step, series: Series, series_id: str) -> FirstSeen | None:
    """When a new series first came, which may have been in a message that was rejected."""
    book, seen = step.book, seen_now(step, series.market)
    if seen is None or not (book.rejected_series.groups or book.unlisted.groups):
        return seen
    rejected, held_on = book.rejected_series.get(series_id), book.unlisted.get(series_id)
    if rejected and not (held_on and held_on < (series.terms_date or held_on)):
        sent = (rejected.strike, series.strike), (rejected.lot_size, series.lot_size)
        is_same = all(then in (None, now) for then, now in sent)
        seen = rejected.first_seen if is_same else seen._replace(is_contradicted=rejected.first_seen != seen)
    return seen._replace(held_on=held_on) if seen and held_on and held_on <= seen.closed else seen


def cum_day_in(step: Step, listing: Listing, ex_date: date) -> date:
    return step.day_in(listing.terms.market, action_order.cum_day(step, ex_date), ex_date)


def came_after(step: Step, listing: Listing, ex_date: date) -> FirstSeen | None:
    """When it first came, if that was after the cum day's close."""
    seen = listing.first_seen
    return seen if seen and seen.closed >= cum_day_in(step, listing, ex_date) else None


def claim_is_of(step: Step, claim: Claim, ex_date: date) -> bool:
    """Whether the row is dated from that ex-date, or came after the cum day's close."""
    if claim.row.terms_date:
        return claim.row.terms_date >= ex_date
    return came_after(step, Listing(claim.row, first_seen=claim.first_seen), ex_date) is not None


def is_older(seen: FirstSeen | None, ex_date: date) -> bool:
    """Whether its positions or prices show that it was there before the ex-date."""
    return seen is not None and min(seen.held_on or date.max, seen.priced_on or date.max) < ex_date


def of(step: Step, listing: Listing, ex_date: date) -> Vintage:
    seen, given = came_after(step, listing, ex_date), listing.terms.terms_date
    if given and given >= ex_date:
        return Vintage.NEW
    if seen is None or is_dated(listing) or is_older(seen, ex_date):
        return Vintage.OLD
    if seen.is_contradicted:
        return Vintage.CONTRADICTED
    is_vouched = seen.vouched is not None and seen.vouched >= cum_day_in(step, listing, ex_date)
    return Vintage.NEW if is_vouched else Vintage.ASSUMED_OLD


def is_dated(listing: Listing) -> bool:
    """Whether it has a `terms_date` that says more than the day from which it has its id."""
    return listing.terms.terms_date not in (None, listing.named_from)


def is_proven_old(listing: Listing, ex_date: date) -> bool:
    """Whether it lacks the action, although it was stored after that had run."""
    return listing.terms.terms_date is None and is_older(listing.first_seen, ex_date)


def note_evidence(step: Step, listing: Listing, day: date, *, is_price: bool) -> None:
    """Remembers that the series had a position or price on a day from before it came."""
    seen, field = listing.first_seen, "priced_on" if is_price else "held_on"
    if seen and day <= seen.closed and day < (getattr(seen, field) or date.max):
        listing = listing._replace(first_seen=seen._replace(**{field: day}))  # type: ignore[arg-type]
        step.book.series.put(listing.terms.series_id, listing)
        # An exchange may give a new strike a theoretical price of the day before.
        if not is_price or step.policy.checks == "strict":
            flag_actions_that_missed(step, listing)


def flag_actions_that_missed(step: Step, listing: Listing) -> None:
    """Flags each action that has run without a series which turns out to be in the old terms."""
    for case in actions_that_missed(step, listing):
        what = f"the list of series, which lacked {listing.terms.series_id} in its old terms"
        if step.book.corrections.get(what, case.event.id) is None:
            step.book.corrections.put(what, Correction(MISSED), case.event.id)


def actions_that_missed(step: Step, listing: Listing) -> list[Case]:
    series = listing.terms
    return [
        case
        for case in docket.applied(step.book)
        if (ex_date := ex_date_of(case.in_force))
        and ex_date <= series.expiry
        and case.event.id in step.book.undo.groups
        if component_of(case.in_force) in (None, *series.components) and series.terms_date is None
        if of(step, listing, ex_date) is Vintage.OLD and not _has_had(step, listing, case)
    ]


def _has_had(step: Step, listing: Listing, case: Case) -> bool:
    undone = step.book.undo.rows(case.event.id)
    return any(key in undone for key in step.book.with_predecessors(listing.terms.series_id))
