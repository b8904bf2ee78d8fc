"""How the adjusting actions of one book stand to each other: rounding makes their order matter."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from contracts.events import CorporateAction, Event
from contracts.state import Case
from contracts.takeovers import TakeoverOffer
from contracts.terms import CapitalReturn, CashDividend, Demerger, RightsIssue, Split
from handlers.book.step import Step
from handlers.lifecycle.calculation import Calculation, Verdict
from handlers.lifecycle.reasons import Hold, Outcome, Trait, Wait
from handlers.lifecycle.standing import has, is_open, is_waived, reason_of
from handlers.rules import methods, ratios
from handlers.rules.calendars import OutsideCalendar
from handlers.rules.formula import Formula, NoAdjustment
from handlers.rules.methods import Method
from handlers.timeline import deductions, offers

NO_RATIO = Formula(Fraction(1), "Strike and lot stay")


def known_ratio(step: Step, action: CorporateAction) -> Formula | NoAdjustment | None:
    """The ratio where no price is needed for it."""
    if action.terms is None or action.ex_date is None:
        return None
    rules = step.rules(action.ex_date)
    method, computed = methods.method_of(action, rules), ratios.without_price(action.terms, rules)
    if action.ratio is not None:
        return ratios.published(action.ratio, computed, rules.ratio_decimals)
    if method is Method.STRIKE:
        computed = deductions.known_to_be_none(step, action, rules)
    elif method is not Method.RATIO and not isinstance(action.terms, Split):
        return NO_RATIO
    return computed and all_the_same(action, computed)


def all_the_same(action: CorporateAction, found: Formula | NoAdjustment) -> Formula | NoAdjustment:
    """Series follow their share to a new ISIN even where its terms adjust nothing."""
    return (
        Formula(Fraction(1), f"R = 1. {found.detail}")
        if isinstance(found, NoAdjustment) and methods.successor(action)
        else found
    )


def ex_date_of(event: Event) -> date | None:
    """For an offer, the day after trading ends. No trade falls between that and its true ex-date."""
    if isinstance(event, TakeoverOffer) and event.status == "unconditional" and event.last_trading_date:
        return event.last_trading_date + timedelta(1)
    return event.ex_date if isinstance(event, CorporateAction) else None


def adjusts(step: Step, case: Case) -> bool:
    """Whether it is confirmed and has changed the series or may yet."""
    event = case.in_force
    if isinstance(event, TakeoverOffer):
        return event.status == "unconditional" and (is_open(case) or bool(case.run)) and not offers.settles(step, case)
    if not isinstance(event, CorporateAction) or event.status != "confirmed":
        return False
    return bool(case.run) or (is_open(case) and not isinstance(known_ratio(step, event), NoAdjustment))


def cum_day(step: Step, ex_date: date) -> date:
    if step.has_market:
        return step.calendar.shift(ex_date, -1)
    # With no series there is no calendar, and nothing to adjust: this only says when to stop expecting any.
    return ex_date - timedelta({0: 3, 6: 2}.get(ex_date.weekday(), 1))


def cum_day_of(step: Step, event: Event) -> date:
    """For putting events in order. Ex-dates with no business day between them are one."""
    ex_date = ex_date_of(event)
    try:
        return cum_day(step, ex_date) if ex_date else date.max
    except OutsideCalendar:
        return (ex_date or date.max) - timedelta(1)


def place(step: Step, case: Case) -> tuple[date, int, bool, int]:
    """Its place in the order of running."""
    return cum_day_of(step, case.in_force), _stage(case.in_force), *_claim(case)


def _stage(event: Event) -> int:
    """Within a day: what is given per old share, then changes in the number of shares, then a move."""
    terms = event.terms if isinstance(event, CorporateAction) else None
    if destination(event):
        return 4
    if component_of(event) and getattr(event, "new_underlying", None):
        return 3
    if isinstance(terms, CapitalReturn) and terms.before != terms.after:
        return 1
    return 0 if isinstance(terms, CashDividend | RightsIssue | CapitalReturn | Demerger) else 2


def _claim(case: Case) -> tuple[bool, int]:
    """Of two for one day, the first to arrive is believed, unless it was itself let through as the second."""
    return is_waived(case, Hold.SAME_EX_DATE), case.arrival


def is_suspected_duplicate(case: Case) -> bool:
    return reason_of(case) in (Hold.SAME_EX_DATE, Hold.POSSIBLE_DUPLICATE)


def same_ex_date(step: Step, case: Case, calculation: Calculation) -> Verdict | None:
    """Two adjusting actions with one ex-date are most likely one event, reported by two feeds."""
    if is_waived(case, Hold.SAME_EX_DATE) or not adjusts(step, case):
        return None
    day = cum_day_of(step, case.event)
    for other in step.book.cases():
        if other.event.id == case.event.id or cum_day_of(step, other.in_force) != day or not adjusts(step, other):
            continue
        if not may_be_one_event(other.in_force, case.event):
            continue
        # One that was let through beside this one may have run first.
        is_beside = is_waived(other, Hold.SAME_EX_DATE) and other.arrival > case.arrival
        if (other.run and not is_beside) or (
            _claim(other) < _claim(case) and reason_of(other) is not Hold.SAME_EX_DATE
        ):
            is_second = other.run or _stage(other.in_force) <= _stage(case.event)
            return calculation.result(
                Hold.SAME_EX_DATE,
                f"{other.event.id} also adjusts from {ex_date_of(other.in_force)}. Dismiss this if it is the same "
                f"event; if approved{', it runs second' if is_second else ' before that has run, it runs first'}.",
            )
    return None


def component_of(event: Event) -> str | None:
    """The other share that it concerns, in the book's packages."""
    return event.component if isinstance(event, CorporateAction) else None


def may_be_one_event(*both: Event) -> bool:
    """A ratio given outright for the book may be what the exchange made of a component's action."""
    kinds = [getattr(getattr(each, "terms", None), "kind", None) for each in both if not component_of(each)]
    return len({*map(component_of, both)}) == 1 or "ratio" in kinds


def need_earlier_actions(step: Step, case: Case, calculation: Calculation) -> None:
    """A suspected duplicate holds up nothing."""
    for other in step.book.cases():
        is_to_come = other.run is None and adjusts(step, other) and not is_suspected_duplicate(other)
        if is_to_come and other.event.id != case.event.id and place(step, other) < place(step, case):
            calculation.need(Wait.EARLIER_ACTION, f"{other.event.id}, which comes first")


def applied_ratios(step: Step) -> list[tuple[Case, date, Decimal]]:
    """Each applied adjustment, of any share in the book, with its ex-date and its rounded ratio, in their order."""
    return [
        (case, ex_date, case.run.finding.ratio)
        for case in sorted(step.book.cases(), key=partial(place, step))
        if case.run and case.run.finding.ratio and (ex_date := ex_date_of(case.run.event))
    ]


def price_ratio(case: Case) -> Decimal | None:
    """What an applied action did to its share's price. A method that needs no ratio does not find out."""
    finding = case.run.finding if case.run else None
    return finding.ratio if finding and (finding.ratio != 1 or methods.method_in(finding) is Method.RATIO) else None


def ratios_of_day(step: Step, ex_date: date, component: str | None = None, but: str = "") -> dict[str, Decimal]:
    """By id, those applied for the same cum day. The next action of that day finds the cum price times these."""
    day = cum_day(step, ex_date)
    found = {}
    for case, other, ratio in applied_ratios(step):
        if cum_day(step, other) == day and component_of(case.in_force) == component and case.event.id != but:
            if price_ratio(case) is None:
                raise methods.NotCovered(
                    f"{case.event.id} has the same ex-date, and no ratio that says what it left of the cum price. "
                    "Send a revision with the exchange's own ratio."
                )
            found[case.event.id] = ratio
    return found


class ShareChange(NamedTuple):
    ex_date: date
    ratio: Decimal | None
    """None where the method needed none, or upstream adjusted by an unknown one."""
    event: Event | None


def share_changes(step: Step, component: str | None = None) -> list[ShareChange]:
    """Each ex-date that the series' terms reflect."""
    applied = [
        ShareChange(day, price_ratio(case), case.in_force)
        for case, day, _ in applied_ratios(step)
        if component_of(case.in_force) == component
    ]
    if component:
        return applied
    own = [case for case in step.book.cases() if not component_of(case.event)]
    unapplied = {
        ex_date: ShareChange(
            ex_date, case.status.ratio if methods.method_in(case.status) is Method.RATIO else None, case.event
        )
        for case in own
        if case.status
        and (has(case, Trait.FOUND_NO_SERIES) or reason_of(case) is Outcome.DISMISSED)
        and (ex_date := ex_date_of(case.event))
    }
    upstream = {ex_date_of(case.event) for case in own if has(case, Trait.FOUND_NO_SERIES)}
    for listing in step.book.series.rows().values():
        upstream |= {past.until for past in listing.history if past.was_resized_upstream(listing.terms)}
    upstream -= {each.ex_date for each in applied}
    return [*applied, *(unapplied.get(day, ShareChange(day, None, None)) for day in sorted(filter(None, upstream)))]


def share_ratios(step: Step) -> list[tuple[date, Decimal | None]]:
    return [(each.ex_date, each.ratio) for each in share_changes(step)]


def destination(event: Event) -> str | None:
    """The other underlying that an event may move the series to."""
    if isinstance(event, TakeoverOffer):
        return event.offeror if event.status == "unconditional" else None
    return methods.successor(event) if isinstance(event, CorporateAction) and not event.component else None
