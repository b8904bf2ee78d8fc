"""Takes positions in. `position_days` finds those that a rule asks for."""

from datetime import date, timedelta

from contracts.reference import Position
from contracts.state import Holding, Listing
from handlers.book import docket
from handlers.book.rule_digests import has_changed
from handlers.book.step import Refusal, Step
from handlers.kinds import day_of
from handlers.reference import (
    identity,
    position_days,
    position_totals,
    rejected_positions,
    snapshots,
    succession,
    used_positions,
    vintage,
)
from handlers.reference.terms import RENAMED, adjusted_on, ended_refusal, moved_refusal
from handlers.rules import holdings

# So many changes of one position are kept at most, which lets every record fit.
MOST_CHANGES = 400


def receive_position(step: Step, message: Position, listing: Listing) -> Refusal | None:
    book, series_id, account, day = step.book, message.series_id, message.account, message.date
    if day < step.days.horizon and not _is_awaited(step, day):
        return step.too_old("date", day)
    if (
        listing.succession
        and day < listing.succession.ex_date
        and (before := book.series.get(listing.succession.predecessor))
    ):
        return receive_position(step, message.model_copy(update={"series_id": before.terms.series_id}), before)
    if (
        listing.ended
        and _opens_a_new_contract(step, message, listing)
        and (later := identity.by_trading(step, listing, day))
    ):
        return receive_position(step, message.model_copy(update={"series_id": later.terms.series_id}), later)
    if listing.succession:
        succession.note_use(step, listing, day, account)
    old = book.positions.get(series_id, account)
    new = holdings.with_report(old, day, message.long, message.short)
    if listing.ended and (refusal := moved_refusal(listing, day)):
        return refusal
    if new is not old and (listing.ended or listing.history or listing.created):
        is_past = day < adjusted_on(listing)
        last = book.series.rows()[book.successor_of(series_id)]
        has_ended = last.ended is not None and last.ended.reason != RENAMED
        if (is_past or has_ended) and not _is_correction(step, message, listing):
            if not is_past:
                return None if _is_harmless(message, last, old) else ended_refusal(last)
            if refusal := _in_old_terms(message, listing, old, new):
                return refusal
    if new is not old:
        if day <= step.days.closed:
            _before_late_report(step, listing, old, day)
        book.positions.put(series_id, account, _bounded(step, new) if len(new.earlier) > MOST_CHANGES else new)
        book.note_positions_of(day)
        if book.unmet:
            book.unmet.note_position(day)
        if listing.first_seen and (message.long or message.short):
            vintage.note_evidence(step, book.series.rows()[series_id], day, is_price=False)
        if listing.successor or listing.succession:
            succession.pass_on(step, series_id, account)
            identity.after_report(step, series_id, is_price=False)
        elif old is None and listing.first_seen and book.claims.groups:
            identity.consider(step, series_id)
    if book.rejected_positions.groups:
        rejected_positions.mended(step, message)
    return None


def _opens_a_new_contract(step: Step, message: Position, listing: Listing) -> bool:
    """Whether a position under an id that has ended is more than a repeat of the last one, or a zero."""
    held = step.book.positions.get(message.series_id, message.account)
    is_repeat = (message.long, message.short) == position_days.contracts_on(listing, held, message.date)
    return bool(message.long or message.short) and not is_repeat


def _before_late_report(step: Step, listing: Listing, old: Holding | None, day: date) -> None:
    """Keeps what the checks need to know about the day as it was closed."""
    if old and (known := holdings.last_report(old, day)) and known.day == day:
        position_totals.note_if_balanced(step, listing, day)
    elif step.policy.positions == "snapshots":
        snapshots.note_if_late(step, listing, day)


def _bounded(step: Step, held: Holding) -> Holding:
    kept = held.earlier[:MOST_CHANGES]
    step.book.update_header(positions_from=max(kept[-1].day, step.book.header.positions_from or date.min))
    return held._replace(earlier=kept)


def _is_awaited(step: Step, day: date) -> bool:
    """Whether an event is stuck that may need the positions of that day."""
    return any(due - timedelta(90) <= day <= due for due in docket.stuck_due_days(step.book))


def _is_correction(step: Step, message: Position, listing: Listing) -> bool:
    """Whether a run has acted on this position, or one that is stuck is going to."""
    undone = (rows.get(message.series_id) for rows in step.book.undo.groups.values())
    if any(undo and undo.positions and used_positions.covers(undo.positions, message.date) for undo in undone):
        return True
    is_wanted = (
        step.policy.positions == "snapshots" or _is_awaited(step, message.date) or _may_run_anew(step, message, listing)
    )
    return is_wanted and (not listing.ended or listing.ended.reason == RENAMED)


def _may_run_anew(step: Step, message: Position, listing: Listing) -> bool:
    """Whether it is a forgotten position of the day of an action that ran under another policy."""
    book = step.book
    held = book.positions.get(message.series_id, message.account)
    if held is None or position_days.is_kept(held, message.date, book.header.positions_from):
        return False
    outdated = (case.run for case in docket.applied(book) if has_changed(step, case.rules, day_of(case) or date.max))
    due = filter(None, (run.finding.due for run in outdated if run))
    return any(message.date in (day, position_days.traded_on(step, listing, day)) for day in due)


def _in_old_terms(message: Position, listing: Listing, old: Holding | None, new: Holding) -> Refusal | None:
    """Refuses a position dated before the last adjustment, unless it leaves the cum day's position as it was.

    Any other may be in either terms.
    """
    ex_date = adjusted_on(listing)
    cum_day = ex_date - timedelta(1)
    before, after = (position_days.contracts_on(listing, held, cum_day) for held in (old, new))
    if before == after:
        return None
    return Refusal(
        "after_adjustment",
        f"date {message.date} is before {ex_date}, for which series {message.series_id} is already adjusted, "
        f"and the book did not have long {message.long}, short {message.short} for account {message.account}",
    )


def _is_harmless(message: Position, listing: Listing, old: Holding | None) -> bool:
    """Whether a position in an ended series can be ignored.

    Upstream goes on reporting the last or an empty position until it has booked the delisting.
    """
    contracts = message.long, message.short
    if old is None:
        return contracts == (0, 0)
    if message.date < old.day or contracts == position_days.contracts_on(listing, old, message.date):
        return True
    return contracts == (0, 0) and listing.ended is not None and message.date > listing.ended.day
