"""An adjustment that comes after its ex-date. Trading has gone on without it, so a person must look."""

from collections.abc import Set
from datetime import date, timedelta

from contracts.events import CorporateAction
from contracts.state import Case
from contracts.terms import Merger
from handlers.book.calculation import Calculation, Verdict
from handlers.book.index import Indexing
from handlers.book.step import Step
from handlers.kinds import (
    day_of,
)
from handlers.lifecycle.reasons import Hold
from handlers.lifecycle.standing import is_waived
from handlers.reference import packages, position_days, position_totals
from handlers.reference.terms import has_moved, terms_on
from handlers.timeline import action_order

_SETTLED_BY_DAY = [
    Indexing[Case](table, lambda _, key, case: [(day_of(case), key)] if case.run else [])
    for table in ("open_exercises", "exercises")
]


def late(
    step: Step, case: Case, calculation: Calculation, ex_date: date, *, moves: bool, staying: Set[str] = frozenset()
) -> Verdict | None:
    if moves and (exercised := _exercised_since(step, ex_date, but=staying)):
        detail = (
            f"Exercise {exercised} was settled under this ISIN, and could be again under the new one. "
            "Cancel it by a revision and approve that. Then approve this, and send the exercise under the new ISIN."
        )
        return calculation.result(Hold.TOO_LATE, detail)
    cum_day = action_order.cum_day(step, ex_date)
    for later, day, _ in action_order.applied_ratios(step):
        if action_order.cum_day(step, day) > cum_day:
            detail = (
                f"{later.event.id} has already adjusted the series from {day}, and must be reversed first. "
                "If it cannot be, dismiss this, and send each series in a higher version."
            )
            return calculation.result(Hold.TOO_LATE, detail)
    if is_waived(case, Hold.LATE):
        return None
    if step.days.closed >= ex_date:
        sign = "is already closed"
    elif sign_of_trade := traded_since(step, ex_date):
        sign = f"has passed: {sign_of_trade}"
    else:
        return None
    return calculation.result(Hold.LATE, f"The ex-date {ex_date} {sign}. An approval runs it all the same.")


def missed(step: Step, case: Case, action: CorporateAction, calculation: Calculation, ex_date: date) -> Verdict | None:
    """Holds an action that finds no series, though some had its share and have gone on without it."""
    component, is_an_end = action.component, isinstance(action.terms, Merger)
    for _, listing in sorted(step.book.series.rows().items()):
        if (case.event.id, ex_date) in listing.listed_after:
            continue
        if component:
            is_missed = packages.has_missed(listing, component, ex_date, is_an_end=is_an_end)
        else:
            then = terms_on(listing, ex_date)
            is_before_move = has_moved(listing) and then.underlying == action.underlying and ex_date <= then.expiry
            is_missed = is_before_move and (then.terms_date or date.min) < ex_date
        if is_missed:
            detail = (
                f"Series {listing.terms.series_id} has gone on without it, since a later event moved the series or "
                "replaced the share. Reverse that event first; or dismiss this, and send each series in a higher "
                "version."
            )
            return calculation.result(Hold.TOO_LATE, detail)
    return None


def traded_since(step: Step, day: date) -> str | None:
    """What shows that trading has gone on since that day began. A position dated far ahead does not."""
    latest, limit = step.book.header.positions_date, max(step.latest_plausible, day + timedelta(1))
    if latest and latest > limit:
        latest = max(position_totals.last_reported(step, each, limit) for each in step.book.series.rows().values())
    if latest and latest >= day:
        return f"the book has positions of {latest}"
    exercised = _exercised_since(step, day)
    return exercised and f"exercise {exercised} has been settled"


def _exercised_since(step: Step, day: date, but: Set[str] = frozenset()) -> str | None:
    """The lowest id among the exercises that were settled for that day or a later one, but for those of some series."""
    indexes = [*map(step.book.index, _SETTLED_BY_DAY)]
    left_out = {key for series_id in but for key in position_days.exercises_naming(step, series_id)}
    by_day = (x.places(each) for x in indexes for each in x.labels if each >= day)
    return min(
        filter(None, (next((key for key in keys if key not in left_out), None) for keys in by_day)), default=None
    )
