"""How the adjusting actions of one book stand to each other: rounding makes their order matter."""

from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import count, islice, takewhile
from typing import NamedTuple

from contracts.events import CorporateAction, Event
from contracts.state import Case, Listing
from contracts.terms import CapitalReturn, CashDividend, Demerger, Ratio, RightsIssue, Split
from handlers.book import docket
from handlers.book.calculation import MOST_NAMES, Calculation, Verdict
from handlers.book.dependencies import Awaited
from handlers.book.index import Indexing
from handlers.book.step import Step
from handlers.kinds import announcement_in, component_of, destination, ex_date_of, is_final, terms_of
from handlers.lifecycle.reasons import Hold, Outcome, Trait, Wait
from handlers.lifecycle.standing import has, is_open, is_waived, reason_of
from handlers.rules import methods, ratios
from handlers.rules.calendars import OutsideCalendar
from handlers.rules.formula import Formula, NoAdjustment
from handlers.rules.methods import Method
from handlers.timeline import deductions, offers

NO_RATIO = Formula(Fraction(1), "Strike and lot stay")
_RESIZED_UPSTREAM = Indexing[Listing](
    "series", lambda _, key, each: {(x.until, key) for x in each.history if x.was_resized_upstream(each.terms)}
)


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
    """Turns no adjustment into R = 1 if the ISIN changes, since series follow their share all the same."""
    return (
        Formula(Fraction(1), f"R = 1. {found.detail}")
        if isinstance(found, NoAdjustment) and methods.successor(action)
        else found
    )


def is_known_to_change_nothing(step: Step, event: Event) -> bool:
    action = announcement_in(event)
    return action is not None and isinstance(known_ratio(step, action), NoAdjustment)


def adjusts(step: Step, case: Case) -> bool:
    """Whether it is final and has changed the series or may yet."""
    event = case.in_force
    if not (is_final(event) and ex_date_of(event)) or offers.settles(step, case):
        return False
    return bool(case.run) or (is_open(case) and not is_known_to_change_nothing(step, event))


def cum_day(step: Step, ex_date: date) -> date:
    if step.has_market:
        return step.calendar.shift(ex_date, -1)
    # With no series there is no calendar, and nothing to adjust: this only says when to stop expecting any.
    return ex_date - timedelta({0: 3, 6: 2}.get(ex_date.weekday(), 1))


def cum_day_of(step: Step, event: Event) -> date:
    """The day that puts an event in its order. Ex-dates with no business day between them share one."""
    ex_date = ex_date_of(event)
    return _eve(step, ex_date) if ex_date else date.max


def _eve(step: Step, ex_date: date) -> date:
    try:
        return cum_day(step, ex_date)
    except OutsideCalendar:
        return ex_date - timedelta(1)


def goes_ex_with(step: Step, ex_date: date) -> set[date]:
    """The ex-dates that have the same cum day as this one."""
    eve = _eve(step, ex_date)
    following = (eve + timedelta(days) for days in count(1))
    return {ex_date, *takewhile(lambda each: _eve(step, each) == eve, following)}


def place(step: Step, case: Case) -> tuple[date, int, bool, int]:
    """Its place in the order of running."""
    return cum_day_of(step, case.in_force), _stage(case.in_force), *_claim(case)


def _stage(event: Event) -> int:
    """Ranks an event within its day: what is given per old share, then changes in the number of shares, then a move."""
    terms = terms_of(event)
    if destination(event):
        return 4
    if (action := announcement_in(event)) and action.component and action.new_underlying:
        return 3
    if isinstance(terms, CapitalReturn) and terms.before != terms.after:
        return 1
    return 0 if isinstance(terms, CashDividend | RightsIssue | CapitalReturn | Demerger) else 2


def _claim(case: Case) -> tuple[bool, int]:
    """Ranks rival actions.

    Of two for one day, the first to arrive is believed, unless it was itself let through as the second.
    """
    return is_waived(case, Hold.SAME_EX_DATE), case.arrival


def is_suspected_duplicate(case: Case) -> bool:
    return reason_of(case) in (Hold.SAME_EX_DATE, Hold.POSSIBLE_DUPLICATE)


def same_ex_date(step: Step, case: Case, calculation: Calculation) -> Verdict | None:
    """Holds the second of two adjusting actions for one day.

    Two adjusting actions with one ex-date are most likely one event, reported by two feeds.
    """
    ex_date = ex_date_of(case.event)
    if ex_date is None or is_waived(case, Hold.SAME_EX_DATE) or not adjusts(step, case):
        return None
    for other in docket.claiming(step.book, goes_ex_with(step, ex_date)):
        if other.event.id == case.event.id or not adjusts(step, other):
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


def may_be_one_event(*both: Event) -> bool:
    """Whether two actions concern the same share, and so could be one.

    A ratio given outright for the book may be what the exchange made of a component's action.
    """
    is_outright = any(isinstance(terms_of(each), Ratio) for each in both if not component_of(each))
    return len({*map(component_of, both)}) == 1 or is_outright


def need_earlier_actions(step: Step, case: Case, calculation: Calculation) -> None:
    """Notes the actions that must run first. A suspected duplicate holds up nothing."""
    if (ex_date := ex_date_of(case.in_force)) is None:
        return
    own, last = place(step, case), max(goes_ex_with(step, ex_date))
    earlier = (
        other
        for other in docket.claiming_by(step.book, last)
        if other.run is None and not is_suspected_duplicate(other) and adjusts(step, other)
        if other.event.id != case.event.id and place(step, other) < own
    )
    for other in islice(earlier, MOST_NAMES):
        calculation.need(Wait.EARLIER_ACTION, f"{other.event.id}, which comes first", Awaited("event"))


def applied_ratios(step: Step) -> list[tuple[Case, date, Decimal]]:
    """Each applied adjustment, of any share in the book, with its ex-date and its rounded ratio, in their order."""
    return [
        (case, ex_date, case.run.finding.ratio)
        for case in sorted(docket.applied(step.book), key=partial(place, step))
        if case.run and case.run.finding.ratio and (ex_date := ex_date_of(case.run.event))
    ]


def price_ratio(case: Case) -> Decimal | None:
    """What an applied action did to its share's price. A method that needs no ratio does not find out."""
    finding = case.run.finding if case.run else None
    return finding.ratio if finding and (finding.ratio != 1 or methods.method_in(finding) is Method.RATIO) else None


def ratios_of_day(step: Step, ex_date: date, component: str | None = None, but: str = "") -> dict[str, Decimal]:
    """Gives by id the ratios applied for the same cum day.

    The next action of that day finds the cum price times these.
    """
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
    """What it did to the price. None where the method needed none, or upstream adjusted by an unknown one."""
    action: CorporateAction | None


def resized_upstream(step: Step) -> Collection[date]:
    """The ex-dates for which upstream gave series another strike or lot, with no action to say how."""
    return step.book.index(_RESIZED_UPSTREAM).labels


def share_changes(step: Step, component: str | None = None) -> list[ShareChange]:
    """Each ex-date that the series' terms reflect."""
    applied = [
        ShareChange(day, price_ratio(case), announcement_in(case.in_force))
        for case, day, _ in applied_ratios(step)
        if component_of(case.in_force) == component
    ]
    if component:
        return applied
    not_run = docket.with_reason(step.book, Outcome.DISMISSED, Outcome.NO_SERIES, Wait.NO_SERIES)
    own = [case for case in not_run if not component_of(case.event)]
    unapplied = {
        ex_date: ShareChange(
            ex_date,
            case.status.ratio if methods.method_in(case.status) is Method.RATIO else None,
            announcement_in(case.event),
        )
        for case in own
        if case.status and (ex_date := ex_date_of(case.event))
    }
    upstream = {ex_date_of(case.event) for case in own if has(case, Trait.FOUND_NO_SERIES)}
    upstream.update(resized_upstream(step))
    upstream -= {each.ex_date for each in applied}
    return [*applied, *(unapplied.get(day, ShareChange(day, None, None)) for day in sorted(filter(None, upstream)))]


def share_ratios(step: Step) -> list[tuple[date, Decimal | None]]:
    return [(each.ex_date, each.ratio) for each in share_changes(step)]
