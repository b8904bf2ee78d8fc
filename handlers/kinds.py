"""What each type of event is. Other code asks here, and never tests an event's type.

No question has a default, so a new type must answer them all. `events.procedures` names the code that runs each type.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from operator import attrgetter
from typing import Any, Generic, TypeVar

from contracts.events import Compensation, CompulsoryTransfer, CorporateAction, Delisting, Event, Exercise
from contracts.reference import ExchangeRate
from contracts.state import Case
from contracts.takeovers import TakeoverOffer
from contracts.terms import Demerger, Terms
from handlers.lifecycle.states import ALLOWED, ALLOWED_TO_FOLLOWERS, State
from handlers.rules import methods

E = TypeVar("E", bound=Event)


@dataclass(frozen=True, kw_only=True)
class EventKind(Generic[E]):
    rank: int
    """Lower ranks are reviewed first: terms are adjusted before they are exercised, and both before a settlement."""
    transitions: Collection[tuple[State, State]]
    has_notice: bool
    """It concerns the whole book, and so can be previewed and given a notice."""
    may_end_share: bool
    """It can stop the share trading, or belongs to an event that can."""
    date_field: str
    day: Callable[[E], date | None]
    """Its own date, from which retention counts."""
    is_final: Callable[[E], bool]
    """Whether it is certain to happen."""
    ex_date: Callable[[E], date | None]
    """The first day of the terms that it may give the series."""
    last_trading_day: Callable[[E], date | None]
    """The last day on which the share trades, if the event names one."""
    taken_at: Callable[[E], datetime | None]
    """The moment at which it ends the share without warning."""
    destination: Callable[[E], str | None]
    """The other underlying that it may move the series to."""
    new_shares: Callable[[E], Collection[str | None]]
    """The shares that holders get, which a package may come to deliver."""
    compensation: Callable[[E], Compensation | None]
    """The price that it sets for another event, which it must wait for and whose state it follows."""
    announcement: Callable[[E], CorporateAction | None]
    """Its announced terms, with their source, rates and query."""
    offer: Callable[[E], TakeoverOffer | None]
    """The offer whose share of cash decides whether it settles the series or moves them."""
    exercise: Callable[[E], Exercise | None]
    """The contracts that it takes from one account. Such events come by the thousand, and free no other."""


def _none(_: object) -> None:
    return None


def _no_shares(_: object) -> tuple[()]:
    return ()


def _itself(event: E) -> E:
    return event


def _is_confirmed(event: Event) -> bool:
    return event.status == "confirmed"


def _is_unconditional(offer: TakeoverOffer) -> bool:
    return offer.status == "unconditional"


def _day_after_trading(offer: TakeoverOffer) -> date | None:
    """Gives the day after trading ends. It stands in for an offer's ex-date, since no trade falls between the two."""
    return offer.last_trading_date + timedelta(1) if _is_unconditional(offer) and offer.last_trading_date else None


KINDS: dict[str, EventKind[Any]] = {
    "corporate_action": EventKind[CorporateAction](
        rank=0,
        transitions=ALLOWED,
        has_notice=True,
        may_end_share=False,
        date_field="ex_date",
        day=attrgetter("ex_date"),
        is_final=_is_confirmed,
        ex_date=attrgetter("ex_date"),
        last_trading_day=_none,
        taken_at=_none,
        destination=lambda action: None if action.component else methods.successor(action),
        new_shares=lambda action: (
            action.new_underlying,
            action.terms.isin if isinstance(action.terms, Demerger) else None,
        ),
        compensation=_none,
        announcement=_itself,
        offer=_none,
        exercise=_none,
    ),
    "exercise": EventKind[Exercise](
        rank=1,
        transitions=ALLOWED,
        has_notice=False,
        may_end_share=False,
        date_field="date",
        day=attrgetter("date"),
        is_final=_is_confirmed,
        ex_date=_none,
        last_trading_day=_none,
        taken_at=_none,
        destination=_none,
        new_shares=_no_shares,
        compensation=_none,
        announcement=_none,
        offer=_none,
        exercise=_itself,
    ),
    "delisting": EventKind[Delisting](
        rank=2,
        transitions=ALLOWED,
        has_notice=True,
        may_end_share=True,
        date_field="date",
        day=attrgetter("date"),
        is_final=_is_confirmed,
        ex_date=_none,
        last_trading_day=attrgetter("date"),
        taken_at=_none,
        destination=_none,
        new_shares=_no_shares,
        compensation=_none,
        announcement=_none,
        offer=_none,
        exercise=_none,
    ),
    "compulsory_transfer": EventKind[CompulsoryTransfer](
        rank=3,
        transitions=ALLOWED,
        has_notice=True,
        may_end_share=True,
        date_field="published_at",
        day=lambda transfer: transfer.published_at.date(),
        is_final=_is_confirmed,
        ex_date=_none,
        last_trading_day=_none,
        taken_at=attrgetter("published_at"),
        destination=_none,
        new_shares=_no_shares,
        compensation=_none,
        announcement=_none,
        offer=_none,
        exercise=_none,
    ),
    "takeover_offer": EventKind[TakeoverOffer](
        rank=3,
        transitions=ALLOWED,
        has_notice=True,
        may_end_share=True,
        date_field="announced_at",
        day=lambda offer: offer.last_trading_date or offer.announced_at.date(),
        is_final=_is_unconditional,
        ex_date=_day_after_trading,
        last_trading_day=attrgetter("last_trading_date"),
        taken_at=_none,
        destination=lambda offer: offer.offeror if _is_unconditional(offer) else None,
        new_shares=lambda offer: (offer.offeror,) if _is_unconditional(offer) else (),
        compensation=_none,
        announcement=_none,
        offer=_itself,
        exercise=_none,
    ),
    "compensation": EventKind[Compensation](
        rank=4,
        transitions=ALLOWED_TO_FOLLOWERS,
        has_notice=False,
        may_end_share=True,
        date_field="announced_at",
        day=lambda compensation: compensation.announced_at.date(),
        is_final=_is_confirmed,
        ex_date=_none,
        last_trading_day=_none,
        taken_at=_none,
        destination=_none,
        new_shares=_no_shares,
        compensation=_itself,
        announcement=_none,
        offer=_none,
        exercise=_none,
    ),
}


def day_of(case: Case) -> date | None:
    return KINDS[case.event.type].day(case.in_force)


def is_final(event: Event) -> bool:
    return KINDS[event.type].is_final(event)


def ex_date_of(event: Event) -> date | None:
    return KINDS[event.type].ex_date(event)


def taken_at(event: Event) -> datetime | None:
    return KINDS[event.type].taken_at(event)


def destination(event: Event) -> str | None:
    return KINDS[event.type].destination(event)


def other_shares(event: Event) -> set[str]:
    """The books that it may send series to, or whose share it may put into a package."""
    return {isin for isin in KINDS[event.type].new_shares(event) if isin and isin != event.underlying}


def compensation_in(event: Event) -> Compensation | None:
    return KINDS[event.type].compensation(event)


def announcement_in(event: Event) -> CorporateAction | None:
    return KINDS[event.type].announcement(event)


def offer_in(event: Event) -> TakeoverOffer | None:
    return KINDS[event.type].offer(event)


def exercise_in(event: Event) -> Exercise | None:
    return KINDS[event.type].exercise(event)


def terms_of(event: Event) -> Terms | None:
    return action.terms if (action := announcement_in(event)) else None


def component_of(event: Event) -> str | None:
    """The other share that it concerns, in the book's packages."""
    return action.component if (action := announcement_in(event)) else None


def rates_of(event: Event) -> tuple[ExchangeRate, ...] | None:
    return action.fx_rates if (action := announcement_in(event)) else None


def query_of(event: Event) -> str | None:
    return action.query if (action := announcement_in(event)) else None
